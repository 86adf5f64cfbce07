"""The short answer, its details and the write-up. Every number is recomputed from the rows."""

import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mvnlab
from mvnlab.cli import main
from mvnlab.commands.normality.write_up import p_number
from mvnlab.output.references import in_text, works

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]


@pytest.fixture(scope="module")
def table():
    values = np.random.default_rng(8).standard_normal((90, 3))
    values[:, 1] = np.exp(0.7 * values[:, 1])
    return pd.DataFrame(values * [1, 10, 0.01] + 5, columns=["a_1", "50% <b>", "$c*"])


@pytest.fixture(scope="module")
def result(table):
    return mvnlab.test(table, replications=999, store=False)


def mardia_and_hz(x):
    n, p = x.shape
    centred = x - x.mean(axis=0)
    inner = centred @ np.linalg.inv(centred.T @ centred / n) @ centred.T
    radii, b2 = np.diag(inner), np.mean(np.diag(inner) ** 2)
    beta = (n * (2 * p + 1) / 4) ** (2 / (p + 4)) / 2
    pairs = np.exp(-beta / 2 * (radii[:, None] + radii - 2 * inner)).sum() / n
    rows = 2 * (1 + beta) ** (-p / 2) * np.exp(-beta / 2 / (1 + beta) * radii).sum()
    size = p * (p + 2)
    variance = 8 * size * (n - 3) * (n - p - 1) * (n - p + 1) / (n + 1) ** 2 / (n + 3) / (n + 5)
    return {
        "b1": np.mean(inner**3),
        "χ²(10)": n * np.mean(inner**3) / 6,
        "b2": b2,
        "z": (b2 - size * (n - 1) / (n + 1)) / np.sqrt(variance),
        "HZ": pairs - rows + n * (1 + 2 * beta) ** (-p / 2),
    }


def agrees(printed, value):
    return abs(float(printed) - value) <= 0.5001 * 10.0 ** -len(printed.partition(".")[2])


@pytest.mark.parametrize("form", ["to_text", "write_up"])
def test_the_usual_statistics_are_those_of_the_rows(table, result, form):
    text, rows = getattr(result, form)(), {row["statistic"]: row for row in result}
    for name, value in mardia_and_hz(table.to_numpy()).items():
        assert agrees(re.search(rf"\b{re.escape(name)} = (-?\d+\.\d+)", text)[1], value), name
    printed = re.findall(r"\bp ([=<≤]) (0?\.\d+)", text)[:4]
    for (sign, p_value), name in zip(
        printed, ["overall", "mardia-skew", "zm-star", "hz"], strict=True
    ):
        assert agrees(p_value, rows[name]["p_value"])
        assert (sign != "=") == bool(rows[name].get("p_value_is_bound"))


@pytest.mark.parametrize("form", [lambda r: r.to_text(details=True), lambda r: r.write_up()])
def test_each_columns_moments_are_those_of_the_rows(table, result, form):
    for name, column in table.items():
        (line,) = re.findall(rf"^{re.escape(name)}  +(\d.*)", form(result), re.MULTILINE)
        expected = (
            len(column),
            column.mean(),
            column.std(),
            stats.skew(column),
            stats.kurtosis(column),
        )
        assert all(agrees(*pair) for pair in zip(line.split(), expected, strict=True))


def test_the_write_up_gives_the_range_of_skewness_and_cites_what_it_lists(table, result):
    text, _, listed = result.write_up().partition("References")
    ends = re.search(r"skewness ranged from (\S+) to (\S+),", text).groups()
    assert all(map(agrees, ends, [min(stats.skew(table)), max(stats.skew(table))]))
    assert "on 90 observations" in text
    cited = {*re.findall(r"([A-Z]\w+)(?: & \w+| et al\.)?, (\d{4})", text)}
    assert cited == {*re.findall(r"^(\w+),.*?\((\d{4})\)", listed, re.MULTILINE)}
    assert {("Mardia", "1970"), ("Mardia", "1974"), ("Henze", "1990")} < cited
    assert not re.search("mardia-skew|zm-star|overall", text)


@pytest.mark.parametrize(
    ("format", "names", "p_value"),
    [
        ("markdown", [r"a\_1", "50% &lt;b&gt;", r"\$c\*"], "*p*"),
        ("latex", [r"a\_1", r"50\% $<$b$>$", r"\$c{*}"], r"\textit{p}"),
        ("html", ["a_1", "50% &lt;b&gt;", "$c*"], "<i>p</i>"),
    ],
)
def test_names_stay_text_in_the_write_up(result, format, names, p_value):
    text = result.write_up(format)
    assert [name for name in [*names, p_value] if name not in text] == []
    assert "<b> " not in text
    assert not re.search("[\ue000-\uf8ff]", text)


