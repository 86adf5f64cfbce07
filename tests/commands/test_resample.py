"""`resample(FILE)`: its samples, and what a run keeps of the file."""

import hashlib
import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.errors import InputError
from mvnlab.session import Session

ROWS = np.random.default_rng(0).gamma(2, size=(60, 2)).round(6)
DESIGN = {"n": 15, "p": 2, "replications": 200, "critical": "asymptotic", "workers": 1}


def written(path, rows=ROWS):
    Path(path).parent.mkdir(exist_ok=True)
    np.savetxt(path, rows, "%.6f", ",", header="height,weight", comments="")
    return Path(path)


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return written(tmp_path / "table.csv")


def power(text="resample(table.csv)", **options):
    return mvnlab.power("mardia-skew", alternative=text, **DESIGN | options)


def replayed(run, **options):
    return mvnlab.replay(run, workers=1, **options)[0]


def test_whole_rows_are_drawn_evenly_and_so_have_the_tables_moments(table):
    table.write_text(table.read_text() + "1.5,\n")
    session = Session()
    (law,) = session.catalog.laws("resample(table.csv)", session.populations.read)
    x = law.draw(np.random.default_rng(0), (2000, 15, 2)).reshape(-1, 2)
    found, counts = np.unique(x, axis=0, return_counts=True)
    assert np.array_equal(found, np.unique(ROWS, axis=0))
    assert stats.chisquare(counts).pvalue > 1e-6
    for k in (1, 2, 3):
        error = (ROWS**k).std(axis=0) / len(x) ** 0.5
        assert (abs((x**k).mean(axis=0) - (ROWS**k).mean(axis=0)) < 5 * error).all()


@pytest.mark.parametrize(
    "path", ["a, b (1).csv", "it's  * [2].csv", "'odd).csv'", '"resample(.csv"', "3"]
)
def test_any_path_gives_the_samples_of_its_content(path):
    written(path.strip("'\""))
    for form in ("resample({})", "rotated(mix(0.5, Resample( {} ), normal))"):
        assert power(form.format(path)).rows == power(form.format("table.csv")).rows


def test_the_store_has_its_hash_and_nothing_drawn_from_it(table, store_path):
    run = power(["resample(table.csv)", "mix(0.5,resample(table.csv),normal)"])
    sha256 = hashlib.sha256(table.read_bytes()).hexdigest()
    assert run[0]["alternative"] == f"resample(#{sha256[:12]})"
    with closing(sqlite3.connect(store_path)) as store:
        assert store.execute("SELECT count(*) FROM cells").fetchone() == (0,)
        dump = "\n".join(store.iterdump())
    assert sha256 in dump
    assert not [value for value in ROWS.ravel() if f"{value:.6f}" in dump]


def test_a_changed_file_is_another_alternative_and_fails_a_replay(table):
    run = power()
    written(table, ROWS[::-1])
    assert power()[0]["alternative"] != run[0]["alternative"]
    found = replayed(run)
    assert found["outcome"] == "differs"
    assert "data changed" in found["cause"]


def test_a_replay_finds_the_file_from_elsewhere_or_is_told_where_it_went(table, monkeypatch):
    other = written("other.csv", ROWS[:40]).absolute()
    one, both = power(), power(["resample(table.csv)", "resample(other.csv)"])
    Path("moved").mkdir()
    monkeypatch.chdir("moved")
    assert replayed(both)["outcome"] == "identical"
    table.rename("first.csv")
    other.rename("second.csv")
    with pytest.raises(InputError, match=r"no longer at .*table\.csv.*data"):
        replayed(one)
    assert replayed(one, data="first.csv")["outcome"] == "identical"
    assert replayed(both, data=".")["outcome"] == "identical"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs a named pipe")
@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_path_in_a_store_is_not_read_unless_it_is_that_table(table, store_path, is_recorded):
    run = power()
    table.unlink()
    # Opening it would wait for ever.
    os.mkfifo(table)
    if not is_recorded:
        request = {k: v for k, v in run.provenance.request.items() if k != "resampled"}
        with closing(sqlite3.connect(store_path)) as store, store:
            store.execute("UPDATE runs SET request = ?", [json.dumps(request)])
    with pytest.raises(InputError, match="Cannot resample"):
        replayed(run.run)


def test_a_study_looks_beside_its_file_and_replays():
    written("paper/own.csv")
    step = 'statistic = "zm"\nn = 15\np = 2\ncritical = "asymptotic"\n[[power]]\n'
    Path("paper/paper.toml").write_text(step + 'alternative = "resample(own.csv)"')
    assert replayed(mvnlab.study("paper/paper.toml", replications=200))["outcome"] == "identical"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("resample(table.csv)", {"p": 3}, "p must be 2.*height and weight"),
        ("resample(tabel.csv)", {}, "no file.*table.csv"),
        ("resample(.)", {}, "plain file"),
        ("resample()", {}, "written resample"),
        ("resample(a(.csv)", {}, "quotes"),
        ("resample(short.csv)", {}, "Cannot resample"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(text, options, cause):
    written("short.csv", ROWS[:2])
    with pytest.raises(InputError, match=cause):
        power(text, **options)


def test_the_columns_that_are_left_out_are_named(table):
    lines = table.read_text().splitlines()
    table.write_text("\n".join([f"{lines[0]},site", *(f"{line},north" for line in lines[1:])]))
    assert any("site" in note for note in power().notes)


def test_it_keeps_its_own_covariance():
    with pytest.raises(InputError, match="cannot be given a covariance"):
        mvnlab.power("royston", alternative="resample(table.csv)", covariance=0.5, **DESIGN)
