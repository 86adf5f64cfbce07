from datetime import date, timedelta

import pytest

import mvnlab


@pytest.fixture
def ids():
    first = mvnlab.simulate("zm", n=10, p=2, replications=30_000, label="it's; -- 100%")
    return first.run, mvnlab.size("hz", n=20, p=3, replications=100).run


def test_runs_are_found_by_each_filter(ids):
    def found(**filters):
        return [ids.index(row["run"]) for row in mvnlab.runs(**filters)]

    assert found() == found(since=date.today() - timedelta(1), until=date.today()) == [1, 0]
    assert found(kind="size") == found(statistic="hz") == found(n=20) == found(limit=1) == [1]
    assert found(statistic="mardia-kurt") == found(p=2) == found(label="it's; -- 100%") == [0]
    assert found(since=date.today() + timedelta(1)) == found(kind="size", n=10) == []


def test_a_run_records_where_it_came_from(ids):
    run = mvnlab.show(ids[0][:6]).provenance
    assert (run.status, run.seed, run.scheme) == ("finished", 1729, 1)
    assert run.command.startswith("mvnlab.simulate(statistic=['zm']")
    assert {"numpy", "scipy", "platform"} <= set(run.environment)
    assert [(each.name, each.package) for each in run.components] == [("zm", "mvnlab")]
    assert run.started_at <= run.finished_at


def test_deleting_a_run_gives_its_space_back(ids, store_path):
    before = store_path.stat().st_size
    mvnlab.db.delete(ids[0])
    assert store_path.stat().st_size < before - 160_000
    assert [row["run"] for row in mvnlab.runs()] == [ids[1]]


def test_an_unknown_run_is_bad_input(ids):
    with pytest.raises(mvnlab.InputError, match="nothing-like-it"):
        mvnlab.show("nothing-like-it")
