"""What the papers make of b1 and b2. Equation numbers are those of Kim (2020).

None of the exponentials can overflow: b2 ≥ p², so δ(b2 − β) ≤ 2.
"""

import math

import numpy as np

from mvnlab import Floats, labelled
from mvnlab.plugins.statistics.measures.mardia_measures import distinct_third_moments
from mvnlab.plugins.statistics.measures.normalising import anscombe_glynn


def _beta(p: int) -> int:
    return p * (p + 2)


def _delta(p: int) -> float:
    return -(p + 8) / (3 * _beta(p))


def _b2_mean(n: int, p: int) -> float:
    return _beta(p) * (n - 1) / (n + 1)


def _b2_variance(n: int, p: int) -> float:
    return 8 * _beta(p) * (n - 3) * (n - p - 1) * (n - p + 1) / ((n + 1) ** 2 * (n + 3) * (n + 5))


@labelled("n·b1/6")
def skew_scaled(b1: Floats, n: int, p: int) -> Floats:
    """M_s (2.4)."""
    return b1 * (n / 6)


@labelled("exact mean")
def skew_exact_mean(b1: Floats, n: int, p: int) -> Floats:
    """Scaled so that its null mean is f at every n (Mardia 1974)."""
    return b1 * ((p + 1) * (n + 1) * (n + 3) / (6 * ((n + 1) * (p + 1) - 6)))


@labelled("standardised")
def skew_standardised(b1: Floats, n: int, p: int) -> Floats:
    """N_s (2.6)."""
    f = distinct_third_moments(p)
    return (skew_scaled(b1, n, p) - f) / math.sqrt(2 * f)


@labelled("Wilson–Hilferty")
def skew_wilson_hilferty(b1: Floats, n: int, p: int) -> Floats:
    """W_s (2.7)."""
    f = distinct_third_moments(p)
    return (np.cbrt(skew_scaled(b1, n, p) / f) - (1 - 2 / (9 * f))) / math.sqrt(2 / (9 * f))


@labelled("standardised")
def kurt_standardised(b2: Floats, n: int, p: int) -> Floats:
    """T_k (2.8)."""
    return (b2 - _beta(p)) / math.sqrt(8 * _beta(p) / n)


@labelled("exact mean")
def kurt_centred(b2: Floats, n: int, p: int) -> Floats:
    """As Mardia (1970) gives it."""
    return (b2 - _b2_mean(n, p)) / math.sqrt(8 * _beta(p) / n)


@labelled("exact moments")
def kurt_exact_moments(b2: Floats, n: int, p: int) -> Floats:
    """N_k (2.9)."""
    return (b2 - _b2_mean(n, p)) / math.sqrt(_b2_variance(n, p))


@labelled("Wilson–Hilferty")
def kurt_wilson_hilferty(b2: Floats, n: int, p: int) -> Floats:
    """W_k (2.10), whose f1 is Anscombe and Glynn's A at the limiting skewness of b2."""
    skewness = (p + 8) * math.sqrt(8 / (n * _beta(p)))
    return anscombe_glynn(kurt_exact_moments(b2, n, p), skewness)


@labelled("normalising")
def kurt_normalised(b2: Floats, n: int, p: int) -> Floats:
    """E_k (2.11), with the "− 1" outside the exponential, as in the paper's tables."""
    beta, delta = _beta(p), _delta(p)
    bias = 2 * beta * (1 - 2 * delta) / n
    return math.sqrt(n / (8 * beta)) * (np.expm1(delta * (b2 - beta)) / delta + bias)


@labelled("normalising, exact")
def kurt_normalised_exact(b2: Floats, n: int, p: int) -> Floats:
    """ZNT* of Kurita, Seo and Hanusz."""
    log_variance = _delta(p) ** 2 * _b2_variance(n, p)
    exponent = _delta(p) * (b2 - _b2_mean(n, p)) - log_variance / 2
    return -np.expm1(exponent) / math.sqrt(math.expm1(log_variance))
