"""A measure's null values, for a statistic whose definition needs them."""

import functools
from collections.abc import Callable

import numpy as np

from mvnlab.errors import NotApplicableError
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.modes import has_kernels
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.labels import labelled
from mvnlab.registry.sample import Sample, seeded

# Part of the definition of every statistic that uses it.
_SEED = 20_140_351
_ROUNDING = 1e-13
_NUMBERS_AT_ONCE = 2**18
# A measure may make a (batch, n, n) array.
_LARGEST_SQUARE_ARRAY = 2**24


def null_values(sample: Sample, measure: Callable[[Sample], Floats]) -> Floats:
    """The measure on fixed standard normal samples of this one's n and p, in rising order.

    There are from 500 to 20,000 of them, as for a combination, and they serve the whole process.
    """
    return _null_values(measure, sample.n, sample.p, sample.compiled)


@labelled("standardised by simulation")
def standardise(value: Floats, n: int, p: int, measure: Callable[[Sample], Floats], /) -> Floats:
    """A `transformation`: the measure less its null mean, over its null standard deviation.

    Both come from the samples of `null_values`, which no simulation uses, so they are constants of
    the statistic's definition. mvnlab supplies the `measure`, with its parameters set.
    """
    mean, deviation = _null_moments(measure, n, p, has_kernels())
    return (value - mean) / deviation


standardise.__dict__["takes_measure"] = True


# Larger than any sweep, each of whose statistics asks again for every block.
@functools.lru_cache(maxsize=4096)
def _null_moments(
    measure: Callable[[Sample], Floats], n: int, p: int, compiled: bool
) -> tuple[float, float]:
    values = _null_values(measure, n, p, compiled)
    # In units in which no square overflows.
    unit = float(np.abs(values).max()) or 1.0
    mean, deviation = float(np.mean(values / unit)), float(np.std(values / unit, ddof=1))
    if deviation < _ROUNDING:
        raise NotApplicableError(
            f"A measure that is constant on normal samples, as this is at n = {n}, p = {p}, cannot "
            "be standardised."
        )
    return mean * unit, deviation * unit


@functools.lru_cache(maxsize=64)
def _null_values(measure: Callable[[Sample], Floats], n: int, p: int, compiled: bool) -> Floats:
    rng, count = np.random.default_rng([_SEED, n, p]), calibration_size(n, p)
    step = max(1, min(_NUMBERS_AT_ONCE // (n * p), _LARGEST_SQUARE_ARRAY // n**2))
    found = []
    for at in range(0, count, step):
        rows = rng.standard_normal((min(step, count - at), n, p))
        sample = Sample(rows, compiled=compiled, generators=seeded(_SEED, first=at))
        found.append(sample.given_to(measure))
    values = np.sort(np.concatenate(found))
    values.flags.writeable = False
    return values
