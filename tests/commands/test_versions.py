"""A statistic's versions: when there is a new one, and that nothing mixes two."""

import json
import math
import sys

import pytest

import mvnlab
from mvnlab.store.database import Store

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

AT = {"n": 12, "p": 2, "replications": 400}
POWER = AT | {"alternative": "t(5)", "null_replications": 400}
PLUGIN = '''
import mvnlab
import helper

SCALE = 1.0

def moment(sample, k):
    """Of the radii."""
    import late
    return SCALE * late.cap(helper.power(sample.squared_radii, k)).mean(axis=1)

@mvnlab.hookimpl
def mvnlab_statistics():
    return [mvnlab.Statistic("mine", moment, parameters={"k": 2.0})]
'''
FILES = {
    "plugin.py": PLUGIN,
    "helper.py": "def power(r, k):\n    return r**k\n",
    "late.py": "from deep.limit import MOST\ncap = lambda r: r.clip(max=MOST)\n",
    "deep/__init__.py": "",
    "deep/limit.py": "MOST = 1e9\n",
}


@pytest.fixture
def plugin(tmp_path):
    """Writes the plugin's files, with one piece of text replaced."""

    def write(old="", new="", folder="work"):
        assert any(old in text for text in FILES.values())
        (tmp_path / folder / "deep").mkdir(parents=True, exist_ok=True)
        for name, text in FILES.items():
            (tmp_path / folder / name).write_text(text.replace(old, new))
        return tmp_path / folder / "plugin.py"

    return write


@pytest.fixture
def two(plugin):
    """Critical values and power of mine@1 and of mine@2, whose default is 3."""
    runs = []
    for k, sizes in (("2.0", [12, 14]), ("3.0", [14, 16])):
        file = plugin("2.0", k)
        runs.append(mvnlab.critical("mine", **AT | {"n": sizes}, plugin=file, label=f"k{k[0]}"))
        runs.append(mvnlab.power(["mine", "zm"], **POWER | {"n": 10}, plugin=file))
    return runs


def version_of(plugin, name="mine", **options):
    run = mvnlab.simulate(name, **AT, plugin=plugin, **options)
    return run.provenance.components[-1].statistic_version


@pytest.mark.parametrize(
    ("old", "new", "version"),
    [
        ("SCALE = 1.0", "# A comment.\n\nSCALE = (1.0)", 1),
        ("Of the radii.", "Reworded.", 1),
        ("return r**k", "return r ** k  # the same", 1),
        ("parameters=", "summary='New words', parameters=", 1),
        ("})]", "}), mvnlab.Statistic('other', lambda s: s.squared_radii[:, 0])]", 1),
        ("2.0", "3.0", 2),
        ("SCALE = 1.0", "SCALE = 1.000000001", 2),
        ("parameters=", "tail='lower', parameters=", 2),
        # No trial of a few samples would show these.
        ("return r**k", "return r.clip(max=1e6)**k", 2),
        ("MOST = 1e9", "MOST = 1e8", 2),
    ],
)
def test_only_a_change_to_what_is_computed_makes_a_version(plugin, old, new, version):
    assert version_of(plugin()) == 1
    assert version_of(plugin(old, new, folder="moved")) == version


def test_a_parameter_is_no_version_and_an_earlier_definition_keeps_its_number(plugin):
    assert version_of(plugin(), "mine:k=3") == version_of(plugin()) == 1
    assert version_of(plugin("2.0", "3.0")) == 2
    assert version_of(plugin()) == 1
    assert mvnlab.describe("mine")[0]["version"] == "mine@1"
    rows = mvnlab.query("critical", statistic="mine@*:k=3.0", alpha=0.05)
    assert [(row["statistic"], row["version"]) for row in rows] == [("mine", 2), ("mine:k=3", 1)]
    assert rows[0]["upper"] == rows[1]["upper"]


def test_a_change_that_no_source_shows_makes_a_version(monkeypatch):
    mine = mvnlab.Statistic("mine", lambda sample: math.weight * sample.squared_radii[:, 0])
    found = []
    for weight in (1.0, 1.0, 2.0):
        monkeypatch.setattr(math, "weight", weight, raising=False)
        found.append(version_of(mine))
    assert found == [1, 1, 2]


