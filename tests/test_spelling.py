"""Messages name options as their caller writes them, and users' own names as they are."""

import ast
import functools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mvnlab
from mvnlab.reading import body

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]

ROOT = Path(__file__).parents[1]
FLAG = re.compile(r"(?<![\w-])(?:--[a-z][a-z-]*|-[rsanp])(?![\w-])")
COMMAND_LINE_ONLY = {"--format", "--report", "--plot", "--plot-style", "--help"}
# One spells the flags, and the other writes a whole command for a shell.
WRITE_FLAGS = {"spelling.py", "_replay_command"}
COLUMN, GROUP = "Q3 (-r) --by", "arm --no-header -n 5"
QUICK = {"replications": 199, "seed": 1, "workers": 1}
SPELLINGS = {
    "--exclude": "flags",
    "exclude=": "keywords",
    "[exclude]": lambda keyword, value: f"[{keyword}]",
}


@functools.cache
def sources():
    paths = [
        path
        for top in ("src", "registry", "store", "plugins")
        for path in ROOT.glob(f"{top}/**/*.py")
    ]
    assert len(paths) > 100
    return [(path, ast.parse(path.read_text(encoding="utf-8"))) for path in paths]


def texts(node):
    """The strings of the code, less its docstrings. An f-string has {} for each of its fields."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.FunctionDef) and node.name in WRITE_FLAGS:
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "other_command":
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(
            each.value if isinstance(each, ast.Constant) else "{}" for each in node.values
        )
        children = [each for each in node.values if isinstance(each, ast.FormattedValue)]
    else:
        children = ast.iter_child_nodes(node)
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in children:
        yield from texts(child)


def literal_flags(tree):
    outside_commands = (re.sub(r"`mvnlab [^`]*`", "", text) for text in texts(tree))
    return {flag for text in outside_commands for flag in FLAG.findall(text)} - COMMAND_LINE_ONLY


def calls_on_import(node):
    if isinstance(node, ast.Call):
        yield ast.unparse(node.func)
    children = ast.iter_child_nodes(node)
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        children = [node.args, *getattr(node, "decorator_list", ())]
    for child in children:
        yield from calls_on_import(child)


def test_no_message_outside_the_command_line_holds_a_literal_flag():
    example = """f"Use --by, {x if y else 'or -r'} or `mvnlab list --search {z}`." """
    assert literal_flags(ast.parse(example)) == {"--by", "-r"}
    found = {
        str(path.relative_to(ROOT)): flags
        for path, tree in sources()
        if path.name not in WRITE_FLAGS and (flags := literal_flags(tree))
    }
    assert found == {}


def test_no_option_is_spelt_before_its_caller_is_known():
    assert [*calls_on_import(ast.parse("A = option('a')\ndef f(): return g()"))] == ["option"]
    assert [path for path, tree in sources() if "option" in calls_on_import(tree)] == []


@pytest.fixture(params=SPELLINGS)
def exclude(request):
    return request.param


@pytest.fixture
def context(exclude):
    return mvnlab.Context(spelling=SPELLINGS[exclude])


@pytest.fixture
def table():
    values = np.random.default_rng(0).normal(size=(120, 3))
    values[:, 0] = np.exp(1.5 * values[:, 0])
    return pd.DataFrame(values, columns=[COLUMN, "b", "c"])


def test_a_verdict_and_its_findings_keep_the_names_of_columns(table, context):
    result = mvnlab.test(table, context=context, **QUICK)
    assert COLUMN in result.details["verdict"]
    assert result.findings[0]["columns"] == [COLUMN]
    assert COLUMN in result.to_text(width=500)


def test_a_warning_keeps_the_names_of_columns_and_groups(table, context, exclude):
    table["g"] = np.repeat([GROUP, "other"], 60)
    table.loc[table["g"] == GROUP, COLUMN] = 1.5
    result = mvnlab.test(table, "zm", by="g", context=context, **QUICK)
    [warning] = [each for each in result.warnings if "constant" in each]
    assert GROUP in warning
    [problem] = [each["problem"] for each in result.details["groups"] if each["problem"]]
    for said in (warning, problem):
        assert COLUMN in said
        assert exclude in said


def test_an_error_keeps_the_names_of_columns(table, context, exclude):
    with pytest.raises(mvnlab.InputError) as caught:
        mvnlab.test(table.assign(c=table[COLUMN] + table["b"]), columns="1-3", context=context)
    assert COLUMN in str(caught.value)
    assert exclude in str(caught.value)


def test_an_error_keeps_the_name_of_a_file(tmp_path, context):
    with pytest.raises(mvnlab.InputError, match=re.escape("wave 2 -r 5 --all.csv")):
        mvnlab.test(tmp_path / "wave 2 -r 5 --all.csv", context=context)


def test_labels_come_through_announcements_and_errors(exclude):
    said = []
    context = mvnlab.Context(spelling=SPELLINGS[exclude], announce=said.append)
    for _ in range(2):
        mvnlab.size("zm", n=20, p=2, label=GROUP, **QUICK)
    mvnlab.show(GROUP, context=context)
    assert [GROUP in each for each in said] == [True]
    with pytest.raises(mvnlab.InputError, match=re.escape(COLUMN)):
        mvnlab.show(COLUMN, context=context)


def test_each_caller_of_one_process_gets_its_own_spelling(table):
    table["c"] = np.arange(120) % 3 == 0
    table["c"] = table["c"].astype(int)
    for own, spelling in [*SPELLINGS.items()] * 2:
        context = mvnlab.Context(spelling=spelling)
        result = mvnlab.test(table, "zm", columns="1-3", context=context, **QUICK)
        assert [each for each in SPELLINGS if each in " ".join(result.warnings)] == [own]


def test_an_error_in_a_reading_thread_is_spelt_for_the_caller(table, tmp_path, monkeypatch):
    monkeypatch.setattr(body, "PIECE_BYTES", 2000)
    (tmp_path / "long.csv").write_text(pd.concat([table] * 10).to_csv(index=False) + "1,2,3,4\n")
    with pytest.raises(mvnlab.InputError, match=r"Line 1202 .* --skip-rows"):
        mvnlab.test(tmp_path / "long.csv", context=mvnlab.Context(spelling="flags"))
