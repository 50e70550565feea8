"""Names the hardware and the revision that a figure was measured on."""

import os
import platform
import subprocess
from pathlib import Path

from benches.harness.process import ROOT


def cores() -> int:
    return len(os.sched_getaffinity(0))


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = {key.strip(): value.strip() for key, _, value in (s.partition(":") for s in lines)}
    flags = cpu.get("flags", cpu.get("Features", "")).split()
    names = {"avx512f": "AVX-512", "avx2": "AVX2", "asimd": "NEON"}
    simd = next((name for flag, name in names.items() if flag in flags), "no wide SIMD")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    model = cpu.get("model name", platform.machine())
    return f"{model}, {cores()} cores, {simd}, {memory:.0f} GiB"


def revision() -> str:
    command = ["git", "describe", "--always", "--dirty"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    return done.stdout.strip() or "unknown"
