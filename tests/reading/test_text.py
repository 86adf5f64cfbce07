import hashlib
import io
import json
import mmap
import subprocess
import sys

import numpy as np
import pytest

from mvnlab.errors import InputError
from mvnlab.reading import body, decoding, files, load

HEADER = "a,b,c\n"


def test_rows_are_numbered_as_the_lines_of_the_file(read):
    text = 'sep=,\nTitle\n\nx,y,note\n1.5,2,\n# later\n\n2.5,NA,\n3.5,1,"two\nlines"\n4.5,7,\n'
    dataset = read(text)
    assert dataset.groups[0].row_numbers.tolist() == [5, 9, 11]
    assert (dataset.dropped, dataset.row_unit) == (1, "line")


def test_how_a_file_was_read_is_recorded_as_plain_json(tmp_path, lines):
    path = tmp_path / "table.csv"
    path.write_text("Title\n" + (HEADER + lines).replace(",", ";").replace(".", ","), "utf-16")
    dataset = load(path)
    expected = {"format": "csv", "encoding": "utf-16", "sep": ";", "decimal": ",", "skip_rows": 1}
    assert expected.items() <= json.loads(json.dumps(dataset.reading)).items()
    assert dataset.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert dataset.path == str(path)


def test_a_dash_reads_standard_input(monkeypatch, lines, numbers):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lines.encode("utf-16"))))
    np.testing.assert_array_equal(load("-").groups[0].values, numbers)


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "table.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'table\.csv'"):
        load(tmp_path / "tabel.csv")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Länge,Größe,µm"),
        ("cp1250", "Długość,Szerokość,Ciężar"),
        ("cp1251", "Длина,Ширина,Вес"),
        ("cp932", "長さ,幅,重さ"),
    ],
)
def test_a_code_page_is_told_from_the_names(read, lines, encoding, names):
    assert read(f"{names}\n{lines}".encode(encoding)).columns == tuple(names.split(","))


@pytest.mark.parametrize("names", ["% cover,b,c", "# of eggs,b,c", "1h,2h,4h", "2001,2002,2003"])
def test_names_that_look_like_comments_or_numbers_are_names(read, lines, numbers, names):
    dataset = read(f"{names}\n{lines}")
    assert dataset.columns == tuple(names.split(","))
    np.testing.assert_array_equal(dataset.groups[0].values, numbers)


def test_the_header_that_numpy_comments_out_gives_the_names(read, numbers):
    np.savetxt(saved := io.BytesIO(), numbers, header="a b c")
    assert read(saved.getvalue()).columns == ("a", "b", "c")


def test_repeated_and_padded_names_are_made_distinct(read, lines):
    assert read(" x ,x,x_2\n" + lines).columns == ("x", "x_3", "x_2")


def test_aligned_text_keeps_names_and_labels_with_spaces(read, frame):
    frame = frame.assign(site=["New York", "Rome"] * 6).rename(columns={"a": "body mass"})
    dataset = read(frame.to_string(index=False), by="site")
    assert dataset.columns == ("body mass", "b", "c")
    assert [group.name for group in dataset.groups] == ["New York", "Rome"]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a:b\n1.5:2\n", {"sep": ":"}, [[1.5, 2]]),
        ("a;b\n1,250;2\n", {"decimal": ","}, [[1.25, 2]]),
        ("a;b\n1,250;2\n", {"thousands": ","}, [[1250, 2]]),
        ("a\tb\n1.250\t2\n", {"thousands": "."}, [[1250, 2]]),
        ("7,9\n1.5,2\n", {"header": True}, [[1.5, 2]]),
        ("a,b\n9,9\nc,d\n1.5,2\n", {"skip_rows": 2}, [[1.5, 2]]),
        ('"Open title\na,b\n1.5,2\n', {"skip_rows": 1}, [[1.5, 2]]),
        ("a,b\n!3,4\n1.5,2\n", {"comment": "!"}, [[1.5, 2]]),
        ("n,a\n#1,3.5\nx,1.5\nx,2\n", {"comment": "none"}, [[3.5], [1.5], [2]]),
        ("n,a\nx,1.5\nTotal,2\n", {"totals": False}, [[1.5], [2]]),
        ("n,a\nx,1.5\ny,2\n", {"totals": True}, [[1.5]]),
    ],
)
def test_an_option_overrides_its_guess(read, text, options, expected):
    assert read(text, **options).groups[0].values.tolist() == expected


def test_skipping_every_line_is_an_error_that_says_so(read):
    with pytest.raises(InputError, match="skip_rows= skips"):
        read("a\n", skip_rows=1)


