"""The command line and output that the Python peers share with the ARPACK peer.

Matrices come as SciPy's .npz, since the Matrix Market reader of Debian's SciPy would set the
peak memory.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-8


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    parser.add_argument("matrix", type=Path)
    parser.add_argument("-k", type=int, required=True)
    parser.add_argument("--mass", type=Path)
    parser.add_argument("--shift", type=float, default=0.0)
    parser.add_argument("--products", action="store_true")
    parser.add_argument("--coordinates", type=Path)
    parser.add_argument("--vectors", type=Path, required=True)
    return parser.parse_args()


def report(
    options: argparse.Namespace, seconds: float, values: NDArray[Any], vectors: NDArray[Any]
) -> None:
    np.save(options.vectors, vectors)
    method = "products" if options.products else "lobpcg" if options.coordinates else "shift-invert"
    print(json.dumps({"method": method, "seconds": seconds, "eigenvalues": values.tolist()}))
