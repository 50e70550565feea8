"""The caller's matrices, operators and vectors, in the forms that the extension module takes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.sparse.linalg import aslinearoperator

from . import _native

Array: TypeAlias = NDArray[Any]
Map: TypeAlias = Callable[[Array], Array]
# A sparse matrix or array, a dense array, or anything that `aslinearoperator` takes.
MatrixLike: TypeAlias = Any

# The type with which SciPy dresses a matrix as an operator.
_WRAPPED_MATRIX = type(aslinearoperator(np.eye(1)))
# Products that are linear to this many rounding errors count as exact. Sums over long rows need
# the room; single precision and inner iterations lie far outside it.
_ROUNDING = 1e3 * np.finfo(float).eps


def double(is_complex: bool) -> DTypeLike:
    return np.complex128 if is_complex else np.float64


def packed(array: ArrayLike, dtype: DTypeLike) -> Array:
    """The array itself if Rust can read it as a slice of `dtype`, and otherwise a copy."""
    return np.require(np.asarray(array), dtype, ["C_CONTIGUOUS", "ALIGNED"])


def block(name: str, vectors: ArrayLike | None, real: bool = False) -> Array | None:
    """Columns in double precision. A vector is one column."""
    if vectors is None:
        return None
    array = np.asarray(vectors)
    if array.ndim not in (1, 2) or (real and np.iscomplexobj(array)):
        kind = "a real" if real else "an"
        raise ValueError(f"{name} must be {kind} array of 1 or 2 dimensions, not {array.shape}")
    array = np.require(array, double(np.iscomplexobj(array)), ["ALIGNED"])
    return array if array.ndim == 2 else array[:, None]


def flat(apply: Map, n: int, is_complex: bool) -> Map:
    """A map of vectors, as one of runs of them whose complex entries are pairs of doubles."""

    def apply_to_each(columns: Array) -> Array:
        for x in columns.view(double(is_complex)).reshape(-1, n):
            x[:] = apply(x)
        return columns

    return apply_to_each


class Operand:
    """A square matrix by its `entries`, or else an operator by its products."""

    def __init__(self, name: str, given: MatrixLike, size: int | None = None) -> None:
        if type(given) is _WRAPPED_MATRIX:
            given = given.A
        if not sp.issparse(given) and hasattr(given, "to_scipy_sparse"):
            given = given.to_scipy_sparse()
        self.has_entries = not hasattr(given, "matvec")
        if not self.has_entries:
            given = aslinearoperator(given)
        elif not sp.issparse(given):
            given = np.asarray(given)
        elif given.format in ("lil", "dok"):
            given = given.tocsr()
        self.name, self.given, self.dtype = name, given, np.dtype(given.dtype)
        if self.dtype.kind not in "biufc":
            raise TypeError(f"{name} must be a matrix or a LinearOperator of numbers")
        if len(given.shape) != 2 or given.shape[0] != given.shape[1]:
            raise ValueError(f"expected a square matrix, but {name} has shape {given.shape}")
        self.size: int = given.shape[0]
        if size not in (None, self.size):
            raise ValueError(f"{name} has {self.size} rows, but A has {size}")
        self.is_complex = self.dtype.kind == "c"
        self.is_single = self.dtype.char in "efF"

    @cached_property
    def entries(self) -> _native.Matrix:
        matrix = self.given
        if not sp.issparse(matrix):
            matrix = sp.csr_array(np.asarray(matrix, double(self.is_complex)))
        elif matrix.format not in ("csr", "csc"):
            matrix = matrix.tocsr()
        values = packed(matrix.data, double(self.is_complex))
        # The columns of a Hermitian matrix are the conjugates of its rows.
        if matrix.format == "csc" and self.is_complex:
            values = values.conj()
        index = np.result_type(matrix.indptr, matrix.indices, np.int32)
        try:
            indices = packed(matrix.indptr, index), packed(matrix.indices, index)
            return _native.Matrix(indices, values)
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    def __call__(self, x: Array) -> Array:
        """The product with a vector. An operator gets a copy in its own precision and field."""
        if self.has_entries:
            # In double precision, NumPy would convert a whole dense matrix for each product.
            if self.is_single and not sp.issparse(self.given):
                self.given = np.asarray(self.given, double(self.is_complex))
            return np.asarray(self.given @ x).reshape(-1)
        if np.iscomplexobj(x) and not self.is_complex:
            return self(x.real) + 1j * self(x.imag)
        kind = self.dtype if self.dtype.char in "fF" else double(self.is_complex)
        y = np.asarray(self.given.matvec(x.astype(kind))).reshape(-1)
        if np.iscomplexobj(y) and not self.is_complex:
            if y.imag.any():
                raise ValueError(f"{self.name} gives complex products, but its dtype is real")
            y = y.real
        return y.astype(double(self.is_complex))

    @cached_property
    def is_exact(self) -> bool:
        """Whether the products are accurate to double precision."""
        if self.has_entries:
            return True
        x, y = np.random.default_rng(0).standard_normal((2, self.size))
        total = self(x + y)
        return bool(np.abs(total - self(x) - self(y)).max() <= _ROUNDING * np.abs(total).max())


def operand(name: str, given: MatrixLike | None, size: int) -> Operand | None:
    return None if given is None else Operand(name, given, size)
