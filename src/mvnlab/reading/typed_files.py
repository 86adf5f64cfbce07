"""Formats that name and type their own columns: Parquet, SPSS, Stata, SAS, R, JSON and NumPy."""

import io
import json
import math
import re
import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from mvnlab.errors import InputError
from mvnlab.reading import limits
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.decoding import to_utf8
from mvnlab.reading.memory import read_frame, read_object
from mvnlab.reading.parsing import DATES
from mvnlab.reading.r_tables import read_r
from mvnlab.reading.table import Account, RawTable
from mvnlab.spelling import option

# Stata's, SPSS's and SAS's. pyreadstat converts only the commonest.
_DATE_FORMAT = re.compile(
    r"%-?(?:t[cCdwmqhyb]|d)|[AEJS]?DATE|[DM]?TIME|MOYR|QYR|WKYR|WKDAY|MON|YMDHMS|DDMM|MM[DYS]|YY|YEAR"
    r"|JUL|QTR|WEEK|WORDDAT|DT[DMWY]|[BE]8601|IS8601|NLDAT|NLTIM|TOD|HHMM|DOWNAME"
)


def read_typed(kind: str, data: bytes, options: ReadOptions, account: Account) -> RawTable:
    """Read one of these formats through the library that knows it."""
    try:
        if kind == "json":
            return _read_json(data, options, account)
        if kind == "npy":
            return _read_npy(data, account)
        if kind == "r":
            return read_r(data, options, account)
        if kind == "parquet":
            return _read_parquet(data, account)
        return _read_statistical(kind, data, options.encoding, account)
    except (InputError, MemoryError):
        raise
    # Each library has errors of its own for a damaged file.
    except Exception as error:
        raise InputError(
            f"The file cannot be read as {kind}: {str(error)[:200].rstrip('.')}.",
            advice=f"Save it again, or name its format with {option('input_format')}.",
        ) from None


def _read_parquet(data: bytes, account: Account) -> RawTable:
    try:
        pyarrow, parquet = import_module("pyarrow"), import_module("pyarrow.parquet")
    except ImportError:
        raise InputError(
            "Reading Parquet files needs the extra mvnlab[parquet]: pip install pyarrow"
        ) from None
    file = parquet.ParquetFile(pyarrow.BufferReader(data))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    limits.check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return read_frame(file.read().to_pandas(), account)


def _read_statistical(kind: str, data: bytes, encoding: str | None, account: Account) -> RawTable:
    """pyreadstat makes NaN of system-missing values, SPSS's declared codes and Stata's .a to .z."""
    readstat = import_module("pyreadstat")
    sas = readstat.read_xport if data.startswith(b"HEADER") else readstat.read_sas7bdat
    read = {"spss": readstat.read_sav, "stata": readstat.read_dta, "sas": sas}[kind]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(data)
        _, about = read(str(path), metadataonly=True, encoding=encoding)
        limits.check_shape(about.number_rows or 0, about.number_columns)
        frame, about = read(str(path), encoding=encoding)
    labels = about.variable_value_labels
    by_position = {i: labels[name] for i, name in enumerate(frame.columns) if name in labels}
    formats = (about.original_variable_types.get(name) or "" for name in frame.columns)
    dates = {i: DATES for i, written in enumerate(formats) if _DATE_FORMAT.match(written)}
    return replace(read_frame(frame, account), value_labels=by_position, declared=dates)


def _read_npy(data: bytes, account: Account) -> RawTable:
    stream = io.BytesIO(data)
    npy = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise InputError(
            "The .npy file holds pickled objects, which are not safe to open. "
            "Save an array of floats."
        )
    limits.check_shape(math.prod(shape[:1]), math.prod(shape[1:]))
    if math.prod(shape) * dtype.itemsize > len(data):
        raise InputError("The .npy file is cut short. Copy it again.")
    return read_object(np.load(io.BytesIO(data), allow_pickle=False), None, account)


def _read_json(data: bytes, options: ReadOptions, account: Account) -> RawTable:
    limits.check_bytes(len(data), limits.MAX_OBJECT_BYTES)
    limits.check_cells(data.count(b","), limits.MAX_OBJECT_CELLS)
    text = str(to_utf8(data, options.encoding, account), "utf-8")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        lines = {at: line for at, line in enumerate(text.split("\n"), start=1) if line.strip()}
        table = read_object([_json_line(*item) for item in lines.items()], options.header, account)
        numbers = np.array(list(lines), dtype=np.int64)[table.row_numbers - 1]
        return replace(table, row_numbers=numbers, row_unit="line")
    if not isinstance(document, list | dict):
        raise InputError("The JSON holds no table. Give a list of records, one for each row.")
    return read_object(_unwrapped(document), options.header, account)


def _json_line(number: int, line: str) -> Any:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        raise InputError(f"Line {number} is not a JSON record: {error.msg}.") from None


def _unwrapped(document: Any) -> Any:
    """Find the rows in the layouts that pandas and web services write."""
    if isinstance(document, list):
        return document
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return [dict(zip(document["columns"], row, strict=True)) for row in document["data"]]
    tables = [
        value
        for value in document.values()
        if isinstance(value, list) and value and all(isinstance(row, dict | list) for row in value)
    ]
    if len(tables) == 1:
        return tables[0]
    if document and all(isinstance(value, dict) for value in document.values()):
        inner = list(dict.fromkeys(key for value in document.values() for key in value))
        # Either level may be the rows. They are the one that is numbered, or else the longer.
        outer_numbered, inner_numbered = (all(map(str.isdigit, x)) for x in (document, inner))
        if (outer_numbered, len(document)) > (inner_numbered, len(inner)):
            return list(document.values())
        return {name: [column.get(key) for key in inner] for name, column in document.items()}
    return document
