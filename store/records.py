"""What goes into the store and comes out of it, as plain values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple

from mvnlab.digests import digest

Row = dict[str, Any]
Status = Literal["unfinished", "interrupted", "failed", "finished"]
# The entry of a run's `data_reading` that is kept for a replay, and is not shown.
DECISIONS = "decisions"
DATA_FIELDS = "data_sha256", "data_path", "data_reading"
# The digest of every built-in statistic's definition, which no upgrade changes.
BUILT_IN = "built-in"
# The text of a plugin's files by their relative paths, its own file first.
Files = Mapping[str, str]
# These kinds of run record the critical values of all the null draws that they use.
TABULATING = "test", "simulate", "critical", "pvalue", "compare"

_SUBJECT = "run label started_at statistic version latest"
# The kinds of result that can be queried, and the fields of each one's rows.
RESULT_FIELDS = {
    kind: f"{_SUBJECT} {names}".split()
    for kind, names in {
        "power": "alternative n p alpha power se replications seed critical null_replications "
        "method covariance alternative_covariance target",
        "size": "n p alpha size se delta delta_se replications seed method covariance",
        "test": "data data_sha256 group n p alpha value log_value p_value p_value_se asymptotic_p "
        "reject method replications seed",
        "critical": "n p alpha lower lower_se upper upper_se asymptotic_lower asymptotic_upper "
        "replications seed covariance log_lower log_upper lower_excess upper_excess offset",
    }.items()
}


def source_id(files: Files) -> str:
    return digest(*(text for file in files.items() for text in file))


@dataclass(frozen=True)
class Definition:
    """What a run says that a statistic is. `facts` is called only if the store lacks them.

    `released` is its fingerprint as the releases took it, in which line ends counted.
    """

    digest: str
    facts: Callable[[], Mapping[str, Any] | None]
    released: str | None = None


@dataclass(frozen=True)
class Version:
    """A stored definition, with the fingerprint of the first run's code.

    Where its runs recorded nothing more, that is its `digest` too, and it has no `definition`.
    """

    name: str
    version: int
    digest: str
    fingerprint: str
    definition: Mapping[str, Any] | None
    latest: bool

    @property
    def written(self) -> str:
        return f"{self.name}@{self.version}"


@dataclass(frozen=True)
class Component:
    """A statistic, alternative or paper that a run used, and the code behind it."""

    role: str
    name: str
    plugin: str
    package: str
    version: str
    fingerprint: str
    # The store gives this number, and another store may give another.
    statistic_version: int | None = field(default=None, compare=False)
    source_id: str | None = None

    @property
    def bare_name(self) -> str:
        return self.name.partition(":")[0]


@dataclass(frozen=True)
class Run:
    """One command: what was asked, with what, and how it ended. Times are in UTC."""

    id: str
    kind: str
    status: Status
    command: str
    request: Mapping[str, Any]
    seed: int | None
    scheme: int
    environment: Mapping[str, str]
    started_at: datetime
    finished_at: datetime | None = None
    label: str | None = None
    data_sha256: str | None = None
    data_path: str | None = None
    data_reading: Mapping[str, Any] | None = None
    components: tuple[Component, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None

    @property
    def shown_reading(self) -> dict[str, Any]:
        return {name: each for name, each in (self.data_reading or {}).items() if name != DECISIONS}

    @property
    def asked(self) -> dict[str, Any]:
        """The request without the options that are empty or off. A mean of 0 is neither."""
        return {k: v for k, v in self.request.items() if v or (k == "mean" and v is not None)}

    def step(self, number: int | None) -> "Run":
        """A study's step, counted from 1, as if it were the whole run. Any other run is itself."""
        requests, kept = self.request.get("steps", ()), self.details.get("steps", ())
        if not number or number > len(requests):
            return self
        request = requests[number - 1]
        return replace(
            self,
            kind=request["kind"],
            request=request,
            details={**self.details, **(kept[number - 1]["details"] if kept else {})},
            **{name: request.get(name) for name in DATA_FIELDS},
        )


@dataclass(frozen=True)
class CellKey:
    """One statistic on one stream of samples."""

    statistic: str
    law: str
    n: int
    p: int
    seed: int
    scheme: int


@dataclass(frozen=True)
class Cell:
    """What is stored for a key by one version of the code, without the bulk."""

    id: str
    key: CellKey
    fingerprint: str
    kept_draws: int
    summaries: tuple[int, ...]


@dataclass(frozen=True)
class CellWrite:
    """A run's progress on a cell, or just the fact that the run read it.

    `draws` are the first `kept_draws` values, and None where the store has them already.
    `summary` covers `replications` values, and is None where the draws say it all or the store
    has it already. `complete` means that `replications` is all that the run asked for.
    """

    id: str
    key: CellKey
    fingerprint: str
    replications: int
    complete: bool
    kept_draws: int
    draws: bytes | None = None
    summary: bytes | None = None


@dataclass(frozen=True)
class CellUse:
    """A cell, and how many of its replications a run used."""

    cell: Cell
    run_id: str
    replications: int


@dataclass(frozen=True)
class RunFilter:
    """Which runs to list. Empty fields match all; several values in a field match any."""

    kinds: tuple[str, ...] = ()
    statistics: tuple[str, ...] = ()
    n: tuple[int, ...] = ()
    p: tuple[int, ...] = ()
    since: datetime | None = None
    before: datetime | None = None
    label: str | None = None
    status: str | None = None
    limit: int | None = None
    offset: int = 0
    # In place of one `label`. An empty sequence matches nothing.
    labels: Sequence[str] | None = None


@dataclass(frozen=True)
class ResultFilter:
    """Which results to find. None matches all, and an empty sequence nothing.

    `names` have no parameters. `statistics` have theirs, and are each paired with a version.
    """

    names: Sequence[str] | None = None
    statistics: Sequence[tuple[str, int]] | None = None
    alternatives: Sequence[str] | None = None
    n: Sequence[int] | None = None
    p: Sequence[int] | None = None
    levels: Sequence[float] | None = None
    runs: Sequence[str] | None = None
    labels: Sequence[str] | None = None
    since: datetime | None = None
    before: datetime | None = None


class Merger(NamedTuple):
    """An import: the ids of the runs added and of those already there, and the file's versions
    that have other numbers here, as (name, number there, number here)."""

    added: list[str]
    present: list[str]
    renumbered: list[tuple[str, int, int]]


@dataclass(frozen=True)
class RunListing:
    """A run with the distinct statistics and sizes of its rows."""

    run: Run
    statistics: tuple[str, ...]
    n: tuple[int, ...]
    p: tuple[int, ...]
