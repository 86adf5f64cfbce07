"""Shapes that one variable may have. Each is a map to the normal, fitted by maximum likelihood.

Arrays are (variables, n). The skewed, heavy-tailed and flat maps are Johnson's (1949) three.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from mvnlab import Floats
from mvnlab.plugins.statistics.faults.table import mean_of, standardised
from mvnlab.toolbox.references import special

# For each of (k, 1, 1) parameters, a map gives the mapped values and the logarithm of its slope.
Map = Callable[[Floats, Floats], tuple[Floats, Floats]]

# A small table is mapped with all parameters at once. A large one would leave the cache.
_NUMBERS_AT_ONCE = 2**15
_MOST_QUANTILES = 500
# A group has this share of the rows, or this many. Fewer are outliers.
_LEAST_SHARE, _ENOUGH_ROWS = 0.1, 100
_MOST_OUTLIERS = 3


@dataclass(frozen=True)
class Fit:
    """Each variable's log-likelihood less the normal's, and its standardised `normal` values."""

    gains: Floats
    normal: Floats

    def take_over(self, other: "Fit", chosen: NDArray[np.bool_]) -> None:
        """For the `chosen` variables, keep the better of the two fits, and rule the `other` out."""
        better = chosen & (other.gains > self.gains)
        self.gains[better], self.normal[better] = other.gains[better], other.normal[better]
        other.gains[chosen] = -np.inf


@dataclass(frozen=True, eq=False)
class Variables:
    """The `values`, and what the fits of all shapes share."""

    values: Floats

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        return moments(self.values)

    @cached_property
    def scaled(self) -> Floats:
        """By the median and the median absolute deviation."""
        y = self.values - np.median(self.values, axis=1, keepdims=True)
        y /= np.maximum(np.median(np.abs(y), axis=1, keepdims=True), 1e-9 * y.std())
        return y


@dataclass(frozen=True)
class Family:
    """Maps for one shape, each with its parameters, from the most extreme to nearly none.

    A variable can have the shape only if its skewness, or its excess kurtosis, has this `sign`.
    """

    shape: str
    sign: int
    maps: Sequence[tuple[Map, Sequence[float]]]

    def fits(self, variables: Variables) -> tuple[Fit, Fit]:
        """With the best map for each variable, and with the one that is best for them all."""
        x, (skewness, excess) = variables.values, variables.moments
        suits = self.sign * (skewness if self.shape == "skewed" else excess) > 0
        if not suits.any():
            return Fit(np.full(len(x), -np.inf), x.copy()), Fit(np.full(len(x), -np.inf), x)
        y = variables.scaled * (self.sign if self.shape == "skewed" else 1)
        mapped, likelihoods = zip(*self._tried(y), strict=True)
        gains = _log_spread(y) + likelihoods
        gains[np.isnan(gains)] = -np.inf
        best, common = gains.argmax(axis=0), gains.sum(axis=1).argmax()
        normal = standardised(np.array([mapped[at][k] for k, at in enumerate(best)]))
        own = Fit(np.where(suits, gains.max(axis=0), -np.inf), normal)
        shared = np.where(suits, gains[common], np.minimum(gains[common], 0))
        return own, Fit(shared, standardised(mapped[common]))

    def _tried(self, y: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each map and parameter: the mapped values, and each variable's log-likelihood."""
        count = max(1, _NUMBERS_AT_ONCE // y.size)
        for to_normal, parameters in self.maps:
            for at in range(0, len(parameters), count):
                some = np.array(parameters[at : at + count], float)[:, None, None]
                mapped, log_slopes = to_normal(y, some)
                # A bound that is put just past the last value would overstate the slope there.
                steepest = np.partition(log_slopes, -3)[..., -3:]
                overstatement = (steepest - steepest[..., :1]).sum(axis=-1)
                likelihoods = log_slopes.sum(axis=-1) - overstatement - _log_spread(mapped)
                yield from zip(mapped, likelihoods, strict=True)


def moments(x: Floats) -> tuple[Floats, Floats]:
    """The skewness and the excess kurtosis, along the last axis."""
    square = np.square(z := standardised(x))
    return mean_of(square * z)[..., 0], mean_of(np.square(square))[..., 0] - 3


def _log_spread(x: Floats) -> Floats:
    """Minus the normal log-likelihood along the last axis, but for a constant."""
    return np.asarray(x.shape[-1] / 2 * np.log(mean_of(np.square(x - mean_of(x)))[..., 0]))


def _logarithm(y: Floats, margin: Floats) -> tuple[Floats, Floats]:
    mapped = np.log(y - y.min(axis=1, keepdims=True) + margin)
    return mapped, -mapped


def _cube_root(y: Floats, margin: Floats) -> tuple[Floats, Floats]:
    """It makes a gamma variable nearly normal."""
    mapped = np.cbrt(y - y.min(axis=1, keepdims=True) + margin)
    return 3 * mapped, -2 * np.log(mapped)


def _tails(y: Floats, scale: Floats, least: float = -np.inf) -> tuple[Floats, Floats]:
    """It draws in both tails, or only the values above `least`."""
    tail = np.maximum(y, least) / scale
    root = np.sqrt(1 + tail * tail)
    return y + scale * (np.arcsinh(tail) - tail), -np.log(root)


def _bounded(y: Floats, margin: Floats) -> tuple[Floats, Floats]:
    """The logit within bounds that lie past the ends by `margin` times the range over √n."""
    low, high = y.min(axis=1, keepdims=True), y.max(axis=1, keepdims=True)
    room = (high - low) * margin / math.sqrt(y.shape[1])
    above, below = np.log(y - low + room), np.log(high + room - y)
    return above - below, np.log(high - low + 2 * room) - above - below


_SKEWING: list[tuple[Map, Sequence[float]]] = [
    (_logarithm, (0.02, 0.1, 0.4, 1, 2, 4, 8, 20, 60)),
    (_cube_root, (0.002, 0.1)),
    (partial(_tails, least=0), (0.7, 1.5, 3)),
]
FAMILIES = (
    Family("skewed", 1, _SKEWING),
    Family("skewed", -1, _SKEWING),
    Family("heavy-tailed", 1, [(_tails, (0.4, 0.9, 1.6, 2.7, 5, 9))]),
    Family("flat", -1, [(_bounded, (0.1, 0.3, 0.8, 2.5, 10, 40))]),
)


def floored(recorded: Floats, smooth: Floats) -> Fit:
    """A normal variable whose values below a limit were all recorded as that limit."""
    gains, normal, n = np.full(len(smooth), -np.inf), smooth.copy(), smooth.shape[1]
    piles = recorded == recorded.min(axis=1, keepdims=True)
    for k in np.flatnonzero(piles.sum(axis=1) >= 3):
        pile, x = piles[k], smooth[k]
        count, free = int(pile.sum()), np.sort(x[~pile])
        if _is_from_rounding(np.unique(recorded[k], return_counts=True)[1]):
            continue
        # The line through the other values' normal plot gives the mean and standard deviation.
        scores = special().ndtri((np.arange(count, n) + 0.5) / n)
        if len(free) < 3 or not (deviation := np.cov(scores, free)[0, 1] / scores.var(ddof=1)) > 0:
            continue
        mean, step = free.mean() - deviation * scores.mean(), np.ptp(x[pile]) * count / (count - 1)
        limit = (x[pile].mean() + step / 2 - mean) / deviation
        share = special().log_ndtr(limit)
        likelihood = count * (share - np.log(step)) + np.sum(
            _log_density((free - mean) / deviation) - np.log(deviation)
        )
        gains[k] = likelihood - np.sum(_log_density(standardised(x)) - np.log(x.std()))
        normal[k, pile] += mean - deviation * np.exp(_log_density(limit) - share) - x[pile].mean()
    return Fit(np.nan_to_num(gains, nan=-np.inf, posinf=-np.inf), standardised(normal))


def _is_from_rounding(counts: NDArray[np.intp]) -> bool:
    """Of the first value's ties. Rounding alone leaves fewer at an end than just inside it, and
    readings that are heaped on round numbers leave fewer than in the next heap."""
    inner = counts[1:-1]
    heaps = inner[inner > 2 * np.maximum(counts[2:], np.append(0, inner[:-1])) + 3]
    return bool(counts[0] < 1.3 * counts[1:3].max() + 1 or (counts[0] < 0.75 * heaps[:1]).any())


def outlier_gains(x: Floats) -> Floats:
    """For variables that are normal but for a few values, which may be any rows and any way out."""
    n, gains = x.shape[1], [np.full(len(x), -np.inf)]
    z = standardised(x)
    z = np.take_along_axis(z, np.argsort(-np.abs(z - np.median(z, axis=1, keepdims=True))), axis=1)
    for count in range(1, min(_MOST_OUTLIERS, n // 5) + 1):
        rest = z[:, count:]
        far = np.log(2 * math.e * np.abs(z[:, :count] - mean_of(rest)))
        normal = (n - count) * np.log(rest.std(axis=1)) + count * _log_density(np.ones(1))
        gains.append(-normal - far.sum(axis=1) - math.log(math.comb(n, count)))
    return np.asarray(np.nanmax(gains, axis=0))


@dataclass(frozen=True)
class Mixture:
    """Two normal groups with one standard deviation. `share` is that of the upper."""

    gain: float
    share: float
    low: float
    high: float
    deviation: float

    @property
    def separation(self) -> float:
        return (self.high - self.low) / self.deviation

    def normal(self, z: Floats) -> Floats:
        lower, upper = (special().ndtr((z - m) / self.deviation) for m in (self.low, self.high))
        below = (1 - self.share) * lower + self.share * upper
        return np.asarray(special().ndtri(below.clip(1e-12, 1 - 1e-12)))


def two_groups(variables: Variables) -> tuple[Fit, Floats]:
    """Each variable's fit as two groups, and their separation, which is 0 if there are none."""
    x, (skewness, excess) = variables.values, variables.moments
    z, gains, separations = standardised(x), np.full(len(x), -np.inf), np.zeros(len(x))
    # This is 0 for the normal, and falls to -2 as two groups part.
    parted = excess - skewness**2 < -max(0.4, 5.5 / math.sqrt(x.shape[1]))
    for k in np.flatnonzero(parted):
        if found := mixture(z[k], steps=20, most=_MOST_QUANTILES):
            gains[k], z[k], separations[k] = found.gain, found.normal(z[k]), found.separation
    return Fit(gains, standardised(z)), separations


def mixture(z: Floats, steps: int, most: int) -> Mixture | None:
    """The best with two modes for a standardised variable, or for `most` of its quantiles."""
    count = min(len(z), most)
    y = standardised(np.sort(z)[(2 * np.arange(count) + 1) * len(z) // (2 * count)])
    return max(_mixtures(y, len(z), steps), key=lambda each: each.gain, default=None)


def _mixtures(y: Floats, n: int, steps: int) -> Iterator[Mixture]:
    """By EM from three cuts."""
    upper = (y > np.quantile(y, [[0.15], [0.5], [0.85]])).astype(float)
    for _ in range(steps):
        share = mean_of(upper)
        high = mean_of(upper * y) / share
        low = -high * share / (1 - share)
        squares = upper * (y - high) ** 2 + (1 - upper) * (y - low) ** 2
        deviation = np.sqrt(np.maximum(mean_of(squares), 1e-30))
        first = np.log1p(-share) + _log_density((y - low) / deviation)
        second = np.log(share) + _log_density((y - high) / deviation)
        either = np.logaddexp(first, second)
        upper = np.exp(second - either)
    gains = n * mean_of(either - np.log(deviation) - _log_density(y))
    for fitted in np.hstack([gains, share, low, high, deviation]).tolist():
        found = Mixture(*fitted)
        less = min(found.share, 1 - found.share)
        is_large = less * n >= max(3, min(_LEAST_SHARE * n, _ENOUGH_ROWS))
        # Groups that are any nearer than this leave no clear dip between them.
        if is_large and found.separation > 2.4 + math.log(1 / less - 1) / 2:
            yield found


def _log_density(z: Floats) -> Floats:
    return np.asarray(-(z * z + math.log(2 * math.pi)) / 2)
