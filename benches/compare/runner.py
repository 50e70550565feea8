"""Builds the solvers, writes the problems, and runs and checks one case at a time."""

import functools
import json
import os
import resource
import statistics
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from benches import workloads
from benches.compare.results import Run
from benches.compare.suites import LIBRARIES, LOBPCG, OURS, PROBLEMS, PRODUCTS, Case
from benches.harness import machine
from benches.harness.check import measure_accuracy, read_matrix
from benches.harness.process import ROOT, run_measured

# Only Debian's own interpreter sees Debian's slepc4py.
SYSTEM_PYTHON = "/usr/bin/python3"

cached_matrix = functools.lru_cache(maxsize=2)(read_matrix)


def build_command() -> Path:
    subprocess.run(["cargo", "build", "--release", "--bin", "hier-eig"], cwd=ROOT, check=True)
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/hier-eig"


def build_arpack_peer(folder: Path) -> Path:
    flags = ["-O2", "-std=c11", "-Wall", "-Wextra", "-Werror", "-fopenmp"]
    # OpenBLAS comes first, so that it serves ARPACK and CHOLMOD whatever the system's default is.
    libraries = ["-Wl,--no-as-needed", "-lopenblas", "-larpack", "-lcholmod", "-ldl"]
    source, program = ROOT / "benches/peers/arpack.c", folder / "arpack"
    subprocess.run(["cc", *flags, source, "-o", program, *libraries], check=True)
    return program


def install_libraries() -> None:
    subprocess.run(
        [ROOT / "scripts/install-packages", ROOT / "benches/peers/libraries"], check=True
    )


def peer_environment(threads: int) -> dict[str, str]:
    # Debian puts these bindings on the path only with PETSc's large development package.
    bindings = Path("/usr/lib").glob("*cdir/*/*-real/lib/python3/dist-packages")
    return {
        **machine.blas(threads),
        "PYTHONPATH": os.pathsep.join(map(str, [ROOT, *bindings])),
        # SLEPc runs in one process, which needs no MPI daemon or network.
        "OMPI_MCA_ess_singleton_isolated": "1",
        "OMPI_MCA_btl": "self",
    }


def write_missing_problems(data: Path, names: list[str]) -> None:
    if missing := [name for name in names if not (data / f"{name}.mtx").exists()]:
        subprocess.run([sys.executable, ROOT / "benches/workloads.py", data, *missing], check=True)


def foreign_cpu_seconds() -> float:
    """CPU time of everything on the machine but this process's children; stolen time counts."""
    user, nice, system, *_, steal = map(int, Path("/proc/stat").read_text().split()[1:9])
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = (user + nice + system + steal) / os.sysconf("SC_CLK_TCK")
    return busy - children.ru_utime - children.ru_stime


@dataclass(frozen=True)
class Runner:
    data: Path
    scratch: Path
    hier_eig: Path
    arpack: Path
    short: float
    """A run of fewer seconds is made three times, and its median time counts."""

    def run(self, case: Case, limit: float) -> Run:
        files = [self.data / f"{case.problem}.mtx"]
        if PROBLEMS[case.problem].pencil:
            files.append(self.data / f"{case.problem}.mass.mtx")
        a, *mass = map(cached_matrix, files)
        if case.solver in (*LIBRARIES, LOBPCG):
            files = [self.as_npz(file) for file in files]
        vectors = self.scratch / "vectors.npy"
        vectors.unlink(missing_ok=True)
        command = [*self.program(case), files[0], "-k", str(case.k), "--vectors", vectors]
        command += ["--mass", files[1]] if mass else []

        before = foreign_cpu_seconds()
        done = run_measured(command, limit, self.environment(case))
        wall = done.wall_seconds
        load = max(0.0, foreign_cpu_seconds() - before) / wall
        run = Run(case, "failed", wall, wall, done.peak_mb, a.shape[0], load, machine.revision())
        if done.timed_out:
            return replace(run, outcome="time limit")
        if done.status != 0:
            return replace(run, message=f"exit {done.status}: {done.stderr.strip()[-300:]}")
        report = json.loads(done.stdout)
        values = np.array(report["eigenvalues"], dtype=float)
        if len(values) != case.k:
            return replace(run, message=f"{len(values)} eigenvalues instead of {case.k}")
        accuracy = measure_accuracy(a, mass[0] if mass else None, values, np.load(vectors, "r"))
        times = [report["seconds"]]
        for _ in range(2 if times[0] < self.short else 0):
            again = run_measured(command, max(limit, 10 * wall), self.environment(case))
            if again.status != 0:
                return replace(run, message=f"exit {again.status} on a second run")
            times.append(json.loads(again.stdout)["seconds"])
        return replace(
            run,
            outcome="solved",
            seconds=statistics.median(times),
            method=report["method"],
            eigenvalues=values.tolist(),
            accuracy=accuracy,
        )

    def as_npz(self, file: Path) -> Path:
        copy = self.scratch / file.with_suffix(".npz").name
        sp.save_npz(copy, cached_matrix(file), compressed=False)
        return copy

    def program(self, case: Case) -> list[str | Path]:
        if case.solver in OURS:
            method = [] if case.solver == "auto" else ["--method", case.solver]
            threads = ["--threads", str(case.threads)] if case.threads else []
            return [self.hier_eig, "solve", "--json", *method, *threads]
        if case.solver == LOBPCG:
            np.save(nodes := self.scratch / "nodes.npy", workloads.block_nodes())
            peer = [SYSTEM_PYTHON, "-m", "benches.peers.libraries.lobpcg"]
            return ["mpirun", "-n", str(machine.cores()), *peer, "--coordinates", nodes]
        problem = PROBLEMS[case.problem]
        setup = problem.arpack if case.solver in LIBRARIES else case.solver
        mode = "--products" if setup == PRODUCTS else f"--shift={problem.shift}"
        if case.solver in LIBRARIES:
            python = SYSTEM_PYTHON if case.solver == "slepc" else sys.executable
            return [python, "-m", f"benches.peers.libraries.{case.solver}", mode]
        return [self.arpack, mode]

    @staticmethod
    def environment(case: Case) -> dict[str, str]:
        if case.solver == LOBPCG:
            return {**peer_environment(1), **machine.mpi()}
        return {} if case.solver in OURS else peer_environment(case.threads or machine.cores())
