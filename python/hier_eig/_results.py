"""What a solve reports."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Method: TypeAlias = Literal["auto", "hierarchical", "direct", "filtered", "dense"]
Shortfall: TypeAlias = Literal["not_converged", "cancelled", "not_certified"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """Eigenpairs in ascending order, with the evidence for them."""

    eigenvalues: NDArray[np.float64]
    """Ascending, with every copy of a repeated one."""
    eigenvectors: NDArray[Any] = field(repr=False)
    """An M-orthonormal column for each, real or complex; none with `vectors=False`."""
    error_bounds: NDArray[np.float64]
    """The true eigenvalue of the same rank is within this of each."""
    residuals: NDArray[np.float64] = field(repr=False)
    """‖A x − λ M x‖₂ for each pair."""
    positions: NDArray[np.int64] = field(repr=False)
    """Each pair's place among the wanted ones: 0, 1, 2… with gaps in a partial result."""
    check: Literal["unchecked", "search", "inertia", "full_spectrum"]
    """The check for skipped eigenvalues that the result passed."""
    cuts_cluster: bool
    """Whether k cuts through a cluster, whose vectors are then an arbitrary part of its space."""
    method: Method
    """The method that produced the result."""
    reason: str
    """Why it was chosen, in words that may change."""
    iterations: int
    """Lanczos block steps plus rounds of refinement."""
    seconds: float
    """Wall-clock time, set-up included."""
    phase_seconds: dict[str, float] = field(repr=False)
    """The time in each phase that ran."""
    products: dict[str, int] = field(repr=False)
    """The vectors that a matrix-free solve gave to each operator."""
    empty_rows: int = field(repr=False)
    """The rows that are empty in both A and M. They were left out, and are zero in the vectors."""
    asymmetry: float = field(repr=False)
    """The relative asymmetry that was averaged away in a matrix formed in single precision."""


@dataclass(frozen=True)
class Progress:
    """Where a running solve stands. `converged` can fall as well as rise."""

    phase: str
    converged: int
    wanted: int
    seconds: float


class IncompleteError(RuntimeError):
    """The solve ended short of the full guarantee. `partial` has the pairs that converged."""

    def __init__(self, message: str, shortfall: Shortfall, partial: Solution) -> None:
        # With all of its arguments there, the exception can be pickled.
        super().__init__(message, shortfall, partial)
        self.shortfall = shortfall
        self.partial = partial

    def __str__(self) -> str:
        return str(self.args[0])
