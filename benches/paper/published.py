"""The set-ups and figures of Hou, Huang, Lam and Zhang, Tables 1 to 7."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Setup:
    problem: str
    levels: int
    epsilon: float
    eta: float

    @property
    def name(self) -> str:
        return f"`{self.problem}`, {self.levels} levels"

    @property
    def flags(self) -> list[str]:
        controls = {"epsilon": self.epsilon, "eta": self.eta, "levels": self.levels}
        return [f"--{name}={value}" for name, value in controls.items()] + ["--condition-bound=20"]


BUNNY = Setup("bunny", 2, 1e-3, 0.1)
# The paper has 1e-4. No two points of the stand-in are coupled strongly enough to merge under it.
BRAIN = Setup("brain", 4, 2.5e-3, 0.2)
ROLL_3 = Setup("swissroll", 3, 1e-5, 0.1)
ROLL_4 = Setup("swissroll", 4, 1e-5, 0.2)

# For each level from 0: size, nnz(A^k)/nnz(A), ‖A^k‖, nnz(M^k)/nnz(A), κ(M^k), κ(B^k).
ROLL_TOP = [(20000, 1, 1.15e6), (5528, 2.78, 4.31e5, 0.79, 1.45, 10.06)]
DECOMPOSITIONS: dict[Setup, list[tuple[float, ...]]] = {
    ROLL_3: [
        *ROLL_TOP,
        (723, 0.44, 7.44e4, 0.14, 2.30, 67.47),
        (55, 0.009, 5.45e3, 0.006, 3.92, 185.93),
    ],
    ROLL_4: [
        *ROLL_TOP,
        (1347, 0.87, 9.36e4, 0.26, 1.90, 26.52),
        (203, 0.08, 1.89e4, 0.04, 3.06, 98.87),
        (53, 0.008, 3.72e3, 0.005, 3.36, 51.14),
    ],
    BUNNY: [
        (35947, 1, 1.86e4),
        (2641, 0.86, 1.05e4, 0.28, 1.45, 5.58),
        (198, 0.04, 1.37e3, 0.02, 2.05, 45.03),
    ],
    BRAIN: [
        (48463, 1, 1.14e5),
        (11622, 2.45, 7.82e4, 0.70, 1.29, 5.80),
        (1713, 0.42, 2.01e4, 0.18, 1.84, 18.34),
        (252, 0.04, 3.33e3, 0.02, 2.19, 28.23),
        (35, 0.001, 4.53e2, 0.001, 2.02, 35.08),
    ],
}

# For 500 pairs under (α, β): the rounds of refinement, and the main cost over nnz(A).
TOTALS = {
    (ROLL_3, 3, 1): (16, 7.17e5),
    (ROLL_3, 5, 2): (13, 7.56e5),
    (ROLL_4, 3, 1): (28, 5.86e5),
    (ROLL_4, 5, 2): (19, 7.00e5),
    (BRAIN, 3, 1): (15, 4.13e5),
    (BRAIN, 5, 2): (12, 4.37e5),
}

# The steps of ROLL_3 under (3, 1), by level and step: pairs in, pairs out, the calls with B and
# their mean length, the same with A, the longest of those, the mean length with M, the main cost.
STEPS: dict[tuple[int, str], tuple[float | None, ...]] = {
    (2, "refinement"): (35, 19, 35, 51.89, 280, 13.13, None, 6.45, 5.74e3),
    (2, "extension"): (19, 315, None, None, 700, 25.10, 69, 7.29, 2.57e4),
    (1, "refinement"): (315, 165, 315, 46.85, 2520, 12.73, None, 5.37, 2.66e5),
    (1, "extension"): (165, 500, None, None, 1005, 54.91, 78, 6.11, 4.20e5),
}

# Seconds on `swissroll`, by the number of pairs: 3 levels, 4 levels, plain CG, and ICCG.
SECONDS = {
    100: {"3": 31.425, "4": 38.794, "cg": 48.713, "iccg": 90.175},
    200: {"3": 39.408, "4": 48.862, "cg": 61.479, "iccg": 196.217},
    300: {"3": 50.682, "4": 68.337, "cg": 81.005, "iccg": 289.385},
}
