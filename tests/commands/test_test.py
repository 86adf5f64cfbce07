import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mvnlab

PENGUINS = {"example": "penguins", "by": "species", "exclude": "year"}
COVARIANCE = np.array([[1, 0.9, -5], [0.9, 1, -3], [-5, -3, 100]])

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]


def by_name(result):
    return {row["statistic"]: row for row in result}


def test_the_cork_data_gives_kims_table(shared):
    rows = by_name(mvnlab.test(shared / "data/cork.csv", all=True, replications=2000))
    printed = {"dxm": (17.7093, 0.0235), "mardia-skew": (20.8898, 0.404), "hz": (0.9987, 0.0111)}
    for name, (value, p_value) in printed.items():
        assert rows[name]["value"] == pytest.approx(value, abs=5e-5)
        assert rows[name]["asymptotic_p"] == pytest.approx(p_value, rel=5e-3)
    assert rows["mardia-skew"]["measure"] == pytest.approx(20.8898 * 6 / 28, abs=5e-5)
    assert [rows[name]["method"] for name in ("hz", "royston")] == ["simulated", "conditional"]


def test_a_simulated_p_value_is_the_true_one_where_that_is_known(normal, first_radius):
    (row,) = mvnlab.test(normal, "first-radius", plugin=first_radius)
    assert row["replications"] == 20_000
    assert abs(row["p_value"] - row["asymptotic_p"]) < 4 * row["p_value_se"]


def test_p_values_are_uniform_under_a_correlated_normal():
    groups, n = 300, 15
    values = np.random.default_rng(2).multivariate_normal([5, 0, -9], COVARIANCE, groups * n)
    frame = pd.DataFrame(values, columns=list("abc")).assign(g=np.repeat(range(groups), n))
    names = ["combined", "ne", "zm", "hz", "dxm", "majb", "dh", "ve", "energy", "kjb"]
    rows = mvnlab.test(frame, names, by="g", store=False).to_frame()
    for name in names:
        p_values = rows.p_value[rows.statistic == name]
        assert len(p_values) == groups
        assert stats.kstest(p_values, "uniform").pvalue > 1e-3 / len(names), name


def test_p_values_of_residuals_are_uniform():
    rng, labels = np.random.default_rng(3), np.repeat([0, 1, 2, 3], [2, 3, 3, 6])
    p_values = []
    for _ in range(120):
        values = rng.multivariate_normal([0, 0, 0], COVARIANCE, len(labels)) + 50 * labels[:, None]
        frame = pd.DataFrame(values, columns=list("abc")).assign(g=labels)
        result = mvnlab.test(frame, "zm", by="g", residuals=True, replications=2000, store=False)
        p_values.append(result[0]["p_value"])
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3
    assert result[0]["asymptotic_p"] is None


def test_the_law_of_residuals_is_stored_for_those_group_sizes(drawn):
    mvnlab.test(**PENGUINS, statistic="zm", residuals=True, rounding="none", replications=400)
    assert {law for law, _ in drawn if "separate" not in law} == {
        "[null residuals 68x1,123x1,151x1]"
    }
    drawn.clear()
    mvnlab.test(**PENGUINS, statistic="zm", residuals=True, rounding="none", replications=400)
    assert drawn == []


def test_the_second_test_at_a_size_draws_no_table_again_and_prints_the_same(normal, drawn):
    first = mvnlab.test(normal)
    drawn.clear()
    assert mvnlab.test(normal).rows == first.rows
    assert {law for law, _ in drawn} == {"[conditional]"}
    assert mvnlab.test(normal, store=False).rows == first.rows


