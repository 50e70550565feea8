"""Runs hier-eig beside its peers, checks every result, and writes tables and a chart.

suites:
  main          nine problems, against ARPACK's better set-up (the default)
  methods       the same problems with each method forced
  libraries     the same problems, against SLEPc and SciPy's eigsh
  threads       the same problems on one thread and on all cores
  families      anisotropic, fourth-order, disordered and image problems, against ARPACK
  few           all of these at k = 6 and 20, against ARPACK
  applications  solids, Hamiltonians and large graphs as applications pose them, against ARPACK
  growth        ten times the unknowns, and ten times the pairs
  scale         a solid of a million unknowns, and a grid of ten million
  large         each method on a high-contrast problem with 885,000 unknowns
  all           every suite

The exit status is 1 if a result of hier-eig is wrong, or if it fails with default options.
"""

import argparse
import shlex
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benches.compare import chart, runner, tables
from benches.compare.results import Results, Run
from benches.compare.suites import (
    CHOLMOD,
    LIBRARIES,
    LOBPCG,
    METHODS,
    OURS,
    PROBLEMS,
    PRODUCTS,
    SUITES,
    Case,
)
from benches.harness import machine
from benches.harness.process import ROOT

HOME = ROOT / "target/bench"
PEER_CACHE = HOME / "peer-cache.json"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "benches/run", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", default=["main"])
    add("--problems", type=lambda s: s.split(","), metavar="A,B", help="run only these problems")
    add("--data", type=Path, default=HOME / "data", help="where the matrices are, or are written")
    add("--out", type=Path, default=HOME, help="gets results.json, results.md and results.svg")
    add("--limit", type=float, default=600, help="seconds for auto and ARPACK (default 600)")
    add("--method-limit", type=float, default=180, help="for a forced method (default 180)")
    add("--library-limit", type=float, default=180, help="for SLEPc and eigsh (default 180)")
    add("--short", type=float, default=6, help="a quicker run gets the median of three (default 6)")
    add("--hier-eig", type=Path, metavar="PROGRAM", help="run this instead of building the command")
    add("--resume", action="store_true", help="keep the undisturbed runs in results.json")
    add("--render", action="store_true", help="run nothing; redraw from results.json")
    add("--cached-peers", action="store_true", help="for tuning: reuse the peers' last times")
    options = parser.parse_args()
    if "all" in options.suites:
        options.suites = list(SUITES)
    for given, known in (options.suites, list(SUITES)), (options.problems or [], list(PROBLEMS)):
        if unknown := set(given) - set(known):
            parser.error(f"{min(unknown)} is not one of {', '.join(known)}")
    if options.render and not (options.out / "results.json").exists():
        parser.error(f"there is no results.json in {options.out}")
    return options


def time_limit(case: Case, results: Results, options: argparse.Namespace) -> float:
    limit: float = options.limit
    if case.solver in METHODS:
        limit = options.method_limit
    elif case.solver in (*LIBRARIES, LOBPCG):
        limit = options.library_limit
    elif case.solver in (CHOLMOD, PRODUCTS):
        # ARPACK's second set-up matters only if it beats the first.
        first = results.runs.get(replace(case, solver=PROBLEMS[case.problem].arpack))
        if first and first.outcome == "solved":
            limit = min(limit, first.wall_seconds)
    return limit


def describe(run: Run) -> str:
    case = run.case
    text = f"{case.problem:13} k={case.k:<5}{case.solver:16}"
    text += f"{run.seconds:8.2f} s{run.peak_mb:7.0f} MB  "
    text += "one thread, " if case.threads == 1 else ""
    if run.accuracy is None:
        return f"{text}{run.outcome} {run.message}"
    accuracy = f"residual {run.accuracy.residual:.2g} of allowed, "
    accuracy += f"orthogonality {run.accuracy.orthogonality:.0e}"
    return f"{text}{run.method}, {accuracy}{' (cached)' if run.cached else ''}"


def measure(results: Results, options: argparse.Namespace) -> None:
    cases = [
        case
        for case in dict.fromkeys(case for suite in options.suites for case in SUITES[suite])
        if case not in results.runs or results.runs[case].load > tables.BUSY
        if case.problem in (options.problems or PROBLEMS)
    ]
    # Runs that are compared follow each other, since a machine's speed drifts.
    tasks = list(dict.fromkeys((case.problem, case.k) for case in cases))
    cases.sort(key=lambda case: (tasks.index((case.problem, case.k)), case.solver not in OURS))
    hier_eig = options.hier_eig.resolve() if options.hier_eig else runner.build_command()
    arpack = runner.build_arpack_peer(HOME)
    if any(case.solver in (*LIBRARIES, LOBPCG) for case in cases):
        runner.install_libraries()
    runner.write_missing_problems(options.data, list(dict.fromkeys(c.problem for c in cases)))
    cache = Results.load(PEER_CACHE) if PEER_CACHE.exists() else Results(results.hardware)
    with tempfile.TemporaryDirectory(dir=HOME) as scratch:
        solvers = runner.Runner(options.data, Path(scratch), hier_eig, arpack, options.short)
        for case in cases:
            if options.cached_peers and case in cache.runs:
                run = cache.runs[case]
            else:
                run = solvers.run(case, time_limit(case, results, options))
                if case.solver not in OURS and run.outcome != "failed":
                    cache.runs[case] = replace(run, cached=True)
                    cache.save(PEER_CACHE)
            results.runs[case] = run
            results.save(options.out / "results.json")
            print(describe(run), file=sys.stderr, flush=True)


def failures(results: Results) -> list[str]:
    found = []
    for case, run in results.runs.items():
        unsolved = run.outcome if case.solver == "auto" and run.outcome != "solved" else None
        if case.solver in OURS and (fault := unsolved or results.fault(run)):
            found.append(f"{case.problem}, k = {case.k}, {case.solver}: {fault}")
    return found


def main() -> int:
    options = parse_options()
    for folder in HOME, options.out:
        folder.mkdir(parents=True, exist_ok=True)
    stored = options.out / "results.json"
    keep = (options.resume or options.render) and stored.exists()
    results = Results.load(stored) if keep else Results(machine.hardware())
    if not options.render:
        if results.hardware != machine.hardware():
            sys.exit(f"{stored} was measured on other hardware: {results.hardware}")
        results.commands.append(shlex.join(["benches/run", *sys.argv[1:]]))
        results.suites = [suite for suite in SUITES if suite in results.suites + options.suites]
        measure(results, options)
        results.save(stored)
    text = tables.render(results)
    (options.out / "results.md").write_text(text)
    chart.draw(results, options.out / "results.svg")
    print(text)
    found = failures(results)
    for failure in found:
        print(f"FAILED {failure}", file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
