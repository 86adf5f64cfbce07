"""A short cut for a large text file that needs no mending: pandas parses it where it lies.

From 3.1 on, pandas reads a path on every core and without a copy. Whatever is in doubt here is
left to the usual way of reading, which also words the errors.
"""

import codecs
import hashlib
import mmap
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mvnlab.reading import body, files, limits
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.decoding import is_utf8
from mvnlab.reading.delimited import Plan, make_plan
from mvnlab.reading.formats import find_format
from mvnlab.reading.precedent import Precedent
from mvnlab.reading.table import Account, RawTable

# Holds the lines by which a file is judged.
HEAD_BYTES = 2**21
_MOST_SKIPPED = 100


def read_plain_file(
    path: Path, options: ReadOptions, precedent: Precedent | None = None
) -> tuple[str, RawTable, Account] | None:
    """The file's SHA-256, its table and the account of reading it, or None if it is not plain."""
    special = options.encoding or options.sheet or options.input_format not in (None, "csv")
    if body.PANDAS_VERSION < (3, 1) or special or (options.skip_rows or 0) > _MOST_SKIPPED:
        return None
    account = Account({"format": "csv"}, precedent=precedent)
    try:
        if not path.is_file() or not HEAD_BYTES < path.stat().st_size <= files.UNCHECKED_BYTES:
            return None
        with path.open("rb") as file:
            text = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        with ThreadPoolExecutor(1) as pool:
            head = text[: text.rfind(b"\n", 0, HEAD_BYTES) + 1]
            if b"\x00" in head or not is_utf8(head) or find_format(head) != "csv":
                return None
            sha = pool.submit(hashlib.sha256, text)
            mended, plan = make_plan(head, options, account)
            if mended != head.removeprefix(codecs.BOM_UTF8) or _needs_mending(text, options):
                return None
            parsed = _parse(path, text, plan)
            if parsed is None:
                return None
            return sha.result().hexdigest(), plan.table(parsed), account
    # InputError and the errors of pandas are ValueErrors.
    except (OSError, OverflowError, ValueError):
        return None


def _needs_mending(text: mmap.mmap, options: ReadOptions) -> bool:
    marks = (b"\x00", (options.comment or "#").encode())
    if text[-1] == 0x1A or any(text.find(mark, 0) >= 0 for mark in marks):
        return True
    return bool(np.frombuffer(text, np.uint8).max() > 127) and not is_utf8(memoryview(text))


def _parse(path: Path, text: mmap.mmap, plan: Plan) -> body.Body | None:
    form = replace(plan.form, padded=text.find(b" ", 0) >= 0)
    view = memoryview(text)[sum(len(text.readline()) for _ in range(plan.first - 1)) :]
    lines = range(plan.first, plan.first + body.count_lines(view))
    limits.check_shape(len(lines), form.room)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        # A spare column catches what pandas would drop from a long line that starts a chunk.
        wider = replace(form, room=form.room + 1)
        frame = body.parse_csv(path, wider, skiprows=plan.first - 1, compression=None)
    columns = [column for _, column in frame.items()]
    if len(frame) != len(lines) or any(spare.count() for spare in columns[form.width :]):
        return None
    found = body.audited(columns[: form.width], view, lines, form)
    if not (frame.dtypes == np.float64).all():
        return found
    store = frame.to_numpy().T
    # The frame is ours alone.
    store.flags.writeable = True
    return replace(found, store=store)
