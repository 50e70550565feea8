"""SciPy's eigsh with a shift, on SuperLU: eigsh.py A.npz [SECOND.npz] -k K --shift S"""

import argparse
import json
import time

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from benches.peers.libraries.interface import TOLERANCE


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("matrices", nargs="+")
    parser.add_argument("-k", type=int, required=True)
    parser.add_argument("--shift", type=float, required=True)
    parser.add_argument("--buckling", action="store_true")
    options = parser.parse_args()
    a, *second = (sp.load_npz(file).tocsc() for file in options.matrices)
    # The largest λ/(λ − σ) belong to the lowest load factors above σ.
    mode = {"mode": "buckling", "which": "LA"} if options.buckling else {}
    v0 = np.random.default_rng(0).normal(size=a.shape[0]).astype(a.dtype)
    start = time.perf_counter()
    values, _ = eigsh(a, options.k, *second, sigma=options.shift, tol=TOLERANCE, v0=v0, **mode)
    print(json.dumps({"seconds": time.perf_counter() - start, "eigenvalues": values.tolist()}))


if __name__ == "__main__":
    main()
