"""What `critical` finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.results.outcome import CriticalRow, Outcome
from mvnlab.results.plain import optional


@dataclass(frozen=True, kw_only=True)
class SourcedCriticalRow(CriticalRow):
    """With the run that made its draws. `rechecked` is False if its plugin was not there.

    A row from a response surface has its worst held-out `size_error` at this level.
    """

    run: str | None
    rechecked: bool | None = optional()
    size_error: float | None = optional()
    trusted: bool | None = optional()


@dataclass(frozen=True, kw_only=True)
class CriticalValues(Outcome):
    kind = "critical"
    rows: Sequence[SourcedCriticalRow]
