import gzip
import io
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from mvnlab.errors import InputError

WRITERS = {
    "xlsx": ("excel", lambda t, path: t.to_excel(path, index=False)),
    "ods": ("ods", lambda t, path: t.to_excel(path, index=False, engine="odf")),
    "parquet": ("parquet", lambda t, path: t.to_parquet(path)),
    "sav": ("spss", pyreadstat.write_sav),
    "zsav": ("spss", lambda t, path: pyreadstat.write_sav(t, path, compress=True)),
    "dta": ("stata", lambda t, path: t.to_stata(path)),
    "118.dta": ("stata", lambda t, path: t.to_stata(path, version=118)),
    "xpt": ("sas", pyreadstat.write_xport),
    "json": ("json", lambda t, path: t.to_json(path, orient="records")),
    "jsonl": ("json", lambda t, path: t.to_json(path, orient="records", lines=True)),
    "columns.json": ("json", lambda t, path: t.to_json(path)),
    "index.json": ("json", lambda t, path: t.to_json(path, orient="index")),
    "split.json": ("json", lambda t, path: t.to_json(path, orient="split")),
    "table.json": ("json", lambda t, path: t.to_json(path, orient="table")),
    "npy": ("npy", lambda t, path: np.save(path, t[["a", "b", "c"]].to_numpy())),
}


@pytest.fixture
def saved(tmp_path):
    def saved(table, extension):
        WRITERS[extension][1](table, path := tmp_path / f"table.{extension}")
        return path.read_bytes()

    return saved


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def contents(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("extension", WRITERS)
def test_a_format_is_told_from_its_bytes_and_read_exactly(read, saved, frame, numbers, extension):
    frame.loc[3, "b"] = np.nan
    data = saved(frame, extension)
    for dataset in (read(data), read(gzip.compress(data))):
        np.testing.assert_array_equal(dataset.groups[0].values, np.delete(numbers, 3, axis=0))
        assert (dataset.reading["format"], dataset.dropped) == (WRITERS[extension][0], 1)


@pytest.mark.parametrize("extension", ["xlsx", "ods", "parquet", "sav", "dta", "json", "npy"])
def test_a_file_that_is_cut_short_is_refused(read, saved, frame, extension):
    data = saved(frame, extension)
    with pytest.raises(InputError, match="again"):
        read(data[: len(data) * 3 // 4])


def test_a_missing_extra_gets_its_install_line(read, saved, frame, monkeypatch):
    data = saved(frame, "parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"pip install pyarrow$"):
        read(data)


def test_the_missing_codes_of_spss_are_missing(read, tmp_path, frame):
    frame.loc[[2, 4], "a"] = [-9, 998]
    codes = {"a": [-9, {"lo": 990, "hi": 999}]}
    pyreadstat.write_sav(frame, path := tmp_path / "table.sav", missing_ranges=codes)
    assert read(path).groups[0].row_numbers.tolist() == [1, 2, 4, *range(6, 13)]


def test_the_missing_codes_of_stata_are_missing(read, tmp_path, frame):
    frame = frame.astype({"a": object})
    frame.loc[2, "a"] = "b"
    pyreadstat.write_dta(frame, path := tmp_path / "table.dta", missing_user_values={"a": ["b"]})
    dataset = read(path)
    assert (dataset.columns, dataset.dropped) == (("a", "b", "c"), 1)


def test_labelled_codes_are_categories_that_name_groups(read, tmp_path, frame):
    labels = {"site": {1: "north", 2: "south"}}
    path = tmp_path / "table.sav"
    pyreadstat.write_sav(frame.assign(site=[1, 2] * 6), path, variable_value_labels=labels)
    assert read(path).left_out == {"site": "categories"}
    assert [group.name for group in read(path, by="site").groups] == ["north", "south"]
    assert read(path, where="site=2").groups[0].row_numbers.tolist() == [2, 4, 6, 8, 10, 12]


def test_pickles_are_never_opened(read, frame):
    np.save(array := io.BytesIO(), frame.to_numpy(), allow_pickle=True)
    frame.to_pickle(pickled := io.BytesIO())
    for stream in (array, pickled):
        with pytest.raises(InputError, match="not safe to open"):
            read(stream.getvalue())


def test_the_first_sheet_with_a_table_is_read_unless_another_is_named(read, numbers):
    data = contents(workbook(About=[["Notes"]], Raw=numbers.tolist(), Twice=(2 * numbers).tolist()))
    assert read(data).reading["sheet"] == "Raw"
    for sheet in ("twice", "3"):
        np.testing.assert_array_equal(read(data, sheet=sheet).groups[0].values, 2 * numbers)
    with pytest.raises(InputError, match="'About', 'Raw' and 'Twice'"):
        read(data, sheet="Other")


def test_rows_are_numbered_as_on_the_sheet(read, numbers):
    rows = [[], ["Title"], ["a", "b", "c"], *numbers[:2].tolist(), [], *numbers[2:5].tolist()]
    assert read(contents(workbook(Data=rows))).groups[0].row_numbers.tolist() == [4, 5, 7, 8, 9]


@pytest.mark.parametrize("stray", ["#DIV/0!", "<0.5", True, pd.Timestamp("2024-04-03")])
def test_a_stray_on_a_sheet_is_an_error_with_its_row(read, numbers, stray):
    rows = [["a", "b", "c"], *numbers.tolist()]
    rows[4][1] = stray
    with pytest.raises(InputError, match="Row 5, column 'b'"):
        read(contents(workbook(Data=rows)))


def test_a_merged_label_holds_for_each_of_its_rows(read, frame):
    book = workbook(Data=[list(frame), *frame.sort_values("site").to_numpy().tolist()])
    book["Data"].merge_cells("A2:A7")
    assert [len(group.values) for group in read(contents(book), by="site").groups] == [6, 6]
