"""Checks of a sample's mean and covariance against stated ones, and their null draws.

Each check gives a nominal p-value, and a test's value is the harmonic mean of its checks'. The test
is made exact by ranking that value among null draws, so a nominal p-value may be approximate.

The rows come as `deviations` from the stated mean, or as `residuals` from their fitted means, in
units of the stated standard deviations.
"""

import math
from typing import Protocol

import numpy as np
from scipy import special

from mvnlab.numerics.floats import Floats


class Checks(Protocol):
    """`nanoseconds` is roughly the work for one draw, and `numbers` the memory."""

    value: float
    nanoseconds: float
    numbers: int

    def draw(self, rng: np.random.Generator, count: int) -> Floats: ...


class MeanChecks:
    """With the covariance stated: the usual χ², and the best test for one shifted column."""

    def __init__(self, deviations: Floats, correlations: Floats) -> None:
        n, p = deviations.shape
        whitening = np.linalg.inv(np.linalg.cholesky(correlations))
        self._directions = whitening / np.linalg.norm(whitening, axis=0)
        self.nanoseconds, self.numbers = 500 + 20 * p + 0.1 * p * p, p
        self.value = float(self._values(math.sqrt(n) * deviations.mean(axis=0) @ whitening.T))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._values(rng.standard_normal((count, self.numbers)))

    def _values(self, z: Floats) -> Floats:
        p, worst = self.numbers, np.abs(z @ self._directions).max(axis=-1)
        return _pooled(special.chdtrc(p, np.square(z).sum(axis=-1)), 2 * p * special.ndtr(-worst))


class StudentisedMeanChecks:
    """With the covariance unknown: Hotelling's T², the worst column's t, and all columns' together.

    Under the null the constant vector is as good as any other direction among the rows. So a null
    draw puts a random direction in its place, which is exact even with more columns than rows.
    """

    def __init__(self, deviations: Floats) -> None:
        n, p = deviations.shape
        self._n = n
        scaled = deviations / np.abs(deviations).max(axis=0)
        constant = np.full(n, 1 / math.sqrt(n))
        triangle = _triangle(np.column_stack([scaled, constant]))[: min(n, p)]
        self._columns = columns = triangle[:, :p] / np.linalg.norm(scaled, axis=0)
        squares = np.square(columns @ columns.T).sum()
        self._variance = max(2 * (n * squares - p * p) / (n * n * (n + 2)), 1e-12)
        self.nanoseconds, self.numbers = 1500 + 20 * p + 0.1 * columns.size, p
        self.value = float(self._values(triangle[:, p]))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        z = rng.standard_normal((count, len(self._columns)))
        rest = 2 * rng.standard_gamma((self._n - len(self._columns)) / 2, count)
        return self._values(z / np.sqrt(np.square(z).sum(axis=1) + rest)[:, None])

    def _values(self, direction: Floats) -> Floats:
        n, p, shares = self._n, self.numbers, np.square(direction @ self._columns)
        scale = self._variance * n / p
        found = [
            p * special.betainc((n - 1) / 2, 0.5, (1 - shares.max(axis=-1)).clip(0)),
            special.gammaincc(p / n / scale, shares.sum(axis=-1) / scale),
        ]
        if n > p:
            left = (1 - np.square(direction).sum(axis=-1)).clip(0)
            found.append(special.betainc((n - p) / 2, p / 2, left))
        return _pooled(*found)


