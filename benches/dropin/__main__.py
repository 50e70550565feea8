"""Measures the ARPACK replacement and the native loop, and writes their tables into docs/.

relink   one unchanged ARPACK program, alone and with libhier_eig_arpack preloaded
clients  CalculiX and igraph, in the same two ways
sweep    seeded requests in every mode, judged by a dense solver; not timed
loop     the native loop with products alone, against the call that takes CSR arrays
counts   products on an operator that cannot be read back, against ARPACK's; not timed
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benches.compare.runner import build_arpack_peer, write_missing_problems
from benches.dropin import clients, sweep
from benches.harness import machine
from benches.harness.check import measure_accuracy, read_matrix
from benches.harness.process import ROOT, run_measured

RELINK = [("swissroll", 100, 1), ("embedding", 100, 1), ("swissroll", 300, 3)]
LOOP = [("bunny", 300), ("cube", 100), ("contrast", 100)]
COUNTS = [(name, k) for name in ("anderson", "embedding", "swissroll") for k in (1, 6, 50)]
COUNTS += [("cube", 2)]  # The second eigenvalue is triple, which costs a second run and search.
LIBRARIES = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
REPLACEMENT = LIBRARIES / "libhier_eig_arpack.so"
# Results that each meet the tolerance differ by far less than this share of the last eigenvalue.
AGREEMENT = 1e-7

Table = list[list[str]]


@dataclass(frozen=True)
class Result:
    seconds: float
    products: int
    eigenvalues: list[float]

    def verdict(self, ours: "Result") -> str:
        """How these eigenvalues stand to ours, which must not be higher anywhere."""
        excess = np.subtract(self.eigenvalues, ours.eigenvalues) / np.abs(ours.eigenvalues).max()
        # A lone zero eigenvalue has no scale of its own.
        excess[np.abs(np.subtract(self.eigenvalues, ours.eigenvalues)) < 1e-12] = 0
        if excess.min() < -AGREEMENT:
            raise SystemExit("hier_eig skipped an eigenvalue")
        return "skips some" if excess.max() > AGREEMENT else "agrees"


@dataclass(frozen=True)
class Bench:
    data: Path
    scratch: Path
    limit: float

    def run(self, command: Sequence[str | Path], environment: Mapping[str, str]) -> Result | None:
        """The result, or None if the time limit came first."""
        done = run_measured(command, self.limit, {**machine.blas(machine.cores()), **environment})
        if done.timed_out:
            return None
        if done.status != 0:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        report = json.loads(done.stdout)
        return Result(report["seconds"], report["applications"], report["eigenvalues"])

    def finish(self, command: Sequence[str | Path], environment: Mapping[str, str]) -> Result:
        if result := self.run(command, environment):
            return result
        raise SystemExit(f"{' '.join(map(str, command))} did not end in {self.limit:.0f} s")

    def native(self, name: str, k: int, way: str) -> Result:
        program = self.scratch / "native"
        if not program.exists():
            flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-fopenmp", f"-I{ROOT / 'include'}"]
            ours = [f"-L{LIBRARIES}", f"-Wl,-rpath,{LIBRARIES}", "-lhier_eig"]
            theirs = ["-Wl,--no-as-needed", "-lopenblas", "-larpack", "-lcholmod", "-lm"]
            source = Path(__file__).with_name("native.c")
            subprocess.run(["cc", *flags, source, "-o", program, *ours, *theirs], check=True)
        return self.finish([program, self.data / f"{name}.mtx", str(k), way], {})

    def relink(self) -> Table:
        program, vectors = build_arpack_peer(self.scratch), self.scratch / "vectors.npy"
        heads = "Problem|k|Mode|ARPACK|Products|Relinked|Products|Faster by|ARPACK's eigenvalues"
        table = [heads.split("|")]
        for name, k, mode in RELINK:
            file = self.data / f"{name}.mtx"
            command: list[str | Path] = [
                program,
                file,
                "-k",
                str(k),
                "--products" if mode == 1 else "--shift=0",
            ]
            preload = {"LD_PRELOAD": str(REPLACEMENT)}
            ours = self.finish([*command, "--vectors", vectors], preload)
            values = np.array(ours.eigenvalues)
            accuracy = measure_accuracy(read_matrix(file), None, values, np.load(vectors))
            # In mode 3 the tolerance applies to the inverse; only mode 1 promises these residuals.
            if accuracy.orthogonality > 1e-10 or accuracy.residual > (1 if mode == 1 else 1e3):
                raise SystemExit(f"{name}: the relinked result is inaccurate: {accuracy.residual}")
            theirs = self.run(command, {})
            bound, seconds = ("", theirs.seconds) if theirs else ("> ", self.limit)
            table.append(
                [
                    *(f"`{name}`", str(k), "1, `SA`" if mode == 1 else "3, CHOLMOD"),
                    *(f"{bound}{seconds:.1f} s", str(theirs.products) if theirs else ""),
                    *(f"{ours.seconds:.2f} s", str(ours.products)),
                    f"{bound}{seconds / ours.seconds:.1f}×",
                    theirs.verdict(ours) if theirs else "",
                ]
            )
        return table

    def loop(self) -> Table:
        table = [["Problem", "k", "CSR call", "Loop", "Ratio", "Products"]]
        for name, k in LOOP:
            csr, loop = (self.native(name, k, way) for way in ("csr", "loop"))
            if csr.verdict(loop) != "agrees":
                raise SystemExit(f"{name}: the loop and the CSR call disagree")
            times = [f"{csr.seconds:.2f} s", f"{loop.seconds:.2f} s"]
            ratio = f"{loop.seconds / csr.seconds:.2f}"
            table.append([f"`{name}`", str(k), *times, ratio, str(loop.products)])
        return table

    def counts(self) -> Table:
        table = [["Problem", "k", "ARPACK", "Loop", "Ratio", "ARPACK's eigenvalues"]]
        for name, k in COUNTS:
            theirs, ours = (self.native(name, k, f"hidden-{way}") for way in ("arpack", "loop"))
            counts = [str(theirs.products), str(ours.products)]
            ratio = f"{ours.products / theirs.products:.2f}"
            table.append([f"`{name}`", str(k), *counts, ratio, theirs.verdict(ours)])
        return table


SUITES: dict[str, tuple[Callable[[Bench], Table], str, list[str]]] = {
    "relink": (Bench.relink, "arpack.md", [case[0] for case in RELINK]),
    "clients": (lambda bench: clients.table(REPLACEMENT, bench.scratch), "arpack.md", []),
    "sweep": (lambda _: sweep.table(REPLACEMENT), "arpack.md", []),
    "loop": (Bench.loop, "reverse-communication.md", [case[0] for case in LOOP]),
    "counts": (Bench.counts, "reverse-communication.md", [case[0] for case in COUNTS]),
}


def markdown(table: Table, timed: bool) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in table]
    lines.insert(1, "|" + "---|" * len(table[0]))
    return "\n".join(lines + (["", f"Measured on {machine.hardware()}."] if timed else []))


def publish(page: Path, suite: str, text: str) -> None:
    """Replaces what stands between the suite's two markers."""
    marked = re.compile(rf"(<!-- {suite} -->\n).*?(<!-- /{suite} -->)", re.DOTALL)
    new, count = marked.subn(lambda found: f"{found[1]}{text}\n{found[2]}", page.read_text())
    if count != 1:
        raise SystemExit(f"{page} has no place for the table {suite}")
    page.write_text(new)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="benches/dropin/run",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--suite", action="append", choices=SUITES, help="default: relink, loop")
    parser.add_argument(
        "--data", type=Path, default=ROOT / "target/bench/data", help="the problems"
    )
    parser.add_argument("--limit", type=float, default=90, help="seconds for one run")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/")
    arguments = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--workspace"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, Path(scratch), arguments.limit)
        for suite in arguments.suite or ["relink", "loop"]:
            measure, page, problems = SUITES[suite]
            write_missing_problems(arguments.data, sorted(set(problems)))
            text = markdown(measure(bench), timed=suite not in ("counts", "sweep"))
            print(f"\n{text}", flush=True)
            if arguments.write:
                publish(ROOT / "docs" / page, suite, text)


if __name__ == "__main__":
    main()