def test_a_combination_has_a_new_version_when_its_part_does(plugin):
    total = mvnlab.Statistic("total", parts=["mine", "zm"])
    assert [version_of([plugin("2.0", k), total], "total") for k in ("2.0", "3.0")] == [1, 2]


def test_an_upgrade_gives_a_built_in_statistic_no_version(monkeypatch):
    version_of(None, "zm")
    monkeypatch.setattr("mvnlab.session.provenance.digest", lambda *pieces: "upgraded")
    assert version_of(None, "zm") == 1


def test_critical_values_are_of_one_version(two, plugin):
    def listed(name, **options):
        return {row["n"]: row["upper"] for row in mvnlab.critical(name, **options) if row["n"] > 10}

    first, second = ({row["n"]: row["upper"] for row in run} for run in two[::2])
    assert listed("mine@1") == listed("mine", plugin=plugin()) == first
    assert listed("mine") == listed("mine@2") == second
    assert "mine@2" in mvnlab.critical("mine").notes[0]
    tails = mvnlab.pvalue(["MINE@1", "mine@2"], value=first[14], n=14, p=2)
    assert [row["statistic"] for row in tails] == ["mine@1", "mine@2"]
    assert [row["p_value"] for row in tails] == pytest.approx([0.05, 1], abs=2 / 400)
    both = mvnlab.critical(["mine@1", "mine@2"], n=14, p=2)
    assert [row["upper"] for row in both] == [first[14], second[14]]
    assert all(name in both.to_text("latex") for name in ("mine@1", "mine@2"))
    assert [run["run"] for run in mvnlab.runs(statistic="mine@1")] == [two[1].run, two[0].run]


def test_a_version_is_described_without_its_plugin_and_is_never_run(two, plugin):
    assert [mvnlab.describe(name)[0]["parameters"] for name in ("MINE@1", "mine")] == [
        "k = 2",
        "k = 3",
    ]
    assert mvnlab.describe("mine", plugin=plugin())[0]["version"] == "mine@1"
    assert mvnlab.describe("mine", plugin=plugin("2.0", "4.0"))[0]["version"] == "not yet run"
    for name, cause in (("mine@3", "mine@1 and mine@2"), ("mine@x", "a number"), ("no@1", "'no'")):
        with pytest.raises(mvnlab.InputError, match=cause):
            mvnlab.describe(name)
    with pytest.raises(mvnlab.InputError, match="never run"):
        mvnlab.power("mine@1", **POWER)


def test_versions_are_compared_with_what_changed(two):
    result = mvnlab.compare("mine@1", "mine@2", baseline="mine@1", diff=True)
    assert [(row["name"], row["baseline"]) for row in result] == [
        ("mine@1", "mine@1"),
        ("mine@2", "mine@1"),
    ]
    assert result[1]["difference"] == two[3][0]["power"] - two[1][0]["power"]
    assert result[1]["paired"]
    document = json.loads(result.to_text("json"))
    assert "k went from 2 to 3" in document["changes"][0]
    edits = [line for line in document["diff"].splitlines() if line[:2] in ("- ", "+ ")]
    line = PLUGIN.splitlines()[-1]
    assert edits == [f"-{line}", f"+{line.replace('2.0', '3.0')}"]
    assert all(edits[1] in result.to_text(format) for format in ("table", "markdown"))
    assert "<pre><code>--- mine@1/plugin.py\n" in result.report()
    assert "diff" not in mvnlab.show(result).details
    assert mvnlab.compare(two[1], two[3], baseline="mine")[0]["baseline"] == "mine@2"


@pytest.mark.parametrize("kind", ["power", "critical"])
def test_every_table_and_plot_of_two_versions_names_them(two, kind, tmp_path):
    result = mvnlab.compare(statistic="mine@*", kind=kind)
    texts = [result.to_text(format) for format in ("table", "csv", "markdown", "latex")]
    texts += [mvnlab.query(kind, statistic="mine@*").to_text()]
    result.plot(tmp_path / "plot.svg")
    for text in (*texts, (tmp_path / "plot.svg").read_text()):
        assert "mine@1" in text
        assert "mine@2" in text


