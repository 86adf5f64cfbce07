"""The normal law of missing or censored cells given the rest of their rows, and its fit by EM."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats

Indices = NDArray[np.intp]

# In standard units. A covariance this near to singular means that the likelihood has no maximum.
_SETTLED, _SINGULAR = 1e-12, 1e-9


@dataclass(frozen=True)
class _Alike:
    """Rows that lack the same number of cells, and each one's index into the distinct patterns."""

    rows: Indices
    patterns: Indices
    which: Indices


class Gaps:
    """The missing cells of an (n, p) table. Its methods take one table or a batch of them."""

    def __init__(self, missing: NDArray[np.bool_]) -> None:
        self.missing, self._alike, counts = missing, [], missing.sum(axis=1)
        for count in np.unique(counts[counts > 0]).tolist():
            rows = np.flatnonzero(counts == count)
            lacking = np.nonzero(missing[rows])[1].reshape(-1, count)
            patterns, which = np.unique(lacking, axis=0, return_inverse=True)
            self._alike.append(_Alike(rows, patterns, which.ravel()))

    def expected(self, deviations: Floats, precision: Floats) -> tuple[Floats, Floats]:
        """Deviations from the mean with the gaps at their conditional means, and the sum of the
        rows' conditional covariances."""
        filled, spread = np.where(self.missing, 0.0, deviations), np.zeros_like(precision)
        for alike, cells, mean, covariance in self._laws(filled, precision):
            filled[..., *cells] = mean
            weighted = covariance * np.bincount(alike.which)[:, None, None]
            entries: Any = ..., alike.patterns[:, :, None], alike.patterns[:, None]
            np.add.at(spread, entries, weighted)
        return filled, spread

    def drawn(self, deviations: Floats, precision: Floats, rng: np.random.Generator) -> Floats:
        """Deviations from the mean with the gaps drawn from their conditional laws."""
        filled = np.where(self.missing, 0.0, deviations)
        for alike, cells, mean, covariance in self._laws(filled, precision):
            root = np.asarray(np.linalg.cholesky(covariance), float)[..., alike.which, :, :]
            filled[..., *cells] = mean + _times(root, rng.standard_normal(mean.shape))
        return filled

    def _laws(
        self, zeroed: Floats, precision: Floats
    ) -> Iterator[tuple[_Alike, tuple[Indices, Indices], Floats, Floats]]:
        pull = zeroed @ precision
        for alike in self._alike:
            patterns = alike.patterns
            block = precision[..., patterns[:, :, None], patterns[:, None]]
            covariance = _inverse(block)
            cells = alike.rows[:, None], patterns[alike.which]
            mean = -_times(covariance[..., alike.which, :, :], pull[..., *cells])
            yield alike, cells, mean, covariance


class FactoredGaps(Gaps):
    """Of one table. Its draws invert no matrix, which is far quicker where rows lack many cells."""

    def drawn(self, deviations: Floats, precision: Floats, rng: np.random.Generator) -> Floats:
        filled = np.where(self.missing, 0.0, deviations)
        pull = filled @ precision if self._alike else filled
        for alike in self._alike:
            patterns, which = alike.patterns, alike.which
            lower = np.linalg.cholesky(precision[patterns[:, :, None], patterns[:, None]])
            cells = alike.rows[:, None], patterns[which]
            # L⁻ᵀ·(noise − L⁻¹·pull), by substitution in all the rows at once.
            x, diagonal = -pull[cells], np.einsum("pii->pi", lower)[which]
            for k in range(x.shape[1]):
                x[:, k] -= np.einsum("ri,ri->r", lower[which, k, :k], x[:, :k])
                x[:, k] /= diagonal[:, k]
            x += rng.standard_normal(x.shape)
            for k in reversed(range(x.shape[1])):
                x[:, k] /= diagonal[:, k]
                x[:, :k] -= lower[which, k, :k] * x[:, k, None]
            filled[cells] = x
        return filled


class Censored:
    """The cells of an (n, p) table that lie below their limit (side -1) or above it (side 1)."""

    def __init__(self, sides: NDArray[np.int8], limits: Floats) -> None:
        columns = {k: np.flatnonzero(sides[:, k]) for k in np.flatnonzero(sides.any(axis=0))}
        self._cells = [(k, rows, sides[rows, k], limits[rows, k]) for k, rows in columns.items()]

    def redraw(
        self, table: Floats, means: Floats, precision: Floats, rng: np.random.Generator
    ) -> None:
        """In place, each given the rest of its row, from a normal distribution cut at its limit."""
        from scipy.special import log_ndtr, ndtri_exp

        deviations = table - means
        for k, rows, sides, limits in self._cells:
            spread = precision[k, k] ** -0.5
            expected = table[rows, k] - deviations[rows] @ precision[k] * spread**2
            # In logarithms, since a limit may be far out in a tail.
            beyond = log_ndtr(sides * (expected - limits) / spread)
            scores = ndtri_exp(beyond - rng.standard_exponential(len(rows)))
            drawn = expected - sides * spread * scores
            deviations[rows, k] += drawn - table[rows, k]
            table[rows, k] = drawn


def _inverse(matrices: Floats) -> Floats:
    return np.asarray(1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices), float)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


def fitted_distances(values: Floats, most_steps: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Each row's squared distance, over its observed cells, under the maximum likelihood fit.

    `values` is (batch, n, p), with NaN in the same cells of each. Also says which fits settled.
    """
    gaps, (batch, n, p) = Gaps(np.isnan(values[0])), values.shape
    z = values - np.nanmean(values, axis=1, keepdims=True)
    z /= np.nanmax(np.abs(z), axis=1, keepdims=True)
    z /= np.nanstd(z, axis=1, keepdims=True)
    mean, covariance = np.zeros((batch, 1, p)), np.tile(np.eye(p), (batch, 1, 1))
    moving, settled = np.arange(batch), np.zeros(batch, dtype=bool)
    for _ in range(most_steps):
        precision = _inverse(covariance[moving])
        filled, spread = gaps.expected(z[moving] - mean[moving], precision)
        shift = filled.mean(axis=1, keepdims=True)
        filled -= shift
        fitted = (filled.transpose(0, 2, 1) @ filled + spread) / n
        change = np.maximum(np.abs(fitted - covariance[moving]), np.abs(shift)).max(axis=(1, 2))
        regular = np.abs(precision).max(axis=(1, 2)) < 1 / _SINGULAR
        mean[moving] += shift
        covariance[moving] = fitted
        settled[moving] = regular & (change < _SETTLED)
        if not len(moving := moving[regular & ~settled[moving]]):
            break
    precision = np.asarray(np.linalg.pinv(covariance, hermitian=True), float)
    filled, _ = gaps.expected(z - mean, precision)
    return np.einsum("bni,bni->bn", filled @ precision, filled), settled
