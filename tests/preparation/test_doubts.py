import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import mvnlab

QUICK = {"statistic": "radial-kurt", "replications": 39, "store": False, "workers": 1}


def normal(rng, n, p, rho=0.5):
    x = np.sqrt(rho) * rng.standard_normal((n, 1)) + np.sqrt(1 - rho) * rng.standard_normal((n, p))
    return pd.DataFrame(x).add_prefix("x")


def imputations(rng):
    table, gaps = normal(rng, 50, 4), np.arange(50)[:, None] % 4 == np.arange(4)
    return pd.concat(table.mask(gaps, rng.normal(size=gaps.shape)) for _ in range(5))


def shares(rng):
    return pd.DataFrame((100 * rng.dirichlet([20, 12, 9, 9], 80)).round()).add_prefix("x")


def with_total(table, total):
    return table.assign(total=total(table.iloc[:, 1:]))


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda r: pd.concat([normal(r, 40, 3)] * 2), "40 rows are repeats"),
        (
            lambda r: normal(r, 90, 3).iloc[r.permutation(100) % 90],
            "10 of the 100 rows are repeats",
        ),
        (lambda r: normal(r, 80, 2).round().iloc[np.repeat(range(80), 3)], "rows are repeats"),
        (imputations, "nearly the same 50 rows 5 times over"),
        (lambda r: signal.lfilter([1], [1, -0.6], normal(r, 60, 3), axis=0), "on the one before"),
        (lambda r: normal(r, 90, 6).assign(x4=r.normal(size=90).cumsum()), "in 'x4' each depends"),
        (
            lambda r: normal(r, 60, 1).assign(
                id=np.tile(range(20), 3), t=np.repeat(list("abc"), 20)
            ),
            "subject='id' occasion='t' value='x0'",
        ),
        (
            lambda r: with_total(normal(r, 300, 5).round(), lambda t: t.mean(axis=1).round()),
            "'total' is the mean of",
        ),
        (shares, "'x0', 'x1', 'x2' and 'x3' add up to a constant"),
        (
            lambda r: with_total(5 * normal(r, 60, 4), lambda t: t.sum(axis=1)).round(1),
            "'total' is the sum of 'x1', 'x2' and 'x3'",
        ),
        (
            lambda r: with_total(
                (4 + normal(r, 99, 7)).round() - 4, lambda t: t.mean(axis=1).round(1)
            ),
            "'total' is the mean of 'x1', 'x2', 'x3', 'x4', 'x5' and 'x6'",
        ),
    ],
)
def test_a_doubt_is_a_warning_and_stands_beside_the_verdict(make, said):
    result = mvnlab.test(make(np.random.default_rng(0)), **QUICK)
    assert said in " ".join(json.loads(result.to_text("json"))["warnings"])
    assert said in result.verdict.partition("Caution: ")[2]


@pytest.mark.parametrize("key", [lambda t: t.x0, lambda t: -t.x2.round(1), lambda t: t.sum(axis=1)])
def test_sorted_rows_are_not_taken_for_a_time_series(key):
    table = normal(np.random.default_rng(1), 200, 3)
    table["x2"] = table.x2.round(1)
    assert mvnlab.test(table.iloc[np.argsort(key(table), kind="stable")], **QUICK).warnings == ()


def test_a_subject_that_is_modelled_or_restarts_in_each_group_is_no_doubt():
    table = normal(np.random.default_rng(2), 60, 2).assign(subject=np.tile(range(20), 3))
    assert mvnlab.test(table, covariates="factor(subject)", **QUICK).warnings == ()
    assert mvnlab.test(table.assign(g=np.repeat(range(3), 20)), by="g", **QUICK).warnings == ()


def share_with_a_warning(count):
    rng, warned = np.random.default_rng(3), 0
    for _ in range(count):
        n, p = rng.choice([15, 30, 100, 400]), rng.choice([1, 2, 3, 6, 12])
        step, table = (
            rng.choice([1e-9, 0.01, 0.1, 0.25, 0.5, 1]),
            normal(rng, n, p, rng.random() * 0.9),
        )
        result = mvnlab.test(((table + 20) / step).round() * step, **QUICK)
        warned += bool(result.warnings)
    return warned / count


def test_clean_tables_seldom_get_a_warning():
    assert share_with_a_warning(150) < 0.02 + 3 * np.sqrt(0.02 * 0.98 / 150)


@pytest.mark.long
def test_under_2_percent_of_clean_tables_get_a_warning():
    assert share_with_a_warning(3000) < 0.02
