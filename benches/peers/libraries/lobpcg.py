"""SLEPc's LOBPCG on MPI ranks, preconditioned by a cycle of GAMG that has the rigid motions."""

import sys
import time

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from benches.peers.libraries.distributed import WORLD, load
from benches.peers.libraries.interface import TOLERANCE, parse_options, report

GUARDS = 4


def main() -> None:
    options = parse_options()
    a, m = load(options.matrix, 3), load(options.mass, 3)
    points = a.createVecRight()
    points.setArray(np.load(options.coordinates).ravel()[slice(*a.getOwnershipRange())])
    a.setNearNullSpace(PETSc.NullSpace().createRigidBody(points))
    settings = {
        "eps_type": "lobpcg",
        "eps_lobpcg_blocksize": options.k + GUARDS,
        "st_ksp_type": "preonly",
        "st_pc_type": "gamg",
    }
    for name, value in settings.items():
        PETSc.Options().setValue(name, value)
    # SLEPc's test and rounding depend on the units, so both matrices get a diagonal near 1.
    stiffness, unit = (matrix.getDiagonal().max()[1] for matrix in (a, m))
    a.scale(1 / stiffness)
    m.scale(1 / unit)
    WORLD.barrier()
    start = time.perf_counter()
    solver = SLEPc.EPS().create()
    solver.setOperators(a, m)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
    solver.setDimensions(options.k)
    solver.setTolerances(TOLERANCE, 1000)
    solver.setFromOptions()
    solver.solve()
    seconds = time.perf_counter() - start
    if solver.getConverged() < options.k:
        sys.exit(f"only {solver.getConverged()} pairs converged")
    x = a.createVecRight()
    gather, whole = PETSc.Scatter.toZero(x)
    values, vectors = np.empty(options.k), np.empty((whole.getSize(), options.k), order="F")
    for i in range(options.k):
        values[i] = solver.getEigenpair(i, x).real * stiffness / unit
        gather.scatter(x, whole)
        vectors[:, i] = whole.getArray(readonly=True) / np.sqrt(unit)
    if WORLD.rank == 0:
        report(options, seconds, values, vectors)


if __name__ == "__main__":
    main()
