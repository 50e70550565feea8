"""What every experiment needs: the command, the matrices, true eigenvalues, and tables."""

import functools
import json
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh

from benches.compare.runner import write_missing_problems
from benches.harness.check import read_matrix
from benches.paper.published import Setup
from benches.workloads import Array

Json = dict[str, Any]
# The numbers of true eigenvalues that are computed and kept.
FEW, MANY = 50, 500


@functools.cache
def true_values(file: Path, count: int) -> Array:
    """By SciPy's shift-invert ARPACK, and kept beside the matrix."""
    kept = file.with_suffix(f".lowest{count}.npy")
    if not kept.exists() or kept.stat().st_mtime < file.stat().st_mtime:
        values = eigsh(read_matrix(file).tocsc(), count, sigma=0, return_eigenvectors=False)
        np.save(kept, np.sort(values))
    return np.asarray(np.load(kept))


@dataclass
class Lab:
    hier_eig: Path
    data: Path
    out: Path
    faults: list[str] = field(default_factory=list)
    """Bounds and targets that were missed."""

    def file(self, problem: str) -> Path:
        write_missing_problems(self.data, [problem])
        return self.data / f"{problem}.mtx"

    def run(self, *arguments: str | Path) -> Json:
        command = [self.hier_eig, *arguments, "--json"]
        return dict(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))

    def solve(self, setup: Setup, k: int, level: int, *flags: str) -> Json:
        """The pairs of one level, with `errors` in 1/λ added."""
        file = self.file(setup.problem)
        result = self.run(
            "solve", file, "-k", str(k), f"--stop-at-level={level}", *setup.flags, *flags
        )
        result["errors"] = self.errors(setup.problem, result["eigenvalues"])
        within = result["errors"].max() <= result["approximation"]["bound"]
        self.expect(within, f"{setup.name}: an error on level {level} exceeds its bound")
        return result

    def errors(self, problem: str, values: Sequence[float]) -> Array:
        exact = true_values(self.file(problem), FEW if len(values) <= FEW else MANY)
        return np.asarray(abs(1 / exact[: len(values)] - 1 / np.sort(values)))

    def expect(self, holds: bool, fault: str) -> None:
        if not holds:
            self.faults.append(fault)


def figure(value: float | None) -> str:
    if value is None:
        return "–"
    if isinstance(value, int):
        return str(value)
    if value == 0 or 1e-3 <= value < 999:
        return f"{value:.3g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def beside(ours: float | None, paper: float | None) -> str:
    return figure(ours) if paper is None else f"{figure(ours)} ({figure(paper)})"


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
