"""A large table's sampler stops once it has settled, and must still draw from the posterior."""

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.dataset import Limits
from mvnlab.numerics.incomplete import FactoredGaps
from mvnlab.preparation.completion import completions
from mvnlab.preparation.models import Model, Regression


@pytest.fixture(autouse=True)
def always_quick(monkeypatch):
    monkeypatch.setattr("mvnlab.preparation.completion._QUICK_SECONDS", 0)


def correlated(rng, n, p, rho=0.8):
    return rng.normal(0, (1 - rho) ** 0.5, (n, p)) + rng.normal(0, rho**0.5, (n, 1))


def completed(kind, share, n, seed):
    """The residuals of a normal table whose second column was partly unknown."""
    rng = np.random.default_rng(seed)
    x, model, limits = correlated(rng, n, 3), Model(), None
    unknown = x[:, 0] > stats.norm.isf(share)
    if kind == "censored":
        limit, sides = stats.norm.ppf(share), np.zeros(x.shape, np.int8)
        sides[unknown := x[:, 1] < limit, 1] = -1
        limits = Limits(sides, np.where(sides, limit, np.nan))
    elif kind == "covariate":
        dose = rng.standard_normal((n, 1))
        x, model = x + dose, Regression.of(Model(), dose)
    x[unknown, 1] = np.nan
    return model.centred(completions(x, model, seed, limits, count=1)[0])


def test_gaps_have_their_conditional_mean_and_covariance():
    rng, count = np.random.default_rng(0), 20_000
    covariance = np.cov(correlated(rng, 9, 5).T)
    missing, row = np.array([True, False, True, True, False]), rng.standard_normal(5)
    gaps = FactoredGaps(np.tile(missing, (count, 1)))
    drawn = gaps.drawn(np.tile(row, (count, 1)), np.linalg.inv(covariance), rng)[:, missing]
    across = covariance[missing][:, ~missing]
    slopes = across @ np.linalg.inv(covariance[~missing][:, ~missing])
    root = np.linalg.cholesky(covariance[missing][:, missing] - slopes @ across.T)
    z = np.linalg.solve(root, (drawn - slopes @ row[~missing]).T)
    assert z.mean(axis=1) == pytest.approx(0, abs=4 / count**0.5)
    assert np.cov(z) == pytest.approx(np.eye(3), abs=4 * (2 / count) ** 0.5)


@pytest.mark.parametrize("kind", ["dropout", "censored", "covariate"])
def test_a_completed_table_has_the_true_covariance(kind):
    n = 10_000
    # With 30% unknown, at least a fifth of the information is left.
    assert np.cov(completed(kind, 0.3, n, 0).T) == pytest.approx(
        0.8 + 0.2 * np.eye(3), abs=4 * (2 * 5 / n) ** 0.5 / 2
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "share"),
    [("dropout", 0.03), ("dropout", 0.3), ("dropout", 0.7), ("censored", 0.6), ("covariate", 0.2)],
)
def test_the_level_is_kept(kind, share):
    count = 200
    p_values = [stats.normaltest(completed(kind, share, 3000, k)[:, 1])[1] for k in range(count)]
    assert np.mean(np.less(p_values, 0.05)) < 0.05 + 3 * (0.05 * 0.95 / count) ** 0.5


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
def test_a_subsample_has_rows_of_the_whole_tables_completions_however_few(monkeypatch):
    from mvnlab.commands.normality.budget import Budget

    tight, made = Budget(longest=1, wide=1, widest=1), []
    monkeypatch.setattr("mvnlab.commands.normality.procedure.BUDGET", tight)
    monkeypatch.setattr("mvnlab.preparation.completion._MOST_NUMBERS", 1)
    monkeypatch.setattr(
        "mvnlab.preparation.gaps.completions",
        lambda table, *rest: made.append(table.shape) or completions(table, *rest),
    )
    x = correlated(np.random.default_rng(1), 400, 205)
    x[::40, 3] = np.nan
    (row,) = mvnlab.test(x, "overall", missing="keep", store=False)
    assert (row["subsample"], row["completions"], made) == (200, 1, [x.shape])
