"""Vale and Maurelli (1983): Fleishman's cubic of each of some correlated normal columns.

The cubic −c + bz + cz² + dz³ is written here as h·z + c(z² − 1) + d(z³ − 3z), with h = b + 3d.
Those terms are uncorrelated, so its variance is h² + 2c² + 6d².
"""

import functools
import itertools

import numpy as np
from numpy.random import Generator

from mvnlab import Alternative, Floats, Shape
from mvnlab.plugins.alternatives.multivariate import centred, correlation, equicorrelated

Cubic = tuple[float, float, float]

_SOLVED_WITHIN = 1e-9


def _moments(cubic: Floats) -> Floats:
    """Fleishman's (1978) equations for the variance, the skewness and the excess kurtosis."""
    h, c, d = cubic
    b = h - 3 * d
    skewness = 2 * c * (b**2 + 24 * b * d + 105 * d**2 + 2)
    excess = b * d + c**2 * (1 + b**2 + 28 * b * d)
    excess += d**2 * (12 + 48 * b * d + 141 * c**2 + 225 * d**2)
    return np.array([h**2 + 2 * c**2 + 6 * d**2, skewness, 24 * excess])


@functools.lru_cache(maxsize=256)
def fleishman(skewness: float, excess: float) -> Cubic | None:
    """Of the cubics with these moments, the one most correlated with z, as in Fleishman's table."""
    from scipy.optimize import root

    if skewness == excess == 0:
        return 1.0, 0.0, 0.0
    wanted, found = np.array([1, skewness, excess]), []
    # The starts cover the half of the surface of variance 1 on which h is positive.
    for tilt, turn in itertools.product(np.linspace(0.1, 1.5, 8), np.arange(12) * np.pi / 6):
        start = np.cos(tilt), np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn)
        with np.errstate(all="ignore"):
            end = root(lambda x: _moments(x) - wanted, start / np.sqrt([1, 2, 6]), tol=1e-13)
        if np.abs(end.fun).max() < _SOLVED_WITHIN:
            h, c, d = end.x.tolist()
            found.append((h, c, d) if h > 0 else (-h, c, -d))
    return max(found, default=None)


def _correlation_after(cubic: Cubic, r: float) -> float:
    h, c, d = cubic
    return h**2 * r + 2 * c**2 * r**2 + 6 * d**2 * r**3


def _lowest(cubic: Cubic, p: int) -> float:
    """The normal columns' correlation that gives the least, of those that p columns can share."""
    h, c, d = cubic
    floor = -1 / max(p - 1, 1)
    turns = [r.real for r in np.roots([18 * d**2, 4 * c**2, h**2]) if not r.imag and r.real > floor]
    return float(min([floor, *turns], key=lambda r: _correlation_after(cubic, r)))


@functools.lru_cache(maxsize=256)
def _intermediate(cubic: Cubic, rho: float, p: int) -> float:
    """The correlation of the normal columns that gives rho."""
    from scipy.optimize import brentq

    if p == 1 or rho == 0:
        return 0.0
    ends = (0, 1 + _SOLVED_WITHIN) if rho > 0 else (_lowest(cubic, p), 0)
    return min(1.0, float(brentq(lambda r: _correlation_after(cubic, r) - rho, *ends, xtol=1e-15)))


def vale_maurelli(
    rng: Generator, shape: Shape, skewness: float, excess: float, rho: float
) -> Floats:
    cubic = fleishman(skewness, excess)
    assert cubic
    h, c, d = cubic
    z = equicorrelated(rng.standard_normal(shape), _intermediate(cubic, rho, shape[2]))
    return -c + z * (h - 3 * d + z * (c + z * d))


def _check(p: int, skewness: float, excess: float, rho: float) -> str | None:
    if excess < skewness * skewness - 2:
        return "no distribution has an excess kurtosis below its squared skewness less 2"
    if not (cubic := fleishman(skewness, excess)):
        return "no Fleishman cubic has this skewness and excess kurtosis"
    least = _correlation_after(cubic, _lowest(cubic, p))
    if p > 1 and rho <= least:
        return (
            f"no correlation of the normal columns gives this rho, which must be above {least:.4g}"
        )
    return correlation("rho", rho, p)


VALE_MAURELLI = Alternative(
    "vale-maurelli",
    vale_maurelli,
    ["skewness", "excess", "rho"],
    summary="Vale and Maurelli's cubics of normal columns, each with this skewness and excess "
    "kurtosis, and with every correlation rho",
    check=_check,
    is_normal=lambda skewness, excess, rho: skewness == excess == 0,
    variance=lambda p, skewness, excess, rho: None if rho and p > 1 else 1,
    mean=centred,
)
