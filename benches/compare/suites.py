"""What is run: the problems, and the cases of each suite."""

from collections.abc import Iterable
from dataclasses import dataclass

METHODS = ("hierarchical", "direct", "filtered")
OURS = ("auto", *METHODS)
CHOLMOD, PRODUCTS = "arpack-cholmod", "arpack-products"
LIBRARIES = ("slepc", "eigsh")
# SLEPc's LOBPCG with GAMG, which is given the rigid motions of `block`.
LOBPCG = "lobpcg"


@dataclass(frozen=True)
class Problem:
    """A problem of workloads.py, with what a well-informed user would tell the peers about it.

    hier-eig is told only the matrices and k.
    """

    k: int
    shift: float = 0.0
    """Just below the spectrum, where A itself has no Cholesky factor."""
    arpack: str = CHOLMOD
    """The faster of ARPACK's two set-ups at this k."""
    pencil: bool = False


MAIN = {
    "swissroll": Problem(300),
    "bunny": Problem(300),
    "brain": Problem(500),
    "cortex": Problem(200, shift=-1e-5, pencil=True),
    "cube": Problem(100),
    "contrast": Problem(100),
    "beam": Problem(50, shift=-1e-3, pencil=True),
    "embedding": Problem(100, shift=-1e-5, arpack=PRODUCTS),
    "network": Problem(50, shift=-1e-5),
}
FAMILIES = {
    "anisotropic": Problem(50),
    "plate": Problem(100),
    "anderson": Problem(50, shift=-14.25, arpack=PRODUCTS),  # Gershgorin's bound
    "image": Problem(50, shift=-1e-7),
}
APPLICATIONS = {
    "bracket": Problem(20, pencil=True),
    "block": Problem(20, pencil=True),
    "spins": Problem(10, shift=-15.0, arpack=PRODUCTS),
    "molecule": Problem(60, shift=-40.0, arpack=PRODUCTS),
    "cells": Problem(30, shift=-1e-5, arpack=PRODUCTS),
    "roads": Problem(20, shift=-1e-7),
}
LARGE = {"swissroll10x": Problem(300), "cube100": Problem(100), "contrast96": Problem(100)}
SCALE = {"block70": Problem(20, pencil=True), "cube215": Problem(20)}
PROBLEMS = MAIN | FAMILIES | APPLICATIONS | LARGE | SCALE


@dataclass(frozen=True)
class Case:
    problem: str
    k: int
    solver: str
    threads: int = 0
    """0 means every core."""


def sized(problems: Iterable[str], ks: Iterable[int] = ()) -> list[tuple[str, int]]:
    """Each problem at each of `ks`, or at its own k."""
    return [(name, k) for name in problems for k in ks or [PROBLEMS[name].k]]


def against_arpack(tasks: list[tuple[str, int]], *, both_setups: bool) -> list[Case]:
    cases = []
    for name, k in tasks:
        problem = PROBLEMS[name]
        cases += [Case(name, k, "auto"), Case(name, k, problem.arpack)]
        if both_setups and not problem.pencil:
            cases.append(Case(name, k, PRODUCTS if problem.arpack == CHOLMOD else CHOLMOD))
    return cases


GROWTH = [
    (Case("swissroll", 300, "auto"), Case("swissroll10x", 300, "auto")),
    (Case("cube", 100, "auto"), Case("cube100", 100, "auto")),
    (Case("swissroll", 200, "auto"), Case("swissroll", 2000, "auto")),
]

MILLIONS = [
    (Case("block", 20, "auto"), Case("block70", 20, "auto")),
    (Case("cube100", 20, "auto"), Case("cube215", 20, "auto")),
]

SUITES = {
    "main": against_arpack(sized(MAIN), both_setups=False),
    "methods": [Case(name, k, method) for name, k in sized(MAIN) for method in OURS],
    "libraries": [Case(name, k, s) for name, k in sized(MAIN) for s in ("auto", *LIBRARIES)],
    "families": against_arpack(sized(FAMILIES), both_setups=True),
    "applications": [
        *against_arpack(sized(APPLICATIONS), both_setups=False),
        Case("block", 20, LOBPCG),
    ],
    "few": against_arpack(sized(MAIN | FAMILIES, (6, 20)), both_setups=True),
    "growth": [case for pair in GROWTH for case in pair],
    "scale": [case for pair in MILLIONS for case in pair],
    "large": [Case("contrast96", 100, method) for method in METHODS],
    "threads": [Case(name, k, "auto", threads) for name, k in sized(MAIN) for threads in (0, 1)],
}
