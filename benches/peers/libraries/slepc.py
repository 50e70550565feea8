"""SLEPc's Krylov-Schur in one process: shift-invert on CHOLMOD, or on products."""

import sys
import time
from pathlib import Path

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from benches.peers.libraries.interface import TOLERANCE, parse_options, report


def load(path: Path) -> PETSc.Mat:
    with np.load(path) as file:
        csr = file["indptr"].astype(PETSc.IntType), file["indices"].astype(PETSc.IntType)
        matrix = PETSc.Mat().createAIJ(tuple(file["shape"]), csr=(*csr, file["data"]))
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


def shift_and_invert(solver: SLEPc.EPS, shift: float) -> None:
    solver.setTarget(shift)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.getST().setType(SLEPc.ST.Type.SINVERT)
    linear = solver.getST().getKSP()
    linear.setType(PETSc.KSP.Type.PREONLY)
    linear.getPC().setType(PETSc.PC.Type.CHOLESKY)
    linear.getPC().setFactorSolverType("cholmod")


def main() -> None:
    options = parse_options()
    a, m = load(options.matrix), load(options.mass) if options.mass else None
    start = time.perf_counter()
    solver = SLEPc.EPS().create()
    solver.setOperators(a, m)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP if m else SLEPc.EPS.ProblemType.HEP)
    solver.setDimensions(options.k)
    solver.setTolerances(TOLERANCE, 10**6)
    if options.products:
        solver.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
        # A zero eigenvalue never meets the default test, which is relative to the eigenvalue.
        solver.setConvergenceTest(SLEPc.EPS.Conv.ABS)
    else:
        shift_and_invert(solver, options.shift)
    solver.solve()
    if solver.getConverged() < options.k:
        sys.exit(f"only {solver.getConverged()} pairs converged")
    x = a.createVecRight()
    values, vectors = np.empty(options.k), np.empty((x.getSize(), options.k), order="F")
    for i in range(options.k):
        values[i] = solver.getEigenpair(i, x).real
        vectors[:, i] = x.getArray(readonly=True)
    report(options, time.perf_counter() - start, values, vectors)


if __name__ == "__main__":
    main()
