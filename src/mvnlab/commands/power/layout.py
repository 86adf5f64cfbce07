"""Power as text."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from mvnlab.commands.power.outcome import OWN, PowerRow, Powers, SampleSizeRow
from mvnlab.output.numbers import level_text, rate_text, with_error
from mvnlab.output.tables import Block, Column, Table, distinct, fields, flat, grouped, pivot
from mvnlab.simulation.rows import ERRORS, name_of
from mvnlab.wording import joined, span

_ERRORS_SHOWN_UP_TO = 4
_METHODS_ACROSS_UP_TO = 10


class Cell(Protocol):
    """What places a row in a table of power, whether it is of a run or of a comparison."""

    @property
    def alternative(self) -> str: ...
    @property
    def n(self) -> int: ...
    @property
    def p(self) -> int: ...
    @property
    def alpha(self) -> float: ...
    @property
    def alternative_covariance(self) -> str | None: ...


Rate = TypeVar("Rate", bound=Cell)


def power_layout(found: Powers) -> list[Block]:
    rows, basis = found.rows, power_basis(found.rows) + covariance_basis(found.rows)
    if searched := [row for row in rows if isinstance(row, SampleSizeRow)]:
        columns: dict[str, Column[SampleSizeRow]] = {
            "n needed": _n_needed,
            "power there": lambda row: with_error(row.power, row.se),
        }
        title = f"The n that reaches a power of {searched[0].target:g}"
        stubs = fields("statistic", "alternative", "p", "alpha")
        return [flat(title, searched, stubs, columns, f"{basis} {ERRORS}")]
    places = {(row.alternative, row.n) for row in rows}
    if min(len({row.statistic for row in rows}), len(places)) <= _ERRORS_SHOWN_UP_TO:
        return power_tables("Power", rows, lambda r: rate_text(r.power, r.se), f"{basis} {ERRORS}")
    footnote = f"{basis} Standard errors are at most {max(row.se for row in rows):.3f}."
    return power_tables("Power", rows, lambda row: f"{row.power:.3f}", footnote)


def power_basis(rows: Sequence[PowerRow]) -> str:
    basis = f"From {span(row.replications for row in rows)} samples"
    if tabled := [row for row in rows if not row.method]:
        basis += f", on {tabled[0].critical} critical values"
        if tabled[0].null_replications:
            basis += f" ({span(row.null_replications for row in tabled)} null samples)"
    if own := [row for row in rows if row.method]:
        basis += (
            f". For {joined(distinct(map(name_of, own)))}, each had up to "
            f"{span(row.null_replications for row in own)} conditional null samples of its own"
        )
    return f"{basis}."


def covariance_basis(rows: Sequence[Cell]) -> str:
    """A sentence on the covariance that the alternatives were given, if any was stated."""
    by_covariance = grouped(rows, lambda row: row.alternative_covariance or OWN)
    if set(by_covariance) == {OWN}:
        nulls = distinct(row.covariance for row in rows if isinstance(row, PowerRow))
        return f" Covariance of the null samples alone: {joined(nulls)}." if nulls else ""
    if len(by_covariance) == 1:
        return f" Covariance of the alternatives: {rows[0].alternative_covariance}."
    each = (
        f"{covariance} for {joined(distinct(row.alternative for row in own), 3)}"
        for covariance, own in by_covariance.items()
    )
    return f" Covariance of the alternatives: {'; '.join(each)}."


def power_tables(
    what: str, rows: Sequence[Rate], entry: Column[Rate], footnote: str, heading: str = "statistic"
) -> list[Block]:
    """One table for each p and alpha, with the methods across, or down if there are many."""
    tables: list[Table] = []
    for (p, alpha), alike in grouped(rows, lambda row: (row.p, row.alpha)).items():
        one_n, alternatives = len({r.n for r in alike}) == 1, distinct(r.alternative for r in alike)
        ordered = sorted(alike, key=lambda row: alternatives.index(row.alternative))
        size = f"n = {alike[0].n}, p = {p}" if one_n else f"p = {p}"
        title = f"{what} at {size}, level {level_text(alpha)}"
        methods, places = len(set(map(name_of, alike))), len({(r.alternative, r.n) for r in alike})
        stubs = fields("alternative") if one_n else fields("alternative", "n")
        across: Column[Any] = name_of
        few = places <= _ERRORS_SHOWN_UP_TO < methods
        if methods > places and (few or methods > _METHODS_ACROSS_UP_TO):
            across = stubs["alternative"] if one_n else lambda r: f"{r.alternative}, n = {r.n}"
            stubs = {heading: name_of}
        tables.append(pivot(title, ordered, stubs, across, entry))
    return [*tables[:-1], replace(tables[-1], footnote=footnote)]


def _n_needed(row: SampleSizeRow) -> str:
    if not row.reached:
        return f"over {row.n}"
    return str(row.n) + (f" ±{row.n_se:.1f}" if row.n_se else "")
