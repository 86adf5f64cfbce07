"""What `size` finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.results.outcome import Curve, Outcome
from mvnlab.results.plain import optional


@dataclass(frozen=True, kw_only=True)
class SizeRow:
    """Of the asymptotic test, unless its `method` is "conditional"."""

    statistic: str
    n: int
    p: int
    alpha: float
    size: float
    se: float
    delta: float | None
    delta_se: float | None
    replications: int
    seed: int
    method: str | None = optional()


@dataclass(frozen=True, kw_only=True)
class Sizes(Outcome):
    kind = "size"
    rows: Sequence[SizeRow]
    curves: Sequence[Curve] = ()
