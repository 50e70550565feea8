"""Runs hier-eig beside a peer on problems beyond the definite pencil, and prints a table.

  frame     a semidefinite mass        against SciPy's eigsh with a good shift
  tied      Lagrange multipliers       the same
  cavity    --near, above a null space the same
  plate     --buckling                 the same
  dot       complex Hermitian          the same
  membrane  --between                  against SLEPc's spectrum slicing, with a rank for each core

The interval holds one eigenvalue for each 100 unknowns. Times include the vectors, but not reading
or writing. The exit status is 1 if hier-eig fails or is wrong.
"""

import argparse
import json
import statistics
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from benches.compare.runner import SYSTEM_PYTHON, build_command, peer_environment
from benches.harness import machine
from benches.harness.check import compare_values, measure_accuracy
from benches.harness.process import run_measured
from benches.kinds import problems
from benches.kinds.problems import Problem
from benches.workloads import Array

COUNTED = {
    "frame": problems.frame,
    "tied": problems.tied,
    "cavity": problems.cavity,
    "plate": problems.plate,
    "dot": problems.dot,
}
NAMES = [*COUNTED, "membrane"]
UNKNOWNS_PER_EIGENVALUE = 100
# A quicker run is made three times, and its median time counts.
SHORT_SECONDS = 2.0


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    k: int
    near: float | None = None
    between: tuple[float, float] | None = None
    buckling: bool = False

    def keys(self, values: Array) -> Array:
        """What the wanted eigenvalues have the least of, on the scale of their margins."""
        if self.buckling:
            return -1 / values
        return values if self.near is None else abs(values - self.near)


@dataclass(frozen=True)
class Result:
    seconds: float
    values: Array


class Failed(Exception):
    """A program gave no result, or a wrong one."""


class TimedOut(Failed):
    pass


@dataclass(frozen=True)
class Bench:
    hier_eig: Path
    scratch: Path
    limit: float

    def run(self, command: Sequence[str | Path], environment: Mapping[str, str]) -> Result:
        def once() -> Result:
            done = run_measured(command, self.limit, environment)
            if done.timed_out:
                raise TimedOut(f"no result in {self.limit:.0f} s")
            if done.status != 0:
                raise Failed(f"exit {done.status}: {' '.join(done.stderr.split())[-200:]}")
            report = json.loads(done.stdout)
            return Result(report["seconds"], np.array(report["eigenvalues"]))

        runs = [once()]
        runs += [once() for _ in range(2 if runs[0].seconds < SHORT_SECONDS else 0)]
        return Result(statistics.median(run.seconds for run in runs), runs[-1].values)

    def write(self, problem: Problem) -> list[Path]:
        matrices = [problem.a] if problem.second is None else [problem.a, problem.second]
        files = [self.scratch / f"{i}.npz" for i in range(len(matrices))]
        for file, matrix in zip(files, matrices, strict=True):
            stored = sp.csr_array(matrix)
            stored.eliminate_zeros()
            sp.save_npz(file, stored, compressed=False)
        return files

    def ours(self, case: Case, files: list[Path]) -> tuple[Result, Array]:
        """The result, once NumPy has checked its pairs, and the margin of each key."""
        vectors = self.scratch / "vectors.npy"
        command: list[str | Path] = [self.hier_eig, "solve", files[0], "--json"]
        command += ["--buckling" if case.buckling else "--mass", *files[1:]] if files[1:] else []
        command += ["--between", *map(str, case.between)] if case.between else ["-k", str(case.k)]
        command += [] if case.near is None else ["--near", str(case.near)]
        result = self.run([*command, "--vectors", vectors], {})
        if len(result.values) != case.k:
            raise Failed(f"{len(result.values)} eigenvalues instead of {case.k}")
        a, *second = map(sp.load_npz, files)
        x = np.load(vectors, "r")
        rounding = 0.0
        if case.buckling:
            accuracy = measure_accuracy(second[0], a, 1 / result.values, x)
            # The product xᵀA·x is no more accurate than this, here or in the solver.
            rounding = np.finfo(float).eps * abs(x[:, 0]) @ (abs(a) @ abs(x[:, 0]))
        else:
            accuracy = measure_accuracy(a, second[0] if second else None, result.values, x)
        is_rounding = accuracy.residual <= 1 and accuracy.orthogonality <= rounding
        if not (accuracy.meets_contract or is_rounding):
            raise Failed(
                f"residual {accuracy.residual:.2g} of allowed, "
                f"orthogonality {accuracy.orthogonality:.0e}"
            )
        return result, np.array(accuracy.margins)

    def theirs(self, case: Case, files: list[Path]) -> Result:
        if case.between:
            ranks = ["mpirun", "-n", str(machine.cores())]
            slepc = [SYSTEM_PYTHON, "-m", "benches.kinds.slicing"]
            environment = {**peer_environment(1), **machine.mpi()}
            return self.run([*ranks, *slepc, *files, *map(str, case.between)], environment)
        shift = case.problem.shift if case.near is None else case.near
        flags = ["-k", str(case.k), f"--shift={shift}", *["--buckling"] * case.buckling]
        eigsh = [sys.executable, "-m", "benches.kinds.eigsh"]
        return self.run([*eigsh, *files, *flags], peer_environment(machine.cores()))

    def compare(self, case: Case) -> tuple[list[str], float | None]:
        """The cells of the case's row, and the speed-up or a lower bound on it."""
        files = self.write(case.problem)
        ours, margins = self.ours(case, files)
        time = f"{ours.seconds:.2f} s"
        try:
            theirs = self.theirs(case, files)
        except TimedOut:
            least = self.limit / ours.seconds
            return [f"> {self.limit:.0f} s", time, f"> {least:.1f}×", "not compared"], least
        except Failed as failure:
            return ["failed", time, "", str(failure)], None
        keys = case.keys(ours.values)
        if len(theirs.values) == case.k:
            their_keys = case.keys(theirs.values).tolist()
            verdict = str(
                compare_values(keys.tolist(), their_keys, margins[keys.argsort()].tolist())
            )
        else:
            verdict = f"they found {len(theirs.values)}"
        if verdict == "we skipped":
            raise Failed("the peer has an eigenvalue that we lack")
        ratio = theirs.seconds / ours.seconds
        return [f"{theirs.seconds:.2f} s", time, f"{ratio:.1f}×", verdict], ratio


