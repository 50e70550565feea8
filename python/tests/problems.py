"""Matrices with known spectra, and a judge of pairs."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator


def chain(n):
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def chain_values(n):
    return 4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2


def grid(*shape):
    """The Laplacian of a box, and its eigenvalues."""
    a, values = chain(shape[0]), chain_values(shape[0])
    for side in shape[1:]:
        a, values = sp.kronsum(a, chain(side)), np.add.outer(values, chain_values(side)).ravel()
    return sp.csr_array(a), np.sort(values)


def twisted(a):
    """A complex Hermitian matrix with the same eigenvalues."""
    phases = sp.diags_array(np.exp(1j * np.arange(a.shape[0]) ** 2))
    return sp.csr_array(phases @ a @ phases.conj())


def hidden(a):
    """An operator that, like many of its kind, takes nothing but one-dimensional vectors."""

    def matvec(x):
        assert x.ndim == 1 and x.dtype == a.dtype
        return a @ x

    return LinearOperator(a.shape, matvec, dtype=a.dtype)


def check_pairs(a, mass, values, vectors, accuracy=1e-9, weight=None):
    weighted = vectors if mass is None else mass @ vectors
    assert np.abs(a @ vectors - weighted * values).max() <= accuracy * np.abs(vectors).max()
    gram = vectors.conj().T @ (weighted if weight is None else weight @ vectors)
    assert np.abs(gram - np.eye(len(values))).max() <= accuracy
