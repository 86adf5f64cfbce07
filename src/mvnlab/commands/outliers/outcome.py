"""What `outliers` finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.tables.outcome import TableOutcome


@dataclass(frozen=True)
class OutlierRow:
    group: str | None
    row: int
    distance: float
    classical_distance: float | None
    cutoff: float
    outlier: bool


@dataclass(frozen=True)
class Points:
    """The rows to plot, nearest first."""

    row: Sequence[int] = ()
    distance: Sequence[float] = ()
    classical_distance: Sequence[float | None] = ()


@dataclass(frozen=True, kw_only=True)
class GroupSearch:
    name: str | None
    n: int
    dropped: int
    method: str = ""
    cutoff: float = 0.0
    flagged: int = 0
    points: Points = Points()
    problem: str | None = None


@dataclass(frozen=True, kw_only=True)
class Outliers(TableOutcome):
    kind = "outliers"
    rows: Sequence[OutlierRow]
    groups: Sequence[GroupSearch]
