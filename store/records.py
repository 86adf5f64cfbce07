"""What goes into the store and comes out of it, as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

Row = dict[str, Any]
Status = Literal["unfinished", "interrupted", "failed", "finished"]
# The entry of a run's `data_reading` that is kept for a replay, and is not shown.
DECISIONS = "decisions"


@dataclass(frozen=True)
class Component:
    """A statistic, alternative or paper that a run used, and the code behind it."""

    role: str
    name: str
    plugin: str
    package: str
    version: str
    fingerprint: str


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

    @property
    def shown_reading(self) -> dict[str, Any]:
        return {name: each for name, each in (self.data_reading or {}).items() if name != DECISIONS}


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


@dataclass(frozen=True)
class RunListing:
    """A run with the distinct statistics and sizes of its rows."""

    run: Run
    statistics: tuple[str, ...]
    n: tuple[int, ...]
    p: tuple[int, ...]
