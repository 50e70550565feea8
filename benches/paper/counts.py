"""The experiments that need no clock: sizes, condition numbers, errors and counts."""

import itertools
from typing import Any

from benches.paper import pictures, published
from benches.paper.lab import Json, Lab, beside, figure, table
from benches.paper.published import BRAIN, BUNNY, ROLL_3, ROLL_4

PAIRS = 500
SEEDS = range(4)
STEPS = ("refinement", "extension")


def decompositions(lab: Lab) -> dict[str, str]:
    rows = []
    for setup, theirs in published.DECOMPOSITIONS.items():
        levels = lab.run("decompose", lab.file(setup.problem), *setup.flags)["levels"]
        entries = levels[0]["nnz"]
        for k, (level, paper) in enumerate(zip(levels, theirs, strict=True)):
            ours = [level["size"], level["nnz"] / entries, level["norm"]]
            if k:
                ours += [level["mass_nnz"] / entries]
                ours += [level["mass_condition"], level["complement_condition"]]
            cells = itertools.starmap(beside, zip(ours, paper, strict=True))
            error = figure(level["error"] / level["epsilon"]) if k else "–"
            rows.append([setup.name if k == 0 else "", k, figure(level["epsilon"]), error, *cells])
    head = [
        "",
        "k",
        "ε_k",
        "Error/ε_k",
        "Size",
        "nnz(A^k)/m",
        "‖A^k‖",
        "nnz(M^k)/m",
        "κ(M)",
        "κ(B)",
    ]
    return {"decompositions": table(head, (row + ["–"] * (len(head) - len(row)) for row in rows))}


def seeds(lab: Lab) -> dict[str, str]:
    """The 3-level SwissRoll on other random points, judged by the direct method."""
    rows = []
    for seed in SEEDS:
        problem = ["solve", f"swissroll:{seed}", "-k", str(PAIRS)]
        found = lab.run(*problem, *ROLL_3.flags, "--stop-at-level=1", "--alpha=3", "--beta=1")
        exact = lab.run(*problem, "--method=direct")["eigenvalues"]
        error = max(abs(1 / x - 1 / y) for x, y in zip(exact, found["eigenvalues"], strict=True))
        levels = found["levels"]
        sizes = [level["size"] for level in levels[1:]]
        rows.append([*sizes, levels[1]["nnz"] / levels[0]["nnz"], error, total(found, "main_cost")])
    names = ["Size of level 1", "Size of level 2", "Size of level 3", "nnz(A¹)/m"]
    names += ["Largest error in 1/λ", "Main cost/m"]
    paper = [5528, 723, 55, 2.78, 1e-5, 7.17e5]
    limits = [(0.9, 1.1), (0, 1.5), (0, 3), (0, 1.5), (0, 1), (0, 1)]
    lines = []
    for name, theirs, (low, high), ours in zip(
        names, paper, limits, zip(*rows, strict=True), strict=True
    ):
        lab.expect(low * theirs <= min(ours) <= max(ours) <= high * theirs, f"{name}: {ours}")
        stated = f"at most {figure(theirs)}" if "error" in name else figure(theirs)
        lines.append([name, stated, f"{figure(min(ours))} to {figure(max(ours))}"])
    return {"seeds": table(["", "Paper", f"Ours, over {len(SEEDS)} seeds"], lines)}


def total(result: Json, item: str, steps: tuple[str, ...] = STEPS) -> float:
    return float(sum(level[s][item] for level in result["levels"] for s in steps if s in level))


def step_rows(result: Json) -> list[list[Any]]:
    """Tables 4 to 6, coarse to fine."""
    rows = []
    for k, step in itertools.product(reversed(range(len(result["levels"]))), STEPS):
        if work := result["levels"][k].get(step):
            b, a = work["b_solves"], work["a_solves"]
            row = [k, step, work["iterations"], work["pairs_in"], work["pairs_out"]]
            row += [b["count"], b["mean"]] if b["count"] else [None, None]
            rows.append(
                [
                    *row,
                    a["count"],
                    a["mean"],
                    a["longest"],
                    work["m_solves"]["mean"],
                    work["main_cost"],
                ]
            )
    return rows


def eigenpairs(lab: Lab) -> dict[str, str]:
    head = ["k", "Step", "Rounds", "Pairs in", "Pairs out", "B calls", "Mean", "A calls", "Mean"]
    head += ["Longest", "Mean with M", "Main cost/m"]
    totals, details = [], {}
    for run, (rounds, cost) in published.TOTALS.items():
        setup, alpha, beta = run
        found = lab.solve(setup, PAIRS, 1, f"--alpha={alpha}", f"--beta={beta}")
        ours = (
            beside(total(found, "iterations", STEPS[:1]), rounds),
            beside(total(found, "main_cost"), cost),
        )
        error = figure(found["errors"].max() / setup.epsilon)
        totals.append([setup.name, f"({alpha}, {beta})", *ours, error])
        theirs = published.STEPS if run == (ROLL_3, 3, 1) else {}
        rows = [
            [
                k,
                step,
                steps,
                *itertools.starmap(beside, itertools.zip_longest(rest, theirs.get((k, step), ()))),
            ]
            for k, step, steps, *rest in step_rows(found)
        ]
        details[run] = table(head, rows)
    others = (f"{s.name}, (α, β) = ({a}, {b})\n\n{text}\n" for (s, a, b), text in details.items())
    (lab.out / "steps-of-all-runs.md").write_text("\n".join(others))
    summary = table(
        ["", "(α, β)", "Rounds of refinement", "Main cost/m", "Largest error/ε₁"], totals
    )
    return {"totals": summary, "steps": details[ROLL_3, 3, 1]}


def coarse_errors(lab: Lab) -> dict[str, str]:
    """Section 7.3, and the convergence over the levels of section 7.4."""
    panels = {}
    for setup, counts in (
        (BUNNY, {2: 50}),
        (BRAIN, {2: 50}),
        (ROLL_4, {4: 30, 3: 100, 2: 400, 1: PAIRS}),
    ):
        results = {level: lab.solve(setup, k, level) for level, k in counts.items()}
        panels[setup.problem] = {
            k: (r["errors"], r["approximation"]["bound"]) for k, r in results.items()
        }
    pictures.level_errors(panels, lab.out / "level-errors.png")
    return {}
