"""Every finding's size and sign, computed again from the raw rows by NumPy and SciPy alone."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import mvnlab

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

QUICK = {"replications": 99, "store": False, "workers": 1}
CHECKS = [
    *["worst-column", "shortest-tail", "all-columns", "leading-component", "radial-kurt"],
    *["worst-residual", "wildest-cell", "curvature", "fanning"],
]


def residual(table, name):
    others = np.column_stack([np.ones(len(table)), table.drop(columns=name)])
    return table[name] - others @ np.linalg.lstsq(others, table[name])[0]


def component(table):
    axis = np.linalg.eigh(table.corr())[1][:, -1]
    return pd.Series(stats.zscore(table.to_numpy()) @ axis * np.sign(axis.sum()))


def separation(x):
    def deviance(v):
        parts = np.log([1 - v[0], v[0]]) + stats.norm.logpdf(z[:, None], v[1:3], v[3])
        return -np.logaddexp(*parts.T).sum()

    z, bounds = np.asarray(stats.zscore(x)), [(0.01, 0.99), (-9, 0), (0, 9), (1e-3, 1)]
    starts = (
        [q, *np.quantile(z, [(1 - q) / 2, 1 - q / 2]).clip([-9, 0], [0, 9]), 0.5]
        for q in (0.2, 0.5, 0.8)
    )
    best = min((optimize.minimize(deviance, v, bounds=bounds) for v in starts), key=lambda r: r.fun)
    return (best.x[2] - best.x[1]) / best.x[3]


def products(table):
    centred = (table - table.mean()).to_numpy()
    return centred @ np.linalg.solve(np.cov(centred.T, bias=True), centred.T)


def recomputed(found, table):
    """`table` is indexed by the rows' numbers."""
    (n, p), names, rows = table.shape, found["columns"], found["rows"]
    variables = {
        "values": lambda: [table[name].dropna() for name in names],
        "component": lambda: [component(table)],
    }.get(found["view"], lambda: [residual(table, name) for name in names[:1]])()
    each = {
        "skewness": stats.skew,
        "excess kurtosis": stats.kurtosis,
        "separation in SD": separation,
        "share of rows": lambda x: (
            x == (x.min() if found["shape"] == "floor" else x.max())
        ).mean(),
        "share of the commonest value": lambda x: x.value_counts(normalize=True).max(),
    }
    if found["measure"] in each:
        sizes = [*map(each[found["measure"]], variables)]
        assert len({*np.sign(sizes)}) == 1
        return np.mean(sizes)
    match found["measure"]:
        case "standard deviations":
            rest = variables[0].drop(rows)
            return (variables[0][found["row"]] - rest.mean()) / rest.std(ddof=0)
        case "Mahalanobis distance":
            gaps = table.loc[rows] - (rest := table.drop(rows)).mean()
            squares = (gaps @ np.linalg.inv(rest.cov(ddof=0)) * gaps.to_numpy()).sum(axis=1)
            assert squares[found["row"]] == pytest.approx(squares.max())
            return np.sqrt(squares.max())
        case "correlation of the residual with the square":
            return np.corrcoef(variables[0], stats.zscore(table[names[1]]) ** 2)[0, 1]
        case "SD ratio":
            ordered = variables[0].to_numpy()[np.argsort(table[names[1]].to_numpy(), kind="stable")]
            return np.linalg.norm(ordered[-(n // 3) :]) / np.linalg.norm(ordered[: n // 3])
        case "kurtosis ratio":
            return np.mean(np.diag(products(table)) ** 2) / (p * (p + 2) * (n - 1) / (n + 1))
        case "radial kurtosis ratio":
            normal = (p * p + 2 * (table.corr() ** 2).to_numpy().sum()) * (n - 1) / (n + 1)
            return np.mean((stats.zscore(table.to_numpy()) ** 2).sum(axis=1) ** 2) / normal
        case "b1 less its bias":
            bias = p * (p + 2) * ((n + 1) * (p + 1) - 6) / (n + 1) / (n + 3)
            return np.mean(products(table) ** 3) - bias
    raise AssertionError(found)


def check(found, table):
    size, text = recomputed(found, table.set_axis(range(1, len(table) + 1))), found["text"]
    # EM and SciPy's optimiser stop at slightly different places.
    assert found["size"] == pytest.approx(
        size, rel=0.02 if found["shape"] == "two groups" else 1e-6
    )
    middle = 1 if "ratio" in found["measure"] else 0
    rising, falling = r"right|above|grows|heavy", r"left|below|shrinks|flat|light"
    assert not re.search(rf"\b({falling if size > middle else rising})\b", text)
    printed = [
        (float(number) / (100 if percent else 1), 10.0 ** -(len(decimals) + 2 * len(percent)))
        for number, decimals, percent in re.findall(r"(\d+\.?(\d*))(%?)", text.replace(",", ""))
    ]
    is_printed = any(abs(number - abs(found["size"])) <= unit * 0.501 for number, unit in printed)
    assert is_printed or found["measure"] == "b1 less its bias"


@settings(max_examples=80)
@given(data=st.data(), seed=st.integers(0, 10**6), n=st.integers(40, 300), p=st.integers(3, 9))
def test_every_size_and_direction_is_that_of_the_raw_rows(kinds, data, seed, n, p):
    rng, names = np.random.default_rng(seed), st.sampled_from([*kinds])
    halves = [kinds[data.draw(names)].table(rng, n, k, rng.random()) for k in (p, 3)]
    table = pd.concat(
        [halves[0], halves[1].add_suffix("b")][: data.draw(st.integers(1, 2))], axis=1
    )
    table = table * rng.choice([-300, -1, 0.01, 7], table.shape[1]) + 50
    statistic = data.draw(st.sampled_from([*["overall"] * len(CHECKS), *CHECKS]))
    for found in mvnlab.test(table, statistic, **QUICK).findings:
        if found["size"] is not None:
            check(found, table)


def test_each_kind_of_fault_has_its_size_checked(kind):
    table = kind.table(np.random.default_rng(0), 300, 5, 1)
    found = mvnlab.test(table, "overall", **QUICK).findings
    assert kind.is_told_by(found[0])
    for each in found:
        check(each, table)


def test_mardias_measures_are_those_of_the_table_whatever_else_is_found(kinds):
    table = kinds["heavy rows"].table(np.random.default_rng(1), 200, 4, 1) ** 2
    both = mvnlab.Statistic("both", members=["mardia-skew", "zm-star"], ranked=True)
    found = mvnlab.test(table, "both", plugin=both, **QUICK).findings
    assert {each["measure"] for each in found} == {"kurtosis ratio", "b1 less its bias"}
    for each in found:
        check(each, table)


def test_a_subsampled_table_is_measured_on_all_its_rows(kinds):
    table = kinds["skewed column"].table(np.random.default_rng(2), 100_000, 3, 0)
    result = mvnlab.test(table, "overall", store=False)
    (found,) = result.findings
    assert result[0]["subsample"] < len(table)
    check(found, table)


@pytest.mark.parametrize("name", ["skewed column", "floor", "code", "three cells"])
def test_a_column_with_gaps_is_measured_on_the_values_that_it_has(kinds, name):
    table = kinds[name].table(np.random.default_rng(3), 200, 3, 1)
    table.loc[100::3, "c1"] = np.nan
    found = mvnlab.test(table, "overall", missing="keep", **QUICK).findings[0]
    assert kinds[name].is_told_by(found)
    check(found, table)


def test_under_a_model_the_residuals_are_measured_and_rows_keep_their_numbers(kinds):
    table = kinds["three cells"].table(np.random.default_rng(4), 200, 3, 1)
    groups = np.arange(200) % 3 == 0
    given = table.add(9.0 * groups, axis=0).assign(g=groups)
    (found,) = mvnlab.test(given, "overall", by="g", residuals=True, **QUICK).findings
    assert kinds["three cells"].is_told_by(found)
    check(found, table - table.groupby(groups).transform("mean"))


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_changes_no_finding(kind, unit):
    table = kind.table(np.random.default_rng(5), 80, 3, 1)
    usual, scaled = (mvnlab.test(each, "overall", **QUICK) for each in (table, table * unit))
    assert [each["text"] for each in scaled.findings] == [each["text"] for each in usual.findings]


def awkward(rng, n, p):
    """Ties, near-collinearity, gross values and tiny groups, in any mixture."""
    x = rng.normal(size=(n, p)) + rng.choice([0, 1, 300]) * rng.normal(size=(n, 1))
    changes = [
        lambda c: c,
        lambda c: np.round(c / c.std() * rng.choice([0.4, 1, 3])),
        lambda c: np.exp(rng.choice([1, 5]) * c / c.std()),
        lambda c: c.clip(np.quantile(c, rng.choice([0.3, 0.9]))),
        lambda c: c + 10.0 ** rng.integers(1, 12) * (rng.random(n) < rng.choice([0.03, 0.4])),
        lambda c: np.where(rng.random(n) < 0.85, 0, c),
    ]
    return np.column_stack([changes[rng.integers(len(changes))](column) for column in x.T])


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), n=st.sampled_from([5, 9, 20, 70]), p=st.integers(1, 7))
def test_an_awkward_table_gets_finite_sizes_and_no_error(seed, n, p):
    try:
        result = mvnlab.test(awkward(np.random.default_rng(seed), n, p), "overall", **QUICK)
    except mvnlab.InputError:
        return
    assert bool(result.findings) == result[0]["reject"]
    for found in result.findings:
        assert found["shape"] == "other" or np.isfinite(found["size"])
        assert not re.search(r"\b(nan|inf)\b", found["text"])


def test_two_groups_that_are_far_apart_have_their_true_separation():
    table = pd.DataFrame(np.random.default_rng(6).normal(size=(100, 2)), columns=["a", "b"])
    within = np.sqrt((table.a[:50].var(ddof=0) + table.a[50:].var(ddof=0)) / 2)
    table.loc[:49, "a"] += 1e8
    found = mvnlab.test(table, "overall", rounding="none", **QUICK).findings[0]
    assert (found["shape"], found["size"]) == ("two groups", pytest.approx(1e8 / within))
