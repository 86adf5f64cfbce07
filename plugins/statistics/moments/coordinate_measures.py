"""The measures that add up skewness and kurtosis over the whitened coordinates."""

import math

import numpy as np

from mvnlab import Floats, Sample, labelled, measure
from mvnlab.plugins.statistics.measures import normalising
from mvnlab.plugins.statistics.measures.coordinate_moments import (
    pearson_moments,
    second_power_moments,
    skewness_scores,
    sum_of_squares,
    sum_over_coordinates,
)

# The normal law's K.
_C = (2 - math.log(2) - np.euler_gamma) / 2


@labelled("mean γ²")
@measure
def mean_squared_skewness(sample: Sample, whitening: str) -> Floats:
    """Srivastava's (1984) skewness."""
    return sum_of_squares(pearson_moments(sample, sample.whitened(whitening))[0]) / sample.p


@labelled("mean κ")
@measure
def mean_kurtosis(sample: Sample, whitening: str) -> Floats:
    """Srivastava's (1984) kurtosis."""
    return sum_over_coordinates(pearson_moments(sample, sample.whitened(whitening))[1]) / sample.p


@labelled("Σ JB")
def jarque_bera(sample: Sample, whitening: str) -> Floats:
    skewness, kurtosis = pearson_moments(sample, sample.whitened(whitening))
    return sample.n * (sum_of_squares(skewness) / 6 + sum_of_squares(kurtosis - 3) / 24)


@labelled("mean adjusted JB")
def adjusted_jarque_bera(sample: Sample, whitening: str) -> Floats:
    n = sample.n
    skewness, kurtosis = pearson_moments(sample, sample.whitened(whitening))
    excess = kurtosis - normalising.kurtosis_mean(n)
    return (
        sum_of_squares(skewness) / normalising.skewness_variance(n)
        + sum_of_squares(excess) / normalising.kurtosis_variance(n)
    ) / sample.p


@labelled("Σ T1² + T2²")
def transformed_jarque_bera(sample: Sample, whitening: str) -> Floats:
    y = sample.whitened(whitening)
    kurtosis_scores = normalising.kurtosis_score(pearson_moments(sample, y)[1], sample.n)
    return sum_of_squares(skewness_scores(sample, y)) + sum_of_squares(kurtosis_scores)


@labelled("Σ DX")
def second_power_jarque_bera(sample: Sample, whitening: str) -> Floats:
    """The sum of Desgagné and Lafaye de Micheaux's statistic, Kim (2021) equation 2.8."""
    n = sample.n
    b, k = second_power_moments(sample, sample.whitened(whitening))
    b_variance = (3 - 8 / math.pi) * (1 - 1.9 / n) / n
    root = np.cbrt(normalising.gap(k, b * b))
    root_mean = math.cbrt(_C) * (1 - 1.026 / n)
    root_variance = _C ** (-4 / 3) * (3 * math.pi**2 - 28) / 72 * (1 - 2.25 / n**0.8) / n
    kurtosis_part = sum_of_squares(root - root_mean) / root_variance
    return np.asarray(sum_of_squares(b) / b_variance + kurtosis_part)


def doornik_hansen_terms(sample: Sample, whitening: str) -> Floats:
    y = sample.whitened(whitening)
    z = normalising.kurtosis_score_given_skewness(*pearson_moments(sample, y), sample.n)
    return skewness_scores(sample, y) ** 2 + z**2


@labelled("Σ T1² + z²")
def doornik_hansen(sample: Sample, whitening: str) -> Floats:
    return sum_over_coordinates(doornik_hansen_terms(sample, whitening))
