import gzip
import io
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from mvnlab.errors import InputError
from mvnlab.reading import limits


@pytest.mark.parametrize("filling", [b"1,2\n", b"0", b"\x00", b"\n"])
def test_a_gzip_bomb_is_refused_in_bounded_memory(read, numbers, filling):
    # Members of a gzip file may follow one another: this one unpacks to 8 GiB.
    bomb = gzip.compress(filling * (2**23 // len(filling))) * 1024
    read(numbers)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            read(bomb)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * 2**20


def test_a_small_file_that_unpacks_to_too_much_is_refused(read):
    with pytest.raises(InputError, match="200 times its size"):
        read(gzip.compress(b"1.000000,2.000000\n" * 2**19) * 16)


def test_a_zip_bomb_is_refused_by_its_declared_size(read, monkeypatch):
    monkeypatch.setattr(limits, "FREE_INFLATION_BYTES", 1000)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", "1,2\n" * 100_000)
    with pytest.raises(InputError, match="200 times its size"):
        read(stream.getvalue())


def test_a_file_past_the_size_limit_is_refused_unread(read, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="4 GiB"):
        read(path)


@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_ROWS", 12), ("MAX_COLUMNS", 3), ("MAX_CELLS", 36)]
)
def test_a_table_is_read_at_a_limit_and_refused_past_it(
    read, monkeypatch, lines, numbers, limit, size
):
    text = "Title\na,b,c\n" + lines
    for source in (text, numbers):
        monkeypatch.setattr(limits, limit, size)
        assert read(source).groups[0].values.shape == (12, 3)
        monkeypatch.setattr(limits, limit, size - 1)
        with pytest.raises(InputError, match=f"limit of {size - 1} "):
            read(source)


def test_one_cell_in_the_far_corner_of_a_sheet_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(stream := io.BytesIO())
    with pytest.raises(InputError, match="30,000,000 cells"):
        read(stream.getvalue())


def test_an_array_file_is_refused_by_the_shape_that_it_declares(read):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    with pytest.raises(InputError, match="20,000,000 rows"):
        read(stream.getvalue())


def test_the_manual_states_the_limits():
    page = (Path(__file__).parents[2] / "docs" / "reading-data.md").read_text("utf-8")
    for limit in (limits.MAX_ROWS, limits.MAX_COLUMNS, limits.MAX_CELLS, limits.MAX_OBJECT_CELLS):
        assert f" {limit:,} " in page
