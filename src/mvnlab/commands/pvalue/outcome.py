"""What `pvalue` finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.commands.surface.stored import Bound
from mvnlab.registry.statistic import Tail
from mvnlab.results.outcome import Outcome
from mvnlab.results.plain import optional


@dataclass(frozen=True, kw_only=True)
class PValueRow:
    """With a `bound`, the p-value is the furthest that its source can give, and has no error.

    `rechecked`, `size_error` and `trusted` are as in a row of `critical`.
    """

    statistic: str
    n: int
    p: int
    value: float
    tail: Tail
    p_value: float
    p_value_se: float | None
    bound: Bound | None
    replications: int
    seed: int
    run: str | None
    rechecked: bool | None = optional()
    size_error: float | None = optional()
    trusted: bool | None = optional()


@dataclass(frozen=True, kw_only=True)
class PValues(Outcome):
    kind = "pvalue"
    rows: Sequence[PValueRow]
