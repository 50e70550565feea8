"""SciPy's `eigsh`: its arguments, its order of results and its exceptions."""

import operator
import warnings
from typing import Any, Literal, get_args, overload

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator

from ._lanczos import Iteration, lanczos
from ._modes import Mode, Pairs, Selection, Which
from ._operands import Array, MatrixLike, Operand, block, double, operand
from ._solve import Pencil, Request, Wanted
from ._spectrum import Spectrum

# The library's tolerance must be below 1, and one near it would not tell eigenvalues apart.
_LOOSEST = 0.1
# A maxiter below this is taken as a wish to bound the effort, not as a safety net.
_FRUGAL_BELOW = 10
# ARPACK's code for a start vector that it cannot use.
_BAD_START = -9
# xᴴA y and yᴴA x may differ by this much of ‖A x‖: a hundred rounding errors of single precision.
_ASYMMETRY = 1e-5


def _selection(
    k: int, which: Which, sigma: complex | None, mode: Mode, is_complex: bool
) -> Selection:
    if is_complex:
        # SciPy hands complex matrices to `eigs`, whose names for the ends it therefore accepts.
        aliases: dict[str, Which] = {"LR": "LA", "SR": "SA"}
        which = aliases.get(which, which)
        if mode != "normal" or which == "BE":
            raise ValueError("a complex matrix needs mode='normal', and another `which` than 'BE'")
    if which not in get_args(Which):
        raise ValueError(f"which must be one of {' '.join(get_args(Which))}")
    if sigma is None:
        return Selection(k, which, None, "normal")
    if mode not in get_args(Mode):
        raise ValueError(f"unrecognized mode '{mode}'")
    shift = complex(np.asarray(sigma).item())
    if shift.imag or not np.isfinite(shift):
        raise ValueError(f"sigma = {sigma} must be real and finite")
    if shift == 0 and mode != "normal":
        raise ValueError(f"mode='{mode}' needs a sigma that is not zero")
    return Selection(k, which, shift.real, mode)


def _start(v0: ArrayLike | None, pencil: Pencil) -> Array | None:
    if v0 is None:
        return None
    start = np.asarray(v0, double(pencil.is_complex)).reshape(-1)
    if len(start) != pencil.a.size:
        raise ValueError(f"v0 has {len(start)} entries, but A has {pencil.a.size} rows")
    if not (start.any() and np.isfinite(start).all()):
        raise ArpackError(_BAD_START, {_BAD_START: "Starting vector is zero or not finite."})
    return start


def _all_pairs(A: MatrixLike, M: MatrixLike | None, with_vectors: bool) -> Any:
    message = "k >= N for N * N square matrix, so scipy.linalg.eigh is used instead"
    warnings.warn(message, RuntimeWarning, stacklevel=3)
    if sp.issparse(A) or isinstance(A, LinearOperator) or isinstance(M, LinearOperator):
        raise TypeError("k >= N needs dense matrices; hier_eig.solve finds all pairs of any kind")
    dense_mass = M.toarray() if M is not None and sp.issparse(M) else M
    return scipy.linalg.eigh(A, dense_mass, eigvals_only=not with_vectors)


def _ensure_hermitian(matrix: Operand) -> None:
    """Lanczos on entries that are not would run to its limit, and could not say why."""
    x, y = np.random.default_rng(0).standard_normal((2, matrix.size))
    image = matrix(x)
    if abs(np.vdot(y, image) - np.vdot(matrix(y), x)) > _ASYMMETRY * np.linalg.norm(image):
        raise ValueError(f"{matrix.name}: the matrix is not symmetric")


def _suits_lanczos(spectrum: Spectrum, selection: Selection, frugal: bool) -> bool:
    """Whether the selection is one that plain Lanczos finds in few products."""
    pencil = spectrum.pencil
    if pencil.mass or selection.sigma is not None:
        return False
    if frugal:
        return True
    if sp.issparse(pencil.a.given):
        return selection.which == "LM" and not spectrum.dominant_end()
    return selection.which == "LM" or (selection.which == "LA" and not pencil.is_complex)


def _in_order(pairs: Pairs, selection: Selection, is_complex: bool, with_vectors: bool) -> Pairs:
    """SciPy's order, which is that of ARPACK's real or complex driver."""
    if not is_complex and (with_vectors or selection.sigma is not None or selection.which == "BE"):
        return pairs.take(np.argsort(pairs.values, kind="stable"))
    ranked = selection.ranked(selection.transformed(pairs.values))
    return pairs.take(ranked if with_vectors else ranked[::-1])


@overload
def eigsh(
    A: MatrixLike,
    k: int = ...,
    M: MatrixLike | None = ...,
    sigma: float | None = ...,
    which: Which = ...,
    v0: ArrayLike | None = ...,
    ncv: int | None = ...,
    maxiter: int | None = ...,
    tol: float = ...,
    return_eigenvectors: Literal[True] = ...,
    Minv: MatrixLike | None = ...,
    OPinv: MatrixLike | None = ...,
    mode: Mode = ...,
    rng: Any = ...,
) -> tuple[Array, Array]: ...


