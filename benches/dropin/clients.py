"""Debian's CalculiX and igraph, unchanged, on ARPACK and with libhier_eig_arpack preloaded.

As a program it is a test: python -m benches.dropin.clients LIBRARY calculix|igraph. It runs the
small cases, and fails on a worse answer than ARPACK's or on too many products. It needs only
Python's own library.
"""

import gzip
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

HERE = Path(__file__).parent
DECKS = Path("/usr/share/doc/calculix-ccx-test/examples/test")
NUMBER = r"-?\d\.\d+E[-+]\d+"
SOLVE = re.compile(r"^dsaupd: (\d+) (-?\d+) (\d+) (\d+)$", re.MULTILINE)
# CalculiX prints seven digits.
AGREEMENT = 1e-5
# The most products with OP, over ARPACK's, for one pair and for more.
ALLOWED = (1.05, 1.35)
# The checks for copies and for a drowned zero add one to three products, even to a shorter solve.
SHORTEST_JUDGED = 20
# Shorter cases count towards the totals, but their own ratio is noise.
TIMED_FROM = 0.05
# What ctest takes for a skipped test.
SKIPPED = 77


@dataclass(frozen=True)
class Run:
    """One case on one library. `values` has a list for each table of eigenvalues."""

    succeeded: bool
    seconds: float
    values: list[list[float]]
    most_pairs: int
    products: int
    mass_products: int

    @staticmethod
    def of(log: str, succeeded: bool, seconds: float, values: list[list[float]]) -> "Run":
        solves = [[int(number) for number in solve] for solve in SOLVE.findall(log)]
        pairs, info, products, mass = zip(*solves, strict=True) if solves else [(0,)] * 4
        succeeded = succeeded and not any(info)
        return Run(succeeded, seconds, values, max(pairs), sum(products), sum(mass))

    def distance(self, other: "Run") -> float:
        if list(map(len, self.values)) != list(map(len, other.values)):
            return float("inf")
        # Rigid motions give rounding noise, so they are measured against the largest value.
        errors = (
            abs(x - y) / max(abs(y), 1e-4 * max(map(abs, theirs)), 1e-9)
            for own, theirs in zip(self.values, other.values, strict=True)
            for x, y in zip(own, theirs, strict=True)
        )
        return max(errors, default=0)


@dataclass(frozen=True)
class Case:
    """The verdict is "agrees", "better", "worse", or "other" for another valid answer."""

    name: str
    theirs: Run
    ours: Run
    verdict: str

    def product_ratio(self) -> float:
        return self.ours.products / max(self.theirs.products, 1)

    def is_wasteful(self) -> bool:
        too_many = self.product_ratio() > ALLOWED[self.theirs.most_pairs > 1]
        too_many &= self.ours.products >= SHORTEST_JUDGED
        more_mass = self.ours.mass_products > self.theirs.mass_products
        return self.verdict == "agrees" and (too_many or more_mass)

    def __str__(self) -> str:
        old, new = self.theirs, self.ours
        return (
            f"{self.name:32} {self.verdict:7} OP {old.products} -> {new.products}, "
            f"B {old.mass_products} -> {new.mass_products}, "
            f"{old.seconds:.4f} s -> {new.seconds:.4f} s{', wasteful' * self.is_wasteful()}"
        )


