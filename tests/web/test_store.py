"""The pages on the store show what the functions find, and change it as they do."""

import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import mvnlab
from mvnlab.cli import main
from mvnlab.output.numbers import value_text
from mvnlab.results.plain import Value

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("undrawn"),
]


def listed(page):
    return [link[6:] for link in page.links if link.startswith("/runs/")]


def test_runs_are_filtered_and_paged(visitor, studies, monkeypatch):
    field, mine = (each.run for each in studies)
    assert listed(visitor.get("/runs")) == [mine, field]
    assert listed(visitor.get("/runs", statistic="mjb* hz")) == [field]
    assert listed(visitor.get("/runs", label="table-*", n="30")) == [field]
    assert listed(visitor.get("/runs", label="other-*")) == []
    assert "date" in visitor.get("/runs", since="soon").problem
    monkeypatch.setattr("mvnlab.web.views.runs._ON_A_PAGE", 1)
    first = visitor.get("/runs", kind="power")
    following = next(link for link in first.links if "page=" in link)
    assert (listed(first), listed(visitor.get(following))) == ([mine], [field])
    assert visitor.get(following, download="csv").data.decode() == mvnlab.runs().to_text("csv")


def test_results_are_those_of_query_and_lead_to_their_runs(visitor, studies):
    summary = visitor.get("/results", n="30")
    page = visitor.get(next(link for link in summary.links if "kind=power&statistic=zm" in link))
    found = mvnlab.query("power", statistic="zm", n=30)
    assert f"{found[0]['power']:.3f}" in page.text
    assert visitor.get(f"/runs/{listed(page)[0]}").code("replay").endswith(studies[0].run[:12])
    for format in ("csv", "latex"):
        link = next(link for link in page.links if link.endswith(f"download={format}"))
        assert visitor.get(link).data.decode() == found.to_text(format)


def test_a_comparison_is_that_of_its_command_and_is_not_stored(visitor, studies):
    asked = {"run": [each.run for each in studies], "baseline": "zm"}
    page, table = visitor.get("/compare", **asked), visitor.get("/compare", download="csv", **asked)
    assert len(mvnlab.runs()) == 2
    printed = CliRunner().invoke(main, [*shlex.split(page.code("command"))[1:], "--format", "csv"])
    assert table.data.decode() == printed.stdout
    mistaken = visitor.get("/compare", **asked | {"baseline": "hz"})
    assert "baseline" in mistaken.problem
    assert mistaken.fields.getlist("run") == asked["run"]


def test_runs_are_labelled_exported_and_deleted(visitor, studies, tmp_path):
    ids = [each.run for each in studies]
    visitor.post("/annotate", run=ids, note="Both.")
    # A label that is another run's id must not draw that run's deletion to itself.
    visitor.post("/annotate", run=ids[1], label=ids[0])
    assert [(r["label"], r["note"]) for r in mvnlab.runs()] == [
        (ids[0], "Both."),
        ("table-1", "Both."),
    ]
    (file := tmp_path / "runs.mvnlab").write_bytes(visitor.get("/export", run=ids).data)
    assert {row["run"] for row in mvnlab.db.import_(file, db=tmp_path / "other.db")} == {*ids}
    confirmation = visitor.get("/delete", run=ids[0])
    assert len(mvnlab.runs()) == 2
    visitor.post("/delete", confirmation.fields)
    assert [row["run"] for row in mvnlab.runs()] == ids[1:]
    assert visitor.get(f"/runs/{ids[0]}").status == 404
    assert visitor.post("/delete").status == visitor.get("/export").status == 400


