import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mvnlab
from mvnlab.calls.stored_runs import stored_result
from mvnlab.cli import main
from mvnlab.session import Session

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

QUICK = {"statistic": "zm", "replications": 199, "workers": 1}
CODE, YEARS, SMALL = "only 2 distinct values", "holds years", "few rows: n = 3"


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "a": rng.normal(size=83),
            "flag": rng.integers(2, size=83),
            "year": rng.integers(2001, 2005, 83),
            "site": ["n", "s"] * 40 + ["tiny"] * 3,
        }
    )


def counts(text):
    flat = " ".join(html.unescape(text).split())
    return [flat.count(each) for each in (CODE, YEARS, SMALL)]


def test_each_warning_is_shown_once_in_python(table, tmp_path):
    result = mvnlab.test(table, by="site", **QUICK)
    result.report(tmp_path / "page.html")
    assert counts(result.verdict) == [0, 0, 0]
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for text in (" ".join(result.warnings), repr(result), result._repr_html_(), page):
        assert counts(text) == [1, 1, 1]
    assert sum("'year'" in each for each in result.warnings + result.notes) == 1


@pytest.mark.parametrize(("format", "in_output"), [("table", 1), ("markdown", 1), ("csv", 0)])
def test_a_doubt_goes_where_the_verdict_goes(table, tmp_path, format, in_output):
    table.to_csv(path := tmp_path / "table.csv", index=False)
    done = CliRunner().invoke(main, ["test", str(path), "-s", "zm", "-r", "99", "--format", format])
    assert (counts(done.stdout)[0], counts(done.stderr)[0]) == (in_output, 1 - in_output)


def test_a_fault_of_many_groups_is_one_warning():
    x = np.random.default_rng(1).normal(size=(200, 3))
    x[:, 2] = x[:, 0] + 1e-4 * x[:, 2]
    (warning,) = mvnlab.test(x, by=np.arange(200) % 5, **QUICK).warnings
    assert "4 more groups" in warning


def test_a_stored_verdict_that_ends_in_a_caution_shows_it_once(table):
    result = mvnlab.test(table, **QUICK)
    with Session({}) as session:
        run = session.store.get_run(result.run)
        old = dict(run.details)
        old["verdict"] += f"\nCaution: {' '.join(old.pop('doubts'))}"
        shown = stored_result(session, replace(run, details=old))
    assert shown.verdict == result.verdict
    assert counts(shown.to_text())[0] == counts(repr(shown))[0] == 1
