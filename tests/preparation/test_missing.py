import csv

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mvnlab
from mvnlab.engine.pooling import pooled_p
from mvnlab.numerics.incomplete import Gaps
from mvnlab.preparation.completion import completions
from mvnlab.preparation.models import Model
from mvnlab.registry.combination import placed_p, ranked_p

pytestmark = pytest.mark.usefixtures("short_calibration")

KEEP = {"missing": "keep", "replications": 499, "store": False}


def dropout(seed, n=300):
    rng = np.random.default_rng(seed)
    values = (rng.standard_normal((n, 3)) + rng.standard_normal((n, 1))) / np.sqrt(2)
    table = pd.DataFrame(values, columns=["base", "other", "follow"])
    return table.assign(follow=table.follow.mask((table.base > 0.5) & (rng.random(n) < 0.9)))


def test_a_gap_has_the_conditional_normal_law():
    rng = np.random.default_rng(0)
    covariance, rows = np.cov(rng.normal(size=(4, 6))), rng.normal(size=(3, 4))
    missing = np.array([[1, 0, 1, 0], [0, 0, 0, 0], [0, 1, 1, 1]], dtype=bool)
    filled, spread = Gaps(missing).expected(rows, np.linalg.inv(covariance))
    total = np.zeros((4, 4))
    for row, gap, found in zip(rows, missing, filled, strict=True):
        slopes = covariance[gap][:, ~gap] @ np.linalg.inv(covariance[~gap][:, ~gap])
        assert found[gap] == pytest.approx(slopes @ row[~gap])
        total[np.ix_(gap, gap)] += covariance[gap][:, gap] - slopes @ covariance[~gap][:, gap]
    assert spread == pytest.approx(total)


def test_completions_keep_what_was_seen_and_undo_the_bias_of_dropout():
    given = dropout(1, 4000).to_numpy()
    tables, seen = completions(given, Model(), seed=0), ~np.isnan(given)
    assert (tables[:, seen] == given[seen]).all()
    error = 1 / np.sqrt(seen[:, 2].sum() / 2)
    assert np.nanmean(given[:, 2]) < -5 * error
    assert abs(tables[:, :, 2].mean()) < 4 * error


def test_pooled_scores_are_uniform_where_they_are_jointly_normal():
    rng = np.random.default_rng(2)
    scores = np.sqrt(0.6) * rng.normal(size=(3000, 1)) + np.sqrt(0.4) * rng.normal(size=(3000, 400))
    pooled = [pooled_p(stats.norm.sf(each), both=False).value for each in scores]
    assert stats.kstest(pooled, "uniform").pvalue > 1e-3


def test_a_completion_is_placed_among_the_draws_as_if_it_were_ranked_with_them():
    rng, tails = np.random.default_rng(3), ["upper", "lower", "both"]
    draws, own = rng.normal(size=(3, 99)), np.tile([-9.0, -0.5, 0.7, 9.0], (3, 1))
    for column, placed in zip(own.T, placed_p(draws, own, tails).T, strict=True):
        assert placed == pytest.approx(ranked_p(np.c_[column, draws], tails)[:, 0])


def test_dropout_is_warned_of_and_passes_once_every_row_is_kept(tmp_path):
    table = dropout(4)
    dropped = mvnlab.test(table, "overall", replications=499)
    assert "is rejected" in dropped.verdict
    assert "differ from the others in 'base'" in dropped.details["doubts"][0]
    assert "missing='keep'" in dropped.warnings[0]
    kept = mvnlab.test(table, **KEEP | {"store": True})
    assert (kept[0]["n"], kept[0]["completions"], kept.warnings) == (300, 400, ())
    assert "is not rejected" in kept.verdict
    assert "approximate" in kept.to_text()
    assert mvnlab.replay(kept, data=table)[0]["outcome"] == "identical"
    kept.report(tmp_path / "page.html")
    assert "missing at random" in (tmp_path / "page.html").read_text("utf-8")


def test_a_few_rows_missing_by_chance_get_no_warning_and_many_do():
    table, rng = dropout(5).drop(columns="follow"), np.random.default_rng(5)
    few, many = (table.mask(rng.random(table.shape) < share) for share in (0.02, 0.2))
    assert mvnlab.test(few, "zm", replications=99).warnings == ()
    assert "missing='keep'" in mvnlab.test(many, "zm", replications=99).warnings[0]


