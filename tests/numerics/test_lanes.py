import math

import numba
import numpy as np
import pytest

from mvnlab.numerics import lanes
from mvnlab.numerics.lane_functions import sin_cos
from mvnlab.numerics.lanes import WIDTH


@numba.njit
def exponentials(x, out):
    for at in range(0, len(x), WIDTH):
        lanes.store_first(out, at, lanes.exp2(lanes.load_first(x, at, len(x) - at)), len(x) - at)


@numba.njit
def arithmetic(x, out):
    a, b = lanes.load(x, 0), lanes.load(x, WIDTH)
    lanes.store(out, 0, (a + b) * (2.0 - a) / (b * 3.0))
    lanes.store(out, WIDTH, lanes.sqrt(lanes.absolute(a)))
    lanes.store(out, 2 * WIDTH, lanes.fma(a, lanes.load_spread(x, 11), lanes.spread(0.5)))
    return lanes.total(a)


@numba.njit
def masks(x, count, out):
    lanes.store(out, 0, lanes.load_first(x, 0, count))
    lanes.store(out, WIDTH, lanes.keep_first(lanes.load(x, 0), count))
    lanes.store_first(out, 2 * WIDTH, lanes.load(x, 0), count)


def exp2(x):
    out = np.empty(len(x))
    exponentials(np.asarray(x, dtype=float), out)
    return out


def test_exp2_is_within_a_few_units_in_the_last_place():
    x = np.r_[np.linspace(-1021, 1023, 100_001), np.linspace(-1, 1, 10_001)]
    np.testing.assert_allclose(exp2(x), np.exp2(x), rtol=4 * np.finfo(float).eps)


def test_exp2_is_1_at_0_and_0_where_it_would_underflow():
    assert exp2([0, -0.0, -1023, -1e5, -1e300, -np.inf]).tolist() == [1, 1, 0, 0, 0, 0]


def test_arithmetic_works_lane_by_lane():
    x, out = np.random.default_rng(0).standard_normal(2 * WIDTH), np.empty((3, WIDTH))
    a, b = x.reshape(2, WIDTH)
    assert arithmetic(x, out) == pytest.approx(math.fsum(a), 1e-14)
    expected = (a + b) * (2 - a) / (b * 3), np.sqrt(abs(a)), a * x[11] + 0.5
    np.testing.assert_allclose(out, expected, 1e-14)


@pytest.mark.parametrize("count", [-3, 0, 1, 7, 8, 20])
def test_masks_touch_only_the_first_lanes(count):
    first = np.arange(WIDTH) < count
    x, out = np.where(first, np.arange(1.0, 9), np.nan), np.full((3, WIDTH), -1.0)
    masks(x, count, out)
    assert out.tolist() == [np.where(first, x, rest).tolist() for rest in (0, 0, -1)]


@numba.njit
def _sines_and_cosines(x, out):
    for at in range(0, len(x), lanes.WIDTH):
        sine, cosine = sin_cos(lanes.load(x, at))
        lanes.store(out, at, sine)
        lanes.store(out, len(x) + at, cosine)


def test_the_sine_and_cosine_are_numpys():
    x = np.concatenate([np.arange(-400, 400) * np.pi / 4, np.geomspace(1e-9, 1e6, 800)])
    _sines_and_cosines(x, found := np.empty((2, len(x))))
    np.testing.assert_allclose(found, [np.sin(x), np.cos(x)], rtol=0, atol=5e-15)
