"""The page on writing a plugin, run from top to bottom with a real install of its package."""

import os
import re
import runpy
import shlex
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from dataclasses import fields
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import mvnlab
from mvnlab.cli import main
from mvnlab.kit import assert_sound

PAGE = (Path(__file__).parents[2] / "docs" / "writing-a-plugin.md").read_text("utf-8")
TUTORIAL, REFERENCE = PAGE.split("\n## Reference\n")
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.py)\n")


def throwaway_environment(root):
    """Variables for a shell that sees every package of ours, but installs only under `root`."""
    venv.create(root, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(root)}))
    ours = [*site.getsitepackages(), site.getusersitepackages()]
    (packages / "outer.pth").write_text(
        "".join(f"import site; site.addsitedir({folder!r})\n" for folder in ours)
    )
    python = shlex.quote(str(root / "bin" / "python"))
    for name, flags in (
        ("mvnlab", ""),
        ("pytest", ""),
        ("pip", "--no-build-isolation --no-deps --no-index --disable-pip-version-check"),
    ):
        module = "pip --isolated" if name == "pip" else name
        script = root / "bin" / name
        script.write_text(f'#!/bin/sh\nexec {python} -m {module} "$@" {flags}\n')
        script.chmod(0o755)
    return os.environ | {
        "PATH": f"{root / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "PYTEST_ADDOPTS": "",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }


def follow(section, variables=None):
    """Write each block that is headed by a file's name, and run the rest."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = variables or os.environ | {"PATH": path}
    for kind, text in BLOCK.findall(section):
        if kind == "console":
            for command in re.findall(r"^\$ (.*)", text, re.MULTILINE):
                if " --plugin " in command:
                    # It needs nothing installed, and so no process of its own.
                    done = CliRunner().invoke(main, shlex.split(command)[1:])
                    assert done.exit_code == 0, f"{command}\n{done.output}"
                else:
                    subprocess.run(command, shell=True, env=variables, check=True)
        elif named := FILE_NAME.match(text):
            Path(named[1]).write_text(text, "utf-8")
        else:
            exec(text, {})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.chdir(empty)
    return empty


def cells(latex, first):
    """The cells after the first, of each line of a table that starts with `first`."""
    lines = [line.strip().removesuffix(r"\\").split("&") for line in latex.splitlines()]
    return [[cell.strip() for cell in line[1:]] for line in lines if line[0].strip() == first]


def numbers(cell):
    return [float(text) for text in re.findall(r"[-+]?\d+\.\d+", cell.replace("$", ""))]


@pytest.mark.skipif(sys.platform == "win32", reason="the page's commands are for a POSIX shell")
def test_the_tutorial_leads_from_an_empty_folder_to_a_power_table(folder, tmp_path, capfd):
    follow(TUTORIAL, throwaway_environment(tmp_path / "environment"))

    assert list((tmp_path / "environment").rglob("mvnlab_ne_star-*.dist-info"))
    assert not list(metadata.distributions(name="mvnlab-ne-star"))
    assert "2 passed" in capfd.readouterr().out

    critical = (folder / "critical.tex").read_text("utf-8")
    assert critical.count(r"& $\infty$ & 5.99") == 2

    power = (folder / "power.tex").read_text("utf-8")
    assert cells(power, "$p$") == [["alternative", "$n$", "ne-star", "mn", "dxm", "hz", "energy"]]
    rows = {row[0]: row[2:] for row in cells(power, "")}
    (error,) = numbers(re.search(r"standard error is [\d.]+", power)[0])
    for law, sign in (("gamma(5)", 1), ("t(5)", 1), ("beta(2,2)", -1)):
        assert sign * numbers(rows[law][0])[0] > error


def test_the_examples_of_the_reference_run_and_keep_their_claims(folder, capfd):
    follow(REFERENCE)
    printed = " ".join(capfd.readouterr().out.split())
    for phrase in (
        "widest-range",
        "farthest:k=3",
        "normal*triangle(0.5)",
        "1 of 1 cells agree",
    ):
        assert phrase in printed
    assert_sound("extras.py", ["extras.py"], quick=True)
    assert_sound("chance.py", ["chance.py"], quick=True)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_recipe_for_r_gives_rs_values_and_seeds_its_random_numbers(folder):
    (recipe,) = (text for _, text in BLOCK.findall(REFERENCE) if text.startswith("# from_r.py"))
    Path("from_r.py").write_text(recipe, "utf-8")
    rows = np.random.default_rng(0).gamma(2, size=(4, 15, 3))
    sample = mvnlab.Sample(rows)
    expected = [
        stats.kstest(r * 14 / 15, stats.chi2(3).cdf).statistic for r in sample.squared_radii
    ]
    assert runpy.run_path("from_r.py")["in_r"](sample) == pytest.approx(expected)

    Path("from_r.py").write_text(re.sub(r"ks\.test.*", "runif(1)", recipe), "utf-8")
    run = mvnlab.simulate("from-r", n=15, p=3, replications=400, plugin="from_r.py", workers=1)
    assert abs(run[0]["mean"] - 0.5) < 5 / (12 * 400) ** 0.5 < run[0]["variance"] ** 0.5
    assert mvnlab.replay(run, plugin="from_r.py", workers=1)[0]["outcome"] == "identical"


@pytest.mark.parametrize(
    "name", ["Statistic", "Parameter", "Cost", "Alternative", "Suite", "Paper", "PrintedCell"]
)
def test_the_reference_names_every_field(name):
    code = " ".join(re.findall(r"`([^`\n]+)`", REFERENCE))
    assert {field.name for field in fields(getattr(mvnlab, name))} <= set(re.findall(r"\w+", code))
