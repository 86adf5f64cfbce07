"""A study's replication package, as its author writes it and as a referee checks it."""

import csv
import hashlib
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mvnlab
from mvnlab.cli import main
from mvnlab.commands.surface.outcome import Surfaces

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")

WORKED = Path(__file__).parents[2] / "studies" / "damped-skewness"
SMALL = 'statistic = "zm"\nn = 12\np = 2\nreplications = 200\n[[size]]\nname = "sizes"\n'


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    for name in ("damped.py", "paper.toml", "paper.tex"):
        shutil.copy(WORKED / name, folder)
    mvnlab.study(
        folder / "paper.toml",
        plugin=folder / "damped.py",
        out=folder / "package",
        replications=2000,
        db=folder / "author.db",
    )
    return folder


@pytest.fixture
def packaged(tmp_path):
    def write(text=SMALL, **keywords):
        (tmp_path / "study.toml").write_text(text, "utf-8")
        mvnlab.study(tmp_path / "study.toml", out=tmp_path / "out", workers=1, **keywords)
        return tmp_path / "out"

    return write


@pytest.fixture
def referee(tmp_path, monkeypatch):
    """Runs the README's own command in the package's folder, with no store."""

    def check(folder):
        (command,) = re.findall(r"^    mvnlab (.*)", (folder / "README.md").read_text(), re.M)
        with monkeypatch.context() as patch:
            patch.setenv("MVNLAB_DB", str(tmp_path / "referee.db"))
            patch.chdir(folder)
            done = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
        assert not (tmp_path / "referee.db").exists()
        return done.exit_code, " ".join(done.output.split())

    return check


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def compiled(folder, name):
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
        done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout
    return done.stdout


def test_the_worked_statistic_is_the_papers_formula():
    x = np.random.default_rng(0).exponential(size=(15, 3))
    centred = x - x.mean(axis=0)
    products = centred @ np.linalg.solve(centred.T @ centred / 15, centred.T)
    for c in (0, 0.5):
        weights = np.diag(products) ** (-c / 2)
        (row,) = mvnlab.test(x, f"damped:c={c}", plugin=WORKED / "damped.py", replications=99)
        assert row["value"] == pytest.approx(weights @ products**3 @ weights / 15)


def test_the_worked_papers_table_has_the_powers_of_its_sweep(paper):
    rows = [*csv.DictReader((paper / "package/tuning.csv").read_text().splitlines())]
    assert {float(row["c"]) for row in rows} == {0, 0.5, 1, 2}
    printed = re.findall(r"& (\d\.\d{3})", (paper / "package/tuning.tex").read_text())
    assert sorted(printed) == sorted(f"{float(row['power']):.3f}" for row in rows)


def test_a_referee_checks_the_worked_paper_with_the_readmes_command(paper, referee, tmp_path):
    status, said = referee(shutil.copytree(paper / "package", tmp_path / "received"))
    assert (status, "identical" in said) == (0, True)


@needs_latex
def test_the_worked_paper_compiles(paper):
    assert not re.search("undefined|multiply|Overfull", compiled(paper, "paper"))


@pytest.fixture(scope="module")
def unaltered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unaltered")
    text = "n = 12\np = 2\n[[power]]\nstatistic = 'damped'\nalternative = 't(5)'\n"
    (study := folder / "study.toml").write_text(text + "null_replications = 200", "utf-8")
    places = {"out": folder / "out", "db": folder / "author.db", "plugin": WORKED / "damped.py"}
    mvnlab.study(study, replications=200, workers=1, **places)
    return folder / "out"


@pytest.mark.parametrize("is_listed_again", [False, True])
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("power-1.tex", "& 0.", "& 1."),
        ("power-1.csv", ",0.05,0.", ",0.05,1."),
        ("code/damped.py", "-c / 2", "-c / 3"),
        ("runs.mvnlab", '"alpha":', '"alpha": '),
    ],
)
def test_the_check_fails_once_anything_is_altered(
    unaltered, referee, tmp_path, name, old, new, is_listed_again
):
    out = shutil.copytree(unaltered, tmp_path / "out")
    before = (out / name).read_bytes()
    (out / name).write_bytes(after := before.replace(old.encode(), new.encode(), 1))
    if is_listed_again:
        hashes = (hashlib.sha256(each).hexdigest() for each in (before, after))
        (out / "mvnlab.sha256").write_text((out / "mvnlab.sha256").read_text().replace(*hashes))
    status, said = referee(out)
    assert status != 0
    assert name in said


