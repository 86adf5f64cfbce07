"""A fitted formula for a statistic's quantiles, and what is read from it.

The exported code in templates/ does the same in plain Python and R.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mvnlab.numerics.floats import Floats

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Basis:
    """Products of powers of u and v, by the `terms` (i, j).

    With m = (n − p)/`m0`, or n/`m0` unless `less_p`, u is log m or 1/√m − 1; and v is log(p/`p0`).
    """

    variable: Literal["log", "root"]
    less_p: bool
    m0: int
    p0: int
    terms: Sequence[Sequence[int]]

    def at(self, n: ArrayLike, p: ArrayLike) -> Floats:
        n, p = np.asarray(n, dtype=np.float64), np.asarray(p, dtype=np.float64)
        m = (n - p if self.less_p else n) / self.m0
        u = np.log(m) if self.variable == "log" else 1 / np.sqrt(m) - 1
        i, j = np.transpose(self.terms)
        return np.asarray(u[..., None] ** i * np.log(p / self.p0)[..., None] ** j)


@dataclass(frozen=True)
class Link:
    """A value is `origin` + `sign`·exp(score) if `is_log`, and `origin` + score if not.

    Values go in and out as their excess over the origin, which keeps the digits of a small one.
    """

    is_log: bool
    origin: float
    sign: int

    def score(self, excess: Floats) -> Floats:
        if not self.is_log:
            return excess
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(self.sign * excess, 0)))

    def excess(self, score: Floats) -> Floats:
        return self.sign * np.exp(score) if self.is_log else score


@dataclass(frozen=True)
class Formula:
    """A line of `coefficients` for each probability of the `ladder`, which ascends."""

    basis: Basis
    link: Link
    ladder: Sequence[float]
    coefficients: Sequence[Sequence[float]]

    def quantiles(self, n: int, p: int, probabilities: Sequence[float]) -> Floats:
        """As excesses over the link's origin."""
        rising = np.interp(_normal_scores(probabilities), *self._rungs(n, p))
        return self.link.excess(self.link.sign * rising)

    def normal_score(self, n: int, p: int, value: float) -> float:
        """That of the probability below the value. It is infinite past either end of the ladder."""
        scores, rising = self._rungs(n, p)
        own = self.link.sign * self.link.score(np.asarray(value - self.link.origin))
        return float(np.interp(own, rising, scores, left=-math.inf, right=math.inf))

    def _rungs(self, n: int, p: int) -> tuple[list[float], Floats]:
        # Each rung is fitted alone. Sorting keeps them from crossing, and so p-values monotone.
        fitted = np.asarray(self.coefficients) @ self.basis.at(n, p)
        return _normal_scores(self.ladder), np.sort(self.link.sign * fitted)


def _normal_scores(probabilities: Sequence[float]) -> list[float]:
    return [*map(_NORMAL.inv_cdf, probabilities)]
