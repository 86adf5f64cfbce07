"""Ties that no one grid explains, and how much noise would hide them.

Values that fall a step h apart give the empirical characteristic function a peak at ω = 2π/h.
Normal noise with the standard deviation s shrinks that peak by exp(−ω²s²/2). Frequencies and noise
are in the column's standard units, and a peak's height is in those of chance: |Σ exp(iωz)|/√n.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.preparation.grids import Grid

_LEAST_TIED, _ROWS_SCREENED = 0.1, 5000
# Of the range. Values that were computed tie only nearly.
_TIED_WITHIN = 1e-7
# A share of the cells, and the correlation of the steps with their places.
_LEAST_DRIFTED, _TREND_FROM = 0.02, 0.8
_PILE_FROM = 2
# In standard errors.
_EXCESS_FROM = 3.5
# Chance seldom gives a peak that is clear. A lower one counts only beside none much higher.
_PEAK_FROM, _CLEAR_FROM, _OF_HIGHEST = 2.4, 3.0, 0.7
_HEIGHT_LEFT = 0.5
# A peak at a lower frequency is of lumps over 1.6 standard deviations apart: groups, not precision.
# Such a peak counts from this share of the highest other one.
_LOWEST, _LUMPS_FROM = 4.0, 0.2
_HIGHEST, _SPACING = 1000.0, 0.25
# Weights of exp(±z) bring out what lies in one tail, and leave a normal column normal.
_TILTS, _TILTED_TO = (0.0, -1.0, 1.0), 2.5
_MOST_NOISE = 0.75


def have_ties(table: Floats) -> NDArray[np.bool_]:
    """A quick look at each column of an (n, p) table, which may have gaps."""
    ordered = np.sort(table[:: 1 + len(table) // _ROWS_SCREENED], axis=0)
    gaps = ordered[1:] / 2 - ordered[:-1] / 2
    tied = gaps <= _TIED_WITHIN * np.fmax(gaps, 0).sum(axis=0)
    return np.asarray(tied.sum(axis=0) > _LEAST_TIED * (gaps >= 0).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Ties:
    """A column's distinct `values` in order, with their `counts` and their counts `less_piles`."""

    values: Floats
    counts: Floats
    less_piles: Floats

    @classmethod
    def of(cls, cells: Floats, censored_sides: Collection[int] = ()) -> "Ties":
        """A pile at an end, or at any one value, is a fault to find and not a matter of precision.

        So an end counts no more than its three neighbours, nor any value more than all the others.
        Where cells are censored, the column goes on, and has no end.
        """
        ordered = np.sort(cells)
        gaps = ordered[1:] / 2 - ordered[:-1] / 2
        starts = np.flatnonzero(np.append(True, gaps > _TIED_WITHIN * gaps.sum()))
        counts = np.diff(starts, append=len(cells)).astype(float)
        capped = counts.copy()
        if -1 not in censored_sides:
            capped[0] = min(counts[0], counts[1:4].max(initial=1))
        if 1 not in censored_sides:
            capped[-1] = min(counts[-1], counts[-4:-1].max(initial=1))
        return cls(ordered[starts], counts, capped.clip(max=np.sort(capped)[-2:][0]))

    def weights(self, cells: Floats) -> Floats:
        """The commonest of several heaps keeps its count, since a dent in it would make peaks."""
        shares = np.where(
            self.counts > _PILE_FROM * self.less_piles, self.less_piles / self.counts, 1
        )
        return np.asarray(shares[self.values.searchsorted(cells, "right") - 1])

    def pairs(self, step: float) -> tuple[float, float]:
        """How many pairs of cells tie, and how many would if a smooth density were rounded."""
        values, counts = self.values, self.less_piles
        below = np.append(0, counts.cumsum())
        ends = below[values.searchsorted(values + step * np.array([[0.5], [1.5], [2.5]]), "right")]
        one_apart, two_apart = np.diff(ends, axis=0) @ counts
        at_ends = counts[0] ** 2 + counts[-1] ** 2
        # Extrapolating to no steps apart errs by h⁴/8σ⁴ on a normal column. Allow for twice that.
        steps = (values - values[0]) / (step or math.inf)
        variance = np.average((steps - np.average(steps, weights=counts)) ** 2, weights=counts)
        # The last term is for a density that stops short at its ends.
        expected = (max(4 * one_apart - two_apart, 2 * one_apart) + at_ends) / 3
        return float(counts @ (counts - 1)), float(expected * (1 + 1 / max(4 * variance**2, 1)))

    def drift_off(self, grid: Grid) -> bool:
        """Whether the steps grow or shrink, as among logarithms, and so leave a grid that nearly
        fits."""
        is_off = ~grid.holds(self.values) & (self.less_piles > 1)
        if self.less_piles[is_off].sum() < _LEAST_DRIFTED * self.counts.sum():
            return False
        gaps = np.diff(self.values) / grid.step
        # Between rare values a gap may span several steps.
        is_common = np.minimum(self.counts[1:], self.counts[:-1]) > 1
        at = np.flatnonzero((np.abs(gaps - 1) < 0.5) & is_common)
        return len(at) > 4 and bool(abs(np.corrcoef(at, gaps[at])[0, 1]) > _TREND_FROM)


