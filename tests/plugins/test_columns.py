import numpy as np
import pytest
from scipy import stats

from mvnlab.registry.catalog import Catalog
from mvnlab.registry.sample import Sample


def residual(z, k):
    others = np.delete(z, k, axis=1)
    return stats.zscore(z[:, k] - others @ np.linalg.lstsq(others, z[:, k])[0])


def by_definition(x):
    z, p = stats.zscore(x), x.shape[1]
    w = [stats.shapiro(column).statistic for column in z.T]
    found = {
        "worst-column": min(w),
        "all-columns": np.mean(w),
        "shortest-tail": min(-z.min(axis=0).max(), z.max(axis=0).min()),
        "column-ranges": stats.gmean(np.ptp(z, axis=0)),
        "leading-component": stats.shapiro(np.linalg.svd(z)[0][:, 0]).statistic,
        "radial-kurt": np.mean((z * z).mean(axis=1) ** 2),
        "margins-k2": stats.normaltest(z).statistic.mean(),
    }
    if len(x) < p + 2:
        return found
    e = [residual(z, k) for k in range(p)]
    pairs = [(e[k], z[:, j]) for k in range(p) for j in range(p) if j != k]
    return found | {
        "worst-residual": min(stats.shapiro(each).statistic for each in e),
        "wildest-cell": np.abs(e).max(),
        "curvature": max(stats.pearsonr(a, b * b).statistic ** 2 for a, b in pairs),
        "fanning": max(np.mean(a * a * b) ** 2 for a, b in pairs),
    }


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("n", "p"), [(45, 4), (23, 2), (21, 50)])
def test_each_is_what_scipy_makes_of_its_definition(bind, n, p, compiled):
    rng = np.random.default_rng(n)
    x = (rng.gamma(4, size=(n, p)) + 2 * rng.normal(size=(n, 1))) * rng.uniform(0.01, 99, p)
    for name, expected in by_definition(x).items():
        (value,) = bind(name).evaluate(Sample(x, compiled=compiled)).value
        assert value == pytest.approx(expected, rel=1e-6), name


def test_sharing_one_covariance_changes_no_value(bind):
    from mvnlab.engine.conditional import conditional
    from mvnlab.engine.null_laws import NULL

    rng = np.random.default_rng(1)
    x = conditional(rng.normal(size=(30, 4)) @ rng.normal(size=(4, 4)), NULL).draw(rng, (6, 30, 4))
    members = bind("overall").members_at(30, 4)
    assert len(members) > 1
    for member in members:
        shared = member.evaluate(Sample(x, compiled=True, same_covariance=True)).value
        assert shared == pytest.approx(member.evaluate(Sample(x)).value), member.name


def test_thinning_keeps_a_small_sample_whole_and_a_large_one_affine_invariant(value_of):
    rng = np.random.default_rng(2)
    x = rng.gamma(5, size=(1500, 3))
    assert value_of("hz-thinned", x[:500]) == value_of("hz", x[:500])
    moved = rng.permutation(x) @ rng.normal(size=(3, 3))
    assert value_of("hz-thinned", moved) == pytest.approx(value_of("hz-thinned", x))


def test_the_largest_residual_keeps_to_its_bound(bind):
    statistic, count = bind("wildest-cell"), 1500
    sample = Sample(np.random.default_rng(3).normal(size=(count, 400, 3)), compiled=True)
    p_values = statistic.asymptotic_p(sample, statistic.evaluate(sample).value)
    assert abs(np.mean(p_values <= 0.05) - 0.05) < 4 * np.sqrt(0.05 * 0.95 / count)


def test_the_applied_laws_are_as_defined():
    rng = np.random.default_rng(4)
    drawn = {law.name: law.draw(rng, (1, 20_000, 4))[0] for law in Catalog().laws("applied")}
    assert len(drawn) == 13
    first = {"one-skewed": stats.lognorm(0.3), "one-flat": stats.uniform(), "one-heavy": stats.t(4)}
    for name, law in (
        first | {"all-skewed": stats.lognorm(0.12), "heavy-rows": stats.t(14)}
    ).items():
        assert stats.kstest(drawn[name][:, 0], law.cdf).pvalue > 1e-4, name
    for name, x in drawn.items():
        assert np.corrcoef(x[:, 2], x[:, 3])[0, 1] == pytest.approx(0.5, abs=0.03), name
    assert drawn["one-floored"][:, 0].min() == -1.2
    assert drawn["wild-cell"][0, 0] == 4.5
    assert drawn["odd-row"][0].tolist() == [2.8, -2.8, 0, 0]
    (x1, x2, *_), error = drawn["fan"].T, drawn["skewed-error"] @ [2, -2 / 3, -2 / 3, -2 / 3]
    assert stats.kstest((x2 - x1 / 2) / np.exp(0.45 * x1), "norm").pvalue > 1e-4
    assert (
        stats.kstest(drawn["curve"][:, 1] - 0.3 * drawn["curve"][:, 0] ** 2, "norm").pvalue > 1e-4
    )
    assert stats.kstest(5 + np.sqrt(5) * error, stats.gamma(5).cdf).pvalue > 1e-4
