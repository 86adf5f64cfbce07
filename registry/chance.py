"""Trying a statistic that may draw random numbers: for `vetting` and the `kit` alike."""

from collections.abc import Callable

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.ties import merged_draws
from mvnlab.registry.sample import Sample, seeded

USE_RNG = "Draw random numbers from `sample.rng` alone; with SciPy, pass random_state=sample.rng"
SEEDED_BY_DATA = (
    "jumps when the last digits of a sample change, as they do from one machine to another. It "
    f"probably seeds a generator from the data. {USE_RNG}"
)

_REPEATS = 200
# So that a dozen comparisons fail a true claim less than once in a million.
_FALSE_ALARM = 5e-8


def drawing_alike(rows: Floats, compiled: bool = False) -> Sample:
    """A batch whose samples all get the same random numbers, wherever they stand in it."""
    return Sample(rows, compiled=compiled, generators=lambda at: seeded(0)(0))


def nudged(rows: Floats) -> Floats:
    """The rows, but for their last digits."""
    return rows * (1 + 1e-14 * np.random.default_rng(0).standard_normal(rows.shape))


def differ_in_distribution(values: Callable[[Sample], Floats], one: Floats, other: Floats) -> bool:
    """Whether two samples' values differ by more than their random numbers explain."""
    from scipy import stats

    both = np.concatenate(
        [
            values(Sample(np.repeat(rows[None], _REPEATS, axis=0), generators=seeded(1, key)))
            for key, rows in enumerate([one, other])
        ]
    )
    # A discrete statistic's equal values may differ in their last bits.
    halves = np.split(merged_draws(both), 2)
    return bool(stats.ks_2samp(*halves).pvalue < _FALSE_ALARM)
