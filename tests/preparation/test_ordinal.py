"""Rating items: the fit behind them, what a test says of them, and when it stays silent."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import mvnlab
from mvnlab.numerics.cut_normal import CutNormal
from mvnlab.numerics.polychoric import pairs_of, scores_of
from mvnlab.reading import ReadOptions, read
from mvnlab.tables.rating_items import rating_items

pytestmark = pytest.mark.usefixtures("short_calibration")

QUICK = {"replications": 99, "workers": 1, "store": False}
CUTS = [-1.7, -1.1, -0.4, 0.7]


def normal(seed, n, p, rho=0.5):
    rng = np.random.default_rng(seed)
    return np.sqrt(rho) * rng.normal(size=(n, 1)) + np.sqrt(1 - rho) * rng.normal(size=(n, p))


def items(z, cuts=CUTS):
    return pd.DataFrame(1 + np.searchsorted(cuts, z)).add_prefix("q")


def latent(table, **options):
    return mvnlab.test(table, "latent", **{"ordinal": "all", **QUICK, **options})


def both_below(s, t, rho):
    return stats.multivariate_normal.cdf([s, t], cov=[[1, rho], [rho, 1]])


def fitted(table):
    return pairs_of(scores_of(np.asarray(table, dtype=float).T[None])).latent[0]


@pytest.mark.parametrize("rho", [-0.9, 0, 0.5, 0.95, 0.99])
def test_a_table_of_exact_shares_gives_its_correlation_back(rho):
    first, second = [-9, -1, 0.2, 1.1, 9], [-9, -0.3, 0.4, 9]
    below = np.array([[both_below(s, t, rho) for t in second] for s in first])
    counts = np.rint(20_000 * np.diff(np.diff(below, axis=0), axis=1)).astype(int)
    table = np.repeat([*np.ndindex(counts.shape)], counts.ravel(), axis=0)
    assert fitted(table) == pytest.approx(rho, abs=0.002)


def test_null_samples_keep_the_margins_and_gaps_where_the_fit_is_not_positive_definite():
    table = items(normal(0, 36, 12, 0.9)).to_numpy(float, copy=True)
    table[::7, 0] = np.nan
    matrix = np.eye(12)
    matrix[np.triu_indices(12, 1)] = fitted(table)
    assert np.linalg.eigvalsh(matrix, "U")[0] < 0
    law = CutNormal(table)
    for sample in law.cut(law.latent(np.random.default_rng(0).normal(size=(3, 12, 36)))):
        np.testing.assert_array_equal(np.sort(sample), np.sort(table.T))
        np.testing.assert_array_equal(np.isnan(sample), np.isnan(table.T))


def test_the_checks_read_only_the_order_of_the_answers():
    table = items(normal(1, 80, 3))
    names = ["latent-coskew", "latent-cokurt", "latent-pair", "latent-skew", "latent-kurt"]
    recoded = table.assign(q0=table.q0**3, q1=6 - table.q1, q2=table.q2.replace(5, 9))
    first, second = (mvnlab.test(t, names, ordinal="all", **QUICK) for t in (table, recoded))
    assert [row["value"] for row in second] == pytest.approx([row["value"] for row in first])


def test_a_curved_pair_is_named_with_its_own_count_of_rows():
    z = normal(2, 600, 4, 0.3)
    z[:, 2] = 0.7 * z[:, 2] + 0.5 * (z[:, 1] ** 2 - 1)
    table = items(z, [-1.2, -0.4, 0.4, 1.2])
    found = latent(table).findings[0]
    assert (found["shape"], found["columns"]) == ("curve", ["q1", "q2"])
    pattern = r"\(q1 (.) (\d) and q2 (.) (\d) in (\d+) rows?, against ([\d.]+) expected"
    a, s, b, t, count, expected = re.search(pattern, found["text"]).groups()
    first, second = (
        column <= int(cut) if side == "≤" else column >= int(cut)
        for column, side, cut in ((table.q1, a, s), (table.q2, b, t))
    )
    assert int(count) == (first & second).sum()
    rho = fitted(table[["q1", "q2"]])[0] * (1 if a == b else -1)
    share = both_below(special.ndtri(first.mean()), special.ndtri(second.mean()), rho)
    assert float(expected) == pytest.approx(600 * share, abs=0.5)


@pytest.mark.parametrize("shape", ["joint extremes", "one-sided"])
def test_a_kind_of_dependence_is_named_with_its_share_of_rows(shape):
    rng, cuts = np.random.default_rng(3), special.ndtri([0.1, 0.25, 0.75, 0.9])
    heavy = normal(3, 800, 5) / np.sqrt(rng.chisquare(3, (800, 1)) / 3)
    clayton = 1 / (1 + rng.exponential(size=(800, 5)) / rng.exponential(size=(800, 1)))
    table = items(special.ndtri(clayton if shape == "one-sided" else special.stdtr(3, heavy)), cuts)
    found = latent(table).findings[0]
    inside = table <= 2 if shape == "one-sided" else table.isin([1, 5])
    share = np.mean([inside[a] & inside[b] for a, b in itertools.combinations(table, 2)])
    assert found["shape"] == shape
    assert f"{'low' if shape == 'one-sided' else 'extreme'} in {share:.1%} of" in found["text"]
    assert found["size"] > 1


def test_careless_rows_are_those_that_are_named():
    table = items(normal(4, 400, 8, 0.7), [-1.5, -0.5, 0.5, 1.5])
    table[:20] = np.random.default_rng(4).integers(1, 6, (20, 8))
    (found,) = (each for each in latent(table).findings if each["shape"] == "far rows")
    assert found["row"] <= 20
    assert np.mean(np.array(found["rows"]) <= 20) > 0.5


def test_two_valued_items_are_tested_by_threes():
    table = items(normal(5, 300, 4, 0), [0])
    table.loc[:150, "q2"] = 1 + (table.q0 == table.q1)[:151]
    (found,) = latent(table).findings
    assert found["columns"] == ["q0", "q1", "q2"]
    assert f"in {(table[found['columns']] == 2).all(axis=1).sum()} rows" in found["text"]


def test_a_measurement_beside_the_items_has_its_shape_tested_unless_it_is_named():
    z = normal(6, 200, 4)
    table = items(z[:, :3]).assign(time=np.exp(z[:, 3]))
    found = latent(table, ordinal="1-3").findings[0]
    assert (found["shape"], found["columns"]) == ("skewed", ["time"])
    plain = table.assign(time=z[:, 3])
    for options in ({"ordinal": "q0,q1,q2", "transform": "log"}, {"ordinal": "all"}):
        result = latent(table, **options)
        assert result[0]["reject"] == latent(plain, ordinal=options["ordinal"])[0]["reject"]
        assert "time" not in [name for each in result.findings for name in each["columns"]]


def test_continuous_columns_are_told_whether_a_transformation_can_help():
    z = normal(7, 200, 2, 0)
    curved = latent(np.column_stack([z[:, 0], z[:, 0] ** 2 + z[:, 1]]))
    assert curved[0]["reject"]
    assert "transformation of each column is rejected" in curved.verdict
    assert "transformation of each column is not rejected" in latent(np.exp(3 * z)).verdict


def test_groups_and_gaps_are_stored_and_replay():
    table = items(normal(8, 90, 3)).mask(np.random.default_rng(8).random((90, 3)) < 0.05)
    table = table.assign(site=["a"] * 80 + ["b"] * 10)
    result = mvnlab.test(table, ordinal="all", by="site", missing="keep", replications=99)
    first, second = (row for row in result if row["statistic"] == "latent")
    assert (first["method"], first["n"], second["method"]) == ("ordinal", 80, "skipped")
    assert not first.get("completions")
    assert "behind the items" in result.verdict
    assert mvnlab.replay(result, data=table)[0]["outcome"] == "identical"


def test_a_default_test_of_items_gives_both_verdicts_and_replays():
    table = items(normal(9, 150, 3))
    result = mvnlab.test(table, replications=99)
    (alone,), (behind,) = mvnlab.test(table, "overall", **QUICK), latent(table)
    rows = {row["statistic"]: row for row in result}
    assert result[0]["p_value"] == result.details["groups"][0]["p_value"] == alone["p_value"]
    assert rows["latent"]["p_value"] == behind["p_value"]
    assert result.verdict.startswith("Rating items are never normal")
    assert f"latent: p = {behind['p_value']:.4f}" in result.verdict
    assert (result.details["ordinal"], result.warnings) == ([*table], ())
    assert mvnlab.replay(result, data=table)[0]["outcome"] == "identical"
    bars = result.plot().axes[0].patches
    shares = 100 * table.q0.value_counts(normalize=True).sort_index()
    assert [bar.get_center()[0] for bar in bars] == pytest.approx([1, 2, 3, 4, 5])
    assert [bar.get_height() for bar in bars] == pytest.approx([*shares])


def test_the_usual_tests_beside_the_verdict_are_of_the_raw_values():
    table, names = items(normal(9, 150, 3)), ["mardia-skew", "zm-star", "hz"]
    rows = {row["statistic"]: row for row in mvnlab.test(table, ordinal="all", **QUICK)}
    for row in mvnlab.test(table, names, method="asymptotic", store=False):
        assert rows[row["statistic"]]["p_value"] == row["p_value"]


def test_a_plain_result_stops_early():
    (row,) = mvnlab.test(items(normal(10, 400, 8)), "latent", ordinal="all", store=False)
    assert (row["replications"] == 200) == (row["p_value"] > 0.25)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"covariates": "q2"}, "residuals have none"),
        ({"by": "q2", "residuals": True}, "residuals have none"),
        ({"censored": True}, "a limit may differ"),
        ({"columns": "q0,q1,q2", "transform": "log-ratio"}, "mixes two columns"),
        ({"mean": 0}, "no mean or variance"),
        ({"covariance": "identity"}, "no mean or variance"),
        ({"method": "asymptotic"}, "only be simulated"),
        ({"ordinal": None}, "Name them with"),
        ({"ordinal": "q9"}, "q9"),
        ({"columns": "q0"}, "nothing to test"),
        ({"columns": "yes,also"}, "nothing to test"),
        ({"columns": "q0,q1,cube"}, "'q0' and 'cube' rank the rows alike"),
        ({"columns": "q0,q1,q2", "where": "few=True"}, "at least 20"),
    ],
)
def test_what_cannot_be_tested_is_refused_with_the_reason(options, reason):
    table = items(normal(11, 60, 3))
    table = table.assign(yes=table.q1 // 4, also=table.q2 // 4, cube=table.q0**3)
    with pytest.raises(mvnlab.MvnlabError, match=reason):
        latent(table.assign(few=np.where(table.index < 15, "True", "False")), **options)


def test_an_item_that_is_constant_in_the_subsample_is_refused():
    table = items(normal(14, 60_000, 3)).assign(q0=1 * (np.arange(60_000) == 0))
    with pytest.raises(mvnlab.MvnlabError, match="one answer in all the"):
        mvnlab.test(table, "latent", ordinal="all", store=False)


Z = normal(12, 300, 6)


@pytest.mark.parametrize(
    ("table", "count"),
    [
        (items(Z), 6),
        (items(Z, [0.5, 1, 1.5]) - 1, 6),
        (items(Z) - 3, 6),
        (items(Z, [0]) - 1, 6),
        (items(Z[:, :4]).assign(age=np.rint(40 + 9 * Z[:, 4]), sex=1 * (Z[:, 5] > 0)), 4),
        (np.column_stack([items(Z[:, :3]), normal(13, 300, 4)]), 0),
        (np.rint(Z), 0),
        (np.rint(170 + Z), 0),
        (np.rint(5 + 1.5 * Z), 0),
        (np.column_stack([Z[:, :3], Z[:, 3:] > 0]), 0),
        (np.random.default_rng(12).poisson(1, (300, 6)), 0),
    ],
)
def test_items_are_told_from_rounded_measurements_codes_and_counts(table, count):
    assert len(rating_items(read(table, ReadOptions()))) == count
