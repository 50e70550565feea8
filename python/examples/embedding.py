"""Draws a graph from nothing but its edges: embedding.py PICTURE.png [EDGES.txt]

EDGES.txt has two vertex names on each line, and the graph is connected. Without it, the graph is
a ring of six square lattices, each joined to the next along one side.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

import hier_eig


def necklace(side: int = 24) -> NDArray[np.int64]:
    v = np.arange(6 * side**2).reshape(6, side, side)
    joints = v[:, -1, : side // 2], np.roll(v, -1, axis=0)[:, : side // 2, 0]
    pairs = (v[:, 1:], v[:, :-1]), (v[:, :, 1:], v[:, :, :-1]), joints
    return np.vstack([np.column_stack([i.ravel(), j.ravel()]) for i, j in pairs])


listed = np.loadtxt(sys.argv[2], dtype=str, ndmin=2) if len(sys.argv) > 2 else necklace()
names, numbers = np.unique(listed, return_inverse=True)
edges, n = numbers.reshape(-1, 2), len(names)

W = sp.coo_array((np.ones(len(edges)), edges.T), shape=(n, n))
W = W + W.T
D = sp.diags_array(W.sum(axis=1))
values, vectors = hier_eig.eigsh(D - W, 4, M=D, which="SA")
print(values.round(6))

# The first eigenvector is constant. The next two place the vertices, and the fourth colours them.
figure, axes = plt.subplots(figsize=(4, 4), layout="constrained")
lines = LineCollection(list(vectors[edges, 1:3]), array=vectors[edges[:, 0], 3], linewidths=0.5)
axes.add_collection(lines)
axes.autoscale()
axes.axis("off")
figure.savefig(sys.argv[1], dpi=80)
