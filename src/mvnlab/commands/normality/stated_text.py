"""Stated numbers as they are typed or saved. A table's reader would take a column of zeros for a
constant, and 0, 1, 2 for row numbers, so they have a reader of their own."""

import csv
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mvnlab.context import current
from mvnlab.errors import InputError


class Cells(NamedTuple):
    """Numbers that are yet to be checked, with the names of their rows and columns, if any."""

    values: Any
    rows: list[str] | None = None
    columns: list[str] | None = None


def typed_cells(text: str) -> Cells | None:
    """Such as "0", "0,1,2", "a=0,b=1" or "1,0.5;0.5,1". None if it is no such text."""
    rows = [[cell.rpartition("=") for cell in row.split(",")] for row in text.split(";")]
    if not all(_is_number(value) for row in rows for _, _, value in row):
        return None
    names = [name.strip() for name, _, _ in rows[0]]
    values = [[value for _, _, value in row] for row in rows]
    return Cells(values, None, names if any(names) else None)


def saved_cells(file: str | os.PathLike[str]) -> Cells:
    """From NumPy's format, or from text with any names above the numbers or to their left."""
    if not current().named_files:
        raise InputError(f"{str(file)!r} is not numbers, such as 0, or 0,1,2, or 1,0.5;0.5,1.")
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path raises on an unknown "~user")
    if not os.path.isfile(path):  # noqa: PTH113 (as on too long a name)
        raise InputError(f"{str(file)!r} is neither numbers nor a file.")
    try:
        if path.suffix.casefold() == ".npy":
            return Cells(np.load(path, allow_pickle=False))
        rows = _split(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except (ValueError, EOFError, csv.Error):
        raise InputError(f"{path} is neither UTF-8 text nor a .npy file of numbers.") from None
    if not rows:
        return Cells([])
    top = rows[0]
    has_corner = not top[0]
    header = rows.pop(0) if has_corner or not any(map(_is_number, top[1:] or top)) else None
    names = None
    if has_corner or not any(_is_number(row[0]) for row in rows):
        names = [row.pop(0) for row in rows]
    return Cells(rows, names, header[-len(rows[0]) :] if header and rows else None)


def _split(text: str) -> list[list[str]]:
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    sep = next((mark for mark in "\t;," if lines and mark in lines[-1]), " ")
    lines = [line.strip() if sep == " " else line for line in lines]
    rows = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    return [[_with_point(cell.strip()) if sep == ";" else cell.strip() for cell in r] for r in rows]


def _with_point(cell: str) -> str:
    return pointed if _is_number(pointed := cell.replace(",", ".")) else cell


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
