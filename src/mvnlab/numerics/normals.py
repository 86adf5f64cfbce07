"""NumPy's standard normal draws, by a compiled twin wherever that gives the very same bits."""

import functools

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.modes import has_kernels

# Enough to pass through the ziggurat's wedges some thousand times, and its tail some dozens.
_TRIAL_DRAWS = 100_000


def standard_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """As `rng.standard_normal(shape)`, which is most of the time of a simulation."""
    if not (has_kernels() and isinstance(rng.bit_generator, np.random.SFC64) and has_twin()):
        return rng.standard_normal(shape)
    from mvnlab.numerics.normals_kernel import draw

    return draw(rng.bit_generator, shape)


@functools.cache
def has_twin() -> bool:
    """NumPy defines the stream. If its method or numba's copy of its tables changes, it draws."""
    try:
        from mvnlab.numerics.normals_kernel import draw
    except ImportError:
        return False
    expected = np.random.Generator(np.random.SFC64(0)).standard_normal(_TRIAL_DRAWS)
    return np.array_equal(draw(np.random.SFC64(0), (_TRIAL_DRAWS,)), expected)
