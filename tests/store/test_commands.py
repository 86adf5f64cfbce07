"""What the manual promises of the store, through the commands and on both back ends."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from sqlalchemy import make_url

from mvnlab.cli import main
from mvnlab.store import models

SIMULATE = "simulate", "-s", "hz", "-n", "20", "-p", "2", "-r", "500"


@pytest.fixture
def run(location, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*words, db=location, status=0):
        result = CliRunner().invoke(main, [*words, "--db", db, "--format", "json"])
        assert result.exit_code == status, result.output
        assert not isinstance(result.exception, Exception)
        return (json.loads(result.stdout) if status == 0 else {}) | {"stderr": result.stderr}

    return invoke


@pytest.fixture
def table(tmp_path):
    rows = np.random.default_rng(0).normal(500, 50, (30, 2)).round(5)
    np.savetxt(tmp_path / "data.csv", rows, "%.5f", ",", header="height,width", comments="")
    return rows


def test_a_run_keeps_its_id_and_rows_in_another_store_until_deleted(run):
    made = run(*SIMULATE, db="mine.db")
    assert re.fullmatch("[0-9a-f]{32}", made["run"])
    run("db", "export", "tables.mvnlab", db="mine.db")
    run("db", "import", "tables.mvnlab")
    assert run("show", made["run"][:6])["rows"] == made["rows"]
    assert {row["outcome"] for row in run("replay", made["run"])["rows"]} == {"identical"}
    run("db", "delete", made["run"])
    run("show", made["run"], status=2)


def test_runs_are_listed_by_pattern_and_from_an_offset_with_their_data(run, table):
    first = run(*SIMULATE, "--label", "table-1")["run"]
    second = run("test", "data.csv", "-s", "zm", "-r", "99", "--label", "table-2")["run"]
    listed = run("runs", "--label", "table-*")["rows"]
    assert [(row["run"], row["data"]) for row in listed] == [(second, "data.csv"), (first, None)]
    assert [row["reject"] for row in listed] == [run("show", second)["rows"][0]["reject"], None]
    assert run("runs", "--offset", "1")["rows"] == run("runs", "-s", "h*")["rows"] == listed[1:]


def test_a_mistake_exits_2_and_changes_nothing(run, tmp_path):
    run(*SIMULATE)
    before = run("runs")["rows"]
    (tmp_path / "notes").write_text("mine")
    for words in (("delete", "zz"), ("import", "notes"), ("export", "notes")):
        run("db", *words, status=2)
    assert run("runs")["rows"] == before
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_store_that_is_refused_exits_1_but_a_test_is_still_printed(run, location, sql, table):
    stored = run("test", "data.csv", "-s", "hz", "-r", "500")
    sql(location, "UPDATE mvnlab_version SET version_num = '9000'")
    assert "newer mvnlab" in run(*SIMULATE, status=1)["stderr"]
    unstored = run("test", "data.csv", "-s", "hz", "-r", "500")
    assert (unstored["run"], unstored["rows"]) == (None, stored["rows"])
    assert "not stored" in unstored["stderr"]


def test_a_test_records_the_names_but_no_measurement_or_password(run, location, sql, table):
    run("test", "data.csv", "-s", "hz", "-s", "royston", "-r", "500")
    dump = str([sql(location, f"SELECT * FROM {name}") for name in models.metadata.tables])
    assert "height" in dump
    assert "data.csv" in dump
    assert [value for value in table.flat if str(value) in dump] == []
    if "://" in location and (password := make_url(location).password):
        assert f":{password}@" not in dump + str(run("db", "path"))


def test_damaged_draws_are_computed_again(run, location, sql):
    first = run(*SIMULATE)
    sql(location, "UPDATE draws SET content = substr(content, 9)")
    assert run(*SIMULATE)["rows"] == first["rows"]
