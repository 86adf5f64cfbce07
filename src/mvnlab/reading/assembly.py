"""From a table of cells to groups of finite floats."""

import re

import numpy as np
from numpy.typing import NDArray

from mvnlab.errors import InputError
from mvnlab.reading.cells import is_number, tidy
from mvnlab.reading.dataset import TRANSPOSED, Dataset, Group, ReadOptions
from mvnlab.reading.footer import observation_rows
from mvnlab.reading.grouping import rows_where, split_rows
from mvnlab.reading.names import find_columns
from mvnlab.reading.parsing import EMPTY, NUMBERS, Parsed, Parser
from mvnlab.reading.selection import choose_columns, warn_of_codes
from mvnlab.reading.table import Account, Mask, RawTable, Source, numbered
from mvnlab.reading.transforms import transform
from mvnlab.wording import quoted

_LEAST_ROWS = 4


def assemble(origin: Source, table: RawTable, account: Account, options: ReadOptions) -> Dataset:
    """Choose the rows and columns, parse and check them, and split them into groups."""
    if not table.columns or not len(table.row_numbers):
        raise InputError("There is no data: the table is empty.")
    parser = Parser(table, options, account)
    observations = observation_rows(table, parser, options.totals, account)
    chosen, left_out = choose_columns(table, parser, observations, options)
    names = [table.names[position] for position in chosen]
    _check_orientation(int(np.count_nonzero(observations)), len(chosen), account)
    rows = observations & rows_where(table, parser, options.where, account)
    if not rows.any():
        raise InputError("No row meets every --where condition.")

    complete = rows & ~_short_rows(table, parser, rows, account)
    checked = complete.copy()
    parsed = [parser.parse(position) for position in chosen]
    for position, column in zip(chosen, parsed, strict=True):
        _check_cells(table, position, column, checked)
        complete &= ~column.missing
    _report_notation(names, parsed, rows, account)

    by = find_columns(options.by, table.names, "--by")
    members: list[tuple[str | None, NDArray[np.intp]]] = (
        list(split_rows(table, parser, by, rows, account)) if by else [(None, np.flatnonzero(rows))]
    )
    kept = [group if complete[group].all() else group[complete[group]] for _, group in members]
    order = np.concatenate(kept) if by else kept[0]
    store = table.store if chosen == sorted(chosen) else None
    values = _gather([column.values for column in parsed], order, store)
    warn_of_codes(names, values, account)
    sizes = [len(group) for group in kept]
    transformation = None
    if options.transform and len(order):
        transformation, values = transform(
            options.transform,
            values,
            np.repeat(np.arange(len(sizes)), sizes),
            names,
            lambda row, column: table.place(order[row], chosen[column]),
            account,
        )
    blocks = np.split(values, np.cumsum(sizes)[:-1])
    return Dataset(
        source=origin.source,
        path=origin.path,
        sha256=origin.sha256,
        columns=tuple(names),
        groups=tuple(
            Group(name, block, table.row_numbers[used], len(group) - len(used))
            for (name, group), used, block in zip(members, kept, blocks, strict=True)
        ),
        dropped=int(np.count_nonzero(rows)) - len(order),
        row_unit=table.row_unit,
        left_out=left_out,
        reading=account.reading,
        notes=tuple(account.notes),
        warnings=tuple(account.warnings),
        transformation=transformation,
    )


