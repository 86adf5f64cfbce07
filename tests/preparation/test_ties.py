"""Null draws that equal the data but for floating-point rounding count as at least as extreme."""

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.engine.conditional import conditional
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.numerics.ties import merged_draws

ANSWERS = np.array([[3.0, 2, 3, 3, 5, 2, 3, 3, 2, 3, 3, 2]]).T
# Rows lie in pairs about the mean, so their distances from it tie.
MIRRORED = np.array([[1.0, 2, 2, 3, 3, 3, 3, 4, 4, 5], [2, 1, 3, 2, 4, 3, 3, 3, 5, 4]]).T
QUICK = {"replications": 999, "store": False, "workers": 1}


def p_values(values):
    rows = [*mvnlab.test(values, **QUICK), *mvnlab.test(values, ["energy", "zm"], **QUICK)]
    return {row["statistic"]: row["p_value"] for row in rows}


@pytest.mark.parametrize("values", [ANSWERS, MIRRORED], ids=["answers", "mirrored"])
def test_no_order_unit_origin_or_kernel_moves_a_p_value(values, request):
    expected, shuffled = p_values(values), np.random.default_rng(0).permutation(values)
    for same in (values[::-1], shuffled, 2.54 * values, values + 1000.1):
        assert p_values(same) == expected
    request.getfixturevalue("without_kernels")
    assert p_values(values) == expected


def test_the_p_value_is_the_one_that_whole_numbers_give(monkeypatch):
    blocks, draw = [], Stream.block
    monkeypatch.setattr(Stream, "block", lambda *given: blocks.append(draw(*given)) or blocks[-1])
    (row,) = mvnlab.test(ANSWERS, "wildest-cell", **QUICK)
    x = np.vstack([ANSWERS.T, np.concatenate(blocks)[:999, :, 0]]).round().astype(int)
    squares = (12 * x - x.sum(axis=1, keepdims=True)) ** 2
    largest, total = squares.max(axis=1), squares.sum(axis=1)
    excess = largest * total[0] - largest[0] * total
    assert (excess == 0).sum() > 5
    assert row["p_value"] == (excess >= 0).mean()


@pytest.mark.parametrize("values", [MIRRORED, MIRRORED[:, :1]], ids=["two columns", "one"])
def test_the_conditional_draws_ignore_the_order_of_rows_that_tie(values):
    def draws(rows):
        return conditional(rows, NULL).draw(np.random.default_rng(0), (2, *rows.shape))

    rng = np.random.default_rng(1)
    for _ in range(10):
        assert draws(2.54 * rng.permutation(values)) / 2.54 == pytest.approx(draws(values))


def test_only_rounding_errors_are_merged():
    draws = np.array([0.3, 0.1 + 0.2, 1e-33, 0, 0.300001, 2, 1, np.inf, np.inf, -np.inf])
    assert merged_draws(draws).tolist() == [0.3, 0.3, 0, 0, 0.300001, 2, 1, *draws[-3:]]


@pytest.mark.long
def test_a_dozen_whole_numbers_are_not_rejected_too_often():
    rng, count = np.random.default_rng(2), 1000
    tables = (rng.normal(rng.random(), 0.9, (12, 1)).round() for _ in range(2 * count))
    graded = [table for table in tables if len(np.unique(table)) > 2][:count]
    options = QUICK | {"replications": 199}
    hits = sum(
        mvnlab.test(x, "overall", seed=k, **options)[0]["reject"] for k, x in enumerate(graded)
    )
    print("ties", hits / count)
    assert stats.binom.sf(hits - 1, count, 0.05) > 1e-3
