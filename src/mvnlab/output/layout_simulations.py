"""The tables of `simulate`, `critical`, `size` and `power`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mvnlab.output.numbers import ABSENT, field_text, level_text, rate_text, with_error
from mvnlab.output.result import Result
from mvnlab.output.tables import (
    Block,
    Column,
    Table,
    counts,
    distinct,
    fields,
    flat,
    grouped,
    pivot,
)
from mvnlab.store.records import Row

_SIDES = ("lower", "upper")
_ERRORS_IN_CELLS_UP_TO = 4
_METHODS_ACROSS_UP_TO = 10


def simulate(result: Result) -> list[Block]:
    rows = result.rows
    columns: dict[str, Column] = {
        name: partial(field_text, name=name)
        for name in ("mean", "variance", "skewness", "kurtosis")
    }
    columns["checksum"] = lambda row: str(row["checksum"])[:8]
    title = f"The null law, from {counts(rows)} normal samples (seed {rows[0]['seed']})"
    blocks: list[Block] = [
        flat(
            title,
            rows,
            fields("statistic", "n", "p"),
            columns,
            "± is one Monte Carlo standard error.",
        )
    ]
    if bounds := _by_side(result.critical_values):
        stubs = ["statistic", "n", "p", *(["tail"] if len(distinct(bounds, "tail")) > 1 else [])]
        blocks.append(
            pivot(
                "Critical values",
                bounds,
                stubs,
                lambda row: level_text(row["alpha"]),
                lambda row: row["text"],
            )
        )
    return blocks


def critical(rows: Sequence[Row]) -> list[Block]:
    bounds = _by_side(rows)
    if len(distinct(rows, "n")) == 1 or len(distinct(rows, "p")) == 1:
        columns: dict[str, Column] = {
            "critical value": lambda row: row["text"],
            "asymptotic": lambda row: row["limit"],
        }
        return [
            flat(
                "", bounds, fields("statistic", "n", "p", "alpha", "tail"), columns, _sources(rows)
            )
        ]
    blocks: list[Block] = []
    for (statistic,), own in grouped(bounds, "statistic").items():
        tables = []
        for (_, side), alike in grouped(own, "alpha", "tail").items():
            both = ", two-sided" if len(distinct(own, "tail")) > 1 else ""
            title = f"{statistic}: {side} critical values at {level_text(alike[0]['alpha'])}{both}"
            tables.append(
                pivot(
                    title,
                    alike + _limits(alike),
                    ["n"],
                    lambda row: f"p = {row['p']}",
                    lambda row: row["text"],
                )
            )
        blocks += [*tables[:-1], replace(tables[-1], footnote=_sources(own))]
    return blocks


def size(rows: Sequence[Row], name: str = "statistic") -> list[Block]:
    title = "The true size of the asymptotic test"
    footnote = f"From {counts(rows)} normal samples. ± is one standard error."
    columns: dict[str, Column] = {
        "size": lambda row: with_error(row["size"], row["se"]),
        "delta": partial(field_text, name="delta"),
    }
    if len(distinct(rows, name)) == 1 or len(grouped(rows, "n", "p")) == 1:
        return [flat(title, rows, fields(name, "n", "p", "alpha"), columns, footnote)]
    ordered = sorted(rows, key=lambda row: -row["alpha"])
    blocks: list[Block] = [
        pivot(title, ordered, ["alpha", "p", "n"], lambda row: row[name], columns["size"], footnote)
    ]
    if two_sided := [row for row in ordered if row["delta"] is not None]:
        title = "Kurita's δ: the two tails' errors, added"
        blocks.append(
            pivot(title, two_sided, ["alpha", "p", "n"], lambda row: row[name], columns["delta"])
        )
    return blocks


def power(result: Result) -> list[Block]:
    rows = result.rows
    basis = f"From {counts(rows)} samples, on {rows[0]['critical']} critical values"
    basis += (
        f" ({counts(rows, 'null_replications')} null samples)."
        if rows[0]["null_replications"]
        else "."
    )
    if rows[0].get("target") is not None:
        columns: dict[str, Column] = {
            "n needed": _n_needed,
            "power there": lambda row: with_error(row["power"], row["se"]),
        }
        title = f"The n that reaches a power of {rows[0]['target']:g}"
        return [
            flat(
                title,
                rows,
                fields("statistic", "alternative", "p", "alpha"),
                columns,
                f"{basis} ± is one standard error.",
            )
        ]
    if (
        len(distinct(rows, "statistic")) <= _ERRORS_IN_CELLS_UP_TO
        or len(grouped(rows, "alternative", "n")) <= _ERRORS_IN_CELLS_UP_TO
    ):
        return [
            *power_tables(
                "Power",
                rows,
                "statistic",
                lambda row: rate_text(row["power"], row["se"]),
                f"{basis} ± is one standard error.",
            )
        ]
    footnote = f"{basis} Standard errors are at most {max(row['se'] for row in rows):.3f}."
    return [*power_tables("Power", rows, "statistic", lambda row: f"{row['power']:.3f}", footnote)]


def power_tables(
    what: str, rows: Sequence[Row], name: str, cell: Column, footnote: str
) -> list[Table]:
    """One table for each p and alpha, with the methods across, or down if they are the more."""
    tables = []
    for (p, _), alike in grouped(rows, "p", "alpha").items():
        sizes, alternatives = distinct(alike, "n"), distinct(alike, "alternative")
        ordered = sorted(alike, key=lambda row: alternatives.index(row["alternative"]))
        at = f"n = {sizes[0]}, " if len(sizes) == 1 else ""
        title = f"{what} at {at}p = {p}, level {level_text(alike[0]['alpha'])}"
        methods, places = len(distinct(alike, name)), len(grouped(alike, "alternative", "n"))
        if methods > places and (
            places <= _ERRORS_IN_CELLS_UP_TO < methods or methods > _METHODS_ACROSS_UP_TO
        ):
            across: Column = (
                (lambda row: row["alternative"])
                if at
                else (lambda row: f"{row['alternative']}, n = {row['n']}")
            )
            tables.append(pivot(title, ordered, [name], across, cell))
        else:
            tables.append(
                pivot(
                    title,
                    ordered,
                    ["alternative"] if at else ["alternative", "n"],
                    lambda row: row[name],
                    cell,
                )
            )
    return [*tables[:-1], replace(tables[-1], footnote=footnote)]


def _by_side(rows: Sequence[Row]) -> list[Row]:
    return [
        row | {"tail": side, "text": shown, "limit": field_text(row, f"asymptotic_{side}")}
        for row in rows
        for side in _SIDES
        if (shown := field_text(row, side)) != ABSENT
    ]


def _limits(bounds: Sequence[Row]) -> list[Row]:
    """The asymptotic values as further rows: one, or one for each n if they depend on it."""
    known = [row for row in bounds if row["limit"] != ABSENT]
    by_n = len(grouped(known, "p", "limit")) > len(grouped(known, "p"))
    return [
        row | {"n": f"asymptotic, {row['n']}" if by_n else "asymptotic", "text": row["limit"]}
        for row in known
    ]


def _sources(rows: Sequence[Row]) -> str:
    runs, seeds = distinct(rows, "run"), distinct(rows, "seed")
    read = f", run{'s' * (len(runs) > 1)} {', '.join(run[:8] for run in runs)}" if runs else ""
    seed = ", ".join(map(str, seeds))
    return f"From {counts(rows)} normal samples (seed {seed}{read}). ± is one standard error."


def _n_needed(row: Row) -> str:
    if not row["reached"]:
        return f"over {row['n']}"
    return str(row["n"]) + (f" ±{row['n_se']:.1f}" if row["n_se"] else "")
