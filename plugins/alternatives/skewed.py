"""Azzalini's multivariate skew-normal and skew-t, with one slant and one correlation throughout."""

import math

import numpy as np
from numpy.random import Generator

from mvnlab import Alternative, Floats, Shape
from mvnlab.plugins.alternatives.multivariate import correlation, equicorrelated
from mvnlab.plugins.alternatives.univariate import above, log_gamma, t_variance


def skew_normal(rng: Generator, shape: Shape, a: float, rho: float) -> Floats:
    """A normal row keeps its sign with probability Φ(a·Σx), and is reflected otherwise."""
    x = equicorrelated(rng.standard_normal(shape), rho)
    kept = rng.standard_normal(shape[:2]) < a * x.sum(axis=2)
    return np.where(kept[:, :, None], x, -x)


def skew_t(rng: Generator, shape: Shape, a: float, nu: float, rho: float) -> Floats:
    with np.errstate(over="ignore"):
        stretch = np.exp((math.log(nu / 2) - log_gamma(rng, nu / 2, (*shape[:2], 1))) / 2)
        return skew_normal(rng, shape, a, rho) * stretch


def _mean(p: int, a: float, nu: float, rho: float) -> float | None:
    """Azzalini's b·δ, where δ = Ωα/√(1 + αᵀΩα)."""
    if a == 0:
        return 0
    if nu <= 1:
        return None
    b = math.sqrt(2 / math.pi)
    if nu < math.inf:
        b = math.sqrt(nu / math.pi) * math.exp(math.lgamma((nu - 1) / 2) - math.lgamma(nu / 2))
    row_sum = 1 + (p - 1) * rho
    return b * a * row_sum / math.hypot(1, a * math.sqrt(p * row_sum))


def _variance(p: int, a: float, nu: float, rho: float) -> float | None:
    """The covariance is a multiple of Ω less the mean's square, so a slant correlates columns."""
    if p > 1 and (a or rho):
        return None
    return (t_variance(nu) if nu < math.inf else 1) - (_mean(p, a, nu, rho) or 0) ** 2


SKEWED = (
    Alternative(
        "mvskewnormal",
        skew_normal,
        ["a", "rho"],
        summary="Azzalini's multivariate skew-normal, of density 2φ(x; Ω)Φ(a·Σx), where Ω has "
        "every correlation rho",
        check=lambda p, a, rho: correlation("rho", rho, p),
        is_normal=lambda a, rho: a == 0,
        variance=lambda p, a, rho: _variance(p, a, math.inf, rho),
        mean=lambda p, a, rho: _mean(p, a, math.inf, rho),
    ),
    Alternative(
        "mvskewt",
        skew_t,
        ["a", "nu", "rho"],
        summary="Azzalini and Capitanio's skew-t: a row of mvskewnormal(a,rho) over √(χ²(nu)/nu)",
        check=lambda p, a, nu, rho: above(0, nu=nu) or correlation("rho", rho, p),
        variance=_variance,
        mean=_mean,
    ),
)
