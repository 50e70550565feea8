"""Plane problems of each kind, on a grid whose side gives at least so many unknowns."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from benches.workloads import Array, Sparse, grid, line


@dataclass(frozen=True)
class Problem:
    a: Sparse
    second: Sparse | None = None
    """M, or for buckling G."""
    shift: float = 0.0
    """Just below the lowest wanted eigenvalue. Only the peer is told."""


def side(unknowns: float) -> int:
    return math.ceil(math.sqrt(unknowns))


def rod(cells: int, h: float) -> tuple[Sparse, Sparse]:
    """Stiffness and consistent mass of linear elements on a free rod."""
    ends = sp.diags_array(np.r_[1.0, np.zeros(cells - 1), 1.0])
    mass = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=ends.shape) - 2 * ends
    return sp.csr_array(line(cells + 1) - ends) / h, sp.csr_array(mass) * h / 6


def frame(unknowns: int) -> Problem:
    """A steel frame in SI units, fixed at the ground, whose rotations have no mass."""
    bays, length, ea, ei, mass = side(unknowns / 3), 4.0, 2e9, 4e7, 2e4
    beam = np.zeros((6, 6))
    beam[np.ix_([0, 3], [0, 3])] = ea / length * np.array([[1, -1], [-1, 1]])
    arms = np.array([1, length, 1, length])
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    beam[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = ei / length**3 * bending * np.outer(arms, arms)
    turn = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    column = turn.T @ beam @ turn
    same = sp.eye_array(bays + 1)
    ends = [sp.eye_array(bays, bays + 1, k=end) for end in (0, 1)]
    a = sp.csr_array((3 * (bays + 1) ** 2,) * 2)
    for i, j in np.ndindex(2, 2):
        joined, block = ends[i].T @ ends[j], np.s_[3 * i : 3 * i + 3, 3 * j : 3 * j + 3]
        a += sp.kron(sp.kron(same, joined), beam[block])
        a += sp.kron(sp.kron(joined, same), column[block])
    ground = 3 * (bays + 1)
    masses = sp.diags_array(np.tile([mass, mass, 0.0], bays * (bays + 1)))
    return Problem(sp.csr_array(a)[ground:, ground:], masses)


def tied(unknowns: int) -> Problem:
    """A fixed membrane that is cut in two, and tied again by Lagrange multipliers."""
    half = side(unknowns / 4) + 1
    cells = 2 * half
    s, m = (x[1:-1, 1:-1] for x in rod(cells, 1 / cells))
    sx, mx = (sp.block_diag([x[1:, 1:], x[:-1, :-1]]) for x in rod(half, 1 / cells))
    gap = sp.csr_array(([1.0, -1.0], ([0, 0], [half - 1, half])), shape=(1, cells))
    tie = sp.kron(gap, sp.eye_array(cells - 1))
    a = sp.block_array([[sp.kron(sx, m) + sp.kron(mx, s), tie.T], [tie, None]])
    return Problem(a, sp.block_diag([sp.kron(mx, m), sp.csr_array((cells - 1, cells - 1))]))


def cavity(unknowns: int) -> Problem:
    """Curl-curl with edge elements in a conducting unit square. Half of the spectrum is zero."""
    cells = side(unknowns / 2) + 1
    step = sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(cells, cells - 1))
    same, m = sp.eye_array(cells), rod(cells, 1.0)[1][1:-1, 1:-1]
    curl = cells * sp.hstack([-sp.kron(same, step), sp.kron(step, same)])
    return Problem(curl.T @ curl, sp.block_diag([sp.kron(same, m), sp.kron(m, same)]))


def cavity_target(k: int) -> float:
    """By Weyl's law the eigenvalues are 4π apart, so the k nearest are well above the zeros."""
    return 6 * math.pi * k


def plate(unknowns: int) -> Problem:
    """A hinged plate that is pushed along x and pulled along y, so that G is indefinite."""
    points, pull = side(unknowns), 0.3
    t, same = line(points) * (points + 1) ** 2, sp.eye_array(points)
    along, across = sp.kron(t, same), sp.kron(same, t)
    lowest_factor = 4 * math.pi**2 / (1 - pull)
    return Problem((along + across) @ (along + across), along - pull * across, 0.9 * lowest_factor)


def dot(unknowns: int) -> Problem:
    """An electron in an oval harmonic well and a magnetic field, on a square lattice."""
    points, flux_quanta = side(unknowns), 20
    x = np.linspace(-1, 1, points)
    phases = sp.diags_array(np.exp(1j * math.pi * flux_quanta * x / points))
    turned = sp.kron(phases - sp.eye_array(points), sp.eye_array(points, k=1))
    well = np.add.outer(x**2, 1.7 * x**2).ravel() * (60 / points) ** 2
    return Problem(grid(points, points) - turned - turned.conj().T + sp.diags_array(well))


def membrane(unknowns: int) -> tuple[Problem, Array]:
    """A fixed membrane of bilinear elements, and all its eigenvalues."""
    cells = side(unknowns) + 1
    s, m = (x[1:-1, 1:-1] for x in rod(cells, 1 / cells))
    cosines = np.cos(np.arange(1, cells) * np.pi / cells)
    values = 6 * cells**2 * (1 - cosines) / (2 + cosines)
    spectrum = np.sort(np.add.outer(values, values), axis=None)
    return Problem(sp.kron(s, m) + sp.kron(m, s), sp.kron(m, m)), spectrum


def interval(spectrum: Array, count: int) -> tuple[float, float]:
    """The ends, both in gaps, of an interval with `count` eigenvalues and about as many below."""
    is_gap = np.diff(spectrum) > 1e-5 * spectrum[1:]
    last = next(i for i in range(count, len(is_gap) - count) if is_gap[i] and is_gap[i + count])
    low, high = (float(spectrum[i : i + 2].mean()) for i in (last, last + count))
    return low, high
