"""What every command returns to the public `Result`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from mvnlab.results.parameters import Parameters
from mvnlab.results.plain import Value, optional, plain, uniform
from mvnlab.store.records import Row

MOST_CURVES = 300


class Note(str):
    """Something worth knowing about a result."""


class Caution(str):
    """Something to know before trusting a result: one of its `warnings`."""


class Doubt(Caution):
    """A warning that undoes a verdict, and so is printed beside it."""


Remarks = Sequence[Note | Caution]


@dataclass(frozen=True, kw_only=True)
class CriticalRow:
    statistic: str
    n: int
    p: int
    alpha: float
    lower: Value
    lower_se: float | None
    upper: Value
    upper_se: float | None
    asymptotic_lower: Value
    asymptotic_upper: Value
    replications: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """All that a command has to say. The further fields of a subclass are the run's `details`.

    `critical_values` are stored with the run, whatever its rows are. So are the `parameters` of the
    statistics and alternatives that the rows name, which the public rows have as further columns.
    """

    kind: ClassVar[str]

    rows: Sequence[Any]
    critical_values: Sequence[CriticalRow] = ()
    remarks: Remarks = ()
    parameters: Parameters = field(default_factory=dict)

    def plain_rows(self) -> list[Row]:
        return uniform(plain(self.rows))

    def plain_details(self) -> Row:
        entries: Row = plain(replace(self, rows=(), critical_values=()))
        return {name: each for name, each in entries.items() if name not in Outcome.__annotations__}


@dataclass(frozen=True, kw_only=True)
class Histogram:
    """A null distribution in bins. `low`, `high` and `observed` have the `offset` subtracted."""

    statistic: str
    group: str | None
    n: int
    p: int
    low: float
    high: float
    density: Sequence[float]
    reference: Sequence[float] | None
    observed: float | None
    offset: float
    tail: str


@dataclass(frozen=True)
class Curve:
    """One cell in the plot `style`. A point is x, y and the ends of y's 95% interval.

    Quantiles have the `offset` subtracted. In a study, a curve has its `step`.
    """

    style: str
    statistic: str
    n: int
    p: int
    points: Sequence[Sequence[float]]
    alternative: str | None = optional()
    offset: float = 0.0
    step: int | None = optional()


@dataclass(frozen=True, kw_only=True)
class Facts(Outcome):
    """Text under headings, which is printed as it stands: nothing is computed from it."""

    rows: Sequence[Mapping[str, str | int | None]]
