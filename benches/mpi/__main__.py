"""Measures the solves on MPI ranks of this machine, and writes their tables into docs/mpi.md.

speed       PARPACK against its drop-in on 2 ranks, and CSR rows on 1 rank against 2
traffic     iterations, sums and messages as ranks are added; not timed, so ranks may share a core
solid       the iterations on the problem `block` as ranks are added
projection  the traffic of 8 ranks carried over to 1000, by the model in docs/mpi.md
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from benches import workloads
from benches.dropin.__main__ import Table, markdown, publish
from benches.harness import machine
from benches.harness.process import ROOT

K = 100
SOLID_K = 20
SPEED_SIDE = 40
# The side of the problem `cube`.
CUBE_SIDE = 64
BUILD = ROOT / "build"
# The network of the projection, in seconds and in bytes a second.
LATENCY, BANDWIDTH = 2e-6, 1e10


@dataclass(frozen=True)
class Result:
    seconds: float
    iterations: int
    products: int
    # The eigenvalues that differ from the closed form.
    wrong: int
    sums: int
    sum_bytes: int
    messages: int
    message_bytes: int


@dataclass(frozen=True)
class Bench:
    program: Path
    repeats: int
    counted: dict[tuple[int, int, str], Result] = field(default_factory=dict)

    def run(self, ranks: int, side: int, way: str) -> Result:
        environment = {**os.environ, **machine.mpi(), **machine.blas(1)}
        preload = ["env", f"LD_PRELOAD={BUILD / 'mpi/libhier_eig_parpack.so'}"]
        command = ["mpirun", "-n", str(ranks), *(preload if way == "drop-in" else [])]
        command += [str(self.program), str(side), str(K), way.replace("drop-in", "parpack")]
        output = subprocess.check_output(command, env=environment, stdin=subprocess.DEVNULL)
        result = Result(**json.loads(output))
        if result.wrong and way != "parpack":
            raise SystemExit(f"{way} on {ranks} ranks: {result.wrong} eigenvalues are wrong")
        return result

    def count(self, ranks: int, side: int, way: str) -> Result:
        """Counts do not vary, so one run serves every table."""
        if (ranks, side, way) not in self.counted:
            self.counted[ranks, side, way] = self.run(ranks, side, way)
        return self.counted[ranks, side, way]

    def speed(self) -> Table:
        def best(ranks: int, way: str) -> Result:
            runs = (self.run(ranks, SPEED_SIDE, way) for _ in range(self.repeats))
            return min(runs, key=lambda result: result.seconds)

        parpack, one = best(2, "parpack"), best(1, "csr")
        rows = [
            ("PARPACK", 2, parpack, None),
            ("The same program with the drop-in", 2, best(2, "drop-in"), (parpack, "PARPACK")),
            ("CSR without a communicator", 1, best(1, "serial"), None),
            ("CSR rows", 1, one, None),
            ("CSR rows", 2, best(2, "csr"), (one, "1 rank")),
        ]
        table = [["Way", "Ranks", "Time", "Faster by", "Products", "Wrong eigenvalues"]]
        for name, ranks, result, rival in rows:
            ratio = f"{rival[0].seconds / result.seconds:.2f}× over {rival[1]}" if rival else ""
            counts = [str(result.products or ""), str(result.wrong)]
            table.append([name, str(ranks), f"{result.seconds:.2f} s", ratio, *counts])
        return table

    def traffic(self) -> Table:
        table = [["Way", "Grid", "Ranks", "Iterations", "Sums", "kB summed", "Messages", "kB sent"]]
        cases = [("csr", CUBE_SIDE, ranks) for ranks in (1, 2, 4, 8)]
        for way, side, ranks in [*cases, ("loop", SPEED_SIDE, 2)]:
            done = self.count(ranks, side, way)
            totals = [done.sums, done.sum_bytes / 1e3, done.messages, done.message_bytes / 1e3]
            name = "CSR rows" if way == "csr" else "Loop"
            each = [f"{total / done.iterations:.0f}" for total in totals]
            table.append([name, f"{side}³", str(ranks), str(done.iterations), *each])
        return table

    def solid(self) -> Table:
        files = [self.program.with_name(name) for name in ("stiffness", "mass")]
        for path, matrix in zip(files, map(sp.csr_array, workloads.block()), strict=True):
            indices = np.concatenate([matrix.shape[:1], matrix.indptr, matrix.indices])
            path.write_bytes(indices.astype(np.int64).tobytes() + matrix.data.tobytes())
        program = [str(self.program.with_name("pencil")), *map(str, files), str(SOLID_K)]
        table, values = [["Ranks"], ["Iterations"]], []
        for ranks in 1, 2, 4, 8:
            command, environment = (
                ["mpirun", "-n", str(ranks), *program],
                os.environ | machine.mpi(),
            )
            output = subprocess.check_output(command, env=environment, stdin=subprocess.DEVNULL)
            done = json.loads(output)
            values.append(done["eigenvalues"])
            if not np.allclose(values[-1], values[0], rtol=1e-8, atol=0):
                raise SystemExit(f"the eigenvalues on {ranks} ranks differ from those on one")
            table[0].append(str(ranks))
            table[1].append(str(done["iterations"]))
        return table

    def projection(self) -> Table:
        done = self.count(8, CUBE_SIDE, "csr")
        # A slab has two neighbours, and a step takes at least one exchange.
        steps = done.messages / 2 / done.iterations
        messages, sent = steps * (6 + 3 * 4 * 26), 2 * done.message_bytes / done.iterations
        sums = done.sums / done.iterations + 2 * steps
        summed = done.sum_bytes / done.iterations + 128 * steps * (K + 2000)
        rows = [
            ("Messages", messages, sent, messages * LATENCY + sent / BANDWIDTH),
            ("Sums", sums, summed, 20 * sums * LATENCY + 2 * summed / BANDWIDTH),
        ]
        table = [["Projected, for a rank and an iteration", "Number", "MB", "Time"]]
        for name, count, size, seconds in rows:
            table.append([name, f"{round(count, -2):.0f}", f"{size / 1e6:.0f}", f"{seconds:.1f} s"])
        return table


SUITES: dict[str, Callable[[Bench], Table]] = {
    "speed": Bench.speed,
    "traffic": Bench.traffic,
    "solid": Bench.solid,
    "projection": Bench.projection,
}


def build(program: Path) -> None:
    configure = ["cmake", "-S", ROOT, "-B", BUILD, "-DHIER_EIG_MPI=ON"]
    libraries = ["cmake", "--build", BUILD, "--target", "hier_eig_mpi", "hier_eig_parpack"]
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include", f"-I{ROOT}/mpi/include"]
    ours = [f"-L{BUILD}", f"-L{BUILD}/mpi", f"-Wl,-rpath,{BUILD}:{BUILD}/mpi", "-lhier_eig_mpi"]
    # Named first, OpenBLAS serves PARPACK whichever BLAS the system prefers.
    theirs = ["-Wl,--no-as-needed", "-lopenblas", "-lparpack", "-lm"]
    links = [
        [
            "mpicc",
            *flags,
            source,
            "-o",
            program.with_name(source.stem),
            *ours,
            "-lhier_eig",
            *theirs,
        ]
        for source in Path(__file__).parent.glob("*.c")
    ]
    for command in configure, libraries, *links:
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="benches/mpi/run",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--suite", action="append", choices=SUITES, help="default: all")
    parser.add_argument("--repeats", type=int, default=1, help="report the best of so many times")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/mpi.md")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch, "grid"), arguments.repeats)
        build(bench.program)
        for suite in arguments.suite or SUITES:
            text = markdown(SUITES[suite](bench), timed=suite == "speed")
            print(f"\n{text}", flush=True)
            if arguments.write:
                publish(ROOT / "docs/mpi.md", suite, text)


if __name__ == "__main__":
    main()
