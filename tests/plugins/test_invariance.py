import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvnlab.numerics.whitening import WHITENINGS
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.sample import Sample

DECLARED = [statistic for statistic in Catalog().declared_statistics() if not statistic.members]
NAMES = [
    name
    for statistic in DECLARED
    for name in (
        [f"{statistic.name}:whitening={kind}" for kind in WHITENINGS]
        if "whitening" in statistic.invariances
        else [statistic.name]
    )
]


def rotation(rng, p):
    return np.linalg.qr(rng.standard_normal((p, p)))[0]


def affine(rng, x):
    p = x.shape[-1]
    return x @ rotation(rng, p) * rng.uniform(0.1, 10, p) @ rotation(rng, p) + rng.normal(size=p)


CHANGES = {
    "affine": affine,
    "rotation": lambda rng, x: x @ rotation(rng, x.shape[-1]),
    "unit": lambda rng, x: x * 10 ** rng.uniform(-6, 6, x.shape[-1]),
    "order": lambda rng, x: np.roll(x, 1, axis=-1),
    "shift": lambda rng, x: x + rng.normal(scale=100, size=x.shape[-1]),
}


def skewed_batch(rng, n, p, batch=2):
    return rng.gamma(3, size=(batch, n, p)) @ (np.eye(p) + rng.uniform(0, 0.5, (p, p)))


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32), n=st.integers(12, 40), p=st.integers(2, 5))
def test_declared_changes_and_row_order_leave_the_value_alone(bind, name, seed, n, p):
    rng, statistic = np.random.default_rng(seed), bind(name)
    x = skewed_batch(rng, n, p)
    expected = pytest.approx(statistic.evaluate(Sample(x)).value, rel=1e-7, abs=1e-9)
    assert statistic.invariances
    for change in sorted(statistic.invariances):
        assert statistic.evaluate(Sample(CHANGES[change](rng, x))).value == expected, change
    assert statistic.evaluate(Sample(x[:, rng.permutation(n)])).value == expected


@pytest.mark.parametrize("kind", WHITENINGS)
def test_no_whitening_makes_a_coordinatewise_statistic_affine_invariant(value_of, kind):
    rng = np.random.default_rng(0)
    x, name = skewed_batch(rng, 30, 3)[0], f"jbm:whitening={kind}"
    assert value_of(name, affine(rng, x)) != pytest.approx(value_of(name, x), rel=1e-3)


@pytest.mark.parametrize("name", [statistic.name for statistic in DECLARED])
@pytest.mark.parametrize(("n", "p"), [(13, 2), (50, 5), (24, 17)])
def test_a_sample_has_the_same_bits_wherever_it_stands_in_a_batch(bind, name, n, p):
    x = skewed_batch(np.random.default_rng(1), n, p, batch=11)
    whole = bind(name).evaluate(Sample(x, compiled=True)).value
    for some in (slice(0, 1), slice(3, 10), slice(10, 11)):
        assert (bind(name).evaluate(Sample(x[some], compiled=True)).value == whole[some]).all()


@pytest.mark.parametrize("name", [statistic.name for statistic in DECLARED])
def test_a_row_near_the_mean_does_not_change_what_a_statistic_reads(bind, name):
    x = skewed_batch(np.random.default_rng(2), 20, 2, batch=1)[0]
    near = np.vstack([x, x.mean(axis=0) + 1e-5])
    assert bind(name).evaluate(Sample(near)).reads == bind(name).evaluate(Sample(x)).reads
