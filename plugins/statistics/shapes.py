"""Phrases for what a rejection points at. Each reads the first sample of the batch."""

from collections.abc import Sequence

import numpy as np

from mvnlab import Floats, Sample
from mvnlab.plugins.statistics.measures import normalising
from mvnlab.plugins.statistics.measures.coordinate_moments import pearson_moments

# The other two leave each coordinate as near to its own column as a whitening can.
_MIXTURES = {"pca": "principal component", "cholesky": "Cholesky coordinate"}


def tails(excess: float) -> str:
    return "heavy tails" if excess > 0 else "light tails"


def most_skewed(sample: Sample, columns: Sequence[str]) -> str:
    skewness, _ = pearson_moments(sample, sample.whitened("correlation"))
    return f"skewness, most in {_decorrelated(columns, int(np.abs(skewness[0]).argmax()))}"


def worst_shape(sample: Sample, columns: Sequence[str], whitening: str, departures: Floats) -> str:
    """Name the coordinate with the largest of `departures`, and its stronger fault."""
    i = int(departures[0].argmax())
    name = (
        f"{_MIXTURES[whitening]} {i + 1}" if whitening in _MIXTURES else _decorrelated(columns, i)
    )
    skewness, kurtosis = pearson_moments(sample, sample.whitened(whitening))
    n = max(sample.n, normalising.LEAST_N)
    skewness_score = normalising.skewness_score(skewness, n)[0, i]
    if abs(skewness_score) > abs(normalising.kurtosis_score(kurtosis, n)[0, i]):
        fault = f"skewed to the {'right' if skewness_score > 0 else 'left'}"
    else:
        fault = tails(kurtosis[0, i] - normalising.kurtosis_mean(sample.n))
    return f"the shape of {name} ({fault})"


def _decorrelated(columns: Sequence[str], k: int) -> str:
    """The column itself may have another shape."""
    return f"{columns[k]} once the columns are decorrelated" if len(columns) > 1 else columns[k]
