"""A simultaneous envelope for the ordered squared Mahalanobis distances of a normal sample."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mvnlab.numerics.floats import Floats

Ranks = NDArray[np.intp]

COVERAGE = 0.95
SIMULATIONS = 1999
SEED = 1970
MOST_RANKS = 300
# Whole samples are simulated up to this many cells; past it, only the ranks that are drawn.
CHEAP_CELLS = 1500
AFFORDABLE_CELLS = 40_000


@dataclass(frozen=True)
class Envelope:
    """With chance COVERAGE, a normal sample lies within the bounds at all of `ranks` (from 0)."""

    ranks: Ranks
    lower: Floats
    median: Floats
    upper: Floats


def drawn_ranks(n: int, most: int = MOST_RANKS) -> Ranks:
    """All ranks, or at most `most` of them, closest together in the tails."""
    if n <= most:
        return np.arange(n)
    edge = special.ndtri(0.5 / n)
    positions = special.ndtr(np.linspace(edge, -edge, most))
    return np.unique(np.rint(positions * n - 0.5).astype(np.intp))


def plotting_positions(ranks: Ranks, n: int) -> Floats:
    return (ranks + 0.5) / n


@lru_cache(maxsize=64)
def envelope(n: int, p: int, residual_sizes: tuple[int, ...] = ()) -> Envelope | None:
    """The envelope at (n, p), for rows centred in groups of `residual_sizes` if those are given.

    None where a large sample is centred in groups so small that only whole samples would do.
    """
    sizes = residual_sizes or (n,)
    ranks = drawn_ranks(n)
    rng = np.random.default_rng([SEED, n, p])
    nearly_independent = n - len(sizes) >= 2 * p and sum(s for s in sizes if s < 20) <= n / 50
    if n * p > CHEAP_CELLS and nearly_independent:
        curves = _from_order_statistics(n, p, len(sizes), ranks, rng)
    elif n * p <= AFFORDABLE_CELLS:
        curves = _from_whole_samples(sizes, p, ranks, rng)
    else:
        return None
    return Envelope(ranks, *_bounds(curves))


def _bounds(curves: Floats) -> tuple[Floats, Floats, Floats]:
    """The directional quantile envelope of Myllymäki et al. (2017), on the cube-root scale."""
    roots = np.cbrt(curves)
    low, middle, high = np.quantile(roots, [0.025, 0.5, 0.975], axis=0)
    # At n = p + 1 all distances equal p, and the floor keeps rounding inside the band.
    below, above = np.maximum(middle - low, 1e-7), np.maximum(high - middle, 1e-7)
    furthest = np.maximum((middle - roots) / below, (roots - middle) / above).max(axis=1)
    reach = max(np.quantile(furthest, COVERAGE), 1.0)
    return np.maximum(middle - reach * below, 0) ** 3, middle**3, (middle + reach * above) ** 3


def _from_whole_samples(
    sizes: tuple[int, ...], p: int, ranks: Ranks, rng: np.random.Generator
) -> Floats:
    n = sum(sizes)
    starts = np.cumsum((0, *sizes[:-1]))
    batch = max(1, 200_000 // (n * p))
    curves = []
    for done in range(0, SIMULATIONS, batch):
        x = rng.standard_normal((min(batch, SIMULATIONS - done), p, n))
        x -= np.repeat(np.add.reduceat(x, starts, axis=2) / sizes, sizes, axis=2)
        whitened = np.linalg.inv(np.linalg.cholesky(x @ x.transpose(0, 2, 1) / n)) @ x
        curves.append(np.sort(np.square(whitened).sum(axis=1), axis=1)[:, ranks])
    return np.concatenate(curves)


def _from_order_statistics(
    n: int, p: int, groups: int, ranks: Ranks, rng: np.random.Generator
) -> Floats:
    """Each distance is a scaled Beta, and they depend on each other mainly by averaging to p.

    Uniform order statistics are running sums of gamma spacings, so the cost does not grow with n.
    """
    gaps = np.diff(ranks, prepend=-1, append=n)
    sums = rng.standard_gamma(gaps, (SIMULATIONS, len(gaps))).cumsum(axis=1)
    scores = special.ndtri(sums[:, :-1] / sums[:, -1:])
    grid = np.linspace(-7.5, 7.5, 1501)
    quantiles = special.betaincinv(p / 2, (n - groups - p) / 2, special.ndtr(grid))
    curves = (n - groups) * np.exp(np.interp(scores, grid, np.log(quantiles)))
    totals = curves @ ((gaps[:-1] + gaps[1:]) / 2)
    return np.asarray(curves * (totals.mean() / totals)[:, None])
