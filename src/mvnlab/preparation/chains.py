"""Gibbs samplers of a normal table's mean, covariance and unknown cells, in standard units."""

import math

import numpy as np

from mvnlab.dataset import Limits
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.incomplete import Censored, FactoredGaps, Gaps
from mvnlab.preparation.models import Model

# Of Huang and Wand's (2013) prior. It is proper, as it must be where no row is complete, and yet
# favours no scale and no correlation.
_FREEDOM, _SCALE = 2, 100.0
# Keeps the precision matrix within a float's reach where columns are collinear.
_RIDGE = 1e-8
# A chain moves slowly where most of a column is censored, so each step has up to so many sweeps.
MOST_SWEEPS = 8


def sweeps_a_step(limits: Limits | None) -> int:
    measured = (limits.sides == 0).mean(axis=0).min() if limits else 1
    return round(1 / max(float(measured), 1 / MOST_SWEEPS))


class Chain:
    """`z` has NaN in its gaps and censored cells."""

    _GAPS = Gaps

    def __init__(
        self, z: Floats, limits: Limits | None, model: Model, rng: np.random.Generator
    ) -> None:
        self._model, self._rng, self._sweeps = model, rng, sweeps_a_step(limits)
        self._start(np.where(limits.sides != 0, limits.values, z) if limits else z, limits)
        self.fill(np.zeros(z.shape[1]), np.eye(z.shape[1]))

    def fill(self, means: Floats, precision: Floats) -> None:
        self.precision, self.table = precision, self._redrawn(means, precision)

    def step(self) -> Floats:
        for _ in range(self._sweeps):
            self._sweep()
        return self.table

    def _start(self, known: Floats, limits: Limits | None) -> None:
        # With the censored cells as they were last drawn.
        self._known, self._gaps = known, self._GAPS(np.isnan(known))
        self._censored = limits and Censored(limits.sides, limits.values)

    def _redrawn(self, means: Floats, precision: Floats) -> Floats:
        table = means + self._gaps.drawn(self._known - means, precision, self._rng)
        if self._censored:
            self._censored.redraw(table, means, precision, self._rng)
            self._known = table
        return table

    def _sweep(self) -> None:
        """Draw the covariance, then the means, then the missing cells and the censored ones."""
        centred = self._model.centred(self.table)
        lower, factor = self._wishart(centred.T @ centred)
        noise = self._rng.standard_normal(self.table.shape)
        error = (noise - self._model.centred(noise)) @ np.linalg.solve(factor, lower.T)
        half = np.linalg.solve(lower.T, factor)
        self.fill(self.table - centred + error, half @ half.T)

    def _wishart(self, products: Floats) -> tuple[Floats, Floats]:
        """The Cholesky factor of the posterior's scale, and Bartlett's of a Wishart matrix."""
        rng, (n, p) = self._rng, self.table.shape
        rates = _FREEDOM * np.diag(self.precision) + _SCALE**-2
        prior = 2 * _FREEDOM * rng.standard_gamma((_FREEDOM + p) / 2, p) / rates + _RIDGE * n
        freedom = n - self._model.rank + _FREEDOM + p - 1 - np.arange(p)
        factor = np.tril(rng.standard_normal((p, p)), -1) + np.diag(np.sqrt(rng.chisquare(freedom)))
        return np.linalg.cholesky(products + np.diag(prior)), factor


class LeanChain(Chain):
    """The same sampler for a large table. It draws only what the incomplete rows need.

    Its `table` is changed in place.
    """

    _GAPS = FactoredGaps

    def moved(self, steps: int) -> float:
        """Take the steps, and say how far they moved the table's fit, in standard errors.

        That is the most of any mean, any covariance, and any spread given the earlier columns.
        """
        means, products, spreads = self._fit
        for _ in range(steps):
            self.step()
        (n, p), scales = self.table.shape, np.sqrt(np.diag(products))
        changes = (
            (self._fit[0] - means) / scales * n,
            (self._fit[1] - products) / np.outer(scales, scales) * math.sqrt(n / 2),
            np.log(self._fit[2] / spreads) * np.sqrt(2 * (n - self._model.rank - np.arange(p))),
        )
        return max(float(np.abs(each).max()) for each in changes)

    def fill(self, means: Floats, precision: Floats) -> None:
        """`means` are those of the incomplete rows."""
        self.precision, self.table[self._rows] = precision, self._redrawn(means, precision)

    def _start(self, known: Floats, limits: Limits | None) -> None:
        unknown = np.isnan(known) | (limits.sides != 0 if limits else False)
        self.table, self._rows = np.array(known), np.flatnonzero(unknown.any(axis=1))
        super()._start(known[self._rows], limits and limits.of_rows(self._rows))

    def _sweep(self) -> None:
        from scipy.linalg import solve_triangular

        rows, centred = self._rows, self._model.centred(self.table)
        products = centred.T @ centred
        lower, factor = self._wishart(products)
        self._fit = self.table.mean(axis=0), products, np.diag(lower)
        half = solve_triangular(lower, factor, lower=True, trans="T")
        self.fill(self.table[rows] - centred[rows] + self._error(lower, factor), half @ half.T)

    def _error(self, lower: Floats, factor: Floats) -> Floats:
        """Of the fitted means. One mean for all the rows has one error."""
        from scipy.linalg import solve_triangular

        (n, p), model = self.table.shape, self._model
        if model.rank == 1:
            noise = self._rng.standard_normal((1, p)) / math.sqrt(n)
        else:
            noise = self._rng.standard_normal((n, p))
            noise = (noise - model.centred(noise))[self._rows]
        return np.asarray((lower @ solve_triangular(factor, noise.T, lower=True, trans="T")).T)