def test_a_loop_with_no_store_draws_its_table_once_and_prints_the_same(normal, drawn):
    stored = [mvnlab.test(x, "hz,ne") for x in (normal, normal**3)]
    drawn.clear()
    first = mvnlab.test(normal, "hz,ne", store=False)
    assert drawn
    drawn.clear()
    second = mvnlab.test(normal**3, "hz,ne", store=False)
    assert not drawn
    for found, expected in zip((first, second), stored, strict=True):
        assert (found.rows, found.details) == (expected.rows, expected.details)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 7},
        {"replications": 1500},
        {"statistic": "bhep:beta=2"},
        {"alpha": 0.2},
        {"by": np.arange(30) % 3, "residuals": True},
        {"statistic": "overall"},
    ],
    ids=str,
)
def test_a_remembered_table_serves_only_the_request_that_it_was_drawn_for(change):
    x, request = np.random.default_rng(4).gamma(9, size=(30, 3)), {"replications": 2000}
    for statistic in ("bhep", "overall"):
        mvnlab.test(x[::-1] ** 2, statistic, store=False, **request)
    request |= {"statistic": "bhep", **change}
    found, expected = mvnlab.test(x, store=False, **request), mvnlab.test(x, **request)
    assert (found.rows, found.critical_values) == (expected.rows, expected.critical_values)


def test_neither_a_replay_nor_an_authors_statistic_is_served_from_memory(normal, drawn):
    own = mvnlab.Statistic("own", lambda sample: sample.squared_radii.max(axis=1))
    run = mvnlab.test(normal, "hz").run
    mvnlab.test(normal, "hz,own", plugin=own, store=False)
    for again in (
        lambda: mvnlab.test(normal, "own", plugin=own, store=False),
        lambda: mvnlab.replay(run, data=normal),
    ):
        drawn.clear()
        again()
        assert drawn


def test_the_verdict_does_not_change_with_a_columns_unit_or_order():
    values = np.random.default_rng(4).gamma(8, size=(30, 3)) @ COVARIANCE
    plain, changed = mvnlab.test(values), mvnlab.test(values[:, [2, 0, 1]] * [1e-6, -3, 1e6] + 7)
    assert plain[0]["statistic"] == "overall"
    assert [row["p_value"] for row in changed] == [row["p_value"] for row in plain]


@pytest.mark.parametrize(
    ("draw", "phrase"),
    [
        (lambda rng: rng.exponential(size=200), "skew"),
        (lambda rng: rng.uniform(size=200), "light tails"),
        (lambda rng: rng.laplace(size=200) * rng.exponential(size=200) ** 0.5, "heavy tails"),
    ],
)
def test_the_verdict_says_what_drove_it_and_in_which_column(draw, phrase):
    rng = np.random.default_rng(5)
    frame = pd.DataFrame({"fine": rng.standard_normal(200), "odd": draw(rng)})
    verdict = mvnlab.test(frame, "combined", replications=1000).verdict
    assert "is rejected" in verdict
    assert phrase in verdict
    assert "odd" in verdict


def test_no_rejection_is_never_worded_as_normality(normal):
    text = mvnlab.test(normal, "zm").to_text()
    assert "not rejected" in text
    assert "is normal" not in text
    assert text.endswith("not proof of it.\n")


def test_one_group_is_short_and_fits_80_columns():
    result = mvnlab.test(example="penguins", where="species=Chinstrap", exclude="year")
    lines = result.to_text().splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80


def test_a_misleading_asymptotic_test_is_pointed_out():
    result = mvnlab.test(
        np.random.default_rng(6).standard_normal((50, 20)), "zm", replications=2000
    )
    assert result[0]["asymptotic_size"] > 0.5
    assert "true size" in result.to_text()


def test_groups_get_holms_adjustment():
    rows = mvnlab.test(**PENGUINS, statistic="zm", method="asymptotic").rows
    low, middle, high = sorted(rows, key=lambda row: row["p_value"])
    assert [row["n"] for row in rows] == [151, 123, 68]
    assert low["holm_p"] == pytest.approx(3 * low["p_value"])
    assert middle["holm_p"] == pytest.approx(min(1, 2 * middle["p_value"]))
    assert high["holm_p"] == pytest.approx(max(middle["holm_p"], high["p_value"]))


def test_a_group_that_cannot_be_tested_leaves_the_others(normal):
    frame = pd.DataFrame(normal, columns=list("abc")).assign(g=["few"] * 3 + ["many"] * 27)
    result = mvnlab.test(frame, "zm", by="g", replications=100)
    assert [row["method"] for row in result] == ["skipped", "simulated"]
    assert "few" in result.warnings[0]


