"""Judges eigenpairs with NumPy and SciPy alone, so that no solver vouches for itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.io
import scipy.sparse as sp

from benches.workloads import Array, Sparse

# The result contract at the default tolerance.
TOLERANCE = 1e-8
ROUNDING = 100 * 2.0**-52
ORTHOGONALITY = 1e-10
# Two results that each meet the tolerance differ by twice that at most; the rest is room for
# peers, which apply it to the shifted inverse.
AGREEMENT = 10
# Columns checked at a time, which bounds the checker's memory.
PANEL = 64


@dataclass(frozen=True)
class Accuracy:
    residual: float
    """The worst residual as a multiple of what the contract allows it."""
    orthogonality: float
    """max |XᴴM X − I|."""
    margins: list[float]
    """How far each eigenvalue may be from the true one, if its pair meets the contract."""

    @property
    def meets_contract(self) -> bool:
        return self.residual <= 1 and self.orthogonality <= ORTHOGONALITY


def read_matrix(path: Path) -> Sparse:
    return sp.csr_array(scipy.io.mmread(path))


def measure_accuracy(a: Sparse, m: Sparse | None, values: Array, vectors: Array) -> Accuracy:
    """Recomputes the residuals and the orthogonality of the columns of `vectors`."""
    n, k = a.shape[0], len(values)
    if vectors.shape != (n, k):
        raise ValueError(f"the vectors are {vectors.shape}, where ({n}, {k}) was expected")
    m = sp.eye_array(n, format="csr") if m is None else m
    norm_a, norm_m = abs(a).sum(1).max(), abs(m).sum(1).max()
    residuals, margins, gram = np.empty(k), np.empty(k), np.empty((k, k), vectors.dtype)
    for first in range(0, k, PANEL):
        part = slice(first, first + PANEL)
        x, size = np.ascontiguousarray(vectors[:, part]), abs(values[part])
        mx = m @ x
        length = np.linalg.norm(x, axis=0)
        allowed = np.maximum(
            TOLERANCE * size * np.linalg.norm(mx, axis=0),
            ROUNDING * (norm_a + size * norm_m) * length,
        )
        residuals[part] = np.linalg.norm(a @ x - mx * values[part], axis=0) / allowed
        margins[part] = allowed * length
        gram[:, part] = (mx.conj().T @ vectors).T
    return Accuracy(float(residuals.max()), float(abs(gram - np.eye(k)).max()), margins.tolist())


def compare_values(
    ours: Sequence[float], theirs: Sequence[float], margins: Sequence[float]
) -> Literal["agree", "they skipped", "we skipped"]:
    """Both lists hold true eigenvalues, so the one that is higher somewhere has skipped one."""
    excess = (np.sort(ours) - np.sort(theirs)) / np.array(margins)
    if not excess.max() <= AGREEMENT:
        return "we skipped"
    return "they skipped" if excess.min() < -AGREEMENT else "agree"