def test_a_referee_reads_and_replays_the_first_version(two, tmp_path):
    assert "plugin.py" in mvnlab.db.export(tmp_path / "paper").notes[0]
    theirs = {"db": tmp_path / "referee.db"}
    before = set(sys.modules)
    mvnlab.db.import_(tmp_path / "paper", **theirs)
    assert mvnlab.describe("mine@1", **theirs)[0]["parameters"] == "k = 2"
    files = mvnlab.extract_plugins("k2", tmp_path / "code", **theirs)
    assert not [name for name in set(sys.modules) - before if name.startswith("mvnlab_plugin")]
    assert {name: (tmp_path / "code" / name).read_text() for name in FILES} == FILES
    load = [row["file"] for row in files if row["load"]]
    assert mvnlab.replay("k2", plugin=load, **theirs)[0]["outcome"] == "identical"
    assert mvnlab.replay("k3", plugin=load, **theirs)[0]["outcome"] == "differs"


def test_a_comparison_of_two_versions_is_replayed_run_by_run(two, tmp_path):
    compared = mvnlab.compare(two[1], two[3])
    with pytest.raises(mvnlab.InputError, match=f"{two[1].run[:8]}.*one by one"):
        mvnlab.replay(compared, plugin=tmp_path / "work" / "plugin.py")
    (stale,) = mvnlab.replay(two[1], plugin=tmp_path / "work" / "plugin.py")
    assert (stale["outcome"], "version" in stale["cause"]) == ("differs", False)
    for run in two[1], two[3]:
        files = mvnlab.extract_plugins(run.run, tmp_path / run.run)
        load = [row["file"] for row in files if row["load"]]
        assert mvnlab.replay(run, plugin=load)[0]["outcome"] == "identical"


def test_an_export_can_leave_source_out_and_a_deletion_removes_it(two, tmp_path, store_path):
    mvnlab.compare("mine@1", "mine@2", diff=True)
    mvnlab.db.export(tmp_path / "paper", source=False)
    assert b"squared_radii" not in (tmp_path / "paper").read_bytes()
    theirs = {"db": tmp_path / "referee.db"}
    mvnlab.db.import_(tmp_path / "paper", **theirs)
    assert "from 2 to 3" in mvnlab.compare("mine@1", "mine@2", **theirs).details["changes"][0]
    with pytest.raises(mvnlab.InputError, match="left out of the export"):
        mvnlab.extract_plugins("k2", tmp_path / "code", **theirs)
    mvnlab.db.delete(two[2:])
    assert mvnlab.describe("mine")[0]["version"] == "mine@1"
    mvnlab.db.delete(two[:2])
    assert b"squared_radii" not in store_path.read_bytes()


def test_an_import_renumbers_versions_to_suit_its_store(two, plugin, tmp_path):
    comparison = mvnlab.compare("mine@1", "mine@2")
    mvnlab.db.export(tmp_path / "paper")
    theirs = {"db": tmp_path / "theirs.db"}
    assert [version_of(plugin("2.0", k), **theirs) for k in ("3.0", "4.0")] == [1, 2]
    for _ in range(2):
        assert len(mvnlab.db.import_(tmp_path / "paper", **theirs).notes) == 2
    rows = mvnlab.query("critical", statistic="mine@*", all=True, **theirs)
    assert {(row["version"], row["k"]) for row in rows} == {(1, 3), (2, 4), (3, 2)}
    assert "mine@1 is mine@3" in mvnlab.show(comparison.run, **theirs).warnings[0]
    mvnlab.db.export(tmp_path / "second", "k3")
    mvnlab.db.import_(tmp_path / "second", db=tmp_path / "empty.db")
    assert mvnlab.describe("mine", db=tmp_path / "empty.db")[0]["versions"] == "mine@2"


