"""Times hier_eig.eigsh in place of SciPy's, and the Python layer against the C call under it."""

import argparse
import ctypes
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity
from sklearn.datasets import make_swiss_roll
from sklearn.manifold import spectral_embedding
from sklearn.neighbors import kneighbors_graph

import hier_eig
from benches import workloads
from benches.harness.machine import hardware

# A client's call, which reaches `eigsh` by the name that it gets patched under.
Client = tuple[Callable[[], object], str]
SCIPY_NAME = "scipy.sparse.linalg.eigsh"


def embedding(points: Any) -> Client:
    graph = kneighbors_graph(points, 10)
    affinity = (graph + graph.T) / 2
    name = "sklearn.manifold._spectral_embedding.eigsh"
    return lambda: spectral_embedding(affinity, n_components=10, random_state=0), name


def modal_analysis() -> Client:
    side = np.linspace(0, 0.1, 13)
    mesh = skfem.MeshHex.init_tensor(np.linspace(0, 0.4, 49), side, side)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=3)
    stiffness = linear_elasticity(*lame_parameters(210e9, 0.3)).assemble(basis)
    mass = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v)).assemble(basis)
    system = skfem.condense(stiffness, mass, D=basis.get_dofs(lambda x: x[0] == 0))
    solver = skfem.solver_eigen_scipy_sym(k=20, sigma=0.0)
    return lambda: skfem.solve(*system, solver=solver), SCIPY_NAME


def direct(a: Any, **options: Any) -> Client:
    return lambda: sla.eigsh(a, **options), SCIPY_NAME


def adjacency() -> Any:
    laplacian = workloads.network()
    return sp.csr_array(sp.diags_array(laplacian.diagonal()) - laplacian)


def hidden(a: Any) -> Any:
    return sla.LinearOperator(a.shape, lambda x: a @ x, dtype=a.dtype)


CLIENTS: dict[str, Callable[[], Client]] = {
    "swissroll": lambda: embedding(make_swiss_roll(100_000, random_state=0)[0]),
    "cloud": lambda: embedding(np.random.default_rng(0).normal(size=(10_000, 5))),
    "modes": modal_analysis,
    "lowest": lambda: direct(workloads.grid(200, 190), which="SA"),
    "operator": lambda: direct(hidden(workloads.grid(200, 190)), which="SA"),
    "default": lambda: direct(adjacency()),
}


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def compare(name: str) -> None:
    call, patched = CLIENTS[name]()
    values, seconds = [], []
    for eigsh in sla.eigsh, hier_eig.eigsh:

        def recording(*arguments: Any, eigsh: Any = eigsh, **options: Any) -> Any:
            pairs = eigsh(*arguments, **options)
            values.append(pairs[0])
            return pairs

        with mock.patch(patched, recording):
            seconds.append(timed(call))
    difference = np.abs(values[0] - values[1]).max() / np.abs(values[0]).max()
    theirs, ours = seconds
    print(f"| `{name}` | {theirs:.2f} s | {ours:.2f} s | {theirs / ours:.1f}× | {difference:.0e} |")


def overhead(side: int, repeats: int, k: int = 10) -> None:
    """The extension module holds the C functions too, so both sides run the same machine code."""
    a = sp.csr_array(workloads.grid(side, side))
    n, library = a.shape[0], ctypes.CDLL(hier_eig._native.__file__)
    arrays = a.indptr.astype(np.int32), a.indices.astype(np.int32), a.data

    def through_c() -> None:
        values, vectors, wide = np.empty(k), np.empty((k, n)), ctypes.c_int64
        csr = wide(n), wide(a.nnz), *(array.ctypes for array in arrays), 0, 0
        assert not library.hier_eig_solve_csr32(
            *csr, wide(k), values.ctypes, vectors.ctypes, wide(n)
        )

    calls: list[Callable[[], object]] = [
        through_c,
        lambda: hier_eig.solve(a, k),
        lambda: hier_eig.eigsh(a, k, which="SA", tol=1e-8),
    ]
    c, *others = np.median([[timed(call) for call in calls] for _ in range(repeats)], axis=0)
    print(f"| {n} | {1e3 * c:.1f} ms |", *(f"{other / c - 1:+.1%} |" for other in others))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*CLIENTS, "overhead"])
    names = parser.parse_args().only or [*CLIENTS, "overhead"]
    print(hardware(), "\n\n| Call | SciPy | hier_eig | Faster by | Eigenvalues differ by |")
    for name in names:
        if name in CLIENTS:
            compare(name)
    if "overhead" in names:
        print("\n| Rows | C call | `solve` | `eigsh` |")
        for side, repeats in (30, 101), (100, 31), (300, 9):
            overhead(side, repeats)


if __name__ == "__main__":
    main()
