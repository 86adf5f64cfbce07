import numpy as np
import pytest
from scipy.special import logsumexp

from mvnlab.errors import InputError
from mvnlab.numerics.floats import log_if_huge
from mvnlab.registry.sample import Sample

NAMES = ["hv", "hjg", "deht", "dehu", "ehs"]


def by_the_gram_matrix(x, a):
    n, p = x.shape
    y = Sample(x).whitened()[0]
    g = y @ y.T
    r = np.diag(g)
    both, rr = np.add.outer(r, r), np.outer(r, r)
    d, s = both - 2 * g, both + 2 * g
    e, h, grown = np.exp(-d / (4 * a)), np.exp(-r / (4 * a + 2)), np.exp(s / (4 * a))
    q, u = p / 2, 2 * a + 1
    oscillator = (
        (rr * e).sum() / n
        - 2 * (2 * a) ** q * u ** (-2 - q) * (r * (r + 2 * p * a * u) * h).sum()
        + n * a**q * (a + 1) ** (-2 - q) * (a * (a + 1) * p**2 + p * (p + 2) / 4)
    )
    quadratic = 16 * p**2 * a**3 * (a - 1) + 4 * p * (p + 2) * a**2
    quadratic += (8 * p * a**2 - (8 + 4 * p) * a) * d + d**2
    estimated = rr - both * (d + 2 * p * a * (2 * a - 1)) / (4 * a**2) + quadratic / (16 * a**4)
    return {
        "hv": 16 * a**2 / n * (grown * (g - s / (2 * a) + q / a + s / (4 * a**2))).sum(),
        "hjg": a**-q * grown.sum() / n
        + n * complex(a - 1) ** -q
        - 2 * complex(a - 0.5) ** -q * np.exp(r / (4 * a - 2)).sum(),
        "deht": oscillator / p**2,
        "dehu": (e * estimated).sum() / (n * p**2),
        "ehs": (np.pi / a) ** q * (g * e).sum() / n
        - 2 * (2 * np.pi / u) ** q * (r * h).sum() / u
        + n * (np.pi / (a + 1)) ** q * p / (2 * a + 2),
    }


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("a", [0.3, 1.5, 12])
@pytest.mark.parametrize(("n", "p"), [(11, 1), (40, 3), (33, 10)])
def test_each_is_its_double_sum(value_of, rough_batch, compiled, n, p, a):
    x = rough_batch(n, n, p)[0]
    expected = by_the_gram_matrix(x, a)
    if a < 1:
        del expected["hjg"]
    found = {name: value_of(f"{name}:a={a}", x, compiled=compiled) for name in expected}
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_value_past_a_float_is_carried_by_its_logarithm(value_of, compiled):
    n, p, a = 900, 2, 1.1
    x = np.random.default_rng(0).standard_normal((n, p))
    x[0] = 1e6
    y = Sample(x).whitened()[0]
    s, g = ((y[:, None] + y) ** 2).sum(axis=2), y @ y.T
    factors = {
        "hv": 16 * a**2 / n * (g - s / (2 * a) + p / (2 * a) + s / (4 * a**2)),
        "hjg": a ** (-p / 2) / n,
    }
    for name, factor in factors.items():
        found = log_if_huge(value_of(f"{name}:a={a}", x, compiled=compiled))
        assert found == pytest.approx(logsumexp(s / (4 * a), b=factor), 1e-12)


@pytest.mark.parametrize("name", [*NAMES, "hjg:a=1.01", "ehs:a=0.1", "dehu:a=0.01"])
def test_no_constant_swallows_the_null_spread_at_large_p(null_values, name):
    values = null_values(name, 160, 150, 20)
    assert values.std() > 1e-6 * np.abs(values).max()


@pytest.mark.parametrize(
    ("name", "n", "p", "reason"),
    [
        ("hv:a=1e-300", 50, 5, "0.01 ≤ a ≤ 100"),
        ("deht:a=1e300", 50, 5, "0.01 ≤ a ≤ 100"),
        ("hv:a=0.01", 10**7, 2, "range of a float"),
        ("hjg", 3000, 2000, "range of a float"),
        ("hjg:a=1.0000001", 200, 100, "range of a float"),
        ("ehs:a=0.01", 500, 300, "range of a float"),
        ("ehs:a=100", 600, 500, "range of a float"),
    ],
)
def test_it_does_not_apply_where_a_float_cannot_hold_it(bind, name, n, p, reason):
    assert reason in bind(name).obstacle(n, p)


@pytest.mark.parametrize("name", NAMES)
def test_the_defaults_apply_at_the_sizes_that_people_bring(bind, name):
    sizes = (4, 1), (500, 200), (10**6, 1000)
    assert [bind(name).obstacle(*size) for size in sizes] == [None] * 3


def test_hjg_refuses_a_weight_under_which_its_integral_diverges(bind):
    with pytest.raises(InputError, match="above 1"):
        bind("hjg:a=1")
