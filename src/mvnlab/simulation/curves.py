"""What a run keeps to draw a test at every level at once, without the draws or the plugin."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from mvnlab.engine import inference
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import Bound, Region
from mvnlab.engine.streams import Stream
from mvnlab.errors import PluginError
from mvnlab.numerics.floats import CEILING, Floats
from mvnlab.registry.statistic import Reference, Tail
from mvnlab.results.outcome import MOST_CURVES, Curve

# Closest together where tests are used.
_LEVELS = (
    np.array([1, 2, 5, *range(10, 100, 10), *range(100, 300, 25), *range(300, 1000, 50)]) / 1e3
)
_LOWER_HALF = np.array([1, 2, 5, 10, 25, 50, 100, 200, 300, 400]) / 1e3
_PROBABILITIES = np.concatenate([_LOWER_HALF, [0.5], 1 - _LOWER_HALF[::-1]])
_Z95 = 1.96


class Curves:
    """Gathers the curves of a run's first cells."""

    def __init__(self) -> None:
        self.found: list[Curve] = []
        self._cells = Counter[str]()
        self._regions: dict[tuple[str, int, int], list[tuple[float, Region]]] = {}

    def against_reference(self, stream: Stream, quantity: Quantity, null: Distribution) -> None:
        """A conditional test has none: its p-values are settled only at the levels asked for."""
        if quantity.sequential or not self._has_room("null"):
            return
        # A reference need only work at the levels asked for, so its failure here loses only a plot.
        with contextlib.suppress(PluginError):
            if quantity.as_p:
                regions = [Region(Bound(level), None, level) for level in _LEVELS.tolist()]
                self.found.append(_size_discrepancy(stream, quantity, null, regions))
            elif reference := quantity.statistic.reference(stream.n, stream.p):
                regions = [*_reference_regions(reference, quantity.tail)]
                self.found.append(_size_discrepancy(stream, quantity, null, regions))
                self.found += _quantiles(stream, quantity, null, reference)

    def under_null(self, stream: Stream, quantity: Quantity, null: Distribution) -> None:
        """Keep the simulated test of each level with its true size, which ties may lower."""
        if len(self._regions) >= MOST_CURVES:
            return
        tail, regions = quantity.tail, []
        for level in _LEVELS.tolist():
            if null.count >= inference.replications_needed(level, tail, inference.LEAST_BEYOND):
                region = inference.simulated_region(null, level, tail)
                regions.append((sum(region.hits(null)) / null.count, region))
        self._regions[quantity.name, stream.n, stream.p] = regions

    def under_alternative(
        self, stream: Stream, quantity: Quantity, draws: Distribution, alternative: str
    ) -> None:
        regions = self._regions.get((quantity.name, stream.n, stream.p))
        if not regions or not self._has_room("alternative"):
            return
        powers = [inference.power(draws, region) for _, region in regions]
        rates, errors = np.array([(each.rate, each.se) for each in powers]).T
        sizes = np.array([size for size, _ in regions])
        self.found.append(_rates("size-power", stream, quantity, sizes, rates, errors, alternative))

    def _has_room(self, under: str) -> bool:
        """For one more cell, which is counted."""
        self._cells[under] += 1
        return self._cells[under] <= MOST_CURVES


def _reference_regions(reference: Reference, tail: Tail) -> Iterator[Region]:
    shares = np.array([inference.tail_share(level, tail) for level in _LEVELS.tolist()])
    absent: list[Bound | None] = [None for _ in shares]
    lower = absent if tail == "upper" else [*map(Bound, reference.ppf(shares).tolist())]
    upper = absent if tail == "lower" else [*map(Bound, reference.isf(shares).tolist())]
    return map(Region, lower, upper, shares.tolist())


def _size_discrepancy(
    stream: Stream, quantity: Quantity, null: Distribution, regions: Sequence[Region]
) -> Curve:
    found = [inference.proportion(sum(region.hits(null)), null.count) for region in regions]
    sizes, errors = np.array([(each.value, each.se) for each in found]).T
    return _rates("size-discrepancy", stream, quantity, _LEVELS, sizes - _LEVELS, errors)


def _rates(
    style: str,
    stream: Stream,
    quantity: Quantity,
    x: Floats,
    y: Floats,
    errors: Floats,
    alternative: str | None = None,
) -> Curve:
    points = np.column_stack([x, y, y - _Z95 * errors, y + _Z95 * errors]).round(6).tolist()
    return Curve(style, quantity.statistic.name, stream.n, stream.p, points, alternative)


def _quantiles(
    stream: Stream, quantity: Quantity, null: Distribution, reference: Reference
) -> Iterator[Curve]:
    """The band lies between the order statistics 1.96 binomial deviations either side."""
    count, points = null.count, []
    for share, expected in zip(_PROBABILITIES, reference.ppf(_PROBABILITIES).tolist(), strict=True):
        rank, reach = share * (count + 1), _Z95 * np.sqrt(count * share * (1 - share))
        ranks = round(rank), int(np.floor(rank - reach)), int(np.ceil(rank + reach))
        if ranks[1] >= 1 and ranks[2] <= count:
            point = [expected, *map(null.ranked, ranks)]
            if max(map(abs, point)) < CEILING:
                points.append(point)
    if points:
        offset = quantity.statistic.offset(stream.n, stream.p)
        yield Curve("qq", quantity.statistic.name, stream.n, stream.p, points, offset=offset)
