"""What `compare` finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.commands.normality.outcome import TestRow
from mvnlab.commands.power.outcome import PowerRow
from mvnlab.commands.size.outcome import SizeRow
from mvnlab.results.outcome import CriticalRow, Outcome
from mvnlab.results.plain import optional


@dataclass(frozen=True, kw_only=True)
class FromRun:
    """A row's run, and its `name`: the statistic's, with a suffix if that is ambiguous."""

    run: str
    name: str
    step: int | None = optional()
    kind: str | None = optional()


@dataclass(frozen=True, kw_only=True)
class ComparedTest(FromRun, TestRow): ...


@dataclass(frozen=True, kw_only=True)
class ComparedCritical(FromRun, CriticalRow): ...


@dataclass(frozen=True, kw_only=True)
class ComparedSize(FromRun, SizeRow): ...


@dataclass(frozen=True, kw_only=True)
class ComparedPower(FromRun, PowerRow): ...


Compared = ComparedTest | ComparedCritical | ComparedSize | ComparedPower


@dataclass(frozen=True, kw_only=True)
class RankedPower:
    """`se` is that of the `difference` from the `baseline`.

    The fields from `mean_power` on summarise the method over all cells.
    """

    statistic: str
    name: str
    run: str
    alternative: str
    n: int
    p: int
    alpha: float
    power: float
    critical: str
    replications: int
    power_se: float
    baseline: str | None
    difference: float | None
    se: float | None
    paired: bool | None
    best: bool
    tied: bool
    alternative_covariance: str | None = optional()
    mean_power: float | None = None
    mean_power_se: float | None = None
    worst_shortfall: float | None = None
    worst_shortfall_se: float | None = None
    rank: int | None = None
    shortfall_rank: int | None = None


@dataclass(frozen=True, kw_only=True)
class Comparison(Outcome):
    """`of` is the kind of result that is compared."""

    kind = "compare"
    rows: Sequence[RankedPower | ComparedTest | ComparedSize | ComparedCritical]
    of: str
    runs: Sequence[str]
    baseline: str | None
    ranked_cells: int = 0
    seeds: Sequence[int] = ()