@pytest.mark.parametrize(
    "name",
    ["../out.py", "a/../../out.py", "{}/out.py", "C:/out.py", "..\\out.py", "nul.py", "a//b", ""],
)
def test_no_stored_name_writes_outside_the_folder(plugin, tmp_path, monkeypatch, name):
    run = mvnlab.simulate("mine", **AT, plugin=plugin())
    files = {"plugin.py": "", name.format(tmp_path): "text"}
    monkeypatch.setattr(Store, "source", lambda store, id_: files)
    before = set(tmp_path.rglob("*"))
    with pytest.raises(mvnlab.InputError, match="unsafe name"):
        mvnlab.extract_plugins(run, tmp_path / "code")
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("link", ["deep", "helper.py"])
def test_no_link_is_followed_and_no_file_replaced_unasked(plugin, tmp_path, link):
    run, code = mvnlab.simulate("mine", **AT, plugin=plugin()), tmp_path / "code"
    code.mkdir()
    (code / link).symlink_to(tmp_path / "outside")
    with pytest.raises(mvnlab.InputError, match="symbolic link"):
        mvnlab.extract_plugins(run, code, overwrite=True)
    (code / link).unlink()
    (code / "late.py").write_text("theirs")
    with pytest.raises(mvnlab.InputError, match="exists"):
        mvnlab.extract_plugins(run, code)
    assert [file.read_text() for file in code.iterdir()] == ["theirs"]
    mvnlab.extract_plugins(run, code, overwrite=True)
    assert (code / "late.py").read_text() == FILES["late.py"]
    assert not (tmp_path / "outside").exists()


def test_of_a_script_only_the_statistics_functions_are_kept(first_radius, tmp_path):
    run = mvnlab.simulate("first-radius", **AT, plugin=first_radius)
    (row,) = mvnlab.extract_plugins(run, tmp_path / "code")
    text = (tmp_path / "code" / "first-radius-functions.txt").read_text()
    assert (row["load"], "squared_radii" in text, "import" in text) == (False, True, False)


@pytest.mark.parametrize("filters", [{}, {"statistic": "mine"}])
def test_a_version_is_gathered_for_being_the_baseline(two, filters):
    found = mvnlab.compare(baseline="mine@1", **filters)
    (second,) = (row for row in found if row["version"] == 2)
    assert second["difference"] == pytest.approx(two[3][0]["power"] - two[1][0]["power"])
    assert not any("leaves out" in note for note in found.notes)


def test_a_baseline_outside_the_named_runs_is_not_taken_for_a_slip(two):
    with pytest.raises(mvnlab.InputError, match="query KIND -s mine@1"):
        mvnlab.compare(two[3], baseline="mine@1")
    (row,) = mvnlab.query("power", statistic="mine@1")
    assert mvnlab.compare(two[3], row["run"], baseline="mine@1").details["baseline"] == "mine@1"


def test_going_back_to_the_first_version_is_said(two, plugin):
    look_ups = (
        mvnlab.critical("mine", **AT, plugin=plugin()),
        mvnlab.pvalue("mine", value=9, **AT, plugin=plugin()),
    )
    for found in look_ups:
        (note,) = found.notes
        assert found.run is None
        assert note.index("mine@1") < note.index("mine@2")
    (note,) = mvnlab.simulate("mine", **AT, plugin=plugin()).notes
    assert "mine@1" in note
    assert "mine@2" not in note


@pytest.mark.parametrize(("name", "run"), [("mine@1:k=2.00", 0), ("MINE:k=3.0", 2)])
def test_a_default_that_is_spelt_out_is_found_without_the_plugin(two, name, run):
    (row,) = mvnlab.critical(name, n=14, p=2, stored_only=True)
    assert [row["upper"]] == [each["upper"] for each in two[run] if each["n"] == 14]


def test_the_list_of_runs_names_their_versions(two):
    mvnlab.size("zm", **AT)
    listed = mvnlab.runs()
    assert [row.get("versions") for row in listed] == [None, *["mine@2"] * 2, *["mine@1"] * 2]
    assert str(listed).count("mine@1") == 2
