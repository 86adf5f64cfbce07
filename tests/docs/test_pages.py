"""Every page's commands and code are run, and the output that it shows is the real one."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from mvnlab.cli import main
from mvnlab.plugins.papers import PAPERS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FILE_NAME = re.compile(r"# (\S+\.(?:py|toml))\n")
# The tutorial installs a package, and has a test of its own.
RUNNABLE = [
    page
    for page in PAGES
    if BLOCK.search(page.read_text("utf-8")) and page.name != "writing-a-plugin.md"
]


def output_of(command):
    if command.startswith("mvnlab ") and not re.search(r" [|><]", command):
        done = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
        assert done.exit_code == 0, f"{command}\n{done.output}"
        return done.output
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"env": os.environ | {"PATH": path}, "text": True, "stderr": subprocess.STDOUT}
    return subprocess.check_output(["bash", "-o", "pipefail", "-c", command], **options)


def lines_of(output):
    return re.sub(r"\b[0-9a-f]{8}\b", "ID", output).splitlines()


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path, monkeypatch, request):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    if not any("combined" in text for _, text in blocks):
        request.getfixturevalue("short_calibration")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)
    namespace = {}
    for kind, text in blocks:
        if named := FILE_NAME.match(text):
            Path(named[1]).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, namespace)
        elif kind == "console":
            for command, shown in COMMAND.findall(text):
                printed = lines_of(output_of(command.replace("\\\n", "")))
                assert [line for line in lines_of(shown) if line not in [*printed, "…"]] == []


def test_the_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]()
    assert {"commands.md", "statistics.md"} <= {*pages}
    for name, text in pages.items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"(?<!\\)\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_page_on_the_papers_has_every_erratum():
    page = " ".join((ROOT / "docs/papers.md").read_text("utf-8").replace("\\", "").split())
    assert [each for paper in PAPERS for each in paper.errata if each not in page] == []
