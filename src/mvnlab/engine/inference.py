"""From simulated distributions to p-values, critical values and rejection rates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.moments import Estimate
from mvnlab.numerics.floats import NUDGE, Floats
from mvnlab.registry.statistic import Reference, Tail

# With one draw beyond a critical value there is nothing to take its standard error from.
LEAST_BEYOND = 2


def tail_share(alpha: float, tail: Tail) -> float:
    return alpha / 2 if tail == "both" else alpha


def replications_needed(alpha: float, tail: Tail, beyond: int = 1) -> int:
    """The fewest replications that put `beyond` draws at or past each critical value."""
    return math.ceil(beyond / tail_share(alpha, tail) / NUDGE) - 1


def rejects(p_value: float, alpha: float) -> bool:
    return p_value <= alpha * NUDGE


def least_p_value(replications: int, tail: Tail) -> float:
    return (2 if tail == "both" else 1) / (replications + 1)


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values adjusted for their number."""
    adjusted, highest = [0.0] * len(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = adjusted[index] = max(highest, min(1.0, (len(p_values) - rank) * p_values[index]))
    return adjusted


def proportion(hits: int, count: int) -> Estimate:
    # No hit, or no miss, is not certainty: its error is that of one.
    share = min(max(hits, 1), max(count - 1, 0.5)) / count
    return Estimate(hits / count, math.sqrt(share * (1 - share) / count))


def p_value(null: Distribution, value: float, tail: Tail, width: float = 0.0) -> Estimate:
    """(1 + draws at least as extreme) / (R + 1); two-sided, twice the smaller tail.

    Draws within `width` of the value tie with it.
    """
    upper, lower = null.count - null.below(value - width), null.count - null.above(value + width)
    hits = {"upper": upper, "lower": lower, "both": min(upper, lower)}[tail]
    sides = 2 if tail == "both" else 1
    found = min(1.0, sides * (1 + hits) / (null.count + 1))
    return Estimate(found, sides * proportion(hits, null.count).se)


@dataclass(frozen=True)
class Bound:
    """A critical value. `window` holds the draws `width` of probability apart around it."""

    value: float
    se: float = 0.0
    window: tuple[float, float] = (0.0, 0.0)
    width: float = math.inf


def value_of(bound: Bound | None) -> float | None:
    return None if bound is None else bound.value


@dataclass(frozen=True)
class Region:
    """Where a test rejects: strictly below `lower` or above `upper`.

    `share` is each tail's probability, and `replications` the null draws behind the bounds.
    """

    lower: Bound | None
    upper: Bound | None
    share: float
    replications: int | None = None

    def hits(self, draws: Distribution) -> tuple[int, int]:
        return (
            draws.below(self.lower.value) if self.lower else 0,
            draws.above(self.upper.value) if self.upper else 0,
        )


def simulated_region(null: Distribution, alpha: float, tail: Tail) -> Region:
    """The region in which the simulated p-value is at most alpha."""
    share, count = tail_share(alpha, tail), null.count
    depth = math.floor(share * (count + 1) * NUDGE)
    deviation = math.sqrt(count * share * (1 - share))

    def bound(rank: int) -> Bound:
        reach = math.ceil(2 * deviation)
        first, last = max(1, rank - reach), min(count, rank + reach)
        window = null.ranked(first), null.ranked(last)
        se = (window[1] - window[0]) / (last - first) * deviation
        return Bound(null.ranked(rank), se, window, (last - first) / count)

    lower = bound(depth) if tail != "upper" else None
    return Region(lower, bound(count + 1 - depth) if tail != "lower" else None, share, count)


def asymptotic_region(reference: Reference, alpha: float, tail: Tail) -> Region:
    share = tail_share(alpha, tail)
    lower = Bound(float(reference.ppf(share))) if tail != "upper" else None
    return Region(lower, Bound(float(reference.isf(share))) if tail != "lower" else None, share)


def reference_region(quantity: Quantity, n: int, p: int, alpha: float) -> Region:
    """Where a quantity's asymptotic or conditional test rejects."""
    if quantity.sequential:
        return Region(Bound(alpha * NUDGE), None, alpha)
    reference = None if quantity.as_p else quantity.statistic.reference(n, p)
    if reference is None:
        return Region(Bound(alpha), None, alpha)
    return asymptotic_region(reference, alpha, quantity.tail)


def kurita_delta(null: Distribution, region: Region) -> Estimate:
    """|P(below) − α/2| + |P(above) − α/2|."""
    hits = region.hits(null)
    gaps = [count / null.count - region.share for count in hits]
    signed = float(np.dot(np.copysign(1, gaps), hits)) / null.count
    se = math.sqrt(max(max(sum(hits), 1) / null.count - signed**2, 0) / null.count)
    return Estimate(abs(gaps[0]) + abs(gaps[1]), se)


@dataclass(frozen=True)
class Power:
    """A rejection rate, and all that a later comparison needs to pair it with another.

    Its variance has a part from the alternative's draws and a part from the critical values.
    `slopes` say how fast the rate moves with the probability in the lower and the upper tail.
    """

    rate: float
    replications: int
    null_replications: int | None
    sampling_variance: float
    critical_variance: float
    bounds: tuple[float | None, float | None]
    slopes: tuple[float, float]

    @property
    def se(self) -> float:
        return math.sqrt(self.sampling_variance + self.critical_variance)

    def weighted(self, draws: Floats, weights: tuple[float, float]) -> Floats:
        """Each draw's weight: that of the tail in which it rejects, or zero."""
        lower, upper = self.bounds
        below = draws < (-np.inf if lower is None else lower)
        return np.asarray(
            weights[0] * below + weights[1] * (draws > (np.inf if upper is None else upper))
        )


def power(draws: Distribution, region: Region) -> Power:
    def slope(bound: Bound | None) -> float:
        if bound is None:
            return 0.0
        return (
            (draws.below(bound.window[1]) - draws.below(bound.window[0]))
            / draws.count
            / bound.width
        )

    found = proportion(sum(region.hits(draws)), draws.count)
    slopes = slope(region.lower), slope(region.upper)
    spread = region.share * (slopes[0] ** 2 + slopes[1] ** 2) - (region.share * sum(slopes)) ** 2
    return Power(
        found.value,
        draws.count,
        region.replications,
        found.se**2,
        spread / region.replications if region.replications else 0.0,
        (value_of(region.lower), value_of(region.upper)),
        slopes,
    )


def difference_se(
    first: Power,
    second: Power,
    draws: tuple[Floats, Floats] | None,
    null_draws: tuple[Floats, Floats] | None,
) -> float:
    """The standard error of a difference in power, given the first draws of any shared stream."""
    variance = first.se**2 + second.se**2
    if draws:
        marks = first.weighted(draws[0], (1, 1)), second.weighted(draws[1], (1, 1))
        shared = _correlation(*marks, first.replications, second.replications)
        variance -= 2 * shared * math.sqrt(first.sampling_variance * second.sampling_variance)
    if null_draws and first.null_replications and second.null_replications:
        marks = (
            first.weighted(null_draws[0], first.slopes),
            second.weighted(null_draws[1], second.slopes),
        )
        shared = _correlation(*marks, first.null_replications, second.null_replications)
        variance -= 2 * shared * math.sqrt(first.critical_variance * second.critical_variance)
    return math.sqrt(max(variance, 0.0))


def _correlation(first: Floats, second: Floats, first_count: int, second_count: int) -> float:
    """The correlation of two means over one stream, of which the shorter is the longer's start."""
    fewer, more = sorted((first_count, second_count))
    common = min(len(first), len(second), fewer)
    first, second = first[:common], second[:common]
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(np.corrcoef(first, second)[0, 1]) * math.sqrt(fewer / more)
