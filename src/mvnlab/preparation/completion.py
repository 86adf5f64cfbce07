"""Filling a table's gaps at random from the normal distribution's posterior, by a Gibbs sampler.

A normal table that is completed so is again a normal table, if its values are missing at random.
"""

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.incomplete import Gaps
from mvnlab.preparation.models import Model

_MOST, _FEWEST = 400, 40
_MOST_NUMBERS = 10**7
_WARM_UP = 200
# A longer table warms up on so many of its rows, and then takes a few steps on them all.
_WARM_UP_ROWS, _LAST_STEPS = 5000, 20
# Of Huang and Wand's (2013) prior. It is proper, as it must be where no row is complete, and yet
# favours no scale and no correlation.
_FREEDOM, _SCALE = 2, 100.0
# Keeps the precision matrix within a float's reach where columns are collinear.
_RIDGE = 1e-8


def completion_count(n: int, p: int) -> int:
    """One, if too few are affordable to say how much they differ."""
    count = min(_MOST, _MOST_NUMBERS // (n * p))
    return count if count >= _FEWEST else 1


def completions(observed: Floats, model: Model, seed: int) -> Floats:
    """As (count, n, p). Each block of the model has a covariance of its own."""
    rng, count = np.random.default_rng(seed), completion_count(*observed.shape)
    found = np.empty((count, *observed.shape))
    for rows, inner in model.blocks():
        block = observed[rows]
        centre = np.nanmedian(block, axis=0)
        scale = np.nanmean(np.abs(block - centre), axis=0)
        chain = _warmed((block - centre) / scale, inner, rng)
        for each in found:
            each[rows] = np.where(np.isnan(block), centre + scale * chain.step(), block)
    return found


def _warmed(z: Floats, model: Model, rng: np.random.Generator) -> "_Chain":
    chain, steps = _Chain(z, model, rng), _WARM_UP
    if len(z) > 2 * _WARM_UP_ROWS and model.rank == 1:
        first = _warmed(z[rng.choice(len(z), _WARM_UP_ROWS, replace=False)], model, rng)
        chain.fill(first.table.mean(axis=0), first.precision)
        steps = _LAST_STEPS
    for _ in range(steps):
        chain.step()
    return chain


class _Chain:
    def __init__(self, z: Floats, model: Model, rng: np.random.Generator) -> None:
        self._observed, self._model, self._rng = z, model, rng
        self._gaps = Gaps(np.isnan(z))
        self.fill(np.zeros(z.shape[1]), np.eye(z.shape[1]))

    def fill(self, means: Floats, precision: Floats) -> None:
        self.precision = precision
        self.table = means + self._gaps.drawn(self._observed - means, precision, self._rng)

    def step(self) -> Floats:
        """Draw the covariance, then the means, then the missing cells."""
        rng, (n, p), centred = self._rng, self.table.shape, self._model.centred(self.table)
        rates = _FREEDOM * np.diag(self.precision) + _SCALE**-2
        prior = 2 * _FREEDOM * rng.standard_gamma((_FREEDOM + p) / 2, p) / rates + _RIDGE * n
        lower = np.linalg.cholesky(centred.T @ centred + np.diag(prior))
        # Bartlett's factor of a Wishart matrix.
        freedom = n - self._model.rank + _FREEDOM + p - 1 - np.arange(p)
        factor = np.tril(rng.standard_normal((p, p)), -1) + np.diag(np.sqrt(rng.chisquare(freedom)))
        noise = rng.standard_normal((n, p))
        error = (noise - self._model.centred(noise)) @ np.linalg.solve(factor, lower.T)
        half = np.linalg.solve(lower.T, factor)
        self.fill(self.table - centred + error, half @ half.T)
        return self.table
