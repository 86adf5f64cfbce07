"""What `compare` finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mvnlab.commands.normality.outcome import TestRow
from mvnlab.commands.power.outcome import PowerRow
from mvnlab.commands.size.outcome import SizeRow
from mvnlab.registry.notation import with_version
from mvnlab.results.outcome import CriticalRow, Outcome
from mvnlab.results.plain import optional
from mvnlab.store.records import Row


@dataclass(frozen=True, kw_only=True)
class FromRun:
    """A row's run, and its `name`: the statistic's, with a suffix if that is ambiguous."""

    run: str
    name: str
    step: int | None = optional()
    kind: str | None = optional()
    version: int | None = optional()

    @property
    def method_name(self) -> str:
        """The statistic, with its version where the store had several."""
        return with_version(vars(self)["statistic"], self.version)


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
    version: int | None = optional()


@dataclass(frozen=True, kw_only=True)
class Comparison(Outcome):
    """`of` is the kind of result that is compared.

    `changes` says what changed between versions, and `diff` is the difference in their source.
    `headings` are what the runs that have labels are called.
    """

    kind = "compare"
    rows: Sequence[RankedPower | ComparedTest | ComparedSize | ComparedCritical]
    of: str
    runs: Sequence[str]
    baseline: str | None
    ranked_cells: int = 0
    seeds: Sequence[int] = ()
    changes: Sequence[str] = ()
    headings: Mapping[str, str] = field(default_factory=dict)
    diff: str | None = optional()

    def plain_rows(self) -> list[Row]:
        """With any `version` last, whichever fields only later rows have."""
        rows = super().plain_rows()
        return [dict(sorted(row.items(), key=lambda item: item[0] == "version")) for row in rows]
