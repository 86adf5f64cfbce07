"""What a run keeps of a simulated null law: critical values and a histogram."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import (
    LEAST_BEYOND,
    Bound,
    Region,
    asymptotic_region,
    proportion,
    replications_needed,
    simulated_region,
    value_of,
)
from mvnlab.engine.moments import Estimate
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.numerics.floats import CEILING
from mvnlab.registry.bound import BoundStatistic
from mvnlab.results.outcome import CriticalRow, Histogram
from mvnlab.results.plain import Value
from mvnlab.session.orders import USUAL_LEVELS

MOST_HISTOGRAMS = 200
_BINS = 40


@dataclass(frozen=True, eq=False)
class NullTable:
    """A simulated null law, and what a test at one level reports of it whatever the data are."""

    statistic: BoundStatistic
    stream: Stream
    null: Distribution
    alpha: float

    @classmethod
    def of(
        cls, statistic: BoundStatistic, stream: Stream, tally: Tally, alpha: float
    ) -> "NullTable":
        """Groups and calls that share a tally share this too."""
        known = _TABLES.get(tally)
        if not known or (known.statistic, known.stream, known.alpha) != (statistic, stream, alpha):
            known = _TABLES[tally] = cls(statistic, stream, Distribution(tally), alpha)
        return known

    @cached_property
    def asymptotic_size(self) -> Estimate | None:
        statistic, null = self.statistic, self.null
        if not (reference := statistic.reference(self.stream.n, self.stream.p)):
            return None
        region = asymptotic_region(reference, self.alpha, statistic.tail)
        return proportion(sum(region.hits(null)), null.count)

    @cached_property
    def histogram(self) -> Histogram | None:
        return histogram(self.statistic, self.stream, self.null)

    @cached_property
    def critical_rows(self) -> list[CriticalRow]:
        levels = dict.fromkeys([*USUAL_LEVELS, self.alpha])
        return critical_rows(self.statistic, self.stream, self.null, levels)


_TABLES = WeakKeyDictionary[Tally, NullTable]()


def critical_rows(
    statistic: BoundStatistic, stream: Stream, null: Distribution, levels: Iterable[float]
) -> list[CriticalRow]:
    """At those of the levels that the draws can resolve."""
    n, p, tail = stream.n, stream.p, statistic.tail
    reference, offset = statistic.reference(n, p), statistic.offset(n, p)

    def row(alpha: float) -> CriticalRow:
        limit = asymptotic_region(reference, alpha, tail) if reference else None
        region = simulated_region(null, alpha, tail)
        return region_row(statistic.name, stream, alpha, region, limit, offset)

    return [
        row(each) for each in levels if null.count >= replications_needed(each, tail, LEAST_BEYOND)
    ]


def region_row(
    name: str, stream: Stream, alpha: float, region: Region, limit: Region | None, offset: float
) -> CriticalRow:
    def se(bound: Bound | None) -> float | None:
        return bound.se if bound and bound.window[1] < CEILING else None

    return CriticalRow(
        statistic=name,
        n=stream.n,
        p=stream.p,
        alpha=alpha,
        lower=Value.of(value_of(region.lower), offset),
        lower_se=se(region.lower),
        upper=Value.of(value_of(region.upper), offset),
        upper_se=se(region.upper),
        asymptotic_lower=Value.of(value_of(limit.lower) if limit else None, offset),
        asymptotic_upper=Value.of(value_of(limit.upper) if limit else None, offset),
        replications=region.replications or 0,
        seed=stream.seed,
    )


def histogram(statistic: BoundStatistic, stream: Stream, null: Distribution) -> Histogram | None:
    """Enough to plot the null law without the draws or the plugin, if its range is finite."""
    low, quartile, third, high = (
        null.ranked(max(1, round(share * null.count))) for share in (0.0005, 0.25, 0.75, 0.9995)
    )
    # A long tail would leave the body in one bin.
    reach = 5 * (third - quartile) or math.inf
    low, high = max(low, quartile - reach), min(high, third + reach)
    if not -CEILING < low < high < CEILING:
        return None
    edges, width = np.linspace(low, high, _BINS + 1), (high - low) / _BINS
    reference = statistic.reference(stream.n, stream.p)

    def density(shares: Iterable[float]) -> list[float]:
        return [float(f"{(b - a) / width:.4g}") for a, b in itertools.pairwise(shares)]

    below = [null.below(edge) for edge in edges[:-1].tolist()] + [null.count - null.above(high)]
    return Histogram(
        statistic=statistic.name,
        group=None,
        n=stream.n,
        p=stream.p,
        low=low,
        high=high,
        density=density(count / null.count for count in below),
        reference=density(reference.cdf(edges)) if reference else None,
        observed=None,
        offset=statistic.offset(stream.n, stream.p),
        tail=statistic.tail,
    )
