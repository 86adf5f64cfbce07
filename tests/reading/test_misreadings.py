"""Ordinary tables that are easy to misread without a word."""

import io

import numpy as np
import pandas as pd
import pytest

import mvnlab
from mvnlab import InputError
from mvnlab.reading import ReadOptions, load

N = 24
TABLE = pd.DataFrame(
    np.random.default_rng(0).normal([50, 5, 170], [8, 0.8, 7], (N, 3)).round(2), columns=[*"abc"]
)
LINES = TABLE.to_csv(index=False, header=False).splitlines()


def read(text, **options):
    return load(io.StringIO(text), ReadOptions(**options))


def saved(frame, **options):
    return read(frame.to_csv(index=False), **options)


def assert_is_the_table(dataset, names="abc"):
    assert dataset.columns == tuple(names)
    assert (dataset.groups[0].values == TABLE.to_numpy()).all()


def with_cells(table, column, *values):
    table = table.copy()
    table.loc[range(len(values)), column] = values
    return table


@pytest.mark.parametrize(
    ("table", "codes"),
    [
        (with_cells(TABLE, "b", -9), "-9"),
        (with_cells(TABLE, "a", -9), "-9"),
        (with_cells(TABLE, "b", 99), "99"),
        (with_cells(TABLE, "c", 999.9), "999.9"),
        (with_cells(TABLE, "b", -99, -98, 888), "-99,-98,888"),
        (with_cells(TABLE.assign(b=np.arange(N) * 7 % 5 + 1), "b", 8, 9, 9), "8, 9"),
    ],
)
def test_a_code_for_a_gap_is_named_and_kept_until_it_is_stated(table, codes):
    dataset = saved(table)
    assert dataset.dropped == 0
    assert f"use na='{codes}'" in dataset.warnings[0]
    stated = saved(table, na=(codes,))
    assert (stated.dropped > 0, stated.warnings) == (True, ())


def test_a_measurement_that_happens_to_be_99_is_no_code():
    assert saved(with_cells(TABLE.assign(a=TABLE.a + 30), "a", 99)).warnings == ()


@pytest.mark.parametrize("code", ["-999", "refused"])
def test_a_code_that_no_cell_holds_is_reported(code):
    table = with_cells(TABLE.astype(object), "a", "skipped", -1)
    (warning,) = saved(table, na=(f"skipped,-1,{code}",)).warnings
    assert f"No cell holds '{code}'" in warning


def test_stata_codes_labels_and_dates(tmp_path):
    months = pd.date_range("2001-01-01", periods=2 * N, freq="MS")[::-2]
    table = with_cells(TABLE, "a", -99.9).astype({"a": "float32"})
    table = with_cells(table.assign(c=TABLE.c.astype(int), when=months), "c", -7)
    path, labels = tmp_path / "t.dta", {"c": {-7: "Refused"}}
    table.to_stata(path, write_index=False, convert_dates={"when": "tm"}, value_labels=labels)
    dataset = load(path, ReadOptions(na=("-99.9",)))
    assert (dataset.dropped, dataset.left_out) == (1, {"when": "dates"})
    assert "-7 (labelled 'Refused') in 'c'" in dataset.warnings[0]


@pytest.mark.parametrize(("suffix", "written"), [("sav", "MOYR8"), ("xpt", "MONYY7")])
def test_dates_that_the_library_leaves_as_numbers(tmp_path, suffix, written):
    pyreadstat, path = pytest.importorskip("pyreadstat"), tmp_path / f"t.{suffix}"
    write = pyreadstat.write_sav if suffix == "sav" else pyreadstat.write_xport
    write(TABLE.assign(when=TABLE.a * 310), str(path), variable_format={"when": written})
    assert load(path).left_out == {"when": "dates"}


@pytest.mark.parametrize("unit", ["D", "ms"])
def test_json_epochs_are_dates(unit):
    offsets = np.random.default_rng(1).integers(0, 3000 if unit == "D" else 10**10, N)
    stamps = (np.datetime64("2020-01-01", unit) + offsets).astype("datetime64[ms]").astype(int)
    assert read(TABLE.assign(seen=stamps).to_json(orient="records")).left_out == {"seen": "dates"}


def summary(name, values):
    return ",".join([name, *(f"{value:.2f}" for value in values)])


NAMED = [f"s{k},{line}" for k, line in enumerate(LINES)]
MEAN, SD = summary("Mean", TABLE.mean()), summary("SD", TABLE.std())
CV = summary("Variation (%)", 100 * TABLE.std() / TABLE.mean())


@pytest.mark.parametrize(
    "lines",
    [
        [*NAMED, MEAN, SD, CV],
        [summary("Whole country", TABLE.sum()), *NAMED],
        [MEAN, SD, *NAMED],
        [summary("Total", TABLE.sum()), *NAMED, MEAN],
        [
            f"{'Average' if k == N - 1 else ['Good', 'Poor'][k % 2]},{x}"
            for k, x in enumerate(LINES)
        ],
    ],
)
def test_summaries_are_skipped_at_either_end_and_a_grade_is_not(lines):
    assert_is_the_table(read("\n".join(["name,a,b,c", *lines])))


