"""Items, limits, heaps and stated distributions, with each other and with the other outputs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mvnlab
from mvnlab.dataset import Limits
from mvnlab.errors import InputError
from mvnlab.preparation.limits import among_heaps

pytestmark = pytest.mark.usefixtures("short_calibration")

QUICK = {"replications": 99, "workers": 1, "store": False}


def normal(n, p, seed=0):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=(n, 1)) + rng.normal(size=(n, p))) / np.sqrt(2)
    return pd.DataFrame(values, columns=[*"abcde"[:p]])


def heaped(n, p, sd, seed=0):
    exact = 120 + sd * normal(n, p, seed)
    return exact.round().mask(np.random.default_rng(99).random((n, p)) < 0.4, exact.round(-1))


def with_items(table, names="abc"):
    return table.assign(**{k: np.searchsorted([-1.2, -0.6, 0, 0.7], table[k]) for k in names})


@pytest.mark.parametrize("seed", range(4))
def test_heaps_are_found_in_censored_columns(seed):
    table = heaped(300, 2, 12, seed)
    written = table.astype(str).mask(table < 110, "<110")
    found = mvnlab.test(written, "mardia-kurt", censored=True, **QUICK)
    assert {*found.details["noise"]} == {"a", "b"}


def test_a_heap_at_a_limit_moves_it_to_where_the_censored_share_ends():
    values = heaped(100_000, 1, 12).to_numpy()
    is_below = values < 110
    limits = Limits(-is_below.astype(np.int8), np.where(is_below, 109.5, np.nan))
    moved = among_heaps(limits, np.where(is_below, np.nan, values), np.array([0.3]))
    law = stats.norm(120, 12)
    expected = law.ppf(0.6 * law.cdf(109.5) + 0.4 * law.cdf(105))
    assert moved.values[is_below] == pytest.approx(expected, abs=0.4)


def test_a_censored_column_without_heaps_gets_no_noise():
    table = (120 + 12 * normal(300, 2)).round()
    written = table.astype(str).mask(table < 110, "<110")
    assert not mvnlab.test(written, "mardia-kurt", censored=True, **QUICK).details.get("noise")


def test_a_stated_covariance_is_refused_with_heaps_and_the_advice_works():
    table = heaped(600, 2, 8)
    with pytest.raises(InputError, match="heaps"):
        mvnlab.test(table, "mardia-kurt", covariance=64, **QUICK)
    for options in ({"mean": 120}, {"covariance": 64, "rounding": "none"}):
        assert mvnlab.test(table, "mardia-kurt", **options, **QUICK)[-1]["statistic"] == "stated"


def test_no_usual_test_beside_items_comes_from_random_values():
    gappy = with_items(normal(80, 4))
    gappy.iloc[:8, 0] = np.nan
    noisy = heaped(300, 2, 12).assign(c=with_items(normal(300, 3, 1))["c"])
    for table, options in (
        (gappy, {"ordinal": "1-3", "missing": "keep"}),
        (noisy, {"ordinal": "c"}),
    ):
        found = mvnlab.test(table, **options, **QUICK)
        assert found[0]["p_value"] is not None
        assert not [row for row in found.rows if row["method"] == "asymptotic"]


def test_items_are_not_transformed():
    table = with_items(normal(80, 4))
    found = mvnlab.test(table.assign(d=np.exp(table.d)), ordinal="1-3", transform="log", **QUICK)
    assert found.details["transforms"] == {"d": "log"}
    (row,) = (row for row in found.rows if row["statistic"] == "mardia-skew")
    centred = (table - table.mean()).to_numpy()
    b1 = np.mean((centred @ np.linalg.solve(centred.T @ centred / 80, centred.T)) ** 3)
    assert row["p_value"] == pytest.approx(stats.chi2.sf(80 * b1 / 6, 20))


@pytest.mark.parametrize("asked", [{}, {"ordinal": "1-3"}])
def test_a_skewed_measurement_beside_items_has_a_remedy(asked):
    table = with_items(normal(120, 4))
    table["d"] = np.exp(table.d)
    found = mvnlab.test(table, **asked, **QUICK)
    best = found.remedies[0]
    assert best["options"]["transform"] == {"d": "log"}
    assert mvnlab.test(table, **asked, **best["options"], **QUICK)[0]["p_value"] == best["p_value"]
    assert "biased" not in found.verdict


def test_a_fault_among_the_items_says_what_it_means_within_24_lines():
    table = normal(300, 4).mul(np.random.default_rng(1).choice([0.3, 2], 300), axis=0)
    found = mvnlab.test(with_items(table, "abcd"), **QUICK)
    assert "WLSMV may be biased" in found.verdict
    assert len(found.to_text().splitlines()) <= 24


def test_the_report_says_what_the_usual_tests_are_of(tmp_path):
    mvnlab.test(with_items(normal(60, 3)), ordinal="all", **QUICK).report(tmp_path / "r.html")
    assert "have no part in the verdict" in (tmp_path / "r.html").read_text()


def test_ordinal_is_advised_only_where_it_is_allowed():
    table = with_items(normal(200, 3), "a")
    for options, is_advised in (({}, True), ({"covariates": "c"}, False)):
        found = mvnlab.test(table, "mardia-kurt", **options, **QUICK)
        assert ("ordinal" in " ".join([*found.notes, *found.warnings])) == is_advised


def test_a_power_is_fitted_beside_a_censored_column():
    table = np.exp(normal(80, 2))
    written = table.assign(a=table.a.astype(str).mask(table.a < 0.4, "<0.4"))
    options = {"statistic": "mardia-kurt", "censored": True, **QUICK}
    for transform in ({"b": "box-cox"}, {"a": "log", "b": "box-cox"}):
        found = mvnlab.test(written, transform=transform, **options)
        assert found.details["lambdas"] == pytest.approx({"b": stats.boxcox(table.b)[1]}, abs=1e-3)
    with pytest.raises(InputError, match="beyond a limit"):
        mvnlab.test(written, transform={"a": "box-cox"}, **options)


def test_zeros_under_a_logarithm_are_pointed_to_censoring():
    table = np.exp(normal(60, 2))
    with pytest.raises(InputError, match="censored"):
        mvnlab.test(table.mask(table < 0.4, 0), transform="log", **QUICK)


def test_a_tuple_names_several_columns_to_transform():
    found = mvnlab.test(np.exp(normal(30, 3)), "hz", transform={("a", "b"): "log"}, **QUICK)
    assert found.details["transforms"] == {"a": "log", "b": "log"}


def test_a_study_draws_its_items_and_compares_questions(tmp_path, capsys):
    with_items(normal(60, 3)).to_csv(tmp_path / "items.csv", index=False)
    normal(30, 2).to_csv(tmp_path / "other.csv", index=False)
    steps = ['data="items.csv"\nordinal="all"', 'data="items.csv"']
    body = "".join(f'[[test]]\n{step}\nstatistic="mardia-kurt"\n' for step in steps)
    last = '[[compare]]\n[[test]]\ndata="other.csv"\nstatistic="mardia-kurt"\n'
    (tmp_path / "s.toml").write_text(f"replications=99\n{body}{last}")
    found = mvnlab.study(tmp_path / "s.toml", out=tmp_path / "out", workers=1)
    assert "different questions" in " ".join(found.warnings)
    assert "cannot be drawn" not in capsys.readouterr().err