@dataclass
class Clients:
    library: Path
    scratch: Path
    limit: float
    programs: dict[str, Path] = field(default_factory=dict)

    def build(self, name: str, flags: Sequence[str]) -> Path:
        if name not in self.programs:
            source, target = HERE / f"{name}.c", self.scratch / name
            warnings = ["-Wall", "-Wextra", "-Werror"]
            subprocess.run(["cc", "-O2", *warnings, source, "-o", target, *flags], check=True)
            self.programs[name] = target
        return self.programs[name]

    def execute(
        self, command: Sequence[str | Path], ours: bool, more: Mapping[str, str]
    ) -> tuple[str, bool, float]:
        """The output, whether the command succeeded in time, and its CPU seconds."""
        preload = [self.build("count", ["-shared", "-fPIC"]), *[self.library] * ours]
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        environment = {**os.environ, **threads, **more, "LD_PRELOAD": " ".join(map(str, preload))}
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        try:
            done = subprocess.run(
                command, cwd=self.scratch, env=environment, capture_output=True, timeout=self.limit
            )
        except subprocess.TimeoutExpired:
            return "", False, self.limit
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return done.stdout.decode(errors="replace"), done.returncode == 0, seconds

    def run_deck(self, name: str, deck: str, ours: bool, more: Mapping[str, str]) -> Run:
        (self.scratch / f"{name}.inp").write_text(deck)
        log, succeeded, seconds = self.execute(["ccx", name], ours, more)
        results = self.scratch / f"{name}.dat"
        values = eigenvalue_tables(read(results)) if results.exists() else []
        for file in self.scratch.glob(f"{name}.*"):
            file.unlink()
        return Run.of(log, succeeded, seconds, values)

    def calculix(self, decks: Mapping[str, str]) -> Iterator[Case]:
        """Leaves out decks that ARPACK does not finish, or that never call dsaupd."""
        for name, deck in decks.items():
            theirs = self.run_deck(name, deck, False, {})
            if not (theirs.succeeded and theirs.products):
                continue
            ours = self.run_deck(name, deck, True, {})
            verdict = "agrees" if ours.succeeded and ours.distance(theirs) < AGREEMENT else "worse"
            if ours.succeeded and verdict == "worse":
                sharp = self.run_deck(name, deck, False, {"FORCED_TOLERANCE": "1e-12"})
                verdict = "better" if ours.distance(sharp) < theirs.distance(sharp) else "worse"
            yield Case(name, theirs, ours, verdict)

    def run_graphs(self, arguments: Sequence[str], ours: bool) -> dict[str, Run]:
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "igraph"], text=True)
        program = self.build("igraph", [*flags.replace("-I", "-isystem").split(), "-lm"])
        log, succeeded, _ = self.execute([program, *arguments], ours, {})
        if not succeeded:
            raise SystemExit(f"igraph {' '.join(arguments)} failed, or did not end in time")
        runs = {}
        for solves, line in re.findall(r"(.*?)^case: ([^\n]*)", log, re.DOTALL | re.MULTILINE):
            graph, task, status, seconds, *values = line.split()
            table = [[float(value) for value in values]]
            runs[f"{graph} {task}"] = Run.of(solves, status == "0", float(seconds), table)
        return runs

    def igraph(self, arguments: Sequence[str]) -> Iterator[Case]:
        all_theirs, all_ours = (self.run_graphs(arguments, ours) for ours in (False, True))
        for name, theirs in all_theirs.items():
            yield Case(name, theirs, all_ours[name], graph_verdict(name, theirs, all_ours[name]))


def graph_verdict(name: str, theirs: Run, ours: Run) -> str:
    if not (theirs.succeeded and ours.succeeded):
        return "worse" if theirs.succeeded else "better" if ours.succeeded else "other"
    if ours.distance(theirs) < AGREEMENT:
        return "agrees"
    # A community is split by signs, which rounding decides where a vector has zeros or copies.
    if name.endswith("communities"):
        return "other"
    pairs = zip(ours.values[0], theirs.values[0], strict=True)
    return "better" if all(x > y - AGREEMENT * (1 + abs(y)) for x, y in pairs) else "worse"


def read(path: Path) -> str:
    content = path.read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode(errors="replace")


def eigenvalue_tables(results: str) -> list[list[float]]:
    heading = r"E I G E N V A L U E   O U T P U T|B U C K L I N G   F A C T O R"
    tables = []
    for part in re.split(heading, results)[1:]:
        rows = re.search(rf"(?:^ +\d+(?: +\d+)?(?: +{NUMBER})+ *\n)+", part, re.MULTILINE)
        lines = rows[0].splitlines() if rows else []
        tables.append([float(re.findall(NUMBER, line)[0]) for line in lines])
    return tables


def packaged_decks() -> dict[str, str]:
    """The frequency and buckling decks of Debian's calculix-ccx-test."""
    decks = {path.name.split(".")[0]: read(path) for path in sorted(DECKS.glob("*.inp*"))}
    step = re.compile(r"^\*(FREQUENCY|BUCKLE)", re.IGNORECASE | re.MULTILINE)
    return {name: deck for name, deck in decks.items() if step.search(deck)}