def _gather(
    columns: list[NDArray[np.float64]], order: NDArray[np.intp], store: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """These rows as a matrix that lies in memory column by column, as a Sample wants it.

    It is written over `store`, which must hold no column before the place that it moves to.
    """
    size = len(columns) * len(order)
    if store is None or store.size > 2 * size:
        store = np.empty(size)
    values = store.reshape(-1)[:size].reshape(len(columns), len(order))
    everything = len(order) == len(columns[0]) and bool((order[1:] > order[:-1]).all())
    for column, target in zip(columns, values, strict=True):
        # Adding zero clears the sign of "-0", which some formats keep and others do not.
        np.add(column if everything else column[order], 0.0, out=target)
    return values.T


def _check_orientation(n: int, p: int, account: Account) -> None:
    if n >= 2 and p >= n + 2:
        account.warnings.append(f"There are {n} rows and {p} columns. {TRANSPOSED}")
        if n < _LEAST_ROWS:
            raise InputError(f"{account.warnings[-1]} A test needs at least {_LEAST_ROWS} rows.")


def _short_rows(table: RawTable, parser: Parser, rows: Mask, account: Account) -> Mask:
    """The lines that lack a number's field: no one can say in which columns the rest belong."""
    if table.field_counts is None:
        return np.zeros_like(rows)
    numeric = [i for i in range(len(table.names)) if parser.kind(i) == NUMBERS]
    short = rows & (table.field_counts <= max(numeric, default=-1))
    if short.any():
        where = numbered("line", table.row_numbers[short].tolist())
        account.warnings.append(f"Dropped {where}: too few fields to tell which value is missing.")
    return short


def _check_cells(table: RawTable, position: int, column: Parsed, rows: Mask) -> None:
    name = table.names[position]
    if column.kind == EMPTY or not (rows & ~column.missing).any():
        raise InputError(
            f"Column {name!r} has no values in the rows to test. Leave it out with --exclude."
        )

    def first(mask: Mask) -> tuple[str, str]:
        row = int(mask.argmax())
        return table.place(row, position), tidy(table.columns[position].iloc[row])[:60]

    if column.ambiguous is not None and (column.ambiguous & rows).any():
        place, text = first(column.ambiguous & rows)
        mark = "," if "," in text else "."
        raise InputError(
            f"{place}: in {text!r} the {mark!r} could mark decimals or thousands. "
            f"Say which with --decimal {mark} or --thousands {mark}"
        )
    bad = rows & ~(np.isfinite(column.values) | column.missing)
    if not bad.any():
        return
    place, text = first(bad)
    count = int(bad.sum())
    more = f" ({count - 1:,} more in this column)" if count > 1 else ""
    if column.kind != NUMBERS:
        raise InputError(
            f"Column {name!r} holds {column.kind}, not numbers ({table.row_unit} "
            f"{table.row_numbers[bad.argmax()]} has {text!r}). Take it out of --columns, "
            "or group by it with --by."
        )
    if np.isinf(column.values[bad.argmax()]):
        problem = "is infinite"
    elif is_number(text):
        problem = "is not in the unit or the notation (--decimal, --thousands) of its column"
    elif re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        problem = "is not a number: a negative one needs a minus sign in front"
    elif text == name:
        problem = "repeats the header, as if a second table started here"
    else:
        problem = "is not a number"
    header_hint = ""
    if bad[0] and table.from_grid and re.fullmatch(r"(?!inf)[^#\d]+", text):
        header_hint = " If the row is part of the header, use --skip-rows."
    raise InputError(
        f"{place}: {text!r} {problem}{more}. Correct it, count it as missing with "
        f"--na {text!r}, or leave the column out with --exclude.{header_hint}"
    )


def _report_notation(names: list[str], parsed: list[Parsed], rows: Mask, account: Account) -> None:
    columns = dict(zip(names, parsed, strict=True))
    if units := {name: column.unit for name, column in columns.items() if column.unit}:
        account.reading["units"] = units
        described = quoted([f"{name} ({unit})" for name, unit in units.items()])
        account.notes.append(
            f"Numbers were read without the sign or unit beside them: {described}."
        )
    if assumed := [name for name, column in columns.items() if column.assumed]:
        account.notes.append(
            f"The point in {quoted(assumed)} was read as a decimal mark (--thousands . if not)."
        )
    usual = account.reading["decimal"]
    commas = [name for name, column in columns.items() if column.decimal == ","]
    if commas and account.reading["format"] != "csv":
        account.notes.append(f"Text in {quoted(commas)} was read as numbers with a decimal comma.")
    if other := {n: c.decimal for n, c in columns.items() if c.decimal not in (None, usual)}:
        account.reading["decimal_by_column"] = other
    half = np.count_nonzero(rows) / 2
    if sparse := [n for n, c in columns.items() if np.count_nonzero(c.missing & rows) > half]:
        account.warnings.append(
            f"Most rows are dropped for lack of {quoted(sparse)}. --exclude would keep them."
        )
