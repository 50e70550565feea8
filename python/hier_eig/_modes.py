"""ARPACK's spectral transformations and selection rules.

Lehoucq, Sorensen and Yang, ARPACK Users' Guide (1998), section 3.2: each mode turns an eigenvalue
λ of the pencil into one θ of an operator, and `which` picks among the θ.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ._operands import Array

Which: TypeAlias = Literal["LM", "SM", "LA", "SA", "BE"]
Mode: TypeAlias = Literal["normal", "buckling", "cayley"]


class Pairs(NamedTuple):
    values: Array
    vectors: Array
    # Why they are not all that was wanted.
    shortfall: str | None = None

    def take(self, indices: Array) -> "Pairs":
        if np.array_equal(indices, np.arange(len(self.values))):
            return self
        return Pairs(self.values[indices], self.vectors[:, indices], self.shortfall)


@dataclass(frozen=True)
class Selection:
    """The k eigenvalues that a call of `eigsh` asks for."""

    k: int
    which: Which
    sigma: float | None
    mode: Mode

    def numerator(self) -> tuple[float, float]:
        """The a and b of θ = (aλ + b) / (λ − σ)."""
        assert self.sigma is not None
        return {"normal": (0, 1), "buckling": (1, 0), "cayley": (1, self.sigma)}[self.mode]

    def transformed(self, values: Array) -> Array:
        if self.sigma is None:
            return values
        a, b = self.numerator()
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((a * values + b) / (values - self.sigma))

    def restored(self, theta: Array) -> Array:
        if self.sigma is None:
            return theta
        a, b = self.numerator()
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((self.sigma * theta + b) / (theta - a))

    def ranked(self, theta: Array) -> Array:
        """The indices of `theta`, the most wanted first, and of equal ones the earlier."""
        if self.which == "BE":
            ends = np.argsort(-theta, kind="stable"), np.argsort(theta, kind="stable")
            in_turn = np.column_stack(ends).ravel()
            return np.asarray(in_turn[np.sort(np.unique(in_turn, return_index=True)[1])])
        key = np.abs(theta) if self.which in ("LM", "SM") else theta
        return np.argsort(-key if self.which in ("LM", "LA") else key, kind="stable")

    def chosen(self, values: Array) -> Array:
        """The indices of the wanted ones among these eigenvalues of the pencil."""
        return np.sort(self.ranked(self.transformed(values))[: self.k])
