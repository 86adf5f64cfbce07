"""The forms that other programs print, and what is said where their p-values are wrong."""

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab import Sample
from mvnlab.plugins.statistics.elsewhere import CALLS

ROWS = np.random.default_rng(0).gamma(9, size=(50, 4))


def within_error(found, expected, *counts):
    return abs(found - expected) <= 4 * np.sqrt(
        expected * (1 - expected) * sum(1 / c for c in counts)
    )


def test_every_call_in_the_table_is_a_command_that_runs():
    names = sorted({name for row in CALLS for name in row["statistics"].split()})
    assert [row["statistic"] for row in mvnlab.test(ROWS[:25], names, replications=39)] == names


def test_ddof_is_the_divisor_of_the_covariance_and_leaves_the_exact_p_value_alone():
    centred = ROWS - ROWS.mean(axis=0)
    g = centred @ np.linalg.inv(np.cov(ROWS.T, ddof=1)) @ centred.T
    for name, measure in (("mardia-skew", (g**3).mean()), ("zm", (np.diag(g) ** 2).mean())):
        usual, other = mvnlab.test(ROWS, [name, f"{name}:ddof=1"], replications=999)
        assert other["measure"] == pytest.approx(measure)
        assert other["p_value"] == usual["p_value"]
    with pytest.raises(mvnlab.InputError, match="ddof is one of 0, 1"):
        mvnlab.test(ROWS, "zm:ddof=2")


def test_msk_corrects_the_skewness_below_twenty_rows(value_of):
    for x, skewness in ((ROWS[:19], "mardia-skew-star"), (ROWS[:20], "mardia-skew")):
        expected = value_of(skewness, x) + value_of("zm-centred", x) ** 2
        assert value_of("msk", x) == pytest.approx(expected)


def test_the_identities_between_statistics(value_of):
    def of(name):
        return value_of(name, ROWS)

    assert of("lutkepohl") == pytest.approx(of("kjb:whitening=cholesky"))
    assert of("smooth:degree=3") == pytest.approx(of("mardia-skew"))
    b2 = (Sample(ROWS).squared_radii ** 2).mean()
    fourth = 50 * (of("koziol-kurt") - 6 * b2 + 3 * 24) / 24
    assert of("smooth:degree=4") == pytest.approx(of("mardia-skew") + fourth)


def test_multiskews_p_value_on_setosa(data_set, p_value_of):
    x = data_set("iris.csv", "Sepal.Length Sepal.Width Petal.Length Petal.Width", "Species=setosa")
    assert p_value_of("kto-skew:ddof=0", x) == pytest.approx(0.2119, abs=5e-5)


@pytest.mark.parametrize("n", [4, 5, 6, 9, 11, 12, 40])
def test_on_one_column_mshapiro_is_scipys_test(value_of, p_value_of, n):
    x, expected = ROWS[:n, :1], stats.shapiro(ROWS[:n, 0])
    assert (value_of("mshapiro", x), p_value_of("mshapiro", x)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_an_invalid_p_value_stands_beside_its_true_size_and_the_exact_one(method):
    result = mvnlab.test(ROWS, "mshapiro", method=method)
    (row,) = result
    assert (row["method"], row["asymptotic_invalid"]) == ("simulated", True)
    assert row["p_value"] > row["asymptotic_p"]
    # R's own function rejected 46% of 1,000 normal samples of this size.
    assert within_error(row["asymptotic_size"], 0.46, 1000, row["replications"])
    assert "true size" in result.to_text()
    assert "true size" in mvnlab.compare(result).to_text()
    assert "rstatix" in result.notes[0]


def test_the_true_size_of_an_invalid_p_value_is_shown_even_where_it_is_near_alpha():
    assert "true size" in mvnlab.test(ROWS[:, :1], "mshapiro").to_text()


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
@pytest.mark.parametrize("options", [{}, {"method": "asymptotic"}, {"missing": "keep"}])
@pytest.mark.parametrize("table", [ROWS[:30], np.rint(ROWS[:30] / 2)], ids=["fine", "rounded"])
def test_no_invalid_p_value_is_ever_given_alone(table, options):
    table = np.vstack([table, [np.nan, 4, 5, 3]])
    result = mvnlab.test(table, ["dagnelie", "mfrancia"], replications=99, **options)
    assert [row["statistic"] for row in result] == ["dagnelie", "mfrancia"]
    for row in result:
        assert row["method"] != "asymptotic"
        assert row["asymptotic_p"] is None or row["asymptotic_size"] is not None


def test_rates_by_an_invalid_reference_are_not_called_power():
    with pytest.warns(mvnlab.MvnlabWarning, match="not powers"):
        mvnlab.power("mshapiro", alternative="t(5)", n=20, p=2, critical="asymptotic")


def test_the_gate_holds_twice_its_share_of_normal_samples(null_values):
    assert within_error((null_values("zhou-shao", 20, 3, 20_000) == 1).mean(), 0.02, 20_000, 20_000)
    assert (null_values("zhou-shao:gate=0", 20, 3, 2000) < 1).all()


def test_the_gate_on_published_tables(data_set, value_of):
    assert value_of("zhou-shao", data_set("cork.csv", "North East South West")) == pytest.approx(
        0.0764, abs=5e-5
    )
    electrodes = data_set("electrode.csv")
    assert value_of("zhou-shao", electrodes[electrodes[:, 0] == 1, 1:]) == 1


def test_at_an_atom_the_p_value_is_its_probability_and_the_user_is_told():
    heavy = np.random.default_rng(0).standard_cauchy((30, 2))
    with pytest.warns(mvnlab.MvnlabWarning, match="most extreme value, and still cannot reject"):
        (row,) = mvnlab.test(heavy, "zhou-shao", alpha=0.01)
    assert row["value"] == 1
    assert within_error(row["p_value"], 0.02, 20_000, 20_000)


@pytest.mark.parametrize("name", ["nrr", "dn", "mcculloch", "dn:cells=3"])
def test_equal_values_of_a_discrete_law_are_equal_to_the_bit(null_values, name):
    assert np.diff(np.unique(null_values(name, 12, 2, 20_000))).min() > 1e-9


@pytest.mark.parametrize("replications", [20_000, 60_000])
def test_ties_with_the_data_count_as_extreme(null_values, replications):
    null = null_values("dn:cells=3", 8, 2, 40_000)
    for start in range(0, 40, 8):
        (row,) = mvnlab.test(ROWS[start : start + 8, :2], "dn:cells=3", replications=replications)
        expected = (null >= row["value"] - 1e-9).mean()
        assert within_error(row["p_value"], expected, len(null), replications)
