from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

VERSION: str

_Array: TypeAlias = NDArray[Any]
_Map: TypeAlias = Callable[[_Array], _Array]
# The fields of a Solution, and the kind and the message of its shortfall.
_Outcome: TypeAlias = tuple[dict[str, Any], tuple[Any, str] | None]

class Matrix:
    def __new__(cls, indices: tuple[_Array, _Array], values: _Array) -> Matrix: ...
    def gershgorin(self) -> tuple[float, float]: ...

def solve_entries(
    request: object,
    a: Matrix,
    mass: Matrix | None,
    coordinates: _Array | None,
    near_null: _Array | None,
) -> _Outcome: ...
def solve_products(request: object, maps: object) -> _Outcome: ...
def lanczos(
    iteration: object, operator: _Map, weight: _Map | None, start: _Array | None
) -> tuple[_Array, _Array, str | None]: ...
