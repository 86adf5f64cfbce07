import numpy as np
import pytest
from scipy import special, stats

from mvnlab.errors import NotApplicableError
from mvnlab.plugins.statistics.pairwise import polynomial
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.sample import Sample


def by_the_gram_matrix(x):
    n, p = x.shape
    y = Sample(x).whitened()[0]
    g = y @ y.T
    r = np.diag(g)
    rr = np.outer(r, r)
    c = g / np.sqrt(rr)
    z = [
        2 * special.eval_chebyt(degree, c)
        if p == 2
        else (2 * degree + p - 2) / (p - 2) * special.eval_gegenbauer(degree, p / 2 - 1, c)
        for degree in (1, 2, 3, 4)
    ]
    moment = stats.chi(p).moment
    v = np.array([np.mean(r ** (k / 2)) - moment(k) for k in (1, 3)])
    covariance = [[moment(j + k) - moment(j) * moment(k) for j in (1, 3)] for k in (1, 3)]
    radial = n * v @ np.linalg.solve(covariance, v)
    return {
        "mrs-skew": (rr * g).mean(),
        "koziol-kurt": (g**4).mean(),
        "mq1": np.sum(z) / n,
        "mq2": (rr**1.5 * (z[0] + z[1])).sum() / (n * moment(6)) + radial,
    }


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("n", "p"), [(9, 2), (40, 3), (60, 11), (450, 2), (520, 4)])
def test_each_is_its_double_sum(value_of, rough_batch, compiled, n, p):
    x = rough_batch(n, n, p)[0]
    expected = by_the_gram_matrix(x)
    found = {name: value_of(name, x, compiled=compiled) for name in expected}
    assert found == pytest.approx(expected, 1e-7)


@pytest.mark.parametrize("name", ["koziol-kurt", "mq1"])
def test_tensors_summed_in_pieces_agree_with_the_pairs(monkeypatch, bind, value_of, name):
    x = np.random.default_rng(0).standard_t(5, (2500, 15))
    assert bind(name).plans(3000, 15) == []
    by_pairs = value_of(name, x, compiled=True)
    monkeypatch.setattr(polynomial, "_by_tensors", lambda n, p: True)
    assert value_of(name, x) == pytest.approx(by_pairs, 1e-10)


def test_in_one_dimension_they_are_the_squared_skewness_and_kurtosis(value_of):
    x = np.random.default_rng(0).exponential(size=(30, 1))
    assert value_of("mrs-skew", x) == pytest.approx(stats.skew(x)[0] ** 2)
    assert value_of("koziol-kurt", x) == pytest.approx(stats.kurtosis(x, fisher=False)[0] ** 2)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("name", ["mq1", "mq2"])
def test_a_row_at_the_mean_is_refused_without_harm_to_the_other_statistics(bind, name, compiled):
    x = np.random.default_rng(0).normal(1000, 1, (20, 3))
    x[0] = x[1:].mean(axis=0)
    sample = Sample(x, compiled=compiled)
    sample.planned.extend(bind(name).plans(20, 3))
    with pytest.raises(NotApplicableError, match="equals the mean"):
        bind(name).evaluate(sample)
    alone = bind("hz").evaluate(Sample(x, compiled=compiled))
    assert bind("hz").evaluate(sample).value == alone.value


@pytest.mark.parametrize("compiled", [False, True])
def test_mq1_reads_the_direction_of_a_row_however_near_the_mean(compiled):
    mq1, rows = Binder(Catalog()).bind("mq1"), np.random.default_rng(0).standard_normal((20, 3))
    values = []
    for distance in (1e-6, 1e-10):
        rows[0] = rows[1:].mean(axis=0) + distance * np.array([1, 2, 3])
        values.append(mq1.evaluate(Sample(rows, compiled=compiled)).value)
    assert values[1] == pytest.approx(values[0], rel=1e-4)
