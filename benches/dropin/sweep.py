"""Seeded requests of every kind, put to ARPACK and its replacement, and judged by a dense solver.

As a program it prints a line for each: python -m benches.dropin.sweep LIBRARY FAMILY FIRST END.
"""

import ctypes
import ctypes.util
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import cg, splu

from benches.dropin.clients import ALLOWED

Vector = NDArray[np.float64]
Product = Callable[[Vector], Vector]
# Errors below this share of the scale are rounding, whichever is the smaller.
ROUNDING = 1e-10
# Runs that differ only in their start vector differ by this factor in their errors.
SCATTER = 10


def line(n: int, free: bool) -> tuple[sp.csr_array, sp.csr_array]:
    """The stiffness and mass of linear elements."""
    ends, off = np.ones(n), np.ones(n - 1)
    ends[[0, -1]] = 0.5 if free else 1
    band = sp.diags_array([off, off], offsets=[-1, 1])
    return sp.diags_array(2 * ends) - band, (sp.diags_array(4 * ends) + band) / 6


def box(sides: Sequence[int], free: bool) -> tuple[sp.csr_array, sp.csr_array]:
    a, m = line(sides[0], free)
    for side in sides[1:]:
        b, n = line(side, free)
        a, m = sp.kron(a, n) + sp.kron(m, b), sp.kron(m, n)
    return sp.csr_array(a), sp.csr_array(m)


def graph(n: int, parts: int, shift: float) -> tuple[sp.csr_array, sp.csr_array]:
    """The Laplacian of equal random graphs, with their degrees as the mass."""
    random = np.random.default_rng(n)
    rows = np.tile(np.arange(n), 3)
    edges = sp.coo_array((random.uniform(0.1, 1, 3 * n), (rows, random.integers(n, size=3 * n))))
    edges.resize((n, n))
    edges = sp.block_diag([edges + edges.T] * parts)
    degrees = sp.diags_array(np.ravel(edges.sum(axis=0)))
    return sp.csr_array((1 + shift) * degrees - edges), sp.csr_array(degrees)


def covariance(n: int) -> tuple[sp.csr_array, sp.csr_array]:
    """Dense, so it cannot be read back."""
    samples = np.random.default_rng(n).normal(size=(n, 2 * n)) / np.arange(1, n + 1)[:, None] ** 0.3
    return sp.csr_array(samples @ samples.T), line(n, False)[1]


PROBLEMS: dict[str, Callable[[], tuple[sp.csr_array, sp.csr_array]]] = {
    "bar": lambda: box([300], False),
    "free_bar": lambda: box([200], True),
    "square": lambda: box([26, 26], False),
    "free_square": lambda: box([22, 22], True),
    "rectangle": lambda: box([19, 41], False),
    "cube": lambda: box([8, 8, 8], False),
    "brick": lambda: box([7, 9, 12], True),
    "graph": lambda: graph(700, 1, 0.1),
    "triplets": lambda: graph(150, 3, 0),
    "covariance": lambda: covariance(200),
}


@cache
def pencil(name: str, weighted: bool) -> tuple[sp.csr_array, sp.csr_array, Vector]:
    a, m = PROBLEMS[name]()
    m = m if weighted else sp.csr_array(sp.eye_array(m.shape[0]))
    return sp.csr_array(a), sp.csr_array(m), scipy.linalg.eigvalsh(a.toarray(), m.toarray())


