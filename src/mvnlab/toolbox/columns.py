"""The ways to look at raw columns. Each is (batch, p, n), and every column has variance 1."""

import numpy as np

from mvnlab.numerics import columns
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.incomplete import fitted_distances
from mvnlab.registry.sample import Sample, measure

__all__ = [
    "fitted_distances",
    "leading_component",
    "ordered_columns",
    "ordered_residuals",
    "residuals",
    "standardised",
]


@measure
def standardised(sample: Sample) -> Floats:
    return columns.standardised(sample.values.transpose(0, 2, 1), sample.compiled)


@measure
def ordered_columns(sample: Sample) -> Floats:
    return np.sort(standardised(sample))


@measure
def residuals(sample: Sample) -> Floats:
    """Each column less its regression on all the others."""
    # Read so that the dependence on the covariance is traced.
    standardised(sample)
    return columns.residuals(sample.factors, sample.same_covariance)


@measure
def ordered_residuals(sample: Sample) -> Floats:
    return np.sort(residuals(sample))


@measure
def leading_component(sample: Sample) -> Floats:
    """The first principal component of the correlations, (batch, n)."""
    return columns.leading_component(
        standardised(sample), sample.same_covariance, sample.factoriser
    )