def test_groups_have_a_line_each_and_holms_p_values_in_the_write_up(table):
    result = mvnlab.test(table.assign(g=["u", "v"] * 45), by="g", replications=199)
    for start, group in enumerate(result.details["groups"]):
        expected = mardia_and_hz(table[start::2].to_numpy())
        cells = re.search(rf"^{group['name']} +45 .*", result.to_text(), re.MULTILINE)[0].split()
        assert all(map(agrees, cells[2:8:2], map(expected.get, ["b1", "b2", "HZ"])))
        said = re.search(rf"{group['name']} \(adjusted p . (\S+)\)", result.write_up())
        assert agrees(said[1], group["holm_p"])


@given(st.floats(1e-9, 1), st.sampled_from([0.05, 0.01, 0.0125, 0.0005]))
def test_an_apa_p_value_is_never_rounded_across_the_level(p_value, alpha):
    text = p_number(p_value, alpha, False)
    assert not text.startswith("0.")
    if text.startswith("<"):
        assert p_value < float(text[1:]) <= alpha
    elif text.startswith(">"):
        assert p_value > float(text[1:])
    else:
        assert (float(text) <= alpha) == (p_value <= alpha)


def test_a_string_of_citations_is_taken_apart():
    first = "Henze, N., & Zirkler, B. (1990). A class of tests. Communications, 19(10), 3595–3617."
    second = "Kim, N., Li, H.-Y., & van Dyk, D. (2016). Vol. II. Journal, 3, 1–9."
    assert works([f"{second} {first}", first]) == [first, second]
    assert in_text(f"{first} {second}") == " (Henze & Zirkler, 1990; Kim et al., 2016)"


def test_a_small_skewness_in_a_long_table_is_called_slight():
    rng = np.random.default_rng(4)
    for shape, is_slight in [(60, True), (3, False)]:
        x = np.column_stack([rng.gamma(shape, size=3000), rng.standard_normal(3000)])
        found = mvnlab.test(x, "overall", replications=99, store=False).findings[0]
        assert found["slight"] == ("slight" in found["text"]) == is_slight
        assert is_slight == (stats.skew(x[:, 0]) < 0.5)


def test_a_crowded_answer_still_fits_24_lines_of_80_columns(tmp_path, monkeypatch):
    rng = np.random.default_rng(6)
    names = [f"a_long_name_of_a_column_{k}" for k in range(14)]
    table = pd.DataFrame(rng.standard_normal((150, 14)), columns=names).round(1)
    table[names[:3]], table[names[5]] = np.exp(table[names[:3]]), rng.uniform(size=150)
    table.iloc[7, 9] = 9
    monkeypatch.chdir(tmp_path)
    table.assign(**{f"remark_number_{k}": "text" for k in range(6)}).to_csv("t.csv", index=False)
    lines = CliRunner().invoke(main, ["test", "t.csv", "-r", "99"]).stdout.splitlines()
    assert 18 < len(lines) <= 24
    assert max(map(len, lines)) <= 80


def test_a_stored_run_is_written_up_with_or_without_its_data(table, tmp_path):
    table.to_csv(path := tmp_path / "t.csv", index=False)
    fresh = mvnlab.test(path, ["hz", "zm"], replications=99).write_up()
    assert CliRunner().invoke(main, ["show", "last", "--write-up"]).stdout == fresh
    path.unlink()
    shown = CliRunner().invoke(main, ["show", "last", "--write-up"])
    assert "no table of the columns" in shown.stderr
    assert shown.stdout.partition("Results")[0] == fresh.partition("Results")[0]
    assert "Table" not in shown.stdout


@pytest.mark.parametrize("purpose", ["all", "manova,cfa"])
def test_the_write_up_gives_each_impact_with_its_interval(table, purpose):
    table = table.assign(d=table.a_1 + np.random.default_rng(0).normal(size=90), g=[1, 2] * 45)
    result = mvnlab.test(table, "zm", by="g", residuals=True, purpose=purpose, replications=99)
    text = result.write_up()
    printed = re.findall(r"([\d.]+)(%?)(?:, 95% CI)? +\[([\d.]+)%?, ([\d.]+)%?\]", text)
    (box,) = (each for each in result.impacts if "box_m" in each)
    assert agrees(re.search(r"Box's M .*? was ([\d.]+),", text)[1], box["box_m"])
    others = [each for each in result.impacts if each is not box]
    for (estimate, percent, *ends), impact in zip(printed, others, strict=True):
        expected = (impact[k] * (100 if percent else 1) for k in ("estimate", "lower", "upper"))
        assert all(map(agrees, [estimate, *ends], expected))


def test_latex_numbers_its_own_tables(result):
    text = result.write_up("latex")
    assert re.findall(r"\\ref{(.*?)}", text) == re.findall(r"\\label{(.*?)}", text) != []
    assert "Table 1" not in text
