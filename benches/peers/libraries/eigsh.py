"""SciPy's eigsh as its manual advises: shift-invert on SuperLU, or `SA` on products."""

import time

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from benches.peers.libraries.interface import TOLERANCE, parse_options, report


def main() -> None:
    options = parse_options()
    a = sp.load_npz(options.matrix)
    m = sp.load_npz(options.mass) if options.mass else None
    mode = {"which": "SA"} if options.products else {"sigma": options.shift}
    v0 = np.random.default_rng(0).normal(size=a.shape[0])
    start = time.perf_counter()
    values, vectors = eigsh(a, options.k, m, tol=TOLERANCE, v0=v0, **mode)
    report(options, time.perf_counter() - start, values, vectors)


if __name__ == "__main__":
    main()
