"""How `test` finds each p-value. The rule reads (statistic, n, p, alpha), and never the clock."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from mvnlab.commands.common.selection import require_reference
from mvnlab.engine.inference import replications_needed
from mvnlab.errors import InputError
from mvnlab.preparation import Preparation
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.probe import traits
from mvnlab.session.simulator import sampling_nanoseconds

METHODS = ("auto", "simulated", "asymptotic")
TEST_REPLICATIONS = 20_000

_LADDER = (TEST_REPLICATIONS, 10_000, 5_000, 2_000, 1_000, 500)
_DRAWS_BEYOND = 10
# One core's work for one statistic. The default set shares its samples, so it takes little more.
_NANOSECONDS = 5e9


@dataclass(frozen=True)
class Request:
    """What the user asked for, apart from how to read the table."""

    statistic: tuple[str, ...] = ()
    all: bool = False
    method: str = "auto"
    alpha: float = 0.05
    replications: int | None = None
    seed: int = 0
    residuals: bool = False
    example: str | None = None

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Request":
        return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})

    @property
    def is_automatic(self) -> bool:
        return self.method == "auto" and self.replications is None


@dataclass(frozen=True)
class Method:
    """A preparation's name for its null law, or "asymptotic", or "skipped" with the reason."""

    name: str
    replications: int | None = None
    note: str | None = None


def choose_method(
    request: Request, statistic: BoundStatistic, preparation: Preparation, dispensable: bool
) -> Method:
    """A `dispensable` statistic is skipped where it would take too long."""
    (n, p), alpha = preparation.given.shape, request.alpha
    if request.method == "asymptotic":
        require_reference(statistic, n, p)
        return Method("asymptotic")
    replications = request.replications or TEST_REPLICATIONS
    if request.is_automatic:
        ample = replications_needed(alpha, statistic.tail, _DRAWS_BEYOND)
        steps = [count for count in _LADDER if count >= ample] or [TEST_REPLICATIONS]
        affordable = [c for c in steps if _nanoseconds(statistic, n, p, c) <= _NANOSECONDS]
        replications = affordable[0] if affordable else steps[-1]
        if not affordable and preparation.has_references and statistic.reference_holds(n, p, alpha):
            return Method("asymptotic")
        if not affordable and dispensable:
            return Method("skipped", note="it would take too long at this size")
    if replications < (needed := replications_needed(alpha, statistic.tail)):
        raise InputError(
            f"alpha = {alpha:g} is too small for {replications:,} replications: "
            f"{statistic.name} could never reject. It needs at least {needed}, and "
            f"-r {_DRAWS_BEYOND * (needed + 1)} is better."
        )
    return Method(preparation.method(traits(statistic, n, p).covariance_free), replications)


def _nanoseconds(statistic: BoundStatistic, n: int, p: int, replications: int) -> float:
    samples = replications + (calibration_size(n, p) if statistic.members else 0)
    return samples * (sampling_nanoseconds(n, p) + statistic.cost(n, p).nanoseconds(n, p))
