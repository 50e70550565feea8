"""What was measured, and its JSON file."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal, Self

from benches.compare.suites import OURS, Case
from benches.harness.check import Accuracy, compare_values


@dataclass(frozen=True)
class Run:
    case: Case
    outcome: Literal["solved", "time limit", "failed"]
    seconds: float
    """The solver's own clock, without reading and writing files; otherwise `wall_seconds`."""
    wall_seconds: float
    peak_mb: float
    n: int
    load: float
    """Cores' worth of work that other processes did during the run."""
    revision: str
    method: str = ""
    message: str = ""
    eigenvalues: list[float] = field(default_factory=list)
    accuracy: Accuracy | None = None
    cached: bool = False


@dataclass
class Results:
    hardware: str
    commands: list[str] = field(default_factory=list)
    suites: list[str] = field(default_factory=list)
    runs: dict[Case, Run] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> Self:
        fields = json.loads(path.read_text())
        runs = [
            Run(
                **r
                | {"case": Case(**r["case"]), "accuracy": (a := r["accuracy"]) and Accuracy(**a)}
            )
            for r in fields["runs"]
        ]
        return cls(**fields | {"runs": {run.case: run for run in runs}})

    def save(self, path: Path) -> None:
        fields = vars(self) | {"runs": [asdict(run) for run in self.runs.values()]}
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(fields))
        partial.replace(path)

    def others(self, run: Run) -> list[Run]:
        """The other solved runs on the same problem and k."""
        return [
            other
            for case, other in self.runs.items()
            if case != run.case
            and (case.problem, case.k) == (run.case.problem, run.case.k)
            and other.outcome == "solved"
        ]

    def fault(self, run: Run) -> str | None:
        """Why a run that claimed success is wrong. Only ours are held to the contract."""
        if run.accuracy is None:
            return None
        if run.case.solver in OURS:
            if not run.accuracy.meets_contract:
                return "misses the contract"
            if run.eigenvalues != sorted(run.eigenvalues):
                return "not ascending"
        for other in self.others(run):
            if (
                compare_values(run.eigenvalues, other.eigenvalues, run.accuracy.margins)
                == "we skipped"
            ):
                return f"has higher eigenvalues than {other.case.solver}"
        return None
