"""A matrix on MPI ranks, as PETSc holds it."""

from pathlib import Path

import numpy as np
from petsc4py import PETSc

WORLD = PETSc.COMM_WORLD


def load(path: Path | str, node: int = 1) -> PETSc.Mat:
    """This rank's share of the rows, in whole nodes of so many."""
    with np.load(path) as file:
        n = int(file["shape"][0])
        first, end = (n // node * at // WORLD.size * node for at in (WORLD.rank, WORLD.rank + 1))
        starts = file["indptr"][first : end + 1].astype(PETSc.IntType)
        own = slice(starts[0], starts[-1])
        csr = starts - starts[0], file["indices"][own].astype(PETSc.IntType), file["data"][own]
    matrix = PETSc.Mat().createAIJ([(end - first, n)] * 2, bsize=node, csr=csr)
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix
