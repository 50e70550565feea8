"""The pairs that `eigsh` selects, by block Lanczos on the operator of ARPACK's mode.

As in ARPACK, convergence is judged by the recurrence. So the operator may be inexact, or hold a
solve of the caller's that stands for another problem than A and M show.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, gmres, splu

from . import _native
from ._modes import Pairs, Selection
from ._operands import Array, Map, Operand, double, flat, packed
from ._solve import Pencil

# An inner iteration is asked for this many rounding errors of its products, which it can attain.
_INNER_ROUNDING = 1e3
# The longest basis of the inner iteration. Short ones stall on indefinite matrices.
_INNER_BASIS = 100
# A start such as all ones lacks the modes of another symmetry. A tight tolerance brings these up.
_START_NOISE = 1e-7


@dataclass(frozen=True)
class Iteration:
    """The settings of the iteration. The extension module reads these attributes."""

    size: int
    which: str
    count: int
    tolerance: float
    epsilon: float
    basis: int
    steps: int
    frugal: bool
    seed: int
    weighted: bool = False
    inverted: bool = False
    infinity: float = 0.0


def _inverse(a: Operand, mass: Operand | None, shift: float, iteration: Iteration) -> Map:
    """Solves with A − shift·M: by a factor if there are entries, and otherwise by GMRES."""
    pencil, n = Pencil(a, mass), a.size
    dtype = double(pencil.is_complex)
    if pencil.has_entries:
        shifted = sp.csc_array(a.given, dtype=dtype) - shift * sp.csc_array(
            mass.given if mass else sp.identity(n), dtype=dtype
        )
        solve = splu(sp.csc_matrix(shifted)).solve
    else:
        shifted = LinearOperator((n, n), lambda x: a(x) - shift * (mass or np.copy)(x), dtype=dtype)
        rtol = max(iteration.tolerance, _INNER_ROUNDING * iteration.epsilon)

        def solve(b: Array) -> Array:
            x, failed = gmres(shifted, b, rtol=rtol, restart=_INNER_BASIS)
            if failed:
                raise ValueError(f"GMRES cannot solve with {a.name}: pass OPinv or Minv")
            return np.asarray(x)

    return Operand(a.name, LinearOperator((n, n), solve, dtype=dtype))


def _operator(
    pencil: Pencil, selection: Selection, inverse: Map | None, iteration: Iteration
) -> tuple[Map, Map | None]:
    """The operator of the mode, and the matrix of the inner product in which it is self-adjoint."""
    a, mass, sigma = pencil.a, pencil.mass, selection.sigma
    if sigma is None:
        if mass is None:
            return a, None
        solve = inverse or _inverse(mass, None, 0.0, iteration)
        return lambda x: solve(a(x)), mass
    solve = inverse or _inverse(a, mass, sigma, iteration)
    weigh: Map = mass or np.asarray
    if selection.mode == "buckling":
        return lambda x: solve(a(x)), a
    if selection.mode == "cayley":
        return lambda x: solve(a(x) + sigma * weigh(x)), mass
    return lambda x: solve(weigh(x)), mass


def _complex_pairs(real: Pairs, weight: Map | None) -> Pairs:
    """Orthonormal complex pairs from those of the real form, which has x and ix for each.

    Cholesky's method with pivoting picks independent columns. While a direction is left of an
    eigenspace whose real form is all there, some column has at least 2/count of its square in it.
    """
    count = len(real.values)
    vectors = packed(real.vectors.T, np.float64).view(np.complex128).T
    if count == 0:
        return Pairs(real.values, vectors, real.shortfall)
    weighted = np.apply_along_axis(weight, 0, vectors) if weight else vectors
    factor, order, rank, _ = scipy.linalg.lapack.zpstrf(
        vectors.conj().T @ weighted, tol=0.5 / count
    )
    kept = order[:rank] - 1
    basis = scipy.linalg.solve_triangular(factor[:rank, :rank], vectors[:, kept].T, trans="T").T
    return Pairs(real.values[kept], basis, real.shortfall)


def lanczos(
    pencil: Pencil,
    selection: Selection,
    inverse: Map | None,
    start: Array | None,
    iteration: Iteration,
) -> Pairs:
    """Pairs among which the wanted ones are. `inverse` is the caller's OPinv or Minv."""
    n, is_complex = pencil.a.size, pencil.is_complex
    operator, weight = _operator(pencil, selection, inverse, iteration)
    copies = 2 if is_complex else 1
    iteration = replace(
        iteration,
        size=copies * n,
        count=copies * iteration.count,
        basis=copies * iteration.basis,
        steps=copies * iteration.steps,
        weighted=weight is not None,
        inverted=selection.sigma is not None,
        infinity=0.0 if selection.mode == "normal" else 1.0,
    )
    if start is not None:
        noise = np.random.default_rng(iteration.seed).uniform(-1, 1, n)
        start = start / abs(start).max() + _START_NOISE * noise
    theta, vectors, shortfall = _native.lanczos(
        iteration,
        flat(operator, n, is_complex),
        flat(weight, n, is_complex) if weight else None,
        None if start is None else packed(start, double(is_complex)).view(np.float64),
    )
    pairs = Pairs(selection.restored(theta), vectors, shortfall)
    if not np.isfinite(pairs.values).all():
        finite = np.flatnonzero(np.isfinite(pairs.values))
        pairs = pairs.take(finite)._replace(shortfall="rounding has made an eigenvalue infinite")
    return _complex_pairs(pairs, weight) if is_complex else pairs