def test_a_replay_uses_only_the_servers_plugins(visit, studies, radius):
    ids = [each.run for each in studies]
    without = visit().post("/replay", run=ids).text
    assert (without.count("is identical"), without.count("is not loaded")) == (1, 1)
    visitor = visit(plugin=[radius])
    radius.write_text(f"# A comment makes no new version.\n{radius.read_text()}")
    assert "has changed" not in visitor.post("/replay", run=ids).text
    # A power does not see a statistic's scale.
    radius.write_text(radius.read_text().replace("(value - m) *", "2 * (value - m) *"))
    edited = visitor.post("/replay", run=ids).text
    assert (edited.count("is identical"), edited.count("mean-radius has changed")) == (2, 1)
    for statistic, is_needed in (("zm", False), ("mean-radius", True)):
        estimate = visitor.get("/study", kind="size", statistic=statistic, n="20", p="2")
        assert ("--plugin" in estimate.text) == is_needed


def test_every_run_of_a_released_store_opens(visitor, store_path):
    shutil.copy(Path(__file__).parents[1] / "release/ec15fac/store.db", store_path)
    for row in mvnlab.runs():
        page = visitor.get(f"/runs/{row['run']}")
        assert page.status == 200, (row["command"], page.problem)
        assert "table" in page.tags


def test_a_statistic_has_its_formula_citation_versions_and_results(visitor, studies, radius):
    radius.write_text(radius.read_text().replace(".mean(axis", ".max(axis"))
    mvnlab.power("mean-radius", alternative="t(5)", n=20, p=2, replications=200, plugin=radius)
    index = visitor.get("/statistics")
    assert {f"/statistics/{row['name']}" for row in mvnlab.list()} < {*index.links}
    facts, page = mvnlab.describe("zm")[0], visitor.get("/statistics/zm")
    assert facts["formula"] in page.text
    assert facts["citation"].splitlines()[0] in page.text
    assert "/results?kind=power&statistic=zm" in page.links
    assert "/statistics/mean-radius" in index.links
    mine = visitor.get("/statistics/mean-radius")
    assert {"/statistics/mean-radius@1", "/statistics/mean-radius@2"} < {*mine.links}
    changed = visitor.get(next(link for link in mine.links if link.startswith("/compare")))
    assert ".max(axis" in changed.text


def test_a_look_up_reads_the_store_and_a_post_simulates_what_is_missing(visitor):
    asked = {"statistic": "zm", "n": "20", "p": "2", "replications": "2000"}
    missing = visitor.post("/look-up", asked, stored_only="on")
    assert "“Only what is stored”" in missing.problem
    assert not mvnlab.runs()
    made = visitor.post("/look-up", asked).run
    (row,) = mvnlab.critical("zm", n=20, p=2, stored_only=True)
    assert row["run"] == made
    assert value_text(Value(row["upper"]), row["upper_se"]) in visitor.get("/look-up", **asked).text
    found = visitor.post("/look-up", asked, value="-1.2")
    expected = mvnlab.pvalue("zm", value=-1.2, n=20, p=2, stored_only=True).to_text("csv")
    assert visitor.get(found.path, download="csv", **found.query).data.decode() == expected
    assert len(mvnlab.runs()) == 1


@pytest.mark.parametrize("kind", ["power", "size"])
def test_a_study_is_estimated_and_then_gives_its_commands_numbers(visitor, kind, tmp_path):
    asked = {"statistic": "zm, mjb-m", "alternative": "beta(2, 3) t(5)", "n": "20 30", "p": "2"}
    asked |= {"kind": kind, "replications": "200", "null_replications": "400"}
    estimate = visitor.get("/study", **asked)
    assert "About 2 seconds" in estimate.text
    assert not mvnlab.runs()
    page = visitor.post("/study", asked)
    words = [*shlex.split(page.code("command"))[1:], "--no-store", "--format", "csv"]
    assert CliRunner().invoke(main, words).stdout == mvnlab.show(page.run).to_text("csv")
    assert len(mvnlab.show(page.run)) == {"power": 8, "size": 4}[kind]
    assert visitor.get(f"{page.path}/choices").fields["n"] == "20,30"


def test_a_mistake_in_a_study_keeps_its_form(visitor):
    asked = {"kind": "power", "statistic": "zm", "alternative": "tt(5)", "n": "20", "p": "2"}
    page = visitor.get("/study", **asked)
    assert "/alternatives" in page.links
    assert page.fields.to_dict() == asked
    assert "Start the study" not in page.text
