"""The results about runs and plugins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mvnlab.results.outcome import Outcome
from mvnlab.results.plain import optional


@dataclass(frozen=True)
class RunRow:
    run: str
    kind: str
    status: str
    started_at: str
    label: str | None
    statistics: str
    n: str
    p: str
    seed: int | None
    command: str


@dataclass(frozen=True, kw_only=True)
class Runs(Outcome):
    kind = "runs"
    rows: Sequence[RunRow]


@dataclass(frozen=True)
class ReplayRow:
    """`difference` is the first one found, and `cause` is what has changed since the run."""

    run: str
    kind: str
    outcome: str
    rows: int
    differing: int | None = None
    difference: str | None = None
    cause: str | None = None


@dataclass(frozen=True, kw_only=True)
class Replay(Outcome):
    kind = "replay"
    rows: Sequence[ReplayRow]


@dataclass(frozen=True)
class DurationRow:
    step: int
    kind: str
    cells: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Durations(Outcome):
    kind = "estimate"
    rows: Sequence[DurationRow]


@dataclass(frozen=True, kw_only=True)
class Facts(Outcome):
    """Text under headings, which is printed as it stands: nothing is computed from it."""

    rows: Sequence[Mapping[str, str | int | None]]


@dataclass(frozen=True, kw_only=True)
class Listing(Facts):
    kind = "list"
    topic: str
    search: str | None = optional()


@dataclass(frozen=True, kw_only=True)
class Written(Facts):
    kind = "written"
    name: str
    folder: str


class Description(Facts):
    kind = "describe"


class Checks(Facts):
    kind = "check"


class Location(Facts):
    kind = "path"


class Transfers(Facts):
    kind = "transfer"
