import copy

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mvnlab.errors import InputError

CONTAINERS = {
    "array": lambda x: x,
    "Fortran array": np.asfortranarray,
    "big-endian array": lambda x: x.astype(">f8"),
    "masked array": lambda x: np.ma.array(np.nan_to_num(x), mask=np.isnan(x)),
    "masked integers": lambda x: np.ma.array(np.nan_to_num(x).astype(int), mask=np.isnan(x)),
    "record array": lambda x: np.rec.fromarrays(x.T),
    "list of rows": lambda x: np.where(np.isnan(x), None, x).tolist(),
    "list of dicts": lambda x: pd.DataFrame(x, columns=list("abc")).to_dict("records"),
    "dict of columns": lambda x: dict(zip("abc", x.T.tolist(), strict=True)),
    "frame": pd.DataFrame,
    "frame of objects": lambda x: pd.DataFrame(x).astype(object),
    "frame of text": lambda x: pd.DataFrame(x.astype(str)),
    "nullable integers": lambda x: pd.DataFrame(x).astype("Int64"),
    "Arrow types": lambda x: pd.DataFrame(x).convert_dtypes(dtype_backend="pyarrow"),
    "Polars": lambda x: pl.DataFrame(x).fill_nan(None),
    "Polars integers": lambda x: pl.DataFrame(x).fill_nan(None).cast(pl.Int32),
    "lazy Polars": lambda x: pl.DataFrame(x).lazy(),
}


@pytest.fixture
def counts(numbers):
    values = (100 * numbers).round()
    values[3, 1] = np.nan
    return values


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_complete_rows(read, counts, container):
    dataset = read(CONTAINERS[container](counts))
    np.testing.assert_array_equal(dataset.groups[0].values, np.delete(counts, 3, axis=0))
    assert dataset.groups[0].row_numbers.tolist() == [1, 2, 3, *range(5, 13)]
    assert dataset.dropped == 1


@pytest.mark.parametrize("container", [name for name in CONTAINERS if name != "lazy Polars"])
def test_the_callers_data_is_never_changed(read, counts, container):
    source = CONTAINERS[container](counts)
    before = repr(copy.deepcopy(source))
    read(source, na=(str(counts[0, 0]),), transform="log")
    read(source).groups[0].values[:] = 0
    assert repr(source) == before


def test_the_values_of_a_complete_array_are_a_copy(read, numbers):
    numbers.flags.writeable = False
    assert not np.shares_memory(read(numbers).groups[0].values, numbers)


def test_the_digest_follows_the_values_and_not_the_container(read, frame):
    assert read(frame).sha256 == read(pl.from_pandas(frame)).sha256
    assert read(frame).sha256 != read(frame.assign(a=frame.a + 1e-9)).sha256


def test_a_named_index_can_group(read, frame):
    assert [g.name for g in read(frame.set_index("site"), by="site").groups] == ["north", "south"]


def test_transposed_data_gets_a_hint(read, frame, numbers):
    for source in (numbers.T, frame.T.to_csv(header=False), np.ones((3, 6000))):
        with pytest.raises(InputError, match="transposed"):
            read(source)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([[1, 2], [3]], "Row 2 has 1 values"),
        ({"a": [1, 2], "b": [3]}, "one length"),
        (np.zeros((2, 2, 2)), "two dimensions"),
        (np.ones((5, 2)) * 1j, "complex"),
        (3.5, "not a table"),
        (pd.DataFrame(), "empty"),
    ],
)
def test_what_is_not_a_table_of_real_numbers_is_refused(read, source, message):
    with pytest.raises(InputError, match=message):
        read(source)
