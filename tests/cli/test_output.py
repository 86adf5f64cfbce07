"""What reaches a pipe, a terminal or the file of --output."""

import errno
import io
import json
import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest

import mvnlab
from mvnlab.cli import main

GROUPS = ["Łódź", "α", "中"]
TEST = "test d.csv --by g -s zm --method asymptotic"
SIZE = "size -s zm -n 20 -p 2 -r 200"


@pytest.fixture(autouse=True)
def table(cli):
    frame = pd.DataFrame(np.random.default_rng(2).normal(size=(60, 2)), columns=["x", "y"])
    frame.assign(g=GROUPS * 20, Łąka="text").to_csv("d.csv", index=False)
    return Path("d.csv")


def on_windows(monkeypatch, line, is_terminal=False):
    """The bytes of standard output and error, which Python opens there in the code page."""
    streams = [io.BytesIO(), io.BytesIO()]
    for name, stream in zip(["stdout", "stderr"], streams, strict=True):
        stream.isatty = lambda: is_terminal
        monkeypatch.setattr(sys, name, io.TextIOWrapper(stream, "cp1252", newline="\r\n"))
    with pytest.raises(SystemExit):
        main(line.split())
    return [stream.getvalue() for stream in streams]


@pytest.mark.parametrize("format", ["table", "csv", "markdown", "latex"])
def test_redirected_output_is_utf_8_with_lf(cli, monkeypatch, format):
    expected = cli(f"{TEST} --no-store --format {format}").stdout_bytes
    printed, _ = on_windows(monkeypatch, f"{TEST} --no-store --format {format}")
    assert printed == expected
    assert "中".encode() in printed
    assert b"\r" not in printed


def test_redirected_messages_are_utf_8(monkeypatch):
    assert "Łódź.csv".encode() in on_windows(monkeypatch, "test Łódź.csv")[1]


def test_a_terminals_code_page_loses_no_character(monkeypatch):
    printed = on_windows(monkeypatch, TEST, is_terminal=True)[0].decode("cp1252")
    assert all(name in printed for name in ("\\u0141ód\\u017a", "<alpha>", "\\u4e2d"))
    assert b"?" not in on_windows(monkeypatch, "describe hz", is_terminal=True)[0]


@pytest.mark.parametrize(
    ("name", "given", "format"),
    [
        ("out.CSV", "", "csv"),
        ("out.md", "", "markdown"),
        ("out.tex", "", "latex"),
        ("out.txt", "", "table"),
        ("out", "", "table"),
        ("out.md", "--format csv", "csv"),
    ],
)
def test_the_file_has_what_would_be_printed(cli, name, given, format):
    Path(name).write_text("an earlier result")
    done = cli(f"{TEST} --no-store --output {name} {given}")
    assert (done.exit_code, done.stdout) == (0, "")
    assert name in done.stderr
    assert Path(name).read_bytes() == cli(f"{TEST} --no-store --format {format}").stdout_bytes


def test_json_goes_to_a_file_or_with_a_dash_to_the_screen(cli):
    cli(f"{TEST} --output out.json")
    for text in Path("out.json").read_bytes(), cli(f"{TEST} --output - --format json").stdout:
        assert {row["group"] for row in json.loads(text)["rows"]} == {*GROUPS}
    assert not Path("-").exists()


def test_a_tex_file_takes_the_options_of_latex(cli):
    assert cli(f"{SIZE} --name zm=Kurt --output t.tex").exit_code == 0
    assert "Kurt" in Path("t.tex").read_text("utf-8")


def test_every_command_that_prints_a_result_has_the_option():
    def leaves(command):
        if isinstance(command, click.Group):
            return [leaf for inner in command.commands.values() for leaf in leaves(inner)]
        return [command]

    lacking = [c.name for c in leaves(main) if "output" not in {each.name for each in c.params}]
    assert lacking == ["serve"]


@pytest.mark.parametrize(
    "line",
    [
        f"{SIZE} --output no/out.csv",
        f"{SIZE} --output .",
        f"{SIZE} --output {'x' * 300}.csv",
        f"{SIZE} --output out.xlsx",
        f"{SIZE} --output out.html",
        f"{SIZE} --output store.db",
        f"{SIZE} --output other.db --db sqlite:///other.db",
        f"{SIZE} --output a.html --format csv --report a.html",
        "surface -s zm -n 20,50 -p 2,3 --export a.tex --output a.tex",
        "test d.csv --output ./d.csv",
        "test d.csv --output link.csv",
        "power -s zm -a resample(d.csv) -n 20 -p 2 -r 200 --output d.csv",
        "study s.toml --output d.csv",
        "study s.toml --output s.toml",
    ],
)
def test_a_bad_destination_is_refused_before_any_work(cli, table, drawn, line):
    Path("link.csv").hardlink_to(table)
    Path("s.toml").write_text('[[test]]\ndata = "d.csv"')
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = cli(line)
    assert done.exit_code == 2
    assert "annot write" in done.stderr
    assert drawn == []
    assert {p: p.read_bytes() for p in Path().iterdir() if p.name != "store.db"} == before


@pytest.mark.parametrize(
    "line",
    [
        "replay last --output d.csv",
        "show last --output d.csv",
        "runs --output store.db",
        "list --db other.db --output store.db",
    ],
)
def test_a_stored_run_keeps_its_table_and_its_store(cli, table, line):
    cli(TEST)
    before = table.read_bytes()
    assert cli(line).exit_code == 2
    assert table.read_bytes() == before
    assert mvnlab.replay("last")[0]["outcome"] == "identical"


def test_a_table_on_standard_input_is_kept(table, monkeypatch):
    before = table.read_bytes()
    with table.open(encoding="utf-8") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert b"Cannot write" in on_windows(monkeypatch, "test - -s zm --output d.csv")[1]
    assert table.read_bytes() == before


def test_the_file_of_standard_output_is_added_to_and_not_replaced(monkeypatch):
    Path("log").write_text("earlier\n")
    with Path("log").open("a") as file:
        monkeypatch.setattr(sys, "stdout", file)
        main(["db", "path", "--output", "log"], standalone_mode=False)
    assert Path("log").read_text().startswith("earlier\n")
    assert "store.db" in Path("log").read_text()


def test_a_file_that_excel_holds_is_refused_before_any_work(cli, monkeypatch, drawn):
    Path("out.csv").write_text("earlier")
    opened = Path.open

    def held(path, mode="r", *arguments, **options):
        if path.name == "out.csv" and mode[0] != "r":
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", held)
    monkeypatch.setattr(sys, "platform", "win32")
    assert "has it open" in cli(f"{SIZE} --output out.csv").stderr
    assert drawn == []


def test_a_command_that_fails_leaves_the_file_as_it_was(cli):
    Path("old.csv").write_text("earlier")
    for name in ("old.csv", "new.csv"):
        assert cli(f"test d.csv -s unknown --output {name}").exit_code == 2
    assert Path("old.csv").read_text() == "earlier"
    assert not Path("new.csv").exists()
