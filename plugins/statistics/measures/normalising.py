"""Transformations that bring one coordinate's skewness γ and kurtosis κ near to N(0,1)."""

import math

import numpy as np

from mvnlab import Floats

LEAST_N = 8

_EPSILON = float(np.finfo(np.float64).eps)
_ROUNDING = 1e-12


def skewness_variance(n: int) -> float:
    """v1."""
    return 6 * (n - 2) / ((n + 1) * (n + 3))


def kurtosis_mean(n: int) -> float:
    """e2."""
    return 3 * (n - 1) / (n + 1)


def kurtosis_variance(n: int) -> float:
    """v2."""
    return 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))


def skewness_score(skewness: Floats, n: int) -> Floats:
    """T1, of D'Agostino (1970)."""
    # The null kurtosis of γ less 3, and W² less 1, in forms that lose no digits at large n.
    excess = 36 * (n - 7) * (n * n + 2 * n - 5) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2_less_one = excess / (1 + math.sqrt(1 + excess / 2))
    scale = math.sqrt(w2_less_one / (2 * skewness_variance(n)))
    return np.arcsinh(skewness * scale) / math.sqrt(math.log1p(w2_less_one) / 2)


def kurtosis_score(kurtosis: Floats, n: int) -> Floats:
    """T2, of Anscombe and Glynn (1983)."""
    skewness = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skewness *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    return anscombe_glynn((kurtosis - kurtosis_mean(n)) / math.sqrt(kurtosis_variance(n)), skewness)


def anscombe_glynn(standardised: Floats, skewness: float) -> Floats:
    """Normalise a variable of mean 0, variance 1 and this skewness, as the reciprocal of a χ².

    Far below the mean there is a pole, past which the result is large and positive.
    """
    a = 6 + 8 / skewness * (2 / skewness + math.sqrt(1 + 4 / skewness**2))
    denominator = 1 + standardised * math.sqrt(2 / (a - 4))
    denominator[denominator == 0] = _EPSILON
    return (1 - 2 / (9 * a) - np.cbrt((1 - 2 / a) / denominator)) * math.sqrt(9 * a / 2)


def kurtosis_score_given_skewness(skewness: Floats, kurtosis: Floats, n: int) -> Floats:
    """z, of Doornik and Hansen (2008): κ as a gamma variable whose shape depends on γ²."""
    d = (n - 3) * (n + 1) * (n * n + 15 * n - 4)
    a = (n - 2) * (n + 5) * (n + 7) * (n * n + 27 * n - 70) / (6 * d)
    c = (n - 7) * (n + 5) * (n + 7) * (n * n + 2 * n - 5) / (6 * d)
    k = (n + 5) * (n + 7) * (n**3 + 37 * n * n + 11 * n - 313) / (12 * d)
    square = skewness * skewness
    alpha = a + c * square
    root = np.cbrt(k * gap(kurtosis, 1 + square) / alpha)
    return np.asarray((root - 1 + 1 / (9 * alpha)) * np.sqrt(9 * alpha))


def gap(larger: Floats, smaller: Floats) -> Floats:
    """The difference, or 0 where it is only rounding, which a cube root would magnify."""
    difference = larger - smaller
    difference[np.abs(difference) < _ROUNDING * (1 + smaller)] = 0
    return difference
