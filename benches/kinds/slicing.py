"""SLEPc's spectrum slicing on MUMPS, with a part of the interval for each MPI rank.

slicing.py A.npz M.npz LOW HIGH
"""

import json
import sys
import time

from petsc4py import PETSc
from slepc4py import SLEPc

from benches.peers.libraries.distributed import WORLD, load
from benches.peers.libraries.interface import TOLERANCE


def main() -> None:
    a, m = map(load, sys.argv[1:3])
    low, high = map(float, sys.argv[3:5])
    settings = {
        "st_type": "sinvert",
        "st_ksp_type": "preonly",
        "st_pc_type": "cholesky",
        "st_pc_factor_mat_solver_type": "mumps",
        # MUMPS counts the inertia only if the last front is not left to ScaLAPACK.
        "st_mat_mumps_icntl_13": 1,
        "eps_krylovschur_partitions": WORLD.size,
    }
    for name, value in settings.items():
        PETSc.Options().setValue(name, value)
    WORLD.barrier()
    start = time.perf_counter()
    solver = SLEPc.EPS().create()
    solver.setOperators(a, m)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    solver.setInterval(low, high)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.ALL)
    solver.setTolerances(TOLERANCE)
    solver.setFromOptions()
    solver.solve()
    seconds = time.perf_counter() - start
    values = [solver.getEigenvalue(i).real for i in range(solver.getConverged())]
    if WORLD.rank == 0:
        print(json.dumps({"seconds": seconds, "eigenvalues": values}))


if __name__ == "__main__":
    main()
