"""A second solve on one C handle after a change of 1%, from the first one's vectors."""

import ctypes
import os
import statistics
import time
from collections.abc import Callable
from ctypes import c_int64, c_void_p
from typing import Any

import numpy as np
import scipy.sparse as sp

from benches import workloads
from benches.compare.tables import figure, table
from benches.harness.check import compare_values, measure_accuracy
from benches.harness.process import ROOT
from benches.workloads import Array, Sparse

CHANGE = 0.01
REPEATS = 3
Step = tuple[Sparse, Sparse | None]

TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
library = ctypes.CDLL(str(TARGET / "release/libhier_eig.so"))
library.hier_eig_last_error.restype = ctypes.c_char_p


class Handle:
    def __init__(self) -> None:
        self.pointer = c_void_p()
        library.hier_eig_create(ctypes.byref(self.pointer))

    def __del__(self) -> None:
        library.hier_eig_free(self.pointer)

    def call(self, name: str, *arguments: Any) -> None:
        passed = (it.ctypes if isinstance(it, np.ndarray) else it for it in arguments)
        if getattr(library, f"hier_eig_{name}")(self.pointer, *passed):
            raise SystemExit(library.hier_eig_last_error().decode())

    def solve(self, step: Step, k: int, start: Array | None = None) -> tuple[float, Array, Array]:
        """The seconds of the solve, and its pairs, which have passed the judge."""
        n = c_int64(step[0].shape[0])
        for role, given in zip(("matrix", "mass"), step, strict=True):
            if given is not None:
                rows = sp.csr_array(given)
                indices = (array.astype(np.int32) for array in (rows.indptr, rows.indices))
                self.call(f"set_{role}_csr32", n, c_int64(rows.nnz), *indices, rows.data, 0, 0)
        if start is not None:
            self.call("set_start_vectors", n, c_int64(k), start, n)
        began = time.perf_counter()
        self.call("solve", c_int64(k))
        seconds = time.perf_counter() - began
        values, vectors = np.empty(k), np.empty((n.value, k), order="F")
        self.call("get_eigenvalues", c_int64(k), values)
        self.call("get_eigenvectors", c_int64(k), vectors, n)
        if not measure_accuracy(*step, values, vectors).meets_contract:
            raise SystemExit("a result misses the contract")
        return seconds, values, vectors


def molecule() -> list[Step]:
    """The wells get deeper."""
    return [(workloads.molecule(depth=4 * factor), None) for factor in (1, 1 + CHANGE)]


def block(m: int = 40) -> list[Step]:
    """The modulus of each cell rises or falls."""
    rng = np.random.default_rng(0)
    first = rng.uniform(1 - CHANGE, 1 + CHANGE, m**3)
    second = first * rng.choice([1 - CHANGE, 1 + CHANGE], m**3)
    return [workloads.block_by_cells(m, moduli) for moduli in (first, second)]


def row(make: Callable[[], list[Step]], k: int) -> list[str]:
    before, after = make()
    _, cold, vectors = Handle().solve(after, k)
    margins, times = measure_accuracy(*after, cold, vectors).margins, []
    for _ in range(REPEATS):
        handle = Handle()
        first, _, vectors = handle.solve(before, k)
        second, values, _ = handle.solve(after, k, vectors)
        if compare_values(values.tolist(), cold.tolist(), margins) != "agree":
            raise SystemExit("the second solve differs from one on a new handle")
        times.append((first, second))
    first, second = map(statistics.median, zip(*times, strict=True))
    seconds = [f"{figure(it)} s" for it in (first, second)]
    return [f"`{make.__name__}`", str(k), *seconds, figure(second / first)]


if __name__ == "__main__":
    print(table(["Problem", "k", "First", "Second", "Ratio"], [row(molecule, 60), row(block, 20)]))