@pytest.mark.parametrize(
    ("edit", "outcome"), [(0, "identical"), (1e-12, "close"), (1e-5, "differs")]
)
def test_a_surfaces_coefficients_are_fitted_again(packaged, monkeypatch, edit, outcome):
    honest = Surfaces.plain_details

    def edited(found):
        details = honest(found)
        details["surfaces"][0]["formula"]["coefficients"][-1][-1] += edit
        return details

    sizes = {"n": [12, 40], "p": 2, "replications": 2000, "workers": 1}
    with monkeypatch.context() as patch:
        patch.setattr(Surfaces, "plain_details", edited)
        out = packaged("[[surface]]\nstatistic = 'zm'\nn = [12, 40]\np = 2", replications=2000)
        alone = mvnlab.surface("zm", **sizes)
    assert [row["outcome"] for row in mvnlab.replay(package=out)] == [outcome, "identical"]
    assert mvnlab.replay(alone)[0]["outcome"] == outcome


def test_a_table_or_style_at_the_top_serves_the_steps_that_have_it(packaged):
    out = packaged(f"table = 'delta'\nplot_style = 'qq'\n{SMALL}[[critical]]")
    assert "tab:delta" in (out / "sizes.tex").read_text()
    assert "tab:critical" in (out / "critical-2.tex").read_text()


def test_a_data_example_names_its_file_and_not_the_authors_folder(packaged, tmp_path):
    np.savetxt(tmp_path / "own.csv", np.random.default_rng(0).normal(size=(20, 2)), delimiter=",")
    latex = (packaged(f"{SMALL}[[test]]\ndata = 'own.csv'") / "test-2.tex").read_text()
    assert "own.csv" in latex
    assert "/" not in latex


def test_data_stay_out_and_the_readme_says_what_to_add(packaged, referee, tmp_path):
    for seed, name in enumerate(["tested.csv", "drawn.csv"]):
        np.savetxt(tmp_path / name, np.random.default_rng(seed).normal(size=(40, 2)), delimiter=",")
    power = "[[power]]\nalternative = 'resample(drawn.csv)'\nnull_replications = 200\n"
    out = packaged(f"{SMALL}{power}[[test]]\ndata = 'tested.csv'")
    files = [file.rename(tmp_path / f"sent-{file.name}") for file in [*tmp_path.glob("*.csv")]]
    for file in files:
        assert hashlib.sha256(file.read_bytes()).hexdigest() in (out / "README.md").read_text()
        assert not any(file.read_bytes()[3:12] in each for each in contents(out).values())
    for file in files:
        assert referee(out)[0] == 2
        (out / "data").mkdir(exist_ok=True)
        shutil.copy(file, out / "data")
    assert referee(out)[0] == 0


@needs_latex
def test_no_name_leaves_the_folder_or_breaks_latex(packaged, tmp_path):
    names = ["../../up", "/root", r"50% of $x_1 & \end{table} #", "con", "表", "Größe 1"]
    out = packaged(SMALL + "".join(f"[[size]]\nname = '{name}'\n" for name in names))
    assert {each.name for each in tmp_path.iterdir()} == {"out", "study.toml", "store.db"}
    tables = sorted(out.glob("*.tex"))
    assert len(tables) == 7
    inputs = "".join(rf"\input{{{t.stem}}}\includegraphics{{{t.stem}}}\clearpage" for t in tables)
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (out / "all.tex").write_text(rf"{head}{inputs}\end{{document}}")
    assert "multiply" not in compiled(out, "all")


def test_a_later_run_replaces_only_the_packages_own_files(packaged, referee):
    out = packaged()
    (out / "notes.tex").write_text("mine")
    packaged(SMALL.replace("sizes", "levels"))
    assert {each.name for each in out.glob("*.tex")} == {"levels.tex", "notes.tex"}
    assert referee(out)[0] == 0
    (out / "levels.tex").write_text("edited")
    before = contents(out)
    for name in ("notes", "levels"):
        with pytest.raises(mvnlab.InputError, match=rf"{name}\.tex"):
            packaged(SMALL.replace("sizes", name))
    assert contents(out) == before


def test_a_failure_leaves_the_earlier_package_whole(packaged, monkeypatch):
    before = contents(out := packaged())
    with pytest.raises(mvnlab.InputError, match="step 1"):
        packaged(SMALL + "plot_style = 'sweep'", seed=2)
    whole_file = mvnlab.saving.whole_file

    def filling_up(path):
        if path.name == "runs.mvnlab":
            raise OSError(28, "No space left on device")
        return whole_file(path)

    monkeypatch.setattr("mvnlab.commands.study.package.whole_file", filling_up)
    with pytest.raises(mvnlab.MvnlabError, match="No space"):
        packaged(seed=2)
    assert contents(out) == before


def test_a_package_needs_a_store_and_a_check_needs_a_package(packaged, drawn, tmp_path):
    with pytest.raises(mvnlab.InputError, match="store"):
        packaged(store=False)
    assert drawn == []
    with pytest.raises(mvnlab.InputError, match=r"runs\.mvnlab"):
        mvnlab.replay(package=tmp_path)