def cases(names: list[str], unknowns: int, counts: list[int]) -> Iterator[Case]:
    for name in names:
        if name in COUNTED:
            problem = COUNTED[name](unknowns)
            for k in counts:
                near = problems.cavity_target(k) if name == "cavity" else None
                yield Case(name, problem, k, near=near, buckling=name == "plate")
        else:
            problem, spectrum = problems.membrane(unknowns)
            k = unknowns // UNKNOWNS_PER_EIGENVALUE
            yield Case(name, problem, k, between=problems.interval(spectrum, k))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "benches/kinds/run",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("problems", nargs="*", metavar="PROBLEM", default=NAMES)
    add("-k", type=int, action="append", help="pairs, repeatable (default 20 and 200)")
    add("--unknowns", type=int, default=100_000, help="at least so many (default 100,000)")
    add("--limit", type=float, default=180, help="seconds for one run (default 180)")
    add("--hier-eig", type=Path, metavar="PROGRAM", help="run this instead of building the command")
    options = parser.parse_args()
    if unknown := set(options.problems) - set(NAMES):
        parser.error(f"{min(unknown)} is not one of {', '.join(NAMES)}")
    return options


def main() -> int:
    options = parse_options()
    hier_eig = options.hier_eig.resolve() if options.hier_eig else build_command()
    print("| Problem | k | n | Peer | hier_eig | Speed-up | Eigenvalues |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | --- |")
    ratios, status = [], 0
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(hier_eig, Path(scratch), options.limit)
        for case in cases(options.problems, options.unknowns, options.k or [20, 200]):
            try:
                cells, ratio = bench.compare(case)
            except Failed as failure:
                cells, ratio, status = ["", "FAILED", "", str(failure)], None, 1
            if ratio and not case.between:
                ratios.append(ratio)
            row = [f"`{case.name}`", str(case.k), f"{case.problem.a.shape[0]:,}", *cells]
            print(f"| {' | '.join(row)} |", flush=True)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nGeometric mean of the {len(ratios)} speed-ups over eigsh: {mean:.1f}×.")
    print(f"Measured on {machine.hardware()}, at revision {machine.revision()}.")
    return status


if __name__ == "__main__":
    sys.exit(main())