@dataclass(frozen=True)
class Request:
    problem: str
    mode: int
    weighted: bool
    which: str
    nev: int
    ncv: int
    tol: float
    given_start: bool
    sigma: float
    # Steps of iterative refinement after a direct solve, or the tolerance of an inner CG.
    refinements: int = 0
    inner: float = 0

    def theta(self, values: Vector) -> Vector:
        if self.mode < 3:
            return values
        above = {3: np.ones_like(values), 4: values, 5: values + self.sigma}[self.mode]
        theta: Vector = above / np.where(values == self.sigma, 1e-300, values - self.sigma)
        return theta

    def wanted(self, values: Vector) -> Vector:
        theta = self.theta(values)
        if self.which == "BE":
            return np.delete(values, np.s_[self.nev // 2 : len(values) - (self.nev + 1) // 2])
        key = {"LA": -theta, "SA": theta, "LM": -abs(theta), "SM": abs(theta)}[self.which]
        return np.sort(values[np.argsort(key)[: self.nev]])

    def products(self) -> tuple[Product, Product]:
        """OP and B."""
        a, m, _ = pencil(self.problem, self.weighted)
        if self.mode == 1:
            return a.dot, m.dot
        left = m if self.mode == 2 else a - self.sigma * m
        right = a + self.sigma * m if self.mode == 5 else m if self.mode == 3 else a
        factor = splu(sp.csc_array(left))

        def solve(x: Vector) -> Vector:
            b = right @ x
            y: Vector = cg(left, b, rtol=self.inner)[0] if self.inner else factor.solve(b)
            for _ in range(self.refinements):
                y += factor.solve(b - left @ y)
            return y

        return solve, (a if self.mode == 4 else m).dot


def draw(family: str, seed: int) -> Request:
    random = np.random.default_rng(seed)

    def pick(*choices: float) -> float:
        return choices[random.integers(len(choices))]

    problem = str(random.choice(list(PROBLEMS)))
    mode = int(pick(1, 1, 2) if family == "direct" else pick(3, 3, 3, 4, 5))
    # Mode 4 needs a definite A.
    mode = 3 if mode == 4 and pencil(problem, True)[2][0] < 1e-9 else mode
    weighted = mode in (2, 4, 5) or (mode == 3 and pick(0, 1) == 1)
    nev = int(pick(1, 1, 2, 4, 6, 10, 25))
    ncv = int(pick(max(2 * nev + 1, 20), max(2 * nev + 1, 20), 2 * nev + 6, 5 * nev))
    which = str(random.choice(["LA", "LM", "SA", "SM", "BE"][: 4 + (nev > 1)]))
    tol, given = pick(2**-53, 2**-53, 1e-10, 1e-8, 1e-5, 1e-2), pick(0, 0, 1) == 1
    if family == "direct":
        return Request(problem, mode, weighted, which, nev, ncv, tol, given, 0)
    values = pencil(problem, weighted)[2]
    # Modes 4 and 5 favour the values above a positive shift.
    place = int(pick(0, 0, 1, 4, 30)) + 3 * (mode > 3 and values[0] < 1e-9)
    sigma, refinements, inner = values[place] - random.uniform(0.2, 0.9) * values[4], 0, 0.0
    if family == "near":
        sigma = values[place] + pick(-1, 1) * values[-1] * 10 ** random.uniform(-16, -4)
        refinements, tol = int(pick(0, 1, 2)), min(tol, 1e-8)
    elif family == "inexact":
        mode, sigma, inner = 3, values[0] - 0.5 * values[4], pick(1e-6, 1e-10)
        nev = min(nev, 6)
    # Below zero, these modes would ask for the crowded top of the spectrum.
    sigma = abs(sigma) if mode > 3 else sigma
    return Request(problem, mode, weighted, "LM", nev, ncv, tol, given, sigma, refinements, inner)


@cache
def default_start(n: int) -> Vector:
    """ARPACK draws this in the first solve of a process."""
    state, entries = 1 << 36 | 3 << 24 | 5 << 12 | 7, []
    for _ in range(n):
        state = state * 33952834046453 % 2**48
        entries.append(state / 2**47 - 1)
    return np.array(entries)


@dataclass(frozen=True)
class Outcome:
    """The errors are infinite unless info is 0. `seconds` is the CPU time inside the library."""

    info: int
    products: int
    mass_products: int
    seconds: float
    value_error: float
    residual: float


def solve(library: ctypes.CDLL, request: Request, start: Vector | None) -> Outcome:
    a, m, spectrum = pencil(request.problem, request.weighted)
    (operator, weigh), n, nev, ncv = request.products(), len(spectrum), request.nev, request.ncv
    resid = np.zeros(n) if start is None else start.copy()
    v, workd, workl = np.zeros((ncv, n)), np.zeros(3 * n), np.zeros(ncv * (ncv + 8))
    iparam = np.array([1, 0, 500, 1, 0, 0, request.mode, 0, 0, 0, 0], np.int32)
    ipntr, ido, info = np.zeros(11, np.int32), ctypes.c_int(0), ctypes.c_int(start is not None)
    arguments = [
        *(b"G" if request.weighted else b"I", n, request.which.encode(), nev),
        *(ctypes.c_double(request.tol), resid.ctypes, ncv, v.ctypes, n, iparam.ctypes),
        *(ipntr.ctypes, workd.ctypes, workl.ctypes, len(workl), ctypes.byref(info)),
    ]
    counts, seconds = [0, 0], 0.0
    while True:
        seconds -= time.process_time()
        library.dsaupd_c(ctypes.byref(ido), *arguments)
        seconds += time.process_time()
        if ido.value == 99:
            break
        x, y = (workd[at - 1 :][:n] for at in ipntr[:2])
        y[:] = (weigh if ido.value == 2 else operator)(x)
        counts[ido.value == 2] += 1
        if request.mode == 2 and ido.value != 2:
            x[:] = a @ x
    if info.value:
        return Outcome(info.value, counts[0], counts[1], seconds, np.inf, np.inf)
    d, select, sigma = np.zeros(nev), np.zeros(ncv, np.int32), ctypes.c_double(request.sigma)
    seconds -= time.process_time()
    library.dseupd_c(1, b"A", select.ctypes, d.ctypes, v.ctypes, n, sigma, *arguments)
    seconds += time.process_time()
    # Where two eigenvalues are equally far from the shift, either is right.
    nudged = (
        replace(request, sigma=request.sigma + side * 1e-13 * spectrum[-1]) for side in (-1, 1)
    )
    answers = [request.wanted(spectrum), *(other.wanted(spectrum) for other in nudged)]
    right, z = min(answers, key=lambda answer: abs(answer - d).max()), v[:nev].T
    # A zero eigenvalue is measured against the low end of the spectrum.
    scale = np.maximum(abs(right), spectrum[4])
    residuals = np.linalg.norm(a @ z - m @ z * d, axis=0) / np.linalg.norm(m @ z, axis=0)
    errors = (float(np.max(error / scale)) for error in (abs(d - right), residuals))
    return Outcome(info.value, counts[0], counts[1], seconds, *errors)


@dataclass(frozen=True)
class Comparison:
    request: Request
    theirs: Outcome
    ours: Outcome

    def is_right(self, outcome: Outcome) -> bool:
        return outcome.value_error <= max(1e-7, 2 * self.request.tol, 100 * self.request.inner)

    def is_less_accurate(self) -> bool:
        """An answer that skips a hard pair may have smaller residuals, which do not count."""
        old, new = self.theirs, self.ours
        pairs = (old.value_error, new.value_error), (old.residual, new.residual)
        worse = any(ours > SCATTER * max(theirs, ROUNDING) for theirs, ours in pairs)
        return self.is_right(old) and worse and old.value_error <= SCATTER * new.value_error + 1e-9

    def is_wasteful(self) -> bool:
        old, new = self.theirs, self.ours
        too_many = new.products > ALLOWED[self.request.nev > 1] * old.products
        complete = self.is_right(old) and old.value_error <= SCATTER * new.value_error + 1e-9
        return complete and (too_many or new.mass_products > old.mass_products)

    def __str__(self) -> str:
        faults = {
            "wrong": self.ours.info == 0 and not self.is_right(self.ours),
            "failed": self.ours.info != 0,
            "less-accurate": self.is_less_accurate(),
            "wasteful": self.is_wasteful(),
        }
        sides = (
            f"info {o.info} OP {o.products} B {o.mass_products} {1e3 * o.seconds:.1f} ms "
            f"{o.value_error:.0e} {o.residual:.0e}"
            for o in (self.theirs, self.ours)
        )
        request = (
            f"{x:.3g}" if isinstance(x, float) else str(x) for x in vars(self.request).values()
        )
        return " | ".join([" ".join(request), *sides, " ".join(filter(faults.get, faults))])


def compare(library: Path, family: str, seeds: range) -> Iterator[Comparison]:
    theirs, ours = ctypes.CDLL(ctypes.util.find_library("arpack")), ctypes.CDLL(str(library))
    for seed in seeds:
        request = draw(family, seed)
        n = len(pencil(request.problem, request.weighted)[2])
        start = np.random.default_rng(seed).uniform(-1, 1, n) if request.given_start else None
        old = solve(theirs, request, default_start(n) if start is None else start)
        yield Comparison(request, old, solve(ours, request, start))


FAMILIES = {
    "direct": ("Modes 1 and 2", 500),
    "shifted": ("Modes 3 to 5", 500),
    "near": ("A shift 1e-16 to 1e-4 from an eigenvalue", 500),
    "inexact": ("Mode 3 by CG to 1e-6 or 1e-10", 100),
}


def table(library: Path) -> list[list[str]]:
    heads = "Requests|Cases|ARPACK right|Right|Wrong|Less accurate|Products|Over the aim|With B"
    rows = [heads.split("|")]
    for family, (title, count) in FAMILIES.items():
        cases = list(compare(library, family, range(count)))
        both = [case for case in cases if case.is_right(case.theirs) and case.is_right(case.ours)]
        ratios = [case.ours.products / case.theirs.products for case in both]
        mass = sum(c.ours.mass_products for c in both) / sum(c.theirs.mass_products for c in both)
        counts = [
            sum(case.is_right(case.theirs) for case in cases),
            sum(case.is_right(case.ours) for case in cases),
            sum(case.ours.info == 0 and not case.is_right(case.ours) for case in cases),
            sum(case.is_less_accurate() for case in cases),
        ]
        typical, over = np.exp(np.mean(np.log(ratios))), sum(case.is_wasteful() for case in cases)
        cells = [count, *counts, f"{typical:.2f}×", over, f"{mass:.2f}×"]
        rows.append([title, *map(str, cells)])
    return rows


if __name__ == "__main__":
    numbers = range(int(sys.argv[3]), int(sys.argv[4]))
    for number, found in zip(
        numbers, compare(Path(sys.argv[1]).resolve(), sys.argv[2], numbers), strict=True
    ):
        print(number, found, flush=True)