def bar(side: int, length: int, step: str, clamped: bool = True) -> str:
    """A steel bar of cubes. Its section is square, so its bending modes are double."""

    def node(i: int, j: int, k: int) -> int:
        return 1 + i + (side + 1) * (j + (side + 1) * k)

    section = list(product(range(side + 1), repeat=2))
    lines = ["*NODE,NSET=NALL"]
    lines += [f"{node(i, j, k)},{i},{j},{k}" for k in range(length + 1) for j, i in section]
    lines.append("*ELEMENT,TYPE=C3D8,ELSET=EALL")
    face = ((0, 0), (1, 0), (1, 1), (0, 1))
    for number, (k, j, i) in enumerate(product(range(length), range(side), range(side)), 1):
        corners = [node(i + a, j + b, k + c) for c in (0, 1) for a, b in face]
        lines.append(",".join(map(str, [number, *corners])))
    for name, k in ("ROOT", 0), ("TIP", length):
        lines += [f"*NSET,NSET={name}", *(f"{node(i, j, k)}," for j, i in section)]
    lines += ["*BOUNDARY", "ROOT,1,3"] * clamped
    lines += ["*MATERIAL,NAME=STEEL", "*ELASTIC", "210000,0.3", "*DENSITY", "7.8e-9"]
    lines += ["*SOLID SECTION,ELSET=EALL,MATERIAL=STEEL", "*STEP", step, "*END STEP", ""]
    return "\n".join(lines)


def bars(side: int, length: int, many: int) -> dict[str, str]:
    return {
        "one_mode": bar(side, length, "*FREQUENCY\n1"),
        "ten_modes": bar(side, length, "*FREQUENCY\n10"),
        "many_modes": bar(side, length, f"*FREQUENCY\n{many}"),
        "free_modes": bar(side, length, "*FREQUENCY\n12", clamped=False),
        "buckling": bar(side, length, "*BUCKLE\n5\n*CLOAD\nTIP,3,-1."),
    }


HEADS = "Client|Cases|Agree|Better|Worse|Products|At most|With B|ARPACK|Relinked|Slowest case"


def summary(title: str, cases: Sequence[Case]) -> list[str]:
    """A row under HEADS. Products count where the answers agree, and times where both succeed."""
    same = [case for case in cases if case.verdict == "agrees" and case.theirs.products]
    timed = [case for case in cases if case.theirs.succeeded and case.ours.succeeded]
    verdicts = [case.verdict for case in cases]
    products = sum(c.ours.products for c in same) / sum(c.theirs.products for c in same)
    mass = [sum(c.ours.mass_products for c in same), sum(c.theirs.mass_products for c in same)]
    seconds = [(case.theirs.seconds, case.ours.seconds) for case in timed]
    ratios = [new / old for old, new in seconds if max(old, new) > TIMED_FROM]
    return [
        *(title, str(len(cases))),
        *(str(verdicts.count(verdict)) for verdict in ("agrees", "better", "worse")),
        *(f"{products:.2f}×", f"{max(case.product_ratio() for case in same):.2f}×"),
        f"{mass[0] / mass[1]:.2f}×" if mass[1] else "",
        *(f"{sum(side):.2f} s" for side in zip(*seconds, strict=True)),
        f"{max(ratios):.2f}×" if ratios else "",
    ]


def table(library: Path, scratch: Path) -> list[list[str]]:
    """Runs everything, and prints a line for each case on the way."""
    quick, slow = Clients(library, scratch, 6), Clients(library, scratch, 600)
    suites = {
        "CalculiX, its test decks": quick.calculix(packaged_decks()),
        "CalculiX, bars of 30,000 unknowns": slow.calculix(bars(10, 83, 100)),
        "igraph, up to 200 vertices": slow.igraph(["200"]),
        "igraph, 5000 vertices": slow.igraph(["5000"]),
    }
    rows = [HEADS.split("|")]
    for title, suite in suites.items():
        cases = []
        for case in suite:
            print(case, flush=True)
            cases.append(case)
        rows.append(summary(title, cases))
    return rows


def main() -> None:
    library, client = Path(sys.argv[1]).resolve(), sys.argv[2]
    has_igraph = subprocess.run(["pkg-config", "--exists", "igraph"]).returncode == 0
    if not {"calculix": shutil.which("ccx"), "igraph": has_igraph}[client]:
        print(f"{client} is not installed")
        sys.exit(1 if os.environ.get("CI") == "true" else SKIPPED)
    with tempfile.TemporaryDirectory() as scratch:
        clients, decks = Clients(library, Path(scratch), 120), bars(2, 24, 30)
        cases = list(clients.calculix(decks) if client == "calculix" else clients.igraph(["200"]))
    print("\n".join(map(str, cases)))
    if all(case.ours.products == case.theirs.products for case in cases):
        raise SystemExit(f"the calls did not reach {library}")
    if client == "calculix" and len(cases) < len(decks):
        raise SystemExit("CalculiX failed on ARPACK")
    if faults := [case for case in cases if case.verdict == "worse" or case.is_wasteful()]:
        raise SystemExit("worse than ARPACK:\n" + "\n".join(map(str, faults)))


if __name__ == "__main__":
    main()
