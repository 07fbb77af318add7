"""Samples by row and server, their JSON form, and the figures that follow from them.

A file is {"format": 1, "runs": [...]}. Ratios are only ever taken within one run, between samples
of the same round, so a row that is measured again replaces the earlier one for all servers.
"""
import dataclasses
import json
import statistics
from dataclasses import dataclass, field
from pathlib import Path

from .errors import BenchError
from .rows import BASELINE, SUBJECT, Row, Score, ratio

FORMAT = 1


@dataclass
class Cell:
    samples: list[float] = field(default_factory=list)
    note: str = ""  # Why there are no samples.
    failed: bool = False
    details: dict[str, list[float]] = field(default_factory=dict)  # By round, for diagnosis.


@dataclass
class Results:
    date: str
    machine: str
    scale: float
    versions: dict[str, str]
    rows: dict[str, dict[str, Cell]] = field(default_factory=dict)

    def cell(self, row: Row, server: str) -> Cell:
        return self.rows.setdefault(row.name, {}).setdefault(server, Cell())


def save(runs: list[Results], path: Path) -> None:
    document = {"format": FORMAT, "runs": [dataclasses.asdict(run) for run in runs]}
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(path.name + ".tmp")
    temporary.write_text(json.dumps(document) + "\n")
    temporary.replace(path)


def load(path: Path) -> list[Results]:
    try:
        document = json.loads(path.read_text())
        if document["format"] != FORMAT:
            raise ValueError(f"format {document['format']} is not {FORMAT}")
        runs = []
        for run in document["runs"]:
            rows = {name: {server: Cell(**cell) for server, cell in cells.items()}
                    for name, cells in run.pop("rows").items()}
            runs.append(Results(**run, rows=rows))
        return runs
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise BenchError(f"{path}: not a file of benchmark results: {error}") from error


@dataclass(frozen=True)
class Finding:
    """One row of one run."""

    row: Row
    run: Results

    @property
    def cells(self) -> dict[str, Cell]:
        return self.run.rows[self.row.name]

    def samples(self, server: str) -> list[float]:
        return self.cells.get(server, Cell()).samples

    def figure(self, server: str) -> float | None:
        samples = self.samples(server)
        return statistics.median(samples) if samples else None

    def advantage(self, server: str, over: str) -> float | None:
        pairs = list(zip(self.samples(server), self.samples(over)))
        return statistics.median(self.row.advantage(*pair) for pair in pairs) if pairs else None

    def score(self) -> float | None:
        if self.row.score is Score.VALUE:
            return self.figure(SUBJECT)
        advantage = self.advantage(SUBJECT, BASELINE)
        if advantage is not None and self.row.score is Score.SHARE:
            return ratio(1, advantage)
        return advantage

    def verdict(self) -> str:
        score = self.score()
        if any(cell.failed for name, cell in self.cells.items() if name in (SUBJECT, BASELINE)):
            return "FAILED"
        if score is None or self.row.must is None:
            return ""
        if self.row.aim is not None and self.row.reaches(score, self.row.aim):
            return "aim met"
        return "met" if self.row.reaches(score, self.row.must) else "MISSED"

    def ahead_of_subject(self) -> list[str]:
        """The rivals that beat kvd in a row that has a target."""
        if self.row.must is None:
            return []
        leads = {name: self.advantage(name, SUBJECT) for name in self.cells if name != SUBJECT}
        return [name for name, lead in leads.items() if lead is not None and lead > 1]


def findings(rows: list[Row], runs: list[Results]) -> list[Finding]:
    """For each of the rows that was measured, its last run."""
    latest = {name: run for run in runs for name in run.rows}
    return [Finding(row, latest[row.name]) for row in rows if row.name in latest]


def server_names(found: list[Finding]) -> list[str]:
    return list(dict.fromkeys(name for finding in found for name in finding.run.versions))
