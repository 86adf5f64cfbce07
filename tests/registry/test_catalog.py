import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import mvnlab
from mvnlab import InputError, PluginError
from mvnlab.plugins import RESERVED
from mvnlab.registry.catalog import Catalog

HOOK = "import mvnlab\n@mvnlab.hookimpl\ndef mvnlab_{}():\n    {}\n"
HEADER = "table,quantity,statistic,n,p,replications,printed,alpha,alternative,critical\n"


def statistics(*arguments):
    declared = ", ".join(f"mvnlab.Statistic({each})" for each in arguments)
    return HOOK.format("statistics", f"return [{declared}]")


def alternatives(declaration):
    return HOOK.format("alternatives", f"return [mvnlab.{declaration}]")


FAULTS = {
    "import nothing_of_this_name": "failed to import: ModuleNotFoundError",
    "def broken(:": "failed to import: SyntaxError",
    "import sys\nsys.exit(3)": "failed to import: SystemExit: 3 (faulty.py, line 2)",
    "x = 1": "has no function marked @mvnlab.hookimpl",
    "def mvnlab_statistics(): ...": "mvnlab_statistics is not marked @mvnlab.hookimpl",
    HOOK.format("statistic", "return []"): "Did you mean 'mvnlab_statistics'",
    HOOK.format("statistics", "1 / 0"): "division by zero (faulty.py, line 4)",
    HOOK.format("statistics", "return 5"): "returned a int, not a mvnlab.Statistic",
    HOOK.format("papers", "return [{}]"): "returned a dict, not a mvnlab.Paper",
    statistics("'fine', len", "'HZ', len"): "takes the name 'hz', which is in use by mvnlab.",
    statistics("'fine', len, aliases=['zm']"): "takes the name 'zm'",
    statistics("'fine', len", "'Fine', len"): "declares the name 'fine' twice",
    statistics("'two words', len"): "a name starts with a letter",
    statistics("'fine', len, tail='left'"): "tail is 'upper', 'lower' or 'both'",
    alternatives("Alternative('kim', len)"): "takes the name 'kim'",
    alternatives("Alternative('rotated', len)"): "is not 'rotated'",
    alternatives("Alternative('fine', len, 'nu')"): "a list of parameter names",
    alternatives("Suite('fine', 't(5)')"): "its alternatives are a list",
    HOOK.format("papers", "return [mvnlab.Paper('fine', '', [])]"): "cells is a function",
}


@pytest.mark.parametrize(("source", "complaint"), FAULTS.items(), ids=FAULTS.values())
def test_a_faulty_file_is_an_error_that_names_it(write, source, complaint):
    with pytest.raises(InputError, match=rf"^The plugin faulty\.py .*{re.escape(complaint)}"):
        Catalog([write("mvnlab/faulty.py", source)])


@pytest.mark.parametrize(("source", "complaint"), FAULTS.items(), ids=FAULTS.values())
def test_a_faulty_package_is_left_out_whole_and_the_others_load(install, source, complaint):
    before = set(Catalog().statistics)
    install("faulty", source)
    install("sound", statistics("'sound', len"))
    catalog = Catalog()
    (problem,) = catalog.problems
    assert problem.startswith("The plugin faulty ")
    assert complaint in problem
    assert set(catalog.statistics) == before | {"sound"}


@pytest.mark.parametrize("look_up", [Catalog.statistic, Catalog.paper, Catalog.laws])
def test_an_unknown_name_mentions_the_plugin_that_failed(install, look_up):
    install("faulty", "1 / 0")
    with pytest.raises(InputError, match=r"Unknown .*The plugin faulty failed to import"):
        look_up(Catalog(), "fine")


def test_an_installed_plugin_records_its_package_and_version(install, radius):
    install("radius_package", radius.read_text())
    _, origin = Catalog().statistic("Mean-Radius")
    assert (origin.kind, origin.package, origin.version) == ("package", "radius_package", "1.2")


def test_a_file_may_be_given_alone_or_twice(radius):
    for plugins in (radius, str(radius), [radius, radius.parent / "." / radius.name]):
        assert Catalog(plugins).statistic("mean-radius")[1].path == str(radius.resolve())


def test_a_plugin_stays_in_the_catalog_that_was_given_it(radius):
    Catalog([radius])
    assert "mean-radius" not in Catalog().statistics


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read the plugin file .*absent\.py"):
        Catalog([tmp_path / "absent.py"])


def test_a_misspelt_name_gets_a_suggestion(radius):
    with pytest.raises(InputError, match="Did you mean 'mean-radius'"):
        Catalog([radius]).statistic("mean-raduis")


