"""The moments of each coordinate of a whitened sample y, as (batch, p).

They are keyed on the array y, so whitenings that coincide share them.
"""

import numpy as np

from mvnlab import Floats, Sample, measure
from mvnlab.plugins.statistics.measures import normalising


@measure
def pearson_moments(sample: Sample, y: Floats) -> tuple[Floats, Floats]:
    """γ = mean(y³) and κ = mean(y⁴)."""
    columns = y.transpose(0, 2, 1)
    if sample.compiled:
        from mvnlab.plugins.statistics.measures.coordinate_moments_kernel import pearson

        skewness, kurtosis = np.empty((2, sample.batch, sample.p))
        pearson(columns, skewness, kurtosis)
        return skewness, kurtosis
    square = columns * columns
    return (square * columns).mean(axis=2), (square * square).mean(axis=2)


@measure
def second_power_moments(sample: Sample, y: Floats) -> tuple[Floats, Floats]:
    """B = mean(y|y|) and K = mean(y² log|y|), with 0 log 0 = 0."""
    columns = y.transpose(0, 2, 1)
    if sample.compiled:
        from mvnlab.plugins.statistics.measures.coordinate_moments_kernel import second_power

        skewness, kurtosis = np.empty((2, sample.batch, sample.p))
        second_power(columns, skewness, kurtosis)
        return skewness, kurtosis
    size = np.abs(columns)
    logarithm = np.log(np.where(size > 0, size, 1))
    return (columns * size).mean(axis=2), (size * size * logarithm).mean(axis=2)


@measure
def skewness_scores(sample: Sample, y: Floats) -> Floats:
    """T1(γ)."""
    return normalising.skewness_score(pearson_moments(sample, y)[0], sample.n)


def sum_of_squares(by_coordinate: Floats) -> Floats:
    return np.asarray(np.einsum("bi,bi->b", by_coordinate, by_coordinate))


def sum_over_coordinates(by_coordinate: Floats) -> Floats:
    """Several times quicker than `sum` along an axis this short."""
    return np.asarray(np.einsum("bi->b", by_coordinate))
