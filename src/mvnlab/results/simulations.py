"""The results of `simulate`, `critical`, `size`, `power`, `study` and `reproduce`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mvnlab.engine.inference import Power
from mvnlab.results.outcome import CriticalRow, Histogram, Outcome
from mvnlab.results.plain import Value, optional, uniform
from mvnlab.store.records import Row

# The `alternative_covariance` of one that was drawn unchanged, though a covariance was stated.
OWN = "own"


@dataclass(frozen=True)
class MomentsRow:
    statistic: str
    n: int
    p: int
    replications: int
    seed: int
    mean: Value
    mean_se: float
    variance: float
    variance_se: float
    skewness: float
    skewness_se: float
    kurtosis: float
    kurtosis_se: float
    checksum: str


@dataclass(frozen=True, kw_only=True)
class NullLaws(Outcome):
    kind = "simulate"
    rows: Sequence[MomentsRow]
    histograms: Sequence[Histogram] = ()


@dataclass(frozen=True, kw_only=True)
class SourcedCriticalRow(CriticalRow):
    """With the run that made its draws. `rechecked` is False if its plugin was not there."""

    run: str | None
    rechecked: bool | None = optional()


@dataclass(frozen=True, kw_only=True)
class CriticalValues(Outcome):
    kind = "critical"
    rows: Sequence[SourcedCriticalRow]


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


@dataclass(frozen=True, kw_only=True)
class PowerRow:
    """With the `method` "conditional", `null_replications` is the most that one sample took.

    `covariance` is that behind the critical values, where they depend on one.
    """

    statistic: str
    alternative: str
    n: int
    p: int
    alpha: float
    power: float
    se: float
    replications: int
    critical: str
    null_replications: int | None
    singular: int
    seed: int
    covariance: str | None
    method: str | None = optional()
    alternative_covariance: str | None = optional()

    @property
    def key(self) -> str:
        """Names the row in its run's `pairing`."""
        place = self.statistic, self.alternative, self.n, self.p, self.alpha, self.critical
        draws = self.replications, self.null_replications, self.seed, self.covariance
        given = (self.alternative_covariance,) if self.alternative_covariance else ()
        return "|".join(map(str, place + draws + given))


@dataclass(frozen=True, kw_only=True)
class SampleSizeRow(PowerRow):
    target: float
    reached: bool
    n_se: float | None


@dataclass(frozen=True)
class Pairing:
    """What `compare` needs to find a power's draws, and to pair its error with another's.

    `law` names the alternative's stream, where a covariance makes it another than the row's.
    """

    quantity: str
    null: str | None
    power: Power
    offset: float | None = None
    law: str | None = optional()


@dataclass(frozen=True, kw_only=True)
class Powers(Outcome):
    kind = "power"
    rows: Sequence[SampleSizeRow | PowerRow]
    pairing: Mapping[str, Pairing] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Study(Outcome):
    """Its `rows` are the outcomes of its steps."""

    kind = "study"
    rows: Sequence[Outcome]
    histograms: Sequence[Histogram] = ()
    pairing: Mapping[str, Pairing] = field(default_factory=dict)

    def plain_rows(self) -> list[Row]:
        steps = enumerate(self.rows, 1)
        return uniform([{"step": k, "kind": s.kind} | r for k, s in steps for r in s.plain_rows()])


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
