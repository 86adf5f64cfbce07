import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mvnlab.engine import sequential
from mvnlab.engine.conditional import conditional
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import FineStream, Stream
from mvnlab.preparation.models import GroupMeans
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.combination import ranked_p
from mvnlab.registry.sample import seeded

SEEDS = st.integers(0, 2**32)


def table(seed, n, p):
    rng = np.random.default_rng(seed)
    return (rng.gamma(2, size=(n, p)) + rng.normal(size=(n, 1))) * rng.uniform(0.1, 9, p) + 5


def draws(values, count=3, standard=NULL):
    return conditional(values, standard).draw(np.random.default_rng(1), (count, *values.shape))


@given(seed=SEEDS, n=st.integers(4, 30), p=st.integers(1, 40))
def test_every_sample_has_the_datas_mean_and_covariance(seed, n, p):
    values = table(seed, n, p)
    for sample in draws(values):
        assert sample.mean(axis=0) == pytest.approx(values.mean(axis=0))
        assert np.cov(sample.T) == pytest.approx(np.cov(values.T), abs=1e-8)


@given(seed=SEEDS, n=st.integers(5, 30), p=st.integers(1, 40))
def test_the_draws_follow_a_columns_unit_sign_and_place_and_ignore_the_order_of_rows(seed, n, p):
    values, rng = table(seed, n, p), np.random.default_rng(seed)
    order, unit = rng.permutation(p), rng.choice([-1, 1], p) * 10 ** rng.uniform(-9, 9, p)
    changed = draws(values[rng.permutation(n)][:, order] * unit)
    assert changed / unit == pytest.approx(draws(values)[:, :, order], abs=1e-6)


@pytest.mark.parametrize("p", [2, 30])
def test_a_cell_has_the_law_of_a_point_on_a_sphere(p):
    n, values = 9, table(0, 9, p)
    cells = (draws(values, 4000)[:, 3, 1] - values[:, 1].mean()) / values[:, 1].std()
    assert stats.kstest(cells**2 / (n - 1), stats.beta(0.5, (n - 2) / 2).cdf).pvalue > 1e-3


@pytest.mark.parametrize("p", [3, 12])
def test_samples_of_residuals_are_residuals_with_the_same_covariance(p):
    model = GroupMeans((3, 4, 5))
    values = model.residuals(table(2, 12, p))
    for sample in draws(values, standard=model.matched(NULL)):
        assert model.residuals(sample) == pytest.approx(sample, abs=1e-9)
        assert sample.T @ sample == pytest.approx(values.T @ values, abs=1e-7)


@given(seed=SEEDS, count=st.integers(3, 60))
def test_ranking_treats_every_sample_alike(seed, count):
    rng, tails = np.random.default_rng(seed), ["upper", "lower", "both"]
    values, order = rng.normal(size=(3, count)).round(1), rng.permutation(count)
    found = ranked_p(values, tails)
    assert (ranked_p(values[:, order], tails) == found[:, order]).all()
    assert ((found > 0) & (found <= 1)).all()
    assert (np.diff(found[1, np.argsort(values[1])]) >= 0).all()


def test_the_most_extreme_of_an_exponential_sample_has_a_uniform_share_of_its_rank():
    values = np.random.default_rng(3).exponential(size=(3000, 40))
    assert (
        stats.kstest(40 * ranked_p(values, ["upper"] * 3000).min(axis=1), "uniform").pvalue > 1e-3
    )


def test_short_blocks_hold_the_same_samples():
    fine = FineStream(NULL, 20, 3, seed=5)
    assert (fine.block(203) == Stream(NULL, 20, 3, seed=5).block(1)[30:40]).all()


def test_stopping_early_leaves_the_decisions_as_all_the_draws_would_make_them(monkeypatch):
    statistic, test = Binder(Catalog()).bind("overall"), sequential.Sequential(599, (0.05,))
    samples = np.random.default_rng(4).standard_t(7, (40, 110, 4))

    def p_values():
        return np.array(
            [test.p_value(statistic, x, np.random.default_rng(0), seeded(0)) for x in samples]
        )

    early = p_values()
    monkeypatch.setattr(sequential, "_is_settled", lambda *given: False)
    full = p_values()
    assert 0 < (full <= 0.05).sum() < len(samples)
    assert ((early <= 0.05) == (full <= 0.05)).all()
    assert (early != full).mean() > 0.5


def test_a_decision_is_settled_where_scipys_beta_binomial_says_so():
    for place in range(1, 40):
        rest = stats.betabinom(1800, place, 201 - place)
        overturned = rest.sf(100 - place) if place <= 10 else rest.cdf(100 - place)
        assert sequential._is_settled(place, 199, 1999, 0.05) == (overturned <= sequential.RISK)
