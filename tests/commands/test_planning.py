"""The plan of a test is a value, which can be read without running anything."""

import dataclasses
import math

import numpy as np
import pytest

import mvnlab
from mvnlab.commands.normality.budget import BUDGET, Budget, Effort, SimulationCost
from mvnlab.commands.normality.plan import Method
from mvnlab.commands.normality.planning import plan_test
from mvnlab.commands.normality.request import Request
from mvnlab.preparation import Preparation, PreparedGroup
from mvnlab.preparation.rules import BY_VERSION, RULES
from mvnlab.session import Session
from mvnlab.session.selection import select

NO_BUDGET = Budget(longest=1, wide=1, widest=1)


def plan(names, n, p, numpy_spent=math.inf, budget=BUDGET, groups=1, rules=RULES, **request):
    table = Preparation(np.broadcast_to(0.0, (n, p)), rules=BY_VERSION[rules])
    every = [PreparedGroup(None, table, np.arange(n), 0) for _ in range(groups)]
    with Session() as session:
        selection = select(session, names, False, with_ranked=True)
    return plan_test(Request(**request), selection, every, numpy_spent, budget)


def methods(*given, **keywords):
    (rows,) = plan(*given, **keywords).rows.values()
    return {row.statistic.name: row.method for row in rows}


@pytest.mark.parametrize("name", ["combined", "mardia-skew", "zm-star", "hz"])
def test_an_ordinary_table_gets_every_replication(name):
    assert methods([name], 300, 5)[name] == Method("simulated", Effort(20_000))


def test_a_larger_one_gets_fewer():
    method = methods(["combined"], 20_000, 5)["combined"]
    assert method.name == "simulated"
    assert 500 <= method.effort.draws < 20_000


def test_the_asymptotic_law_is_taken_only_where_its_size_was_measured():
    assert methods(["zm-star"], 1_000_000, 10)["zm-star"].name == "asymptotic"
    assert methods(["zm-star"], 1_000_000, 10, alpha=1e-4)["zm-star"].name == "simulated"
    assert methods(["zm"], 2_000, 200)["zm"].name == "simulated"


def test_a_slow_statistic_leaves_the_default_set_but_runs_by_name():
    assert methods([], 100_000, 5)["hz"].name == "skipped"
    assert methods(["hz"], 100_000, 5)["hz"].name == "simulated"


def test_planning_draws_nothing_and_gives_the_same_frozen_plan_each_time(drawn):
    assert methods([], 700, 6) == methods([], 700, 6)
    assert drawn == []
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan([], 700, 6).numpy_work = 1


def test_a_test_that_is_rejected_goes_as_far_as_its_plan():
    result = mvnlab.test(np.random.default_rng(0).exponential(size=(700, 6)), store=False)
    planned = methods([], 700, 6)
    assert planned["overall"].effort.looks
    assert {row["statistic"]: row["method"] for row in result} == {
        name: method.name for name, method in planned.items()
    }
    assert result[0]["replications"] == planned["overall"].effort.draws


def test_the_budget_alone_sets_the_effort():
    usual, ample = (methods([], 50_000, 3, budget=b) for b in (BUDGET, Budget(longest=1e15)))
    assert usual["overall"].effort.subsample
    assert ample["overall"].effort.subsample is None


@pytest.mark.parametrize("p", [2, 10, 30, 100, 384, 1000])
def test_the_planned_work_is_bounded_at_every_shape(p):
    for n in (n for n in (20, 300, 1000, 3900, 10_000, 1_000_000) if n * p <= 10**7):
        ((row, *_),) = plan(["overall"], n, p).rows.values()
        work = SimulationCost(row.statistic, p).nanoseconds(row.tested.n, row.looks[-1])
        assert work <= (BUDGET.widest if row.tested.n > p > 100 else BUDGET.wide)
        # So that it can reject, with its share of the level, and some draws lie beyond that.
        assert row.looks[-1] >= 100
        assert bool(row.whole_table_checks) == (row.tested.n < n and n > p + 1)