def test_the_encoding_can_be_named(read, lines):
    assert read(f"ağ,b,c\n{lines}".encode("cp1254"), encoding="cp1254").columns[0] == "ağ"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1,250;2\n3,125;7\n", r"Line 2, column 'a'.*decimal=',' or thousands=','"),
        ("a;b\n1.250;2\n3.125;7\n", r"Line 2, column 'a'.*decimal='\.' or thousands='\.'"),
        ("a\tb\n1.333\t2.5\n1.447\t7.5\n1,45\t3.5\n", r"column 'a'.*decimal="),
        ("<0.5,1.2\n1.5,2\n2.5,3\n3.5,1\n", "Line 1 .*header=True or header=False"),
        ("400.5,412,431\n" + "1.5,2,3\n2.5,1,4\n" * 6, "Line 1 .*header=True or header=False"),
        ("a,b\n1.5,2\n1,5,2\n2.5,3\n4.5,1\n", "Line 3 has more fields"),
        ("id,mass\n1,3,750\n2,4,050\n3,3,200\n", "Line 2 has more fields"),
        ('g,a,b\nx,1,2\n",3,4\n",5,6\nx,7,8\n', "Line 3 opens a quotation mark"),
        ("", "empty"),
        (HEADER, "no rows of data"),
        ("%PDF-1.7", "PDF document"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_hundreds_beside_padded_groups_show_a_thousands_mark(read):
    assert read("a\n987\n1.020\n1.113\n", sep="tab").groups[0].values.ravel().tolist() == [
        987,
        1020,
        1113,
    ]


def test_a_proven_decimal_comma_outweighs_the_habits_of_dollars(read):
    assert read("a;b\n$3,147;2,5\n$1,250;7,5\n").groups[0].values[0].tolist() == [3.147, 2.5]


def test_a_first_row_with_a_label_and_few_values_is_no_header(read, frame):
    frame.loc[0, ["a", "b"]] = np.nan
    dataset = read(frame.to_csv(index=False, header=False))
    assert (len(dataset.groups[0].values), dataset.dropped) == (11, 1)


def test_a_point_that_nothing_proves_to_be_decimal_is_noted(read):
    dataset = read("a\tb\n1.250\t2\n3.125\t7\n")
    assert dataset.groups[0].values[0, 0] == 1.25
    assert "thousands='.'" in dataset.notes[0]


def test_one_column_of_decimal_commas_is_not_two_columns(read):
    assert read("1,5\n7,05\n2,25\n").groups[0].values.tolist() == [[1.5], [7.05], [2.25]]


def test_a_line_with_too_few_fields_is_dropped_with_a_warning(read, lines):
    dataset = read(HEADER + lines + "1.5,2.5\n" + lines, columns="a")
    assert (len(dataset.groups[0].values), dataset.dropped) == (24, 1)
    assert "line 14" in dataset.warnings[0]


def test_a_comment_that_looks_like_a_row_gets_a_warning(read, frame):
    text = frame.to_csv(index=False).replace("south", "#7", 1)
    assert "comment='none'" in read(text).warnings[0]


def test_seventeen_digits_are_read_exactly(read):
    values = np.random.default_rng(2).normal(size=(500, 2)) * [1e-8, 1e12]
    text = "".join(f"{a!r},{b!r}\n" for a, b in values.tolist())
    np.testing.assert_array_equal(read(text).groups[0].values, values)


@pytest.mark.parametrize("size", [1, 7, 40, 200])
def test_where_the_text_is_cut_into_pieces_changes_nothing(read, monkeypatch, size):
    text = (
        'g,a,b\n"x\n\ny\nz",1,2\n\n\n\n,,\nq,NA,NA\nq,n/A,3\n7,−4,5.5,,\nq,6\nq,8,9\n'
        + "q,2,1\n" * 3
    )
    monkeypatch.setattr(body, "PIECE_BYTES", size)
    (group,) = read(text).groups
    assert group.values.tolist() == [[1, 2], [-4, 5.5], [8, 9], [2, 1], [2, 1], [2, 1]]
    assert (group.row_numbers.tolist(), group.dropped) == ([2, 12, 14, 15, 16, 17], 3)


@pytest.mark.parametrize("size", [1, 500, 2**20])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,2,3,4", "more fields"),
        ("1,2,3,,,4", "more fields"),
        ('1,"2,3', "opens a quotation"),
        ("1,<2,3", "'<2'"),
    ],
)
def test_a_fault_far_down_the_file_gets_its_line(read, monkeypatch, lines, size, line, message):
    monkeypatch.setattr(body, "PIECE_BYTES", size * 30)
    with pytest.raises(InputError, match=f"Line 314\\b.*{message}"):
        read(f"{HEADER}{lines * 26}{line}\n{lines}")


@pytest.mark.parametrize(
    "line",
    [
        *("x,1,2", "é,NA,2", "\nx,1", "x, 1,<2", "x,1,TRUE", "x,1,2,3", "x,1,2,,,", "# later"),
        *('"x\ny",1,2', '"x,1,2', "x,1,2\rx,3,4", "x,1\x002,3", "\udce9,1,2"),
    ],
)
def test_a_large_file_gives_what_its_bytes_give(tmp_path, monkeypatch, frame, line):
    monkeypatch.setattr(files, "_MAPPED_BYTES", 6000)
    rows = frame[["site", "a", "b"]].to_csv(index=False, header=False, lineterminator="\n")
    data = f"Title\ng,a,b\n{rows * 40}{line}\n{rows}".encode(errors="surrogateescape")
    (path := tmp_path / "table.csv").write_bytes(data)

    def outcome(source):
        try:
            found = load(source)
        except InputError as error:
            return str(error)
        (group,) = found.groups
        said = found.sha256, found.reading, found.notes, found.warnings, found.dropped
        return group.values.tolist(), group.row_numbers.tolist(), said

    expected = outcome(io.BytesIO(data))
    monkeypatch.setattr(decoding, "_SCAN_BYTES", 1)
    assert outcome(path) == expected
    assert isinstance(files.read_path(path), mmap.mmap)


def test_neither_the_help_nor_the_package_imports_pandas():
    code = (
        "import sys, mvnlab.reading, mvnlab.cli\n"
        "sys.argv = ['mvnlab', '--help']\n"
        "try:\n    mvnlab.cli.main()\n"
        "finally:\n    print('pandas' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == "False"
