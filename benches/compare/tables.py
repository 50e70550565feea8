"""Renders the results as Markdown, a section for each suite."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from benches.compare.results import Results, Run
from benches.compare.suites import (
    CHOLMOD,
    GROWTH,
    LIBRARIES,
    LOBPCG,
    METHODS,
    MILLIONS,
    OURS,
    PROBLEMS,
    PRODUCTS,
    SUITES,
    Case,
)

# Other processes that take this share of a core move a time by more than its usual scatter.
BUSY = 0.15
NONE = "–"
HIGHER = "†"


@dataclass(frozen=True)
class Row:
    """The runs on one problem and k."""

    results: Results
    problem: str
    k: int

    def run(self, solver: str, threads: int = 0) -> Run | None:
        return self.results.runs.get(Case(self.problem, self.k, solver, threads))

    def right(self, solver: str, threads: int = 0) -> Run | None:
        run = self.run(solver, threads)
        return run if run and run.outcome == "solved" and not self.results.fault(run) else None

    def arpack(self) -> Run | None:
        """The faster set-up that gave the right answer, or else the one that the problem names."""
        right = [run for setup in (CHOLMOD, PRODUCTS) if (run := self.right(setup))]
        named = self.run(PROBLEMS[self.problem].arpack)
        candidates = right + ([named] if named and named.outcome == "solved" else [])
        return min(candidates, key=lambda run: run.seconds, default=named)

    def speedup(self, peer: Run | None) -> float | None:
        """A lower bound, where the peer ran into its time limit."""
        ours = self.right("auto")
        return peer.seconds / ours.seconds if ours and peer and peer.outcome != "failed" else None

    def time(self, run: Run | None) -> str:
        if run is None:
            return NONE
        if run.outcome == "failed":
            return "failed"
        if run.outcome == "time limit":
            return f"> {figure(run.seconds)} s"
        if not self.results.fault(run):
            return f"{figure(run.seconds)} s"
        return "WRONG" if run.case.solver in OURS else f"{figure(run.seconds)} s {HIGHER}"

    def label(self) -> list[str]:
        return [f"`{self.problem}`", str(self.k)]


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def times(ratio: float | None, peer: Run | None = None) -> str:
    bound = "> " if peer and peer.outcome == "time limit" else ""
    return NONE if ratio is None else f"{bound}{figure(ratio)}×"


def memory(run: Run | None) -> str:
    return f"{run.peak_mb:.0f} MB" if run and run.outcome == "solved" else NONE


def rows(results: Results, suite: str) -> list[Row]:
    tasks = dict.fromkeys((case.problem, case.k) for case in SUITES[suite] if case in results.runs)
    return [Row(results, problem, k) for problem, k in tasks]


def table(header: Sequence[str], body: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *body])


def against_arpack(chosen: list[Row]) -> str:
    body, ratios = [], []
    has_lobpcg = any(row.run(LOBPCG) for row in chosen)
    for row in chosen:
        ours, peer = row.run("auto"), row.arpack()
        if ours is None or peer is None:
            continue
        setup = " (products)" if peer.case.solver == PRODUCTS else ""
        ratios.append(row.speedup(peer))
        speed = [row.time(peer) + setup, row.time(ours), f"**{times(ratios[-1], peer)}**"]
        body.append([*row.label(), f"{ours.n:,}", *speed, ours.method, memory(peer), memory(ours)])
        if has_lobpcg:
            other = row.run(LOBPCG)
            body[-1].append(
                f"{row.time(other)}, {times(row.speedup(other), other)}" if other else NONE
            )
    header = ["Problem", "k", "n", "ARPACK", "hier_eig", "Speed-up", "Method chosen"]
    text = table(
        [*header, "ARPACK memory", "hier_eig memory", *["SLEPc LOBPCG"] * has_lobpcg], body
    )
    known = [ratio for ratio in ratios if ratio]
    if known and len(known) == len(ratios):
        text += f"\n\nGeometric mean of the speed-ups: **{times(geometric_mean(known))}**."
    return text


def by_method(chosen: list[Row], methods: Sequence[str]) -> str:
    def cell(row: Row, method: str) -> str:
        run = row.right(method)
        if run is None:
            return row.time(row.run(method))
        ran = "" if run.method == method else f" ({run.method})"
        return f"{row.time(run)}, {memory(run)}{ran}"

    def regret(row: Row) -> list[str]:
        if "auto" not in methods:
            return []
        auto, forced = row.right("auto"), [r.seconds for m in METHODS if (r := row.right(m))]
        return [times(auto.seconds / min(forced) if auto and forced else None)]

    body = [[*row.label(), *(cell(row, m) for m in methods), *regret(row)] for row in chosen]
    return table(["Problem", "k", *methods, *(["auto / best"] if "auto" in methods else [])], body)


def against_libraries(chosen: list[Row]) -> str:
    body = []
    for row in chosen:
        cells = [*row.label(), row.time(row.run("auto"))]
        for peer in map(row.run, LIBRARIES):
            cells += [row.time(peer), times(row.speedup(peer), peer)]
        body.append(cells)
    return table(["Problem", "k", "hier_eig", "SLEPc", "Speed-up", "SciPy eigsh", "Speed-up"], body)


def growth(results: Results, pairs: Sequence[tuple[Case, Case]]) -> str:
    body = []
    for pair in pairs:
        if not all(case in results.runs for case in pair):
            continue
        both = [Row(results, case.problem, case.k) for case in pair]
        small, large = (row.right("auto") for row in both)
        body.append(
            [
                " → ".join(f"`{row.problem}`, k = {row.k}" for row in both),
                " → ".join(row.time(row.run("auto")) for row in both),
                times(large.seconds / small.seconds if small and large else None),
                f"{memory(small)} → {memory(large)}",
                times(large.peak_mb / small.peak_mb if small and large else None),
            ]
        )
    return table(["Problems", "Time", "Growth", "Memory", "Growth"], body)


def by_threads(chosen: list[Row]) -> str:
    body = []
    for row in chosen:
        one, every = row.run("auto", 1), row.run("auto")
        gain = row.speedup(row.right("auto", 1))
        body.append([*row.label(), row.time(one), row.time(every), times(gain)])
    return table(["Problem", "k", "One thread", "All cores", "Speed-up"], body)


def accuracy(results: Results) -> str:
    body = []
    for name, solvers in [("hier_eig", OURS), ("ARPACK", (CHOLMOD, PRODUCTS))] + [
        (title, (solver,)) for title, solver in zip(("SLEPc", "eigsh"), LIBRARIES, strict=True)
    ]:
        runs = [run for run in results.runs.values() if run.case.solver in solvers and run.accuracy]
        if measured := [run.accuracy for run in runs if run.accuracy]:
            compared = [run for run in runs if results.others(run)]
            body.append(
                [
                    name,
                    f"{sum(a.meets_contract for a in measured)} of {len(measured)}",
                    f"{max(a.residual for a in measured):.3g}",
                    f"{max(a.orthogonality for a in measured):.1e}",
                    f"{sum(not results.fault(run) for run in compared)} of {len(compared)}",
                ]
            )
    header = ["Solver", "Runs within the contract", "Worst residual / allowed"]
    return table([*header, "Worst orthogonality", "Runs with the lowest eigenvalues found"], body)


def caveats(results: Results) -> list[str]:
    """Reasons why these figures must not be published."""
    runs, found = results.runs.values(), []
    if any(run.cached for run in runs):
        found.append("the peers' times come from the cache, not from this run")
    if busy := sum(run.load > BUSY for run in runs):
        found.append(f"other processes kept the machine busy during {busy} of {len(runs)} runs")
    return found


def section(results: Results, suite: str) -> tuple[str, str]:
    chosen = rows(results, suite)
    return {
        "main": ("Against ARPACK", against_arpack(chosen)),
        "methods": ("Each method", by_method(chosen, OURS)),
        "libraries": ("Against SLEPc and SciPy", against_libraries(chosen)),
        "families": ("Other families", against_arpack(chosen)),
        "applications": ("As applications pose them", against_arpack(chosen)),
        "few": ("Few pairs", against_arpack(chosen)),
        "growth": ("Growth", growth(results, GROWTH)),
        "scale": ("Millions of unknowns", growth(results, MILLIONS)),
        "large": ("Each method on a large 3D problem", by_method(chosen, METHODS)),
        "threads": ("Threads", by_threads(chosen)),
    }[suite]


def render(results: Results) -> str:
    parts = [f"**Not for publication: {reason}.**" for reason in caveats(results)]
    commands = " and ".join(f"`{command}`" for command in results.commands)
    parts.append(
        f"Measured on {results.hardware}, with {commands}. Times include set-up and vectors, but "
        "not reading or writing files. Memory is the process's peak resident set."
    )
    sections = [section(results, suite) for suite in SUITES if suite in results.suites]
    parts += [f"## {title}\n\n{text}" for title, text in sections]
    if any(HIGHER in text for _, text in sections):
        parts.append(f"{HIGHER} Reported success, but another solver found lower eigenvalues.")
    parts.append(f"## Accuracy\n\n{accuracy(results)}")
    return "\n\n".join(parts) + "\n"
