"""The quick ways through plain text give what the general ones do."""

import csv
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mvnlab.reading import cells, dialect, load


@settings(max_examples=200)
@given(st.lists(st.sampled_from(["a", "1", ",", ",", " ", '"', "\n", "\r\n"]), max_size=30))
def test_lines_are_split_as_the_csv_module_splits_them(pieces):
    lines = io.StringIO("".join(pieces), newline="").readlines()
    reader, expected, start = csv.reader(lines, skipinitialspace=True), [], 1
    for fields in reader:
        expected.append((start, fields))
        start = reader.line_num + 1
    assert [*dialect.records(lines, ",")] == expected


@settings(max_examples=200)
@given(st.lists(st.sampled_from(["1", "1.234", "-0.5", "1e+05", "1.", "1,5", "1.2.3", "", "-"])))
def test_plain_cells_are_numbers_and_prove_what_they_do_beside_a_word(texts):
    if cells.are_plain(texts):
        assert [cells.readings(text)[0] for text in texts] == [*map(float, texts)]
    assert cells.proven_decimal(texts) == cells.proven_decimal([*texts, "word"])


def test_columns_that_vary_only_in_late_rows_are_told_from_their_sum():
    x = np.zeros((400, 4))
    x[300:] = np.random.default_rng(0).standard_normal((100, 4))
    assert not load(x).left_out
    x[:, 3] = x[:, 0] + x[:, 1]
    assert [*load(x).left_out] == ["V4"]