@overload
def eigsh(
    A: MatrixLike,
    k: int = ...,
    M: MatrixLike | None = ...,
    sigma: float | None = ...,
    which: Which = ...,
    v0: ArrayLike | None = ...,
    ncv: int | None = ...,
    maxiter: int | None = ...,
    tol: float = ...,
    *,
    return_eigenvectors: Literal[False],
    Minv: MatrixLike | None = ...,
    OPinv: MatrixLike | None = ...,
    mode: Mode = ...,
    rng: Any = ...,
) -> Array: ...


@overload
def eigsh(*args: Any, **options: Any) -> Any: ...


def eigsh(
    A: MatrixLike,
    k: int = 6,
    M: MatrixLike | None = None,
    sigma: float | None = None,
    which: Which = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: MatrixLike | None = None,
    OPinv: MatrixLike | None = None,
    mode: Mode = "normal",
    rng: Any = None,
) -> Any:
    """k eigenpairs of A x = λ M x, as `scipy.sparse.linalg.eigsh` gives them.

    The arguments, the order and type of the results, and the exceptions are SciPy's. Beyond that,
    `which="SA"` is fast without a shift, `sigma` may be an eigenvalue, every copy of a repeated
    eigenvalue is found, and the same call gives the same bits. A matrix that is not symmetric or
    Hermitian raises ValueError.

    Returns
    -------
    w, v
        The eigenvalues and a column for each; or `w` alone, without `return_eigenvectors`.

    Raises
    ------
    ArpackNoConvergence
        With the pairs that did converge, as `eigenvalues` and `eigenvectors`.
    """
    a = Operand("A", A)
    n, k = a.size, operator.index(k)
    pencil = Pencil(a, operand("M", M, n))
    if pencil.mass and pencil.mass.dtype.char.lower() != a.dtype.char.lower():
        warnings.warn("M does not have the same type precision as A", stacklevel=2)
    if k <= 0:
        raise ValueError("k must be greater than 0.")
    if k >= n:
        return _all_pairs(A, M, return_eigenvectors)
    selection = _selection(k, which, sigma, mode, pencil.is_complex)
    if OPinv is not None and sigma is None:
        raise ValueError("OPinv should not be specified with sigma = None.")
    if Minv is not None and (M is None or sigma is not None):
        raise ValueError("Minv should not be specified with M = None, or with sigma.")
    inverse = operand("OPinv", OPinv, n) or operand("Minv", Minv, n)
    if inverse and inverse.is_complex and not pencil.is_complex:
        raise ValueError(f"{inverse.name} is complex, but the problem is real")
    basis = min(n, max(2 * k + 1, 20) if ncv is None else operator.index(ncv))
    if basis <= k:
        raise ValueError(f"ncv must be k<ncv<=n, ncv={ncv}")
    if maxiter is not None and maxiter <= 0:
        raise ValueError(f"maxiter must be positive, maxiter={maxiter}")
    restarts = 10 * n if maxiter is None else int(min(maxiter, 2**31))
    start = _start(v0, pencil)

    operands = [given for given in (a, pencil.mass, inverse) if given]
    noisy = any(given.is_single and not given.has_entries for given in operands)
    unit = float(np.finfo(np.float32).eps)
    iteration = Iteration(
        size=n,
        which=selection.which,
        count=k,
        tolerance=min(float(tol), _LOOSEST) if tol > 0 else unit if a.is_single else 0.0,
        epsilon=unit if noisy else float(np.finfo(float).eps),
        basis=basis,
        steps=basis + restarts * (basis - k),
        frugal=restarts < _FRUGAL_BELOW,
        seed=0 if rng is None else int(np.random.default_rng(rng).integers(2**63)),
    )
    request = Request(
        Wanted("smallest", k),
        iteration.tolerance,
        seed=iteration.seed,
        max_iterations=None if maxiter is None else iteration.steps,
        # One vector is of no help towards several.
        start=block("v0", start) if k == 1 else None,
    )
    spectrum, pairs = Spectrum(pencil, request), None
    # With entries, Minv can tell nothing new.
    needs_inverse = OPinv is not None or (Minv is not None and not pencil.has_entries)
    is_open = (
        not needs_inverse
        and not (selection.mode == "buckling" and M is None)
        and all(given.is_exact for given in (a, pencil.mass) if given)
    )
    lanczos_first = is_open and _suits_lanczos(spectrum, selection, iteration.frugal)
    if is_open and not lanczos_first:
        pairs = spectrum.candidates(selection)
    if pairs is None:
        if a.has_entries and OPinv is None:
            _ensure_hermitian(a)
        pairs = lanczos(pencil, selection, inverse, start, iteration)
    if lanczos_first and "drowned" in (pairs.shortfall or ""):
        pairs = spectrum.candidates(selection) or pairs

    pairs = pairs.take(selection.chosen(pairs.values))
    with_vectors = bool(return_eigenvectors or pairs.shortfall)
    pairs = _in_order(pairs, selection, pencil.is_complex, with_vectors)
    values, vectors = pairs.values, pairs.vectors
    if a.is_single:
        values = values.astype(np.float32)
        vectors = vectors.astype(np.complex64 if pencil.is_complex else np.float32)
    if pairs.shortfall or len(values) < k:
        message = f"No convergence ({len(values)}/{k} eigenvectors converged): {pairs.shortfall}"
        raise ArpackNoConvergence(message, values, vectors)
    return (values, vectors) if return_eigenvectors else values