def test_a_table_with_no_complete_row_is_told_how_and_then_tested():
    table = pd.DataFrame(np.random.default_rng(6).normal(size=(90, 3))).add_prefix("x")
    table = table.assign(x0=np.exp(table.x0)).mask(np.arange(90)[:, None] % 3 == np.arange(3))
    with pytest.raises(mvnlab.InputError, match=r"n = 0.*missing='keep'"):
        mvnlab.test(table)
    assert mvnlab.test(table, **KEEP).findings[0]["columns"] == ["x0"]


def test_collinear_columns_with_gaps_are_named():
    table = dropout(13, 80)
    table = table.assign(total=table.base + table.follow, base=table.base.mask(table.index < 9))
    assert "collinear" in mvnlab.test(table, "zm", columns="1-4", **KEEP).details["doubts"][0]


def test_keeping_changes_nothing_in_a_complete_table():
    table = dropout(7).dropna()
    assert mvnlab.test(table, **KEEP).rows == mvnlab.test(table, **KEEP | {"missing": "drop"}).rows


def test_the_p_value_hardly_moves_with_the_seed():
    table = dropout(8, 150)
    rows = [mvnlab.test(table, "mardia-skew", seed=k, **KEEP)[0] for k in range(6)]
    assert np.std([row["p_value"] for row in rows], ddof=1) < 2.5 * rows[0]["p_value_se"] < 0.1


def test_outliers_are_sought_in_incomplete_rows_too():
    table = dropout(9)
    table.loc[4] = 9, 0, np.nan
    assert mvnlab.outliers(table, missing="keep")[0]["row"] == 5


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (np.exp, {"transform": "box-cox"}, "not a fair sample"),
        (lambda t: t.assign(other=t.other.where(t.index < 2)), {}, "'other' has too few"),
        (
            lambda t: t.assign(g=t.index % 2),
            {"covariates": "g", "statistic": "ylf-kurt"},
            "one mean",
        ),
        (lambda t: t, {"missing": "impute"}, "drop, keep"),
    ],
)
def test_what_has_no_valid_null_is_refused(change, options, message):
    with pytest.raises(mvnlab.InputError, match=message):
        mvnlab.test(change(dropout(10)), **KEEP | options)


def blanked(values, mask):
    j, k = np.indices(values.shape) + 1
    last = (j % 4 == 0) & (k == values.shape[1])
    return np.where(last if mask == "two-step" else (j + 3 * k) % 11 == 0, np.nan, values)


def ylf(values, **options):
    return mvnlab.test(values, "ylf-kurt", missing="keep", store=False, **options)[0]


@pytest.mark.parametrize(("mask", "expected"), [("two-step", 1.012671), ("scattered", 1.310728)])
def test_ylf_kurt_is_savaleis_on_the_setosa_irises(mask, expected):
    from sklearn.datasets import load_iris

    row = ylf(blanked(load_iris().data[:50], mask), method="asymptotic")
    assert row["value"] == pytest.approx(expected, abs=2e-4)


def test_ylf_kurt_is_savaleis_on_every_reference_set(shared):
    with (shared / "peers/incomplete-values.csv").open() as file:
        peers = [*csv.DictReader(file)]
        assert peers
        for peer in peers:
            table = pd.read_csv(shared / "data" / peer["file"])
            if peer["where"]:
                column, value = peer["where"].split("=")
                table = table[table[column].astype(str) == value]
            values = blanked(table[peer["columns"].split()].to_numpy(float), peer["mask"])
            row = ylf(values, method="asymptotic")
            assert row["value"] == pytest.approx(float(peer["value"]), abs=5e-4), peer


def test_ylf_kurt_is_zm_on_complete_rows_and_is_bootstrapped_on_others():
    table = dropout(11, 80)
    zm = mvnlab.test(table, "zm", replications=199)[0]
    complete = ylf(table.dropna(), replications=199)
    assert (complete["value"], complete["p_value"]) == pytest.approx((zm["value"], zm["p_value"]))
    assert ylf(table, replications=199)["method"] == "bootstrap"


def test_ylf_kurt_refuses_a_likelihood_with_no_maximum():
    values = np.random.default_rng(12).normal(size=(40, 5))
    # Four values are fitted exactly by their regression on four columns.
    values[4:, 0] = np.nan
    with pytest.raises(mvnlab.InputError, match="does not settle"):
        ylf(values, method="asymptotic")


@pytest.mark.parametrize(("statistic", "is_filled"), [("hz", True), ("ylf-kurt", False)])
def test_the_methods_paragraph_says_that_gaps_were_drawn_only_if_they_were(statistic, is_filled):
    result = mvnlab.test(dropout(0, 40), statistic, **KEEP | {"replications": 39})
    paragraph, count = result.write_up(), result[0].get("completions")
    assert bool(count) == ("posterior" in paragraph) == (f"{count} times" in paragraph) == is_filled
