"""Table 7: the time for the same pairs to the same accuracy, beside Lanczos with CG."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from benches.harness import machine
from benches.harness.process import run_measured
from benches.paper import published
from benches.paper.lab import Lab, figure, table
from benches.paper.published import ROLL_3, ROLL_4, Setup

# Each baseline with the tolerance of its solves. The first has next to no accuracy to spare, and
# the second has about the errors that hier-eig has.
BASELINES = [("cg", "1e-2"), ("cg", "1e-4"), ("iccg", "1e-2")]
NAMES = {"cg": "ARPACK, CG", "iccg": "ARPACK, incomplete-Cholesky CG"}
# So loose that ARPACK never restarts, which is its least work.
LANCZOS_TOLERANCE = "1e-1"


def build_baseline(folder: Path) -> Path:
    flags = ["-O3", "-march=native", "-std=c11", "-Wall", "-Wextra", "-Werror"]
    libraries = ["-Wl,--no-as-needed", "-lopenblas", "-larpack", "-lcholmod"]
    source, program = Path(__file__).with_name("lanczos_cg.c"), folder / "lanczos_cg"
    subprocess.run(["cc", *flags, source, "-o", program, *libraries], check=True)
    return program


@dataclass(frozen=True)
class Run:
    name: str
    seconds: float
    error: float | None
    """The largest error in 1/λ; none if the run was cut off after `seconds`."""
    published: float


def run_ours(lab: Lab, k: int, setup: Setup) -> Run:
    found = lab.solve(setup, k, 1, "--threads=1")
    name, theirs = f"hier-eig, {setup.levels} levels", published.SECONDS[k][str(setup.levels)]
    return Run(name, found["seconds"], found["errors"].max(), theirs)


def run_baseline(lab: Lab, k: int, program: Path, kind: str, tolerance: str, limit: float) -> Run:
    name, theirs = f"{NAMES[kind]} to {tolerance}", published.SECONDS[k][kind]
    arguments = [str(k), kind, tolerance, LANCZOS_TOLERANCE]
    done = run_measured([program, lab.file("swissroll"), *arguments], limit, machine.blas(1))
    if done.timed_out:
        return Run(name, limit, None, theirs)
    if done.status != 0:
        raise RuntimeError(done.stderr)
    found = json.loads(done.stdout)
    error = lab.errors("swissroll", found["eigenvalues"]).max()
    lab.expect(error <= ROLL_3.epsilon, f"{name} misses the accuracy for {k} pairs")
    return Run(name, found["seconds"], error, theirs)


def compare(lab: Lab, counts: list[int], limit: float) -> dict[str, str]:
    program, rows = build_baseline(lab.out), []
    for k in counts:
        runs = [run_ours(lab, k, setup) for setup in (ROLL_3, ROLL_4)]
        runs += [run_baseline(lab, k, program, *baseline, limit) for baseline in BASELINES]
        for run in runs:
            over = "over " if run.error is None else ""
            ours, theirs = run.seconds / runs[0].seconds, run.published / runs[0].published
            ratio = f"{over}{ours:.1f} ({theirs:.1f})"
            rows.append([k, run.name, f"{over}{run.seconds:.1f}", ratio, figure(run.error)])
    head = ["Pairs", "Method", "Seconds", "Over the first row", "Largest error in 1/λ"]
    return {"times": f"{table(head, rows)}\n\nOne thread each, on {machine.hardware()}."}
