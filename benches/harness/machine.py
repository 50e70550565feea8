"""Names the hardware and the revision that a figure was measured on."""

import os
import platform
import subprocess
from pathlib import Path

from benches.harness.process import ROOT


def cores() -> int:
    return len(os.sched_getaffinity(0))


def processor() -> tuple[str, list[str]]:
    """Its model and its feature flags."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = {key.strip(): value.strip() for key, _, value in (s.partition(":") for s in lines)}
    flags = cpu.get("flags", cpu.get("Features", "")).split()
    return cpu.get("model name", platform.machine()), flags


def blas(threads: int) -> dict[str, str]:
    """The environment in which a peer's OpenBLAS runs best on so many threads."""
    # CHOLMOD's OpenMP threads would spin against those of OpenBLAS.
    settings = {"OPENBLAS_NUM_THREADS": str(threads), "OMP_THREAD_LIMIT": "1"}
    # OpenBLAS takes older kernels on a processor that is newer than itself.
    if "avx512vl" in processor()[1]:
        settings["OPENBLAS_CORETYPE"] = "SkylakeX"
    return settings


def mpi() -> dict[str, str]:
    """The environment in which ranks start on this machine alone."""
    lines = (ROOT / "mpi/tests/one-machine.env").read_text().splitlines()
    return dict(line.split("=", 1) for line in lines if not line.startswith("#"))


def hardware() -> str:
    model, flags = processor()
    names = {"avx512f": "AVX-512", "avx2": "AVX2", "asimd": "NEON"}
    simd = next((name for flag, name in names.items() if flag in flags), "no wide SIMD")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{model}, {cores()} cores, {simd}, {memory:.0f} GiB"


def revision() -> str:
    command = ["git", "describe", "--always", "--dirty"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    return done.stdout.strip() or "unknown"