def test_declarations_and_objects_with_hooks_are_plugins():
    class Mine(mvnlab.Suite):
        pass

    class Plugin:
        @mvnlab.hookimpl
        def mvnlab_statistics(self):
            yield mvnlab.Statistic("second", len)

    catalog = Catalog([mvnlab.Statistic("first", len), Plugin(), Mine("mine", ["t(5)"])])
    assert [s.name for s in catalog.declared_statistics()[-2:]] == ["first", "second"]
    assert catalog.suite("mine") == ["t(5)"]


@pytest.mark.parametrize(
    ("module", "file"), [("beside", "beside.py"), ("nearby.inner", "nearby/inner.py")]
)
def test_an_edit_beside_a_plugin_is_seen_by_the_next_load(write, module, file):
    write("nearby/__init__.py", "")
    plugin = write("plugin.py", f"from {module} import NAME\n" + statistics("NAME, len"))
    search_path = list(sys.path)
    for name in ("old", "new"):
        write(file, f"NAME = {name!r}")
        assert name in Catalog([plugin]).statistics
    assert sys.path == search_path


def test_a_suite_with_an_unknown_law_blames_its_plugin():
    catalog = Catalog([mvnlab.Suite("mine", ["t(5)", "lapalce"])])
    with pytest.raises(PluginError, match=r"\(plugin <mine>\).*Did you mean 'laplace'"):
        catalog.laws("mine")


def test_a_paper_is_read_from_a_spreadsheets_csv_and_names_a_suite(write):
    path = write("cells.csv", f'\ufeff{HEADER}1,power,hz,20,2,100,0.50,0.05,"beta(1,2)"\n')
    catalog = Catalog([mvnlab.Paper("mine", "", lambda: mvnlab.read_cells(path))])
    assert catalog.printed_cells("mine") == [
        mvnlab.PrintedCell("1", "power", "hz", 20, 2, 100, "0.50", 0.05, "beta(1,2)")
    ]
    assert [law.name for law in catalog.laws("mine")] == ["beta(1,2)"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("table,quantity\n1,mean\n", "cells.csv has no column 'statistic'"),
        (HEADER + "1,median,hz,20,2,100,1", "line 2: a quantity is one of"),
        (HEADER + "1,mean,hz,20,2,100,nan", "line 2: printed is a number"),
        (HEADER + "1,size,hz,20,2,100,0.1", "line 2: a cell of size needs an alpha"),
        (HEADER + "1,size,hz,20,2,100,0.1,5", "line 2: alpha is between 0 and 1"),
        (HEADER + "1,power,hz,20,2,100,0.1,0.05", "needs an alternative"),
        (HEADER + "1,power,hz,20,2,100,0.1,0.05,t(5),exact", "critical is 'simulated' or"),
        (HEADER + "1,power,hz,20,2,100,0.1,0.05,beta(1,2),simulated", "too many fields"),
    ],
)
def test_a_faulty_cell_blames_its_paper(write, text, complaint):
    path = write("cells.csv", text)
    catalog = Catalog([mvnlab.Paper("mine", "", lambda: mvnlab.read_cells(path))])
    with pytest.raises(PluginError, match=f"The paper 'mine' .*{complaint}"):
        catalog.printed_cells("mine")


def test_only_the_first_releases_names_are_reserved():
    record = Path(__file__).parents[1] / "release/ec15fac"
    names = {each.split()[1] for each in json.loads((record / "registered.json").read_text())}
    aliases = " ".join(json.loads((record / "aliases.json").read_text()).values())
    names = {name for name in names if "." not in name} | {*aliases.replace(",", "").split()}
    assert set(RESERVED.split()) == names


def test_a_plugin_keeps_a_name_that_a_later_release_also_took():
    rows, options = np.random.default_rng(0).normal(size=(30, 3)), {"replications": 199}
    mine = mvnlab.Statistic("small-skew", lambda sample: sample.squared_radii.max(axis=1))
    usual = mvnlab.test(rows, ["small", "small-skew"], **options)
    found = mvnlab.test(rows, ["small", "mvnlab.small-skew", "small-skew"], plugin=mine, **options)
    assert [row["p_value"] for row in found.rows[:2]] == [row["p_value"] for row in usual]
    assert found[2]["value"] == pytest.approx(mvnlab.Sample(rows).squared_radii.max())


def test_a_later_suite_goes_with_an_alternative_whose_name_a_plugin_keeps():
    name = re.match(r"[\w-]+", Catalog().suite("applied")[0])[0]
    catalog = Catalog([mvnlab.Alternative(name, lambda rng, shape: rng.random(shape))])
    assert catalog.alternatives[name][1].kind == "object"
    assert catalog.suite("applied") is None
