"""Finding one's way among the statistics, and what `--all` leaves out."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import mvnlab

pytestmark = pytest.mark.usefixtures("short_calibration")

COSTLY = {"ma-skew", "ma-kurt", "ma-kurt-min", "cox-small", "pudelko", "hjm"}
STUDY = Path(__file__).parents[2] / "studies/field.toml"


def names(result):
    return [row.get("name") or row["statistic"] for row in result if row.get("method") != "skipped"]


def test_the_list_has_each_family_once_and_a_plugin_under_its_own_name(radius):
    result = mvnlab.list(plugin=radius)
    families = {row["family"] for row in result}
    assert not any(family.startswith("mvnlab") for family in families)
    assert all(result.to_text().splitlines().count(family) == 1 for family in families)
    assert result[-1]["family"] == "radius.py"


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("Malkovich afifi", ["ma-skew", "ma-kurt", "ma-kurt-min"]),
        ("lutkepohl kurt", ["lutkepohl-kurt"]),
        ("mnt::test.PU", ["pudelko"]),
        ("Amos", ["zm-centred"]),
        ("nobody", []),
    ],
)
def test_a_search_finds_authors_and_other_programs_names(query, expected):
    assert names(mvnlab.list(search=query)) == expected


def test_a_search_gives_the_parameter_that_matches_the_program():
    assert "with ddof=1" in mvnlab.list(search="psych mardia")[0]["known_as"]
    with pytest.raises(mvnlab.InputError, match="statistics only"):
        mvnlab.list("papers", search="kim")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("mshapiro_test", "mshapiro"), ("Villasenor", "ve"), ("pudleko", "pudelko")],
)
def test_an_unknown_name_suggests_the_near_ones(typed, meant):
    with pytest.raises(mvnlab.InputError, match=f"Did you mean '{meant}'"):
        mvnlab.describe(typed)


def test_all_leaves_out_the_costly_by_name_unless_one_is_asked_for():
    rows = np.random.default_rng(0).normal(size=(200, 5))
    result = mvnlab.test(rows, "ma-skew", all=True, replications=199)
    assert COSTLY - {*names(result)} >= {"pudelko", "hjm"}
    assert "ma-skew" in names(result)
    (note,) = (note for note in result.notes if "left out" in note)
    assert all(name in note for name in COSTLY - {*names(result)})


def test_a_simulation_leaves_them_out_size_by_size_and_replays_so():
    result = mvnlab.simulate(all=True, n=[10, 150], p=2, replications=100)
    assert [row["n"] for row in result if row["statistic"] == "hjm"] == [10]
    assert any("n = 150" in note and "left out hjm" in note for note in result.notes)
    assert mvnlab.replay(result)[0]["outcome"] == "identical"


def test_power_prices_the_costly_at_its_own_default_replications(tmp_path):
    def left_out(stated):
        step = 'all = true\nalternative = "t(5)"\nn = [6, 10, 20]\np = 2\n'
        (tmp_path / "study.toml").write_text(f"[[power]]\n{step}{stated}")
        notes = mvnlab.study(tmp_path / "study.toml", dry_run=True).notes
        return [note for note in notes if "left out" in note]

    assert left_out("") == left_out("replications = 10000") != left_out("replications = 100000")


def test_the_study_of_the_field_has_every_statistic_once_in_each_suite():
    notes = " ".join(mvnlab.study(STUDY, dry_run=True).notes)
    apart = {name for name in names(mvnlab.list()) if f"Skipped: {name} needs null" in notes}
    steps = tomllib.loads(STUDY.read_text())["power"]
    assert [{*step["statistic"]} for step in steps] == [COSTLY, COSTLY, apart, apart]
    assert "left out" not in notes
