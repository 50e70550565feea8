"""The library's own interface."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._operands import Array, Map, MatrixLike, Operand, block, flat, operand
from ._results import IncompleteError, Method, Progress, Solution


class Wanted(NamedTuple):
    """A part of the spectrum by its name, with the count, target or ends that it needs."""

    name: str
    k: int = 0
    first: float = 0.0
    second: float = 0.0


@dataclass(frozen=True)
class Request:
    """What is asked of a solve. The extension module reads these attributes."""

    wanted: Wanted
    tol: float
    method: Method = "auto"
    certify: bool = False
    vectors: bool = True
    start: Array | None = None
    deflate: Array | None = None
    threads: int = 0
    seed: int = 0
    memory_limit: int | None = None
    max_iterations: int | None = None
    progress: Callable[[str, int, int, float], object] | None = None


@dataclass(frozen=True)
class Maps:
    """The operators of a matrix-free solve. The extension module reads these attributes."""

    size: int
    is_complex: bool
    a: Map
    mass: Map | None
    preconditioner: Map | None
    shifted_solve: tuple[float, Map] | None


@dataclass(frozen=True)
class Pencil:
    """A and M, or A and G, with whatever else the caller knows of them."""

    a: Operand
    mass: Operand | None
    coordinates: Array | None = None
    near_null: Array | None = None
    preconditioner: Operand | None = None
    shifted_solve: tuple[float, Operand] | None = None

    @property
    def has_entries(self) -> bool:
        return self.a.has_entries and (self.mass is None or self.mass.has_entries)

    @property
    def is_complex(self) -> bool:
        return self.a.is_complex or (self.mass is not None and self.mass.is_complex)

    def maps(self) -> Maps:
        def mapped(apply: Operand) -> Map:
            if apply.is_complex and not self.is_complex:
                raise ValueError(f"{apply.name} is complex, but the problem is real")
            return flat(apply, self.a.size, self.is_complex)

        return Maps(
            self.a.size,
            self.is_complex,
            mapped(self.a),
            mapped(self.mass) if self.mass else None,
            mapped(self.preconditioner) if self.preconditioner else None,
            (self.shifted_solve[0], mapped(self.shifted_solve[1])) if self.shifted_solve else None,
        )

    def solve(self, request: Request) -> Solution:
        if self.has_entries and not (self.preconditioner or self.shifted_solve):
            matrices = self.a.entries, self.mass.entries if self.mass else None
            outcome = _native.solve_entries(request, *matrices, self.coordinates, self.near_null)
        else:
            outcome = _native.solve_products(request, self.maps())
        fields, shortfall = outcome
        if shortfall:
            raise IncompleteError(shortfall[1], shortfall[0], Solution(**fields))
        return Solution(**fields)


def _count(name: str, value: int, least: int) -> int:
    if not least <= operator.index(value) < 2**63:
        raise ValueError(f"{name} = {value} must be at least {least}, and fit in 63 bits")
    return operator.index(value)


def _wanted(k: int | None, near: float | None, largest: bool, buckling: bool) -> Wanted:
    if k is None:
        raise ValueError("give k, the number of pairs, or else `below` or `between`")
    name = "largest" if largest else "buckling" if buckling else "smallest"
    k = _count("k", k, 1)
    return Wanted(name, k) if near is None else Wanted("nearest", k, float(near))


def solve(
    A: MatrixLike,
    k: int | None = None,
    M: MatrixLike | None = None,
    *,
    near: float | None = None,
    largest: bool = False,
    below: float | None = None,
    between: tuple[float, float] | None = None,
    buckling: MatrixLike | None = None,
    tol: float = 1e-8,
    method: Method = "auto",
    certify: bool = False,
    vectors: bool = True,
    start: ArrayLike | None = None,
    deflate: ArrayLike | None = None,
    coordinates: ArrayLike | None = None,
    near_null: ArrayLike | None = None,
    preconditioner: MatrixLike | None = None,
    shifted_solve: tuple[float, MatrixLike] | None = None,
    threads: int = 0,
    seed: int = 0,
    memory_limit: int | None = None,
    max_iterations: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Solution:
    """The k smallest eigenpairs of A x = λ M x, or another part of the spectrum.

    Parameters
    ----------
    A, M
        Sparse matrices or arrays, dense arrays or LinearOperators. A is symmetric or Hermitian,
        and M is positive semidefinite or absent.
    near, largest
        The k pairs nearest to this target, or the k largest.
    below, between
        Without k: all pairs with λ < below, or with between[0] ≤ λ < between[1].
    buckling
        G, in place of M: the k lowest positive λ of A x = λ G x, for a positive definite A.
    tol
        The residual allowed, relative to each eigenvalue. 0 asks for the attainable accuracy.
    method
        "auto", "hierarchical", "direct", "filtered" or "dense".
    certify
        Prove by inertia that no eigenvalue was skipped.
    vectors
        Return the eigenvectors.
    start, deflate
        Columns to start from, and known eigenvectors to leave out.
    coordinates, near_null
        A row for each node, whose unknowns are adjacent; or columns of low energy, such as
        rigid-body modes. They affect only the cost of a solve on entries.
    preconditioner, shifted_solve
        For a matrix-free solve: a positive definite operator near (A − σM)⁻¹; or σ and an
        operator that solves with A − σM.
    threads, seed, memory_limit, max_iterations
        0 threads is one for each core. The memory limit is in bytes.
    progress
        Called between steps, on this thread. If it returns true, the solve is cancelled.

    Raises
    ------
    ValueError
        For bad input, with a message that names the cause.
    IncompleteError
        If the solve ended short. Its `partial` has the pairs that converged.
    """
    parts = {"near": near, "below": below, "between": between, "buckling": buckling}
    chosen = [name for name, part in parts.items() if part is not None] + ["largest"] * largest
    if len(chosen) > 1:
        raise ValueError(f"{' and '.join(chosen)} exclude each other")
    if k is not None and chosen in (["below"], ["between"]):
        raise ValueError(f"{chosen[0]} finds every pair in its range, so it takes no k")
    if M is not None and buckling is not None:
        raise ValueError("buckling takes G in place of M, so M must be None")
    if between is not None:
        low, high = between
        wanted = Wanted("between", 0, float(low), float(high))
    elif below is not None:
        wanted = Wanted("below", 0, float(below))
    else:
        wanted = _wanted(k, near, largest, buckling is not None)

    a = Operand("A", A)
    inverse = None
    if shifted_solve is not None:
        inverse = float(shifted_solve[0]), Operand("shifted_solve", shifted_solve[1], a.size)
    pencil = Pencil(
        a,
        operand("M", M, a.size) or operand("G", buckling, a.size),
        block("coordinates", coordinates, real=True),
        block("near_null", near_null, real=True),
        operand("preconditioner", preconditioner, a.size),
        inverse,
    )
    request = Request(
        wanted,
        float(tol),
        method,
        bool(certify),
        bool(vectors),
        block("start", start),
        block("deflate", deflate),
        _count("threads", threads, 0),
        operator.index(seed) % 2**64,
        None if memory_limit is None else _count("memory_limit", memory_limit, 1),
        None if max_iterations is None else _count("max_iterations", max_iterations, 1),
        None if progress is None else lambda *news: progress(Progress(*news)),
    )
    return pencil.solve(request)
