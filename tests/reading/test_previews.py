"""A preview says of a table what loading it would."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvnlab import InputError
from mvnlab.reading import Held, ReadOptions, load, preview
from mvnlab.reading.examples import example_path


def test_the_penguins_columns_have_the_counts_that_pandas_finds():
    frame, options = pd.read_csv(example_path("penguins")), ReadOptions(by=("sex",))
    found, loaded = (read(None, options, example="penguins") for read in (preview, load))
    assert (found.rows, found.n, found.groups) == (344, len(frame.dropna()), 2)
    assert (found.dropped, found.p) == (loaded.dropped, len(loaded.columns))
    for column in found.columns:
        cells = frame[column.name].dropna()
        assert column.missing == 344 - len(cells)
        assert column.tested == (column.name in loaded.columns)
        assert column.left_out == loaded.left_out.get(column.name)
        assert dict(column.commonest) == ({} if column.span else dict(cells.value_counts()))
    by_name = {column.name: column for column in found.columns}
    assert by_name["body_mass_g"].counts == [*np.histogram(frame.body_mass_g.dropna(), 16)[0]]
    assert by_name["year"].counts == [*frame.year.value_counts().sort_index()]
    assert by_name["bill_length_mm"].first[:4] == ["39.1", "39.5", "40.3", ""]


def test_a_table_that_cannot_be_loaded_has_the_same_problem_and_its_columns():
    text = "a,b\n" + "".join(f"{k}.5,{k * k}.5\n" for k in range(20)) + "oops,1.5\n3.5,2.5\n"
    with pytest.raises(InputError) as refusal:
        load(Held("t", text))
    found = preview(Held("t", text))
    assert found.problem == str(refusal.value)
    assert [(c.name, c.strays, c.tested) for c in found.columns] == [("a", 1, True), ("b", 0, True)]


def test_a_workbook_lists_its_sheets():
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name in ("first", "second"):
            pd.DataFrame(np.eye(5) + 0.5, columns=[*"abcde"]).to_excel(book, sheet_name=name)
    assert preview(Held("t", file.getvalue())).sheets == ["first", "second"]


@given(st.lists(st.floats() | st.integers(-9, 9), min_size=1, max_size=30))
def test_every_cell_is_in_a_bin_or_missing_or_a_stray(cells):
    (column,) = preview(pd.DataFrame({"x": np.array(cells, dtype=float)})).columns
    assert sum(column.counts) + column.missing + column.strays == len(cells)