class CovarianceChecks:
    """The overall scale, the worst variance, the worst correlation, and two tests of sphericity.

    John's sees many small errors, and Mauchly's a direction that has lost its variance. Both are of
    the whitened rows' nonzero eigenvalues, and so hold with fewer degrees of freedom than columns.
    """

    def __init__(self, residuals: Floats, correlations: Floats, df: int) -> None:
        p = len(correlations)
        self._df, self._rank = df, (rank := min(df, p))
        self._root = np.linalg.cholesky(correlations).T
        self._pairs = np.triu_indices(p, 1)
        self._stated = np.arctanh(correlations[self._pairs])
        self._is_correlated = bool(self._stated.any())
        products = (0.13 if self._is_correlated else 0.03) * rank
        self.nanoseconds, self.numbers = 2500 + p * p * (25 + products), p * p
        # Residuals have more rows than degrees of freedom. This factor has as many as their rank.
        triangle = _triangle(residuals) @ np.linalg.inv(self._root)
        _, lengths, axes = np.linalg.svd(triangle, full_matrices=False)
        self.value = float(self._values((lengths[:, None] * axes)[None, :rank], lengths[:rank])[0])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """By Bartlett's decomposition, whose cost does not grow with the rows."""
        at = np.arange(self._rank)
        factors = np.triu(rng.standard_normal((count, self._rank, len(self._root))))
        factors[:, at, at] = np.sqrt(rng.chisquare(self._df - at, (count, self._rank)))
        is_square = self._rank == len(self._root)
        return self._values(factors, factors[:, at, at] if is_square else None)

    def _values(self, whitened: Floats, lengths: Floats | None) -> Floats:
        """The product of any `lengths` is that of the singular values of `whitened`."""
        df, p, (first, second) = self._df, len(self._root), self._pairs
        total = np.square(whitened).sum(axis=(1, 2))
        scale = _two_sided(df * p, total, total)
        if p == 1:
            return _pooled(scale)
        rows = whitened @ self._root if self._is_correlated else whitened
        products = rows.transpose(0, 2, 1) @ rows
        squares = np.einsum("bii->bi", products)
        spreads = np.sqrt(squares)
        correlations = (products / spreads[:, None] / spreads[:, :, None])[:, first, second]
        worst = np.abs(np.arctanh(correlations) - self._stated).max(axis=1)
        if self._is_correlated or self._rank < p:
            products = whitened @ whitened.transpose(0, 2, 1)
        shares = products / total[:, None, None]
        if lengths is None:
            log_determinant = np.linalg.slogdet(shares)[1]
        else:
            log_determinant = 2 * np.log(lengths).sum(axis=-1) - self._rank * np.log(total)
        return _pooled(
            scale,
            p * _two_sided(df, squares.min(axis=1), squares.max(axis=1)),
            # This is r's own distribution where no correlation is stated.
            2 * len(first) * special.stdtr(df - 1, -math.sqrt(df - 1) * np.sinh(worst)),
            # The two are much alike, and share the weight of one.
            2 * _john(shares, max(df, p)),
            2 * _mauchly(log_determinant, self._rank, max(df, p)),
        )


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _two_sided(df: int, least: Floats, most: Floats) -> Floats:
    return np.asarray(2 * np.minimum(special.chdtr(df, least), special.chdtrc(df, most)))


def _john(shares: Floats, df: int) -> Floats:
    """`shares` is a Wishart matrix over its trace. A χ² is given the exact mean and variance."""
    m = shares.shape[-1]
    size, terms = df * m, (m - 1) * (m + 2) / 2
    variance = 8 * terms * (df - 1) * (df + 2) / ((size + 2) ** 2 * (size + 4) * (size + 6))
    excess = np.square(shares).sum(axis=(1, 2)) - (df + m + 1) / (size + 2)
    scaled = terms + excess * math.sqrt(2 * terms / variance)
    return np.asarray(special.chdtrc(terms, scaled.clip(0)))


def _mauchly(log_determinant: Floats, m: int, df: int) -> Floats:
    """Of the m × m `shares`. A gamma is given its first three cumulants."""
    mean, variance, third = (
        special.polygamma(k, (df - np.arange(m)) / 2).sum()
        - m ** (k + 1) * special.polygamma(k, df * m / 2)
        for k in range(3)
    )
    scale = -third / (2 * variance)
    shape, excess = variance / scale**2, mean - log_determinant
    return np.asarray(special.gammaincc(shape, (shape + excess / scale).clip(0)))


def _pooled(*p_values: Floats) -> Floats:
    """A check that overflowed was too far from the null for a float."""
    return np.asarray(1 / np.mean(1 / np.nan_to_num(p_values).clip(max=1), axis=0))
