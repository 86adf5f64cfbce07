"""A measure's null values, for a statistic whose definition needs them."""

import functools
from collections.abc import Callable

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.sample import Sample, seeded

# Part of the definition of every statistic that uses it.
_SEED = 20_140_351
_NUMBERS_AT_ONCE = 2**18


def null_values(sample: Sample, measure: Callable[[Sample], Floats]) -> Floats:
    """The measure on fixed standard normal samples of this one's n and p, in rising order.

    There are from 500 to 20,000 of them, as for a combination, and they serve the whole process.
    """
    return _null_values(measure, sample.n, sample.p, sample.compiled)


@functools.lru_cache(maxsize=64)
def _null_values(measure: Callable[[Sample], Floats], n: int, p: int, compiled: bool) -> Floats:
    rng, count = np.random.default_rng([_SEED, n, p]), calibration_size(n, p)
    step = max(1, _NUMBERS_AT_ONCE // (n * p))
    found = []
    for at in range(0, count, step):
        rows = rng.standard_normal((min(step, count - at), n, p))
        sample = Sample(rows, compiled=compiled, generators=seeded(_SEED, first=at))
        found.append(sample.given_to(measure))
    values = np.sort(np.concatenate(found))
    values.flags.writeable = False
    return values
