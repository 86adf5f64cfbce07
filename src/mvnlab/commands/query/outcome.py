"""What `query` finds. The names in `versioned` are printed with their versions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mvnlab.results.outcome import Outcome


@dataclass(frozen=True, kw_only=True)
class Answers(Outcome):
    """Results `of` one kind. Their fields depend on that, and on the statistics' parameters."""

    kind = "query"
    rows: Sequence[Any]
    of: str
    versioned: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Holding:
    kind: str
    statistic: str
    version: int | None
    latest: bool
    results: int
    min_n: int
    max_n: int
    min_p: int
    max_p: int
    alternatives: int


@dataclass(frozen=True, kw_only=True)
class Holdings(Outcome):
    kind = "holdings"
    rows: Sequence[Holding]
    versioned: Sequence[str]
