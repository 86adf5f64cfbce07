"""The reference distributions, on `scipy.special`: `scipy.stats` takes a second to import."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.labels import labelled

_UNDERFLOW = 1e-290
# 1 − cdf keeps thirteen digits down to here.
_SUBTRACT_ABOVE = 1e-3
# Where the upper tail underflows, x is past 600 and well past the shape: these terms are plenty.
_SERIES_TERMS = 200
_HALVINGS = 44


def special() -> Any:
    """`scipy.special`, imported when first needed so that listing the plugins stays quick."""
    import scipy.special

    return scipy.special


@dataclass(frozen=True)
class Normal:
    def cdf(self, x: Any) -> Any:
        return special().ndtr(x)

    def sf(self, x: Any) -> Any:
        return special().ndtr(np.negative(x))

    def ppf(self, q: Any) -> Any:
        return special().ndtri(q)

    def isf(self, q: Any) -> Any:
        return -special().ndtri(q)


@dataclass(frozen=True)
class ChiSquared:
    """χ²(degrees)/divisor."""

    degrees: float
    divisor: float = 1.0

    def cdf(self, x: Any) -> Any:
        return special().gammainc(self.degrees / 2, np.maximum(x, 0) * self.divisor / 2)

    def sf(self, x: Any) -> Any:
        return special().gammaincc(self.degrees / 2, np.maximum(x, 0) * self.divisor / 2)

    def ppf(self, q: Any) -> Any:
        return 2 * special().gammaincinv(self.degrees / 2, q) / self.divisor

    def isf(self, q: Any) -> Any:
        return 2 * special().gammainccinv(self.degrees / 2, q) / self.divisor

    def log_tails(self, x: Floats, cdf: Floats) -> tuple[Floats, Floats]:
        """log cdf and log sf at x > 0, given the cdf there; finite where the tails underflow."""
        shape, half = self.degrees / 2, x * (self.divisor / 2)
        sf = 1 - cdf
        far = sf < _SUBTRACT_ABOVE
        sf[far] = self.sf(x[far])
        lower, upper = np.log(np.maximum(cdf, _UNDERFLOW)), np.log(np.maximum(sf, _UNDERFLOW))
        if (small := cdf < _UNDERFLOW).any():
            at = half[small]
            series = special().hyp1f1(1, shape + 1, at)
            lower[small] = _log_gamma_density(shape + 1, at) + np.log(series)
        if (large := sf < _UNDERFLOW).any():
            at = half[large]
            terms = np.cumprod((shape - np.arange(1, _SERIES_TERMS)) / at[:, None], axis=1)
            upper[large] = _log_gamma_density(shape, at) + np.log1p(terms.sum(axis=1))
        return lower, upper


@dataclass(frozen=True)
class ChiSquaredSum:
    """Of two independent terms, of which the `second` has the smaller divisor.

    It is the `first` with the degrees of both and 2K more, where K is negative binomial (Robbins
    and Pitman 1949). Every term of that mixture is positive, so the far tails keep their digits.
    """

    first: ChiSquared
    second: ChiSquared

    def cdf(self, x: Any) -> Any:
        return self._mixed(x, upper=False)

    def sf(self, x: Any) -> Any:
        return self._mixed(x, upper=True)

    def ppf(self, q: Any) -> Any:
        return self._solved("ppf", q, lambda x: self.cdf(x) < q)

    def isf(self, q: Any) -> Any:
        return self._solved("isf", q, lambda x: self.sf(x) > q)

    def _mixed(self, x: Any, upper: bool) -> Any:
        s, chance = special(), self.second.divisor / self.first.divisor
        own, shape = self.second.degrees / 2, (self.first.degrees + self.second.degrees) / 2
        half = np.maximum(x, 0) * self.first.divisor / 2
        # Past the first bound each term's sf is 1, and past the second its weight underflows.
        top = float(np.max(half, initial=0))
        k = np.arange(int(min(max(top - shape, 0) + 12 * top**0.5 + 40, (3 * own + 1500) / chance)))
        logs = (
            own * math.log(chance)
            + k * math.log1p(-chance)
            - np.log(k + own)
            - s.betaln(own, k + 1)
        )
        tails = (s.gammaincc if upper else s.gammainc)(shape + k, half[..., None])
        rest = s.betainc(len(k), own, 1 - chance) * upper
        return np.minimum((tails * np.exp(logs)).sum(axis=-1) + rest, 1)

    def _solved(self, method: str, q: Any, is_short: Callable[[Any], Any]) -> Any:
        """By bisection, between the laws with either divisor for both terms."""
        degrees = self.first.degrees + self.second.degrees
        terms = (ChiSquared(degrees, each.divisor) for each in (self.first, self.second))
        low, high = (getattr(term, method)(q) for term in terms)
        for _ in range(_HALVINGS):
            short = is_short(middle := (low + high) / 2)
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high


def _log_gamma_density(shape: float, x: Floats) -> Floats:
    return (shape - 1) * np.log(x) - x - math.lgamma(shape)


@labelled("N(0,1)")
def standard_normal(n: int, p: int) -> Normal:
    return Normal()


@dataclass(frozen=True)
class OneLessLognormal:
    """The law of W, where log(1 − W) is normal with this mean and standard deviation."""

    mean: float
    deviation: float

    def score(self, w: Any) -> Any:
        """The standard normal deviate of W, which is large where W is small."""
        with np.errstate(divide="ignore"):
            return (np.log1p(-np.minimum(w, 1)) - self.mean) / self.deviation

    def cdf(self, x: Any) -> Any:
        return Normal().sf(self.score(x))

    def sf(self, x: Any) -> Any:
        return Normal().cdf(self.score(x))

    def ppf(self, q: Any) -> Any:
        return -np.expm1(self.mean + self.deviation * Normal().isf(q))

    def isf(self, q: Any) -> Any:
        return -np.expm1(self.mean + self.deviation * Normal().ppf(q))


def chi_squared(label: str, degrees: Callable[[int], float]) -> Callable[[int, int], ChiSquared]:
    """The reference χ²(degrees(p)), shown as χ²(label)."""

    @labelled(f"χ²({label})")
    def reference(n: int, p: int) -> ChiSquared:
        return ChiSquared(degrees(p))

    return reference
