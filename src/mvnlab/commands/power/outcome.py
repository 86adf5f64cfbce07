"""What `power` finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mvnlab.engine.inference import Power
from mvnlab.results.outcome import Curve, Outcome
from mvnlab.results.plain import optional

# The `alternative_covariance` of one that was drawn unchanged, though a covariance was stated.
OWN = "own"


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
    curves: Sequence[Curve] = ()
