import sqlite3
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mvnlab
from mvnlab.cli import main
from mvnlab.session import provenance

pytestmark = pytest.mark.usefixtures("short_calibration")

SMALL = {"n": 12, "p": 2, "replications": 400}


def a_study(folder):
    (folder / "s.toml").write_text(
        "statistic='zm'\nn=12\np=2\nreplications=400\n[[size]]\n[[critical]]"
    )
    return mvnlab.study(folder / "s.toml")


KINDS = {
    "test": lambda _: mvnlab.test(example="penguins", by="species", columns="3,4", replications=99),
    "conditional": lambda _: mvnlab.test(
        None, "royston", example="penguins", columns="3,4", replications=99
    ),
    "simulate": lambda _: mvnlab.simulate(**SMALL),
    "skipping": lambda _: mvnlab.size(all=True, n=[6, 12], p=[1, 2], replications=100),
    "critical": lambda _: mvnlab.critical("zm", **SMALL),
    "size": lambda _: mvnlab.size("royston", **SMALL, covariance=0.5),
    "power": lambda _: mvnlab.power("zm", alternative="rotated(t(5))", **SMALL),
    "target": lambda _: mvnlab.power("zm", alternative="cauchy", **SMALL, target=0.5),
    "compare": lambda _: mvnlab.compare(mvnlab.power(["zm", "hz"], alternative="t(5)", **SMALL)),
    "reproduce": lambda _: mvnlab.reproduce("kim-2020", table=2, replications=100),
    "study": a_study,
}


@pytest.fixture
def table(tmp_path, normal):
    np.savetxt(tmp_path / "data.csv", normal, delimiter=",")
    return tmp_path / "data.csv"


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_run_shows_and_replays_bit_for_bit(kind, tmp_path, drawn):
    result = KINDS[kind](tmp_path)
    shown = mvnlab.show(result.run[:8])
    assert shown.rows == result.rows
    assert all(shown.to_text(format) for format in ("table", "json", "csv", "markdown", "latex"))
    drawn.clear()
    assert mvnlab.replay(result)[0]["outcome"] == "identical"
    assert drawn


def test_data_that_moved_is_found_by_name(table):
    result = mvnlab.test(table, "zm", replications=99)
    moved = table.rename(table.with_name("moved.csv"))
    with pytest.raises(mvnlab.InputError, match="data="):
        mvnlab.replay(result)
    assert mvnlab.replay(result, data=moved)[0]["outcome"] == "identical"


def test_data_that_changed_is_named(table):
    result = mvnlab.test(table, "zm", replications=99)
    table.write_text(table.read_text() + "1,2,3\n")
    (row,) = mvnlab.replay(result)
    assert row["outcome"] == "differs"
    assert "hash" in row["cause"]


def test_a_frame_replays_when_it_is_given_again(normal):
    result = mvnlab.test(normal, "zm", replications=99)
    assert mvnlab.replay(result, data=normal.copy())[0]["outcome"] == "identical"


def test_a_recorded_plugin_file_is_not_run(radius):
    radius.write_text(radius.read_text() + "\nopen(__file__ + '.ran', 'w').close()\n")
    result = mvnlab.simulate("mean-radius", **SMALL, plugin=radius)
    Path(f"{radius}.ran").unlink()
    with pytest.raises(mvnlab.InputError, match="plugin="):
        mvnlab.replay(result)
    assert not Path(f"{radius}.ran").exists()


@pytest.mark.parametrize(("factor", "outcome"), [("1.001", "differs"), ("(1 + 4e-16)", "close")])
def test_a_changed_plugin_is_named(radius, factor, outcome):
    result = mvnlab.simulate("mean-radius", **SMALL, plugin=radius)
    radius.write_text(radius.read_text().replace("mean(axis=-1)", f"mean(axis=-1) * {factor}"))
    (row,) = mvnlab.replay(result, plugin=radius)
    assert row["outcome"] == outcome
    assert "radius.py changed" in row["cause"]


def test_a_changed_random_stream_is_named(monkeypatch):
    result = mvnlab.simulate("zm", **SMALL)
    monkeypatch.setattr(np.random, "SFC64", np.random.PCG64)
    monkeypatch.setattr("mvnlab.numerics.normals.has_twin", lambda: False)
    monkeypatch.setitem(
        provenance.environment(), "stream", provenance.generator_digest.__wrapped__()
    )
    (row,) = mvnlab.replay(result)
    assert row["outcome"] == "differs"
    assert row["cause"].startswith("NumPy's random stream changed")


def test_a_stored_number_that_was_edited_differs(store_path):
    result = mvnlab.size("zm", **SMALL)
    with sqlite3.connect(store_path) as connection:
        connection.execute("UPDATE results SET row_json = json_set(row_json, '$.size', 0.05)")
    assert "size is" in mvnlab.replay(result)[0]["difference"]


def test_an_exported_run_replays_and_serves_in_another_store(tmp_path, drawn):
    result, other = mvnlab.simulate("hz", **SMALL), tmp_path / "other.db"
    mvnlab.db.export(tmp_path / "runs.mvnlab", result)
    outcomes = [mvnlab.db.import_(tmp_path / "runs.mvnlab", db=other)[0]["outcome"] for _ in "12"]
    assert outcomes == ["imported", "already there"]
    drawn.clear()
    assert mvnlab.critical("hz", n=12, p=2, stored_only=True, db=other)[0]["run"] == result.run
    assert drawn == []
    assert mvnlab.replay(result, db=other)[0]["outcome"] == "identical"


def test_critical_values_that_changed_alone_are_a_difference(radius):
    result = mvnlab.simulate("mean-radius", **SMALL, plugin=radius)
    radius.write_text(radius.read_text().replace('tail="both"', 'tail="lower"'))
    assert mvnlab.replay(result, plugin=radius)[0]["outcome"] == "differs"


def test_a_run_keeps_its_columns_when_a_later_reader_would_choose_others(normal, monkeypatch):
    table = {"a": normal[:, 0], "b": normal[:, 1], "visit": [1, 2, 3, 4, 5] * 6}
    with monkeypatch.context() as earlier:
        earlier.setattr("mvnlab.reading.selection._counts_rows", lambda values: False)
        run = mvnlab.test(table, "zm", replications=99, rounding="none")
    assert (run[0]["p"], mvnlab.test(table, "zm", replications=99)[0]["p"]) == (3, 2)
    assert mvnlab.replay(run, data=table)[0]["outcome"] == "identical"


def test_several_runs_or_a_label_give_a_row_each_and_fail_if_any_differs(tmp_path):
    file = tmp_path / "table.csv"
    np.savetxt(file, np.random.default_rng(0).normal(size=(20, 2)), delimiter=",")
    tested = mvnlab.test(file, "zm", replications=99, label="paper")
    sizes = [mvnlab.size("zm", n=12, p=2, replications=200, label=k) for k in ("paper", "other")]
    assert [row["run"] for row in mvnlab.replay("paper")] == [sizes[0].run, tested.run]
    assert mvnlab.replay(run=tested).run == tested.run
    command = ["replay", "other", "paper", tested.run[:8]]
    assert CliRunner().invoke(main, command).exit_code == 0
    file.write_text(file.read_text() + "1,2\n")
    outcomes = [row["outcome"] for row in mvnlab.replay(command[1:])]
    assert outcomes == ["identical", "identical", "differs"]
    assert CliRunner().invoke(main, command).exit_code == 1
    assert CliRunner().invoke(main, ["replay"]).exit_code == 2
