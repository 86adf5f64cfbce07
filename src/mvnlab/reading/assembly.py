"""From a table of cells to groups of finite floats."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mvnlab.dataset import Dataset, Group
from mvnlab.errors import InputError
from mvnlab.reading import censoring, levels
from mvnlab.reading.cases import Cases
from mvnlab.reading.cells import UNSAVED, is_number, tidy
from mvnlab.reading.conditions import rows_where
from mvnlab.reading.covariates import design_matrix, find_terms
from mvnlab.reading.dataset import TRANSPOSED, ReadOptions
from mvnlab.reading.footer import observation_rows
from mvnlab.reading.grouping import split_rows
from mvnlab.reading.groupings import groupings
from mvnlab.reading.long_tables import Layout, repeated_subjects, widened
from mvnlab.reading.names import find_columns
from mvnlab.reading.ordering import order_columns
from mvnlab.reading.parsing import CATEGORIES, EMPTY, NUMBERS, TEXT, Parsed, Parser
from mvnlab.reading.piles import piles
from mvnlab.reading.redundancy import without_nearly_empty, without_unmeasured
from mvnlab.reading.row_ids import find_ids, numbers_of, without_rows
from mvnlab.reading.selection import choose_columns
from mvnlab.reading.shares import without_unneeded
from mvnlab.reading.suspects import missing_codes, unlike_measurements
from mvnlab.reading.table import Account, Mask, RawTable, Source, marked_rows, numbered
from mvnlab.spelling import option
from mvnlab.wording import quoted

_LEAST_ROWS = 4


def assemble(origin: Source, table: RawTable, account: Account, options: ReadOptions) -> Dataset:
    """Choose the rows and columns, parse and check them, and split them into groups."""
    if not table.columns or not len(table.row_numbers):
        raise InputError("There is no data: the table is empty.")
    parser = Parser(table, options, account)
    observations = observation_rows(table, parser, options.totals, account)
    by = find_columns(options.by, table.names, option("by"))
    layout = Layout.of(options, table.names)
    terms = find_terms(options.covariates, table, parser)
    covariates = {each.position: each for term in terms for each in term}
    taken = dict.fromkeys(covariates, option("covariates")) | dict.fromkeys(by, option("by"))
    if layout:
        taken |= {layout.subject: option("subject"), layout.occasion: option("occasion")}
    scored, scales = levels.scored_columns(table, parser, options)
    recoded = (censoring.censored_columns(table, parser) if options.censored else {}) | scored
    is_json = account.reading.get("format") == "json"
    chosen, left_out = choose_columns(table, parser, observations, options, taken, is_json, recoded)
    rows = rows_where(table, parser, options.where, observations, account)
    if not rows.any():
        raise InputError(f"No row meets every {option('where')} condition.")

    usable = rows & ~_short_rows(table, parser, rows, account)
    ids = find_ids(table, {*chosen, *taken}, layout.subject if layout else None)
    unwanted = numbers_of(options.drop_rows, table, ids, account) if options.drop_rows else []
    if unwanted and not layout:
        usable = usable & ~np.isin(table.row_numbers, unwanted)
    names = [table.names[at] for at in chosen]
    parsed = {at: recoded.get(at) or parser.parse(at) for at in chosen}
    numeric = {at: parser.parse(at) for at, each in covariates.items() if not each.is_factor}
    for position, column in (parsed | numeric).items():
        _check_cells(table, position, column, usable, options, position in numeric)
    _report_notation(names, [*parsed.values()], account)
    levels.report_scores({table.names[at]: scales[at] for at in chosen if at in scales}, account)
    design, described = design_matrix(terms, table, parser, usable) if terms else (None, [])
    cases = Cases(
        names,
        [_unmerged(table, at, parsed[at].values, account) for at in chosen],
        table.row_numbers,
        [*split_rows(table, parser, by, rows, account)] if by else [(None, marked_rows(rows))],
        usable,
        design,
        lambda row, column: table.place(row, chosen[column]),
        table.store if chosen == sorted(chosen) and not recoded else None,
        {table.names[at]: own.sides for at, own in parsed.items() if own.sides is not None},
        {
            table.names[at]: own.extremes
            for at, own in parsed.items()
            if own.extremes and not layout and at not in table.merged
        },
    )
    doubt = None if layout else repeated_subjects(cases, table, parser, {*taken, *chosen}, account)
    possible_groups = tuple(groupings(table, rows, {*chosen, *taken}))
    ordering = () if layout else tuple(order_columns(table, parser, rows, chosen, taken))
    unplaced = 0 if layout else int(np.count_nonzero(rows)) - sum(len(m) for _, m in cases.members)
    if layout:
        widen = partial(widened, layout=layout, table=table, parser=parser)
        wide = widen(cases, account=account)
        cases = censoring.with_sides(wide, cases, partial(widen, account=Account()))
        cases = cases.only(account.precedent.columns) if account.precedent else cases
    else:
        if not options.columns:
            cases, unmeasured = without_unmeasured(cases)
            left_out |= unmeasured
        if not options.columns and options.missing != "keep":
            cases, nearly_empty = without_nearly_empty(cases)
            left_out |= nearly_empty
        _check_orientation(int(np.count_nonzero(observations)), len(chosen), account)
    if unwanted:
        cases, unwanted = without_rows(cases, unwanted, table.row_unit)
    censoring.check_censored(cases, options, account)
    meanings = {table.names[at]: own for at, own in table.value_labels.items() if at not in scored}
    doubts = (
        *filter(None, [doubt, missing_codes(cases, meanings) or piles(cases)]),
        *levels.unscored_scales(table, parser, left_out),
        *censoring.unread_limits(table, parser, left_out),
    )
    if unmatched := parser.unmatched_codes():
        account.warnings.append(
            f"No cell holds {quoted(unmatched)}, so {option('na')} changed nothing there."
        )
    if not (options.columns or options.value):
        cases, redundant = without_unneeded(cases, options, account)
        left_out |= redundant
    groups, place, suspects = _groups(cases, options, account)
    if options.transform and any(len(group.values) for group in groups):
        account.reading["transform"] = options.transform
    return Dataset(
        source=origin.source,
        path=origin.path,
        sha256=origin.sha256,
        columns=tuple(cases.names),
        groups=groups,
        dropped=unplaced + sum(group.dropped for group in groups),
        row_unit=table.row_unit,
        left_out=left_out,
        reading=account.reading,
        notes=tuple(account.notes),
        warnings=(*account.warnings, *doubts),
        covariates=tuple(described),
        doubts=doubts,
        decisions=account.decisions,
        repeated_subjects=doubt,
        suspect_columns=suspects,
        order_columns=ordering,
        ids=ids,
        rows_left_out=tuple(unwanted),
        groupings=possible_groups,
        # It keeps every cell of the file in memory, so only a transformation gets it.
        place=place if "transform" in account.reading else None,
    )


def _groups(
    cases: Cases, options: ReadOptions, account: Account
) -> tuple[tuple[Group, ...], Callable[[int, int], str], tuple[str, ...]]:
    """Drop the cases that cannot be used. Also gives `Dataset.place` and the suspect columns."""
    usable, gaps = cases.usable, cases.gaps
    if cases.design is not None:
        usable = usable & ~np.isnan(cases.design).any(axis=1)
    usable = usable & (gaps < len(cases.columns))
    wanted = usable if options.missing == "keep" else usable & (gaps == 0)
    kept, lost = cases.members_among(wanted), cases.members_among(usable & ~wanted)
    incomplete = [np.array([column[rows] for column in cases.columns]).T for rows in lost]
    order, sizes = np.concatenate(kept) if len(kept) > 1 else kept[0], [*map(len, kept)]
    values = _gather(cases.columns, order, cases.store)
    limits = censoring.take_limits(values, cases, order)
    suspects = unlike_measurements(cases.names, values)
    account.warnings.extend(suspects)
    ends = np.cumsum(sizes).tolist()
    groups = tuple(
        Group(
            name,
            values[end - len(used) : end],
            cases.row_numbers[used],
            len(rows) - len(used),
            values[end - len(used) : end],
            dropped,
            None if cases.design is None else cases.design[used],
            limits=limits and limits.of_rows(slice(end - len(used), end)),
        )
        for (name, rows), used, end, dropped in zip(
            cases.members, kept, ends, incomplete, strict=True
        )
    )
    suspected = tuple(name for own in suspects.values() for name in own)
    return groups, lambda row, column: cases.place(order[row], column), suspected


def _unmerged(
    table: RawTable, position: int, values: NDArray[np.float64], account: Account
) -> NDArray[np.float64]:
    """A number in a merged cell is one observation."""
    if position not in table.merged or not table.merged[position].any():
        return values
    account.warnings.append(
        f"In {table.names[position]!r}, a merged cell counts for its first row, and is missing in "
        "the rows below."
    )
    return np.where(table.merged[position], np.nan, values)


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


def _check_cells(
    table: RawTable,
    position: int,
    column: Parsed,
    rows: Mask,
    options: ReadOptions,
    is_covariate: bool,
) -> None:
    if column.extremes and rows.any():
        return
    name = table.names[position]
    if column.kind == EMPTY or not (rows & ~column.missing).any():
        raise InputError(
            f"Column {name!r} has no values in the rows to test.",
            advice=f"Leave it out with {option('exclude')}.",
        )

    def first(mask: Mask) -> tuple[str, str]:
        row = int(mask.argmax())
        return table.place(row, position), tidy(table.columns[position].iloc[row])[:60]

    if column.ambiguous is not None and (column.ambiguous & rows).any():
        place, text = first(column.ambiguous & rows)
        mark = "," if "," in text else "."
        raise InputError(
            f"{place}: in {text!r} the {mark!r} could mark decimals or thousands.",
            advice=f"Say which with {option('decimal', mark)} or {option('thousands', mark)}",
        )
    bad = rows & ~(np.isfinite(column.values) | column.missing)
    if not bad.any():
        return
    place, text = first(bad)
    count = int(bad.sum())
    more = f" ({count - 1:,} more in this column)" if count > 1 else ""
    if column.kind == levels.SCALE:
        raise levels.stray_error(table, position, int(bad.argmax()), more)
    if error := censoring.stray_error(place, text, more, options, is_covariate):
        raise error
    if column.kind != NUMBERS:
        scale = f"A scale needs {option('levels')}. " if column.kind in (TEXT, CATEGORIES) else ""
        raise InputError(
            f"Column {name!r} holds {column.kind}, not numbers ({table.row_unit} "
            f"{table.row_numbers[bad.argmax()]} has {text!r}).",
            advice=f"{scale}Leave it out with {option('exclude')}, or group by it with "
            f"{option('by')}.",
        )
    hint = ""
    if np.isinf(column.values[bad.argmax()]):
        problem = "is infinite"
    elif text == UNSAVED:
        raise InputError(
            f"{place} is a formula with no saved value{more}. Open the file in a spreadsheet and "
            "save it again."
        )
    elif is_number(text):
        problem = "is not in the unit or the notation of its column"
        hint = f" The notation is set by {option('decimal')} and {option('thousands')}."
    elif re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        problem = "is not a number: a negative one needs a minus sign in front"
    elif text == name:
        problem = "repeats the header, as if a second table started here"
    else:
        problem = "is not a number"
    if bad[0] and table.from_grid and re.fullmatch(r"(?!inf)[^#\d]+", text):
        hint += f" If the row is part of the header, use {option('skip_rows')}."
    raise InputError(
        f"{place}: {text!r} {problem}{more}.",
        advice=f"Correct it, count it as missing with {option('na', text, quote=True)}, or leave "
        f"the column out with {option('exclude')}.{hint}",
    )


def _report_notation(names: list[str], parsed: list[Parsed], account: Account) -> None:
    columns = dict(zip(names, parsed, strict=True))
    if units := {name: column.unit for name, column in columns.items() if column.unit}:
        account.reading["units"] = units
        described = quoted([f"{name} ({unit})" for name, unit in units.items()])
        account.notes.append(
            f"Numbers were read without the sign or unit beside them: {described}."
        )
    if assumed := [name for name, column in columns.items() if column.assumed]:
        account.notes.append(
            f"The point in {quoted(assumed)} was read as a decimal mark "
            f"({option('thousands', '.')} if not)."
        )
    usual = account.reading["decimal"]
    commas = [name for name, column in columns.items() if column.decimal == ","]
    if commas and account.reading["format"] != "csv":
        account.notes.append(f"Text in {quoted(commas)} was read as numbers with a decimal comma.")
    if other := {n: c.decimal for n, c in columns.items() if c.decimal not in (None, usual)}:
        account.reading["decimal_by_column"] = other
