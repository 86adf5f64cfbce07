"""What `simulate` finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.results.outcome import Curve, Histogram, Outcome
from mvnlab.results.plain import Value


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
    curves: Sequence[Curve] = ()
