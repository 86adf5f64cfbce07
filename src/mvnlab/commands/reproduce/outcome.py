"""What `reproduce` finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.results.outcome import Outcome


@dataclass(frozen=True, kw_only=True)
class ReproducedRow:
    table: str
    quantity: str
    statistic: str
    n: int
    p: int
    alpha: float | None
    alternative: str | None
    critical: str | None
    replications: int
    printed: float
    printed_text: str
    computed: float
    se: float
    computed_replications: int
    tolerance: float
    agrees: bool
    erratum: str | None


@dataclass(frozen=True, kw_only=True)
class Reproduction(Outcome):
    kind = "reproduce"
    rows: Sequence[ReproducedRow]
    paper: str
    citation: str
    errata: Sequence[str]
