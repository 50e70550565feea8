"""write_matrices.py N: writes tridiag(-1, 2, -1) of order N in every format that SciPy has.

Files named `real-*` hold that matrix. Those named `complex-*` hold it with entry (j + 1, j)
turned by the angle 1, which leaves the eigenvalues and turns row j of each vector by j.
"""

import sys

import numpy as np
import scipy.io
import scipy.sparse as sp

n = int(sys.argv[1])
real = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
phases = sp.diags_array(np.exp(1j * np.arange(n)))
turned = phases @ real @ phases.conj()

for kind, a in ("real", real), ("complex", ((turned + turned.conj().T) / 2).tocsr()):
    for layout in "csr", "csc", "coo", "dia":
        sp.save_npz(f"{kind}-{layout}.npz", a.asformat(layout), compressed=layout != "csc")
    sp.save_npz(f"{kind}-bsr.npz", a.tobsr(blocksize=(2, 3)))
    np.save(f"{kind}-rows.npy", a.toarray(order="C"))
    np.save(f"{kind}-columns.npy", a.toarray(order="F"))
    np.savez(f"{kind}-dense.npz", a=a.toarray(), load=np.ones(n))
    others = {"title": "a chain", "n": n, "cells": np.array([1, "a"], dtype=object)}
    scipy.io.savemat(f"{kind}-6.mat", {**others, "A": a})
    scipy.io.savemat(f"{kind}-7.mat", {"model": {"A": a, **others}}, do_compression=True)
    scipy.io.savemat(f"{kind}-4.mat", {"title": "a chain", "A": a}, format="4")
    scipy.io.savemat(f"{kind}-dense.mat", {"A": a.toarray()})
    scipy.io.mmwrite(f"{kind}-triangle.mtx", a, symmetry="hermitian")
    scipy.io.mmwrite(f"{kind}-general.mtx", a, symmetry="general")
    upper = sp.triu(a).tocoo()
    parts = [upper.data.real] + [upper.data.imag] * (kind == "complex")
    np.savetxt(f"{kind}-triplets.txt", np.column_stack([upper.row + 1, upper.col + 1, *parts]))

scipy.io.hb_write("real-unsymmetric.rua", real.tocsc())
for dtype in "int8", "int64", "float32":
    sp.save_npz(f"real-{dtype}.npz", real.astype(dtype))
scipy.io.savemat("pencil.mat", {"K": real, "M": 4 * sp.eye_array(n).tocsc()})
