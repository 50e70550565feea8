"""Eigenpairs of large sparse symmetric and Hermitian pencils, A x = λ M x.

`eigsh` takes the place of SciPy's function of that name. `solve` has the library's own options,
and returns error bounds and the evidence that no eigenvalue was skipped.
"""

from scipy.sparse.linalg import ArpackError, ArpackNoConvergence

from . import _native
from ._eigsh import eigsh
from ._results import IncompleteError, Progress, Solution
from ._solve import solve

__version__: str = _native.VERSION
__all__ = [
    "ArpackError",
    "ArpackNoConvergence",
    "IncompleteError",
    "Progress",
    "Solution",
    "eigsh",
    "solve",
]
