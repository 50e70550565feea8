"""Runs a program under a time limit, and measures its peak memory."""

import os
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The exit status of coreutils' `timeout` when the limit is reached.
TIMED_OUT = 124


@dataclass(frozen=True)
class Measured:
    status: int
    stdout: str
    stderr: str
    wall_seconds: float
    peak_mb: float

    @property
    def timed_out(self) -> bool:
        return self.status == TIMED_OUT


def run_measured(
    command: Sequence[str | Path], limit: float, environment: Mapping[str, str] | None = None
) -> Measured:
    """Runs `command` for at most `limit` seconds; `peak_mb` is its largest resident set in MiB.

    Linux counts a parent's resident set towards its child's peak, so the measuring is left to
    GNU time, which is small where this process may hold large matrices.
    """
    with tempfile.NamedTemporaryFile("r") as usage:
        measure = ["time", "--format=%M", f"--output={usage.name}"]
        bound = ["timeout", "--foreground", "--kill-after=10", f"{limit:.3f}"]
        start = time.perf_counter()
        done = subprocess.run(
            [*measure, *bound, *command],
            env={**os.environ, **(environment or {})},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        wall_seconds = time.perf_counter() - start
        peak_kb = int(usage.read().split()[-1])
    return Measured(done.returncode, done.stdout, done.stderr, wall_seconds, peak_kb / 1024)
