"""Stored runs replay as they were made, though today's command would do otherwise."""

import runpy
import shutil
from pathlib import Path

import pytest

import mvnlab
from mvnlab.calls.stored_runs import NULL_ONLY

HERE = Path(__file__).parent
MADE = runpy.run_path(str(HERE / "superseded.py"))

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")


@pytest.fixture
def readings(store_path):
    shutil.copy(HERE / "ec15fac" / "readings.db", store_path)


@pytest.fixture
def covariances(store_path):
    shutil.copy(HERE / "20b638a" / "covariances.db", store_path)


@pytest.mark.parametrize("name", MADE["TABLES"])
def test_a_table_is_read_as_it_was(name, readings):
    assert mvnlab.replay(name, data=MADE["file_of"](name))[0]["outcome"] in ("identical", "close")


def test_a_report_draws_the_rows_that_were_tested(readings, tmp_path, caplog):
    name = "times for names"
    mvnlab.show(name, data=MADE["file_of"](name)).report(tmp_path / "report.html")
    assert "no pictures" not in caplog.text + (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["power", "study", "compare"])
def test_power_with_a_covariance_for_the_null_alone_replays(name, covariances):
    assert mvnlab.replay(name)[0]["outcome"] in ("identical", "close")


@pytest.mark.parametrize("name", ["power", "study"])
def test_it_is_not_said_to_hold_at_that_covariance(name, covariances):
    shown = mvnlab.show(name)
    assert "hold only for" in " ".join(shown.provenance.details["notes"])
    assert "hold only for" not in " ".join(shown.notes)
    assert NULL_ONLY in shown.warnings
    assert any(NULL_ONLY in each for each in mvnlab.compare(name).warnings)


def test_its_draws_are_not_used_for_the_same_command_today(covariances):
    design = MADE["POWER"] | {"alternative": "normal", "covariance": 0.9, "null_replications": 400}
    beside, alone = (mvnlab.power("royston", **design, store=each) for each in (True, False))
    assert beside.rows == alone.rows
    assert NULL_ONLY not in mvnlab.show(beside).warnings