def test_what_does_not_apply_is_skipped_under_all_and_an_error_by_name(normal):
    rows = by_name(mvnlab.test(normal[:7], all=True, replications=100))
    assert (rows["dh"]["method"], rows["dh"]["p_value"]) == ("skipped", None)
    assert "n ≥ 8" in rows["dh"]["note"]
    with pytest.raises(mvnlab.InputError, match="n ≥ 8"):
        mvnlab.test(normal[:7], "dh")


def test_a_value_past_a_floats_range_is_given_as_its_logarithm():
    values = np.random.default_rng(7).standard_normal((4000, 1))
    values[0] = 1e6
    result = mvnlab.test(values, "hv", replications=19)
    (row,) = json.loads(result.to_text("json"))["rows"]
    assert (row["value"], row["p_value"]) == (None, 0.05)
    assert row["log_value"] > np.log(np.finfo(float).max)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.head(4), {"statistic": "hz"}, "n = 4.* at least 5"),
        (lambda f: f.head(3), {}, "n = 3.* at least 4"),
        (lambda f: f.assign(b=2.5), {"columns": "a,b"}, "'b' is constant"),
        (lambda f: f.assign(d=f.a - 2 * f.c), {"columns": "1-4"}, "'a', 'c' and 'd' are collinear"),
        (lambda f: f.assign(b=f.b.where(f.index != 3, np.inf)), {}, "(?i)infinite"),
        (lambda f: f.mask(f.eq(f.iloc[3]), 9.9e36), {}, "Row 4 lies so far.*na="),
        (lambda f: f, {"statistic": "mardia-skw"}, "mardia-skew"),
        (lambda f: f, {"columns": "a,bb"}, "bb"),
        (lambda f: f, {"by": [1, 2] * 14}, "28 labels for 30 rows"),
        (lambda f: f, {"label": 5}, "label is text"),
        (lambda f: f, {"alpha": 5}, "write 0.05"),
        (lambda f: f, {"alpha": 1e-6}, "at least 999999"),
        (lambda f: f, {"replications": 10**10}, "limit"),
        (lambda f: f, {"residuals": True}, "by="),
    ],
)
def test_bad_input_is_named_and_leaves_no_run(normal, change, options, message):
    with pytest.raises(mvnlab.InputError, match=message):
        mvnlab.test(change(pd.DataFrame(normal, columns=list("abc"))), **options)
    assert mvnlab.runs().rows == []


def test_results_survive_a_store_that_fails(normal, store_path):
    store_path.write_text("not a database")
    with pytest.warns(mvnlab.MvnlabWarning, match="not stored"):
        result = mvnlab.test(normal, "zm")
    assert result.run is None
    assert result.rows == mvnlab.test(normal, "zm", store=False).rows
    assert store_path.read_text() == "not a database"


def test_the_store_holds_none_of_the_data(normal, store_path):
    normal[0, 0] = 1.23456789
    mvnlab.test(normal, ["zm", "royston"], replications=100)
    content = store_path.read_bytes()
    assert b"1.2345678" not in content
    assert not any(value.tobytes() in content for value in normal.ravel())


def test_threads_change_no_bit_of_a_large_tables_statistic():
    values = np.random.default_rng(8).standard_normal((6000, 3))
    one, three = (mvnlab.test(values, "hz", method="asymptotic", workers=w) for w in (1, 3))
    assert one.rows == three.rows


def test_fitted_transformations_are_shown_and_their_p_values_not_called_exact():
    values = np.random.default_rng(9).lognormal(size=(40, 2))
    result = mvnlab.test(values, "zm", transform="box-cox", replications=99)
    shown = re.search(r"λ: V1 (\S+),", result.to_text())[1]
    assert float(shown) == pytest.approx(stats.boxcox(values[:, 0])[1], abs=1e-3)
    assert result[0]["method"] == "refitted"
    assert "exact" not in result.to_text()