@pytest.mark.parametrize("header", ["0,30,90", "2019,2020,2021", "2021,2020,2019", "0.5,1,2"])
def test_a_header_of_numbers_is_read_or_asked_about(header):
    assert_is_the_table(read("\n".join([f"unit,{header}", *NAMED])), header.split(","))
    try:
        dataset = read("\n".join([header, *LINES]))
    except InputError as error:
        assert "header=True" in str(error)  # noqa: PT017
    else:
        assert_is_the_table(dataset, header.split(","))


def test_a_first_row_that_rises_is_still_data():
    assert_is_the_table(read("\n".join(NAMED)), ["V2", "V3", "V4"])
    assert len(saved(TABLE[["b", "a", "c"]].set_axis(range(3), axis=1), header=True).columns) == 3


@pytest.mark.parametrize(
    "top",
    [
        ["id,a,b,c", "Who,1. Weight,2. Sleep,3. Height", "{},{q1},{q2},{q3}"],
        ["id,a,b,c", ",Response,Response,Response"],
        ["id,a,,", ",x,b,c"],
        [
            "TOA5,site,CR6,1,Std.9,CPU:x,2,Hourly",
            "id,a,b,c",
            "TS,deg C,m/s,degrees",
            ",Avg,Avg,Smp",
        ],
    ],
)
def test_exports_with_several_rows_of_header(top):
    dataset = read("\n".join([*top, *NAMED]))
    assert_is_the_table(dataset, dataset.columns[0] + "bc")


@pytest.mark.parametrize("columns", [["a"], []])
def test_a_header_with_an_empty_corner_is_the_header(columns):
    frame = TABLE[columns].assign(**{} if columns else {"t": "x", "u": "y"})
    try:
        assert read(frame.to_csv()).columns == ("a",)
    except InputError as error:
        assert "'t (text)'" in str(error)  # noqa: PT017
        assert not columns


RNG = np.random.default_rng(2)


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("Postal code", RNG.integers(10_000, 99_999, N), "ids"),
        ("x", [f"{k:05}" for k in RNG.integers(0, 30_000, N)], "ids"),
        ("x", RNG.integers(5_550_000_000, 5_559_999_999, N), "ids"),
        ("x", [*range(1, 10), *range(1, 16)], "row numbers"),
        ("x", np.repeat(range(1, 13), 2), "row numbers"),
        ("x", ["18-24", "25-34", "65+"] * 8, "text"),
        ("x", ["<40", ">=40"] * 12, "text"),
        ("x", ["placebo", 5, 10, 20] * 6, "text"),
        ("x", [3, 17, "4,6", 21, 8, 12] * 4, "text"),
        ("x", 7, "constant"),
        ("x", (TABLE.a + TABLE.c).round(2), "computed from a and c"),
        ("x", TABLE.b / 3, "computed from b"),
    ],
)
def test_what_is_no_measurement_is_left_out_with_the_reason(name, cells, reason):
    dataset = saved(TABLE.assign(**{name: cells}))
    assert dataset.left_out == {name: reason}
    assert_is_the_table(dataset)


def test_redundant_columns_go_all_at_once_with_their_gaps_unless_they_are_named():
    table = TABLE.assign(
        one=1.0, total=TABLE.a + TABLE.b, gap=(TABLE.a - TABLE.b).mask(TABLE.index < 3)
    )
    result = mvnlab.test(table, "zm", replications=99)
    assert (result[0]["n"], list(result.details["left_out"])) == (N, ["one", "total", "gap"])
    with pytest.raises(InputError, match=r"collinear.*exclude=\.$"):
        mvnlab.test(table, columns="a,b,total")


def test_a_column_that_only_tells_the_groups_apart_is_left_out():
    dataset = saved(TABLE.assign(g=[*"uv"] * 12, dose=[2.5, 5] * 12), by=("g",))
    assert dataset.left_out == {"dose": "constant in each group"}


def test_a_whole_number_beside_three_decimals_shows_no_thousands():
    text = (
        "a\tb\n" + "\n".join(f"{a:.3f}\t{c:.3f}" for a, _, c in TABLE.to_numpy()) + "\n50.100\t170"
    )
    assert read(text).groups[0].values[0].tolist() == TABLE.loc[0, ["a", "c"]].tolist()


def test_warnings_of_one_kind_are_one_line():
    years = np.random.default_rng(3).integers(1990, 2020, (2, N))
    (warning,) = saved(TABLE.assign(birth_year=years[0], year_seen=years[1])).warnings
    assert "'birth_year' and 'year_seen' hold years" in warning


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical])
def test_by_takes_an_array_of_labels(kind):
    labels, options = ["u", "v"] * 12, {"statistic": "zm", "replications": 99}
    result = mvnlab.test(TABLE.to_numpy(), by=kind(labels), **options)
    assert result.rows == mvnlab.test(TABLE.assign(g=labels), by="g", **options).rows
    assert mvnlab.replay(result, data=(TABLE.to_numpy(), labels))[0]["outcome"] == "identical"
    with pytest.raises(InputError, match="23 labels for 24 rows"):
        mvnlab.test(TABLE, by=kind(labels[1:]))


def test_an_ordered_categorical_of_numbers_is_numbers():
    scores = np.arange(N) * 7 % 5
    table = TABLE.assign(q=pd.Categorical(scores, ordered=True), r=pd.Categorical(scores))
    dataset = load(table)
    assert dataset.left_out == {"r": "categories"}
    assert dataset.groups[0].values[:, 3].tolist() == scores.tolist()