def are_too_many(tied: float, expected: float) -> bool:
    """On the scale of square roots, their difference has a standard error of about 1."""
    return math.sqrt(tied) - math.sqrt(expected) > _EXCESS_FROM


@dataclass(frozen=True)
class Lattice:
    """The `noise` that hides it, and its `effect`: the n·h²/σ² of a grid that would do as much."""

    noise: float = 0.0
    effect: float = 0.0

    @classmethod
    def of(cls, z: Floats, weights: Floats, step: float, excess: float) -> "Lattice":
        """In a standardised column, whose cells each tie with `excess` others too many.

        Peaks that a grid of this `step` makes have no effect.
        """
        frequencies, heights = _spectra(z, weights)
        is_peak = _peaks(heights)
        untilted, is_low = heights[0] * is_peak[0], frequencies < _LOWEST
        if untilted[is_low].max() > max(_CLEAR_FROM, _LUMPS_FROM * untilted[~is_low].max()):
            return cls()
        # Ties alone give a peak whose square is excess·ω/√π. Far higher ones have other causes.
        is_peak &= (frequencies >= _LOWEST) & (excess * frequencies > _PEAK_FROM**2)
        is_peak &= heights > min(_CLEAR_FROM, _OF_HIGHEST * heights[is_peak].max(initial=0))
        found, at = heights[is_peak], np.broadcast_to(frequencies, heights.shape)[is_peak]
        # Half of the grid's own frequency is the highest that its values can show.
        effects = np.minimum(found**2, excess * at) * (2 * np.pi / at) ** 2
        effects[(at - 1) * step > np.pi] = 0
        tilts = np.nonzero(is_peak)[0]
        effect = float(np.bincount(tilts, effects).max(initial=0))
        # The share of the noisy column's variance that the noise must have.
        share = float((2 * np.log(found / _HEIGHT_LEFT) / at**2).max(initial=0))
        return cls(min(math.sqrt(share / max(1 - share, 0.1)), _MOST_NOISE), effect)


def _spectra(z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each tilt, up to the frequency of the finest grid that a test of these rows could see."""
    count = int(min(8 * math.sqrt(len(z)), _HIGHEST) / _SPACING)
    length = 1 << (6 * count).bit_length()
    bins = np.rint(z * (_SPACING * length / (2 * np.pi))).astype(np.int64) % length
    heights = []
    for tilt in _TILTS:
        own = weights * np.exp(tilt * z.clip(-_TILTED_TO, _TILTED_TO))
        sums = np.fft.rfft(np.bincount(bins, own, length))[:count]
        heights.append(np.abs(sums) / math.sqrt(own @ own))
    return np.arange(count, dtype=np.float64) * _SPACING, np.array(heights)


def _peaks(heights: Floats) -> NDArray[np.bool_]:
    """Those that are twice as high as some trough before them, unlike ripples on a slope."""
    is_top = np.zeros(heights.shape, dtype=bool)
    is_top[:, 1:-1] = (heights[:, 1:-1] > heights[:, :-2]) & (heights[:, 1:-1] >= heights[:, 2:])
    troughs = np.minimum.accumulate(heights, axis=1)
    return np.asarray(is_top & (heights > np.maximum(_PEAK_FROM, 2 * troughs)))
