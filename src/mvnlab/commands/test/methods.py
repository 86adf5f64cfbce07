"""How `test` finds each p-value. The rule reads (statistic, n, p, alpha), and never the clock."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from mvnlab.commands.common.selection import require_reference
from mvnlab.engine.inference import replications_needed
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.preparation import Preparation
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.probe import traits
from mvnlab.results.data import TestRow
from mvnlab.session.orders import sampling_nanoseconds

METHODS = ("auto", "simulated", "asymptotic")
TEST_REPLICATIONS = 20_000

_LADDER = (TEST_REPLICATIONS, 10_000, 5_000, 2_000, 1_000, 500)
_SUBSAMPLES = (20_000, 10_000, 5_000, 2_000)
# A ranked combination takes fewer rows before it takes fewer draws than this.
_RANKED_DRAWS = 1_000
# It holds every draw of every member.
_MOST_RANKED = 2_000_000
_DRAWS_BEYOND = 10
# One core's work for one statistic. The default set shares its samples, so it takes little more.
_NANOSECONDS = 5e9
# A ranked combination draws samples of its own, on top of those.
_RANKED_NANOSECONDS = 2.5e9


@dataclass(frozen=True)
class Request:
    """What the user asked for, apart from how to read and prepare the table."""

    statistic: tuple[str, ...] = ()
    all: bool = False
    method: str = "auto"
    alpha: float = 0.05
    replications: int | None = None
    seed: int = 0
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
    subsample: int | None = None

    @classmethod
    def of(cls, row: TestRow) -> "Method":
        return cls(row.method, row.replications, row.note, row.subsample)


def choose_method(
    request: Request, statistic: BoundStatistic, preparation: Preparation, dispensable: bool
) -> Method:
    """A `dispensable` statistic is skipped where it would take too long."""
    (n, p), alpha = preparation.given.shape, request.alpha
    if request.method == "asymptotic":
        require_reference(statistic, n, p)
        return Method("asymptotic")
    replications, subsample = request.replications or TEST_REPLICATIONS, None
    if (ranked := statistic.declaration.ranked) and replications > _MOST_RANKED:
        raise NotApplicableError(f"{statistic.name} takes at most {_MOST_RANKED:,} replications.")
    has_table = not ranked and traits(statistic, n, p).covariance_free
    name = preparation.method(statistic, has_table)
    if request.is_automatic:
        is_affordable = partial(_is_affordable, statistic, preparation.nanoseconds(name), p)
        ample = replications_needed(alpha, statistic.tail, _DRAWS_BEYOND)
        steps = [count for count in _LADDER if count >= ample] or [TEST_REPLICATIONS]
        subsample = _subsample(is_affordable, n, max(steps[-1], _RANKED_DRAWS)) if ranked else None
        affordable = [c for c in steps if is_affordable(subsample or n, c)]
        replications = affordable[0] if affordable else steps[-1]
        if (
            not affordable
            and preparation.keeps_references
            and statistic.reference_holds(n, p, alpha)
        ):
            return Method("asymptotic")
        if not affordable and dispensable and not ranked:
            return Method("skipped", note="it would take too long at this size")
    if replications < (needed := replications_needed(alpha, statistic.tail)):
        raise InputError(
            f"alpha = {alpha:g} is too small for {replications:,} replications: "
            f"{statistic.name} could never reject. It needs at least {needed}, and "
            f"-r {_DRAWS_BEYOND * (needed + 1)} is better."
        )
    return Method(name, replications, subsample=subsample)


def _subsample(is_affordable: Callable[[int, int], bool], n: int, replications: int) -> int | None:
    """The most rows that are affordable, if it is worth leaving out the rest."""
    fewer = [count for count in _SUBSAMPLES if 2 * count <= n]
    if not fewer or is_affordable(n, replications):
        return None
    return next((m for m in fewer if is_affordable(m, replications)), fewer[-1])


def _is_affordable(
    statistic: BoundStatistic, extra: float, p: int, n: int, replications: int
) -> bool:
    """`extra` is the null law's own work for each number."""
    # A conditional sample is whitened once to be drawn, and again to be measured.
    ranked = statistic.declaration.ranked
    samples = replications + (calibration_size(n, p) if statistic.members and not ranked else 0)
    each = (1 + ranked) * sampling_nanoseconds(n, p) + statistic.cost(n, p).nanoseconds(n, p)
    return samples * (each + extra * n * p) <= (_RANKED_NANOSECONDS if ranked else _NANOSECONDS)