@pytest.mark.parametrize(("n", "p"), [(1000, 300), (2000, 384), (10_000, 200)])
def test_hundreds_of_columns_keep_every_row_or_a_thousand_to_spare(n, p):
    assert (methods([], n, p)["overall"].effort.subsample or n) >= min(n, p + 1000)


@pytest.mark.parametrize(("version", "more"), [(2, set()), (RULES, {"zm-star"})])
def test_the_kurtosis_of_many_columns_sees_every_row_but_not_in_old_runs(version, more):
    ((row, *_),) = plan(["overall"], 4000, 1000, rules=version).rows.values()
    assert {check.name for check in row.whole_table_checks} == {"wildest-cell", *more}


def test_a_row_that_is_slow_on_every_row_has_the_subsample_instead():
    found = methods([], 30_000, 300)
    assert found["mardia-skew"] == found["overall"]


@pytest.mark.parametrize("count", [3, 20, 200])
def test_many_groups_have_enough_draws_for_holms_least_level_and_no_more_work_than_that(count):
    rows = plan([], 100, 4, groups=count).rows.values()
    (draws,) = {own[0].looks[-1] for own in rows}
    assert 1 / (draws + 1) <= 0.05 / count
    assert draws < methods([], 100, 4)["overall"].effort.draws


def test_a_wide_subsample_leaves_one_outlying_cell_to_the_check_of_every_row(monkeypatch):
    monkeypatch.setattr("mvnlab.commands.normality.procedure.BUDGET", NO_BUDGET)
    table = np.random.default_rng(2).standard_normal((400, 205))
    table[5, 7] = 15
    result = mvnlab.test(table, "overall", store=False)
    assert result[0]["subsample"] < 205
    assert "can miss a curve" in result.notes[0]
    assert (result[0]["reject"], result.findings[0]["rows"]) == (True, [6])


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
def test_groups_share_the_completions_that_one_table_of_their_size_would_have():
    table = np.random.default_rng(3).standard_normal((4000, 10))
    table[::7, 0] = np.nan
    options = {"missing": "keep", "method": "asymptotic", "store": False}
    rows = mvnlab.test(table, "zm", by=np.arange(4000) % 2, **options)
    assert [row["completions"] for row in rows] == [10**7 // table.size] * 2


@pytest.mark.parametrize(
    ("module", "keyword"), [("preparation.gaps", "columns="), ("commands.normality.run", "method=")]
)
def test_a_wait_is_announced_once_with_a_way_to_shorten_it(monkeypatch, module, keyword):
    table, said = np.random.default_rng(4).standard_normal((30, 3)), []
    table[0, 0] = np.nan
    options = {"missing": "keep", "store": False, "context": mvnlab.Context(announce=said.append)}
    for seconds in (15, 0):
        monkeypatch.setattr(f"mvnlab.{module}._ANNOUNCED_SECONDS", seconds)
        mvnlab.test(table, "zm", **options)
        assert sum(keyword in each for each in said) == (seconds == 0)


def test_numpy_serves_a_small_table_until_it_has_cost_more_than_compiling():
    work = plan([], 100, 4, numpy_spent=0).numpy_work
    assert plan([], 100, 4, numpy_spent=BUDGET.numpy_in_all - work).numpy_work == work
    assert plan([], 100, 4, numpy_spent=BUDGET.numpy_in_all).numpy_work is None
    assert plan([], 2000, 4, numpy_spent=0).numpy_work is None
    assert plan([], 300, 3, numpy_spent=0, replications=1000).numpy_work is None
    assert plan(["hz"], 300, 3, numpy_spent=0, replications=1000).numpy_work
    assert plan(["hjm"], 20, 2, numpy_spent=0).numpy_work is None


def test_a_large_table_is_told_what_was_done():
    result = mvnlab.test(np.random.default_rng(1).standard_normal((400_000, 8)), store=False)
    assert f"overall tested {result[0]['subsample']:,} rows chosen at random" in result.notes[0]
    rows = {row["statistic"]: (row["method"], row["n"]) for row in result}
    assert rows["mardia-skew"] == rows["wildest-cell"] == ("asymptotic", 400_000)
    assert rows["worst-column"] == ("conditional", result[0]["subsample"])
    assert rows["hz"][0] == "skipped"
