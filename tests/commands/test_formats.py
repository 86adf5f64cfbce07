import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

import mvnlab
from mvnlab.output import escaping
from mvnlab.output.numbers import p_text, with_error
from mvnlab.output.tables import Table
from mvnlab.output.terminal import as_terminal

NAMES = ["<script>", "$x_1$", "a|b", "[red]", "50%_&", "=1+1", "\x1b[2J"]


@pytest.fixture(scope="module")
def result():
    values = np.random.default_rng(1).standard_normal((20 * len(NAMES), 2))
    frame = pd.DataFrame(values, columns=NAMES[:2]).assign(group=np.repeat(NAMES, 20))
    return mvnlab.test(frame, "zm", by="group", replications=999, store=False)


def test_json_is_strict_flat_and_exact(result):
    document = json.loads(result.to_text("json"), parse_constant=pytest.fail)
    assert (document["run"], document["rows"]) == (None, result.rows)
    assert [row["group"] for row in document["rows"]] == NAMES


def test_csv_keeps_every_digit_and_holds_no_formula(result):
    rows = list(csv.DictReader(io.StringIO(result.to_text("csv"))))
    assert [float(row["value"]) for row in rows] == [row["value"] for row in result]
    assert [row["group"] for row in rows] == [*NAMES[:5], "'=1+1", r"\x1b[2J"]


def test_the_terminal_shows_names_and_obeys_none(result):
    text = result.to_text()
    assert all(name in text for name in NAMES[:-1])
    assert "\x1b" not in text


def test_markdown_and_notebooks_hold_no_markup_of_the_users(result):
    markdown = result.to_text("markdown")
    assert all(each in markdown for each in ["&lt;script&gt;", r"\$x\_1\$", r"a\|b", r"\[red\]"])
    assert "<script>" not in markdown + result._repr_html_()


def test_latex_holds_no_command_of_the_users(result):
    latex = result.to_text("latex")
    assert all(each in latex for each in [r"\$x\_1\$", r"50\%\_\&", "a$|$b", "{[}red{]}"])


@given(st.text())
def test_no_text_leaves_a_special_character_active_in_latex(text):
    inert = re.sub(r"\\[&%$#_{}]|\$[^$]*\$|\\text\w+\{\}|\{[\[\]*]?\}", "", escaping.latex(text))
    assert not set(inert) & set("\\&%$#_{}~^\n")


@given(st.lists(st.text(), min_size=1, max_size=4))
def test_a_terminal_table_stays_aligned_whatever_its_names(names):
    lines = as_terminal(
        [Table("", ["name", "x"], [[name, "1"] for name in names])], 500
    ).splitlines()
    assert len(lines) == len(names) + 2
    assert len(set(map(cell_len, lines))) == 1


@given(st.floats(0.049, 0.051))
def test_a_p_value_is_never_rounded_across_alpha(p_value):
    assert (float(p_text(p_value, 0.05)) <= 0.05) == (p_value <= 0.05 * (1 + 1e-12))


@given(st.floats(-1e12, 1e12), st.floats(1e-12, 1e3))
def test_a_printed_number_is_well_within_its_error(value, se):
    printed, _ = with_error(value, se).split(" ±")
    assert abs(float(printed) - value) <= se / 10 + abs(value) * 1e-15


@pytest.mark.parametrize("topic", ["statistics", "alternatives", "papers", "plugins"])
def test_a_listing_is_one_table_a_family_within_eighty_columns(topic):
    lines = (listed := mvnlab.list(topic)).to_text().splitlines()
    assert max(map(len, lines)) <= 80
    assert sum(line.startswith("─") for line in lines) == len({row.get("family") for row in listed})
