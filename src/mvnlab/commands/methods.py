"""How `test` finds each p-value. The rule reads (statistic, n, p, alpha), and never the clock."""

from dataclasses import dataclass

from mvnlab.engine.inference import replications_needed
from mvnlab.errors import InputError
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.probe import traits
from mvnlab.selection import require_reference
from mvnlab.session.simulator import sampling_nanoseconds

METHODS = ("auto", "simulated", "asymptotic")
TEST_REPLICATIONS = 20_000

_LADDER = (TEST_REPLICATIONS, 10_000, 5_000, 2_000, 1_000, 500)
_DRAWS_BEYOND = 10
# One core's work for one statistic. The default set shares its samples, so it takes little more.
_NANOSECONDS = 5e9

# What the default set keeps at any size: they cost little more than whitening the sample.
_ALWAYS = ("mardia-skew", "zm-star")


@dataclass(frozen=True)
class Method:
    """One of simulated, bootstrap, asymptotic and skipped, and for the last one the reason."""

    name: str
    replications: int | None = None
    note: str | None = None


@dataclass(frozen=True)
class Rule:
    """What the user asked for."""

    method: str
    replications: int | None
    alpha: float
    residuals: bool
    is_default_set: bool

    def choose(self, statistic: BoundStatistic, n: int, p: int) -> Method:
        if self.method == "asymptotic":
            require_reference(statistic, n, p)
            return Method("asymptotic")
        replications = self.replications or TEST_REPLICATIONS
        if self.method == "auto" and self.replications is None:
            ample = replications_needed(self.alpha, statistic.tail, _DRAWS_BEYOND)
            steps = [count for count in _LADDER if count >= ample] or [TEST_REPLICATIONS]
            affordable = [c for c in steps if nanoseconds(statistic, n, p, c) <= _NANOSECONDS]
            replications = affordable[0] if affordable else steps[-1]
            if (
                not affordable
                and not self.residuals
                and statistic.reference_holds(n, p, self.alpha)
            ):
                return Method("asymptotic")
            if not affordable and self.is_default_set and statistic.name not in _ALWAYS:
                return Method("skipped", note="it would take too long at this size")
        if replications < (needed := replications_needed(self.alpha, statistic.tail)):
            raise InputError(
                f"alpha = {self.alpha:g} is too small for {replications:,} replications: "
                f"{statistic.name} could never reject. It needs at least {needed}, and "
                f"-r {_DRAWS_BEYOND * (needed + 1)} is better."
            )
        return Method(
            "simulated" if traits(statistic, n, p).covariance_free else "bootstrap", replications
        )


def nanoseconds(statistic: BoundStatistic, n: int, p: int, replications: int) -> float:
    samples = replications + (calibration_size(n, p) if statistic.members else 0)
    return samples * (sampling_nanoseconds(n, p) + statistic.cost(n, p).nanoseconds(n, p))
