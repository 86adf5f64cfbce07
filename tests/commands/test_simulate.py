import sqlite3
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import mvnlab

AT = {"n": 20, "p": 2}


def test_the_exact_moments_of_kurtosis_come_out():
    result = mvnlab.simulate("zm-star", n=[10, 50], p=[2, 5], replications=50_000)
    assert len(result) == 4
    for row in result:
        assert abs(row["mean"]) < 4 * row["mean_se"]
        assert abs(row["variance"] - 1) < 4 * row["variance_se"]


def test_the_bits_depend_on_neither_the_workers_nor_the_other_statistics():
    options = {"n": 23, "p": 3, "replications": 4321, "store": False}
    together = mvnlab.simulate(all=True, workers=2, **options)
    assert len(together) >= 49
    for row in together:
        (alone,) = mvnlab.simulate(row["statistic"], workers=1, **options)
        # Together, a row also has the columns of the others' parameters.
        assert dict.fromkeys(row) | alone == row


def test_another_seed_gives_other_samples():
    first, second = (mvnlab.simulate("zm", **AT, replications=100, seed=seed) for seed in (1, 2))
    assert first[0]["checksum"] != second[0]["checksum"]


def test_more_replications_compute_only_what_is_new(drawn):
    short = mvnlab.simulate("zm", **AT, replications=30_000)
    drawn.clear()
    longer = mvnlab.simulate("zm", **AT, replications=36_000)
    assert sorted(index for _, index in drawn) == [15, 16, 17]
    assert longer.rows == mvnlab.simulate("zm", **AT, replications=36_000, store=False).rows
    assert mvnlab.show(short).rows == short.rows


@pytest.mark.parametrize("replications", [500, 20_000, 33_333])
def test_a_full_store_gives_the_numbers_of_an_empty_one(replications):
    mvnlab.simulate("hz", **AT, replications=50_000)
    full, empty = (
        mvnlab.simulate("hz", **AT, replications=replications, store=store)
        for store in (True, False)
    )
    assert (full.rows, full.critical_values) == (empty.rows, empty.critical_values)


def test_one_more_statistic_does_not_compute_the_old_one(monkeypatch):
    from mvnlab.engine.blocks import Quantity

    mvnlab.simulate("hz", **AT, replications=4000)
    computed, compute = set(), Quantity.of
    monkeypatch.setattr(Quantity, "of", lambda q, s: computed.add(q.name) or compute(q, s))
    mvnlab.simulate(["hz", "zm"], **AT, replications=4000)
    assert computed == {"zm"}


def test_a_cell_stays_within_250_kilobytes(store_path):
    for replications in range(100_000, 900_000, 100_000):
        mvnlab.simulate("zm", n=5, p=1, replications=replications)
    query = "SELECT sum(length(content)) FROM (SELECT content FROM draws UNION ALL SELECT content FROM summaries)"  # noqa: E501
    assert 160_000 < sqlite3.connect(store_path).execute(query).fetchone()[0] <= 250_000


def test_what_is_held_does_not_grow_with_the_replications(monkeypatch):
    monkeypatch.setattr("mvnlab.engine.task._MOST_DRAWS_HELD", 20_000)
    mvnlab.simulate("zm", n=5, p=1, replications=100, store=False)
    tracemalloc.start()
    mvnlab.simulate("zm", n=5, p=1, replications=2_000_000, store=False, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2_000_000 / 2


def test_a_law_that_depends_on_the_covariance_needs_one():
    with pytest.raises(mvnlab.InputError, match="covariance="):
        mvnlab.simulate("royston", **AT)
    free, tied = (
        mvnlab.simulate("royston", **AT, covariance=each, replications=4000)[0]
        for each in ("identity", [[1, 0.99], [0.99, 1]])
    )
    # The mean is about the equivalent degrees of freedom, which fall from p towards 1.
    assert free["mean"] - tied["mean"] > 4 * np.hypot(free["mean_se"], tied["mean_se"])


@pytest.mark.parametrize(
    "request_",
    [
        {"n": 10**8, "p": 2},
        {"n": 10**6, "p": 900},
        {"n": 20, "p": 2, "replications": 10**10},
        {"n": range(10, 30_000), "p": range(1, 9)},
    ],
)
def test_a_request_past_the_limits_is_refused_before_any_work(request_, drawn):
    with pytest.raises(mvnlab.InputError, match="past the limit"):
        mvnlab.simulate("zm", **request_)
    assert drawn == []


def test_an_exact_reference_has_the_size_alpha(first_radius):
    result = mvnlab.size("first-radius", **AT, alpha=[0.1, 0.01], plugin=first_radius)
    assert {row["alpha"] for row in result} == {0.1, 0.01}
    for row in result:
        assert abs(row["size"] - row["alpha"]) < 4 * row["se"]
        assert row["delta"] < 4 * row["delta_se"]


def test_a_wrong_reference_has_the_size_that_theory_gives(first_radius):
    loose = mvnlab.Statistic(
        "loose", first_radius.measure, reference=lambda n, p: stats.uniform(0, 0.2)
    )
    (row,) = mvnlab.size("loose", **AT, plugin=loose)
    assert abs(row["size"] - first_radius.reference(20, 2).sf(0.19)) < 4 * row["se"]
    assert row["delta"] is None
