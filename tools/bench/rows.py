"""What a row of the benchmark is: a measure, how it is compared, and its target."""
import enum
from dataclasses import dataclass

SUBJECT = "kvd"
BASELINE = "redis"


class Score(enum.Enum):
    """How samples become the number that a target is about."""

    MORE = enum.auto()    # ours / Redis's; at least the target
    FASTER = enum.auto()  # Redis's / ours; at least the target
    SHARE = enum.auto()   # ours / Redis's; at most the target
    VALUE = enum.auto()   # the figure itself; at most the target


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    unit: str
    score: Score
    must: float | None = None
    aim: float | None = None
    charted: bool = False

    def reaches(self, score: float, target: float) -> bool:
        return score >= target if self.score in (Score.MORE, Score.FASTER) else score <= target

    def advantage(self, ours: float, theirs: float) -> float:
        """How many times better one figure is than another."""
        return ratio(ours, theirs) if self.score is Score.MORE else ratio(theirs, ours)


def ratio(top: float, bottom: float) -> float:
    if bottom <= 0:
        return 1.0 if top <= 0 else float("inf")
    return top / bottom


def rate_row(name: str, title: str, must: float = 1, aim: float | None = None) -> Row:
    """A row of requests per CPU-second. Those with an aim are the headlines."""
    return Row(name, title, "requests/CPU-s", Score.MORE, must, aim, charted=aim is not None)
