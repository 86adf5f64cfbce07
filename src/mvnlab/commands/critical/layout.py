"""Critical values as text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from mvnlab.commands.critical.outcome import CriticalValues, SourcedCriticalRow
from mvnlab.commands.surface.layout import points, source_text
from mvnlab.output.numbers import ABSENT, level_text, value_text
from mvnlab.output.tables import Block, Column, distinct, fields, flat, grouped, pivot
from mvnlab.results.outcome import CriticalRow
from mvnlab.simulation.rows import ERRORS, name_of
from mvnlab.wording import joined, span


@dataclass(frozen=True)
class Side:
    """One tail's critical value, and the asymptotic one, as text."""

    statistic: str
    n: int | str
    p: int
    alpha: float
    tail: str
    text: str
    limit: str


def sides(rows: Sequence[CriticalRow]) -> list[Side]:
    return [
        Side(name_of(row), row.n, row.p, row.alpha, tail, text, value_text(limit))
        for row in rows
        for tail, text, limit in (
            ("lower", value_text(row.lower, row.lower_se), row.asymptotic_lower),
            ("upper", value_text(row.upper, row.upper_se), row.asymptotic_upper),
        )
        if text != ABSENT
    ]


def critical_layout(found: CriticalValues) -> list[Block]:
    rows = found.rows
    if len({row.n for row in rows}) == 1 or len({row.p for row in rows}) == 1:
        stubs = fields("statistic", "n", "p", "alpha", "tail")
        columns: dict[str, Column[Side]] = {
            "critical value": _text,
            "asymptotic": lambda s: s.limit,
        }
        return [flat("", sides(rows), stubs, columns, _sources(rows))]
    blocks: list[Block] = []
    for statistic, own in grouped(rows, lambda row: row.statistic).items():
        bounds, tables = sides(own), []
        both = ", two-sided" if len({side.tail for side in bounds}) > 1 else ""
        for (alpha, tail), alike in grouped(bounds, lambda s: (s.alpha, s.tail)).items():
            title = f"{statistic}: {tail} critical values at {level_text(alpha)}{both}"
            lines = alike + _limits(alike)
            tables.append(pivot(title, lines, fields("n"), lambda s: f"p = {s.p}", _text))
        blocks += [*tables[:-1], replace(tables[-1], footnote=_sources(own))]
    return blocks


def _text(side: Side) -> str:
    return side.text


def _limits(bounds: Sequence[Side]) -> list[Side]:
    """The asymptotic values as further lines: one, or one for each n if they depend on it."""
    known = [side for side in bounds if side.limit != ABSENT]
    by_n = len({(side.p, side.limit) for side in known}) > len({side.p for side in known})
    return [
        replace(side, n=f"asymptotic, {side.n}" if by_n else "asymptotic", text=side.limit)
        for side in known
    ]


def surface_note(rows: Sequence[Any]) -> str:
    """For critical values that were read from surfaces."""
    worst = (
        f"{points(max(row.size_error for row in alike))} points at {level_text(alpha)}"
        for alpha, alike in grouped(rows, lambda row: row.alpha).items()
    )
    return f"{source_text(rows)} The worst held-out error in size is {joined(worst)}."


def _sources(rows: Sequence[SourcedCriticalRow]) -> str:
    said = f"{drawn_note(rows)} {ERRORS}" if rows[0].trusted is None else surface_note(rows)
    return said + unchecked_note(rows)


def drawn_note(rows: Sequence[Any]) -> str:
    runs, seeds = distinct(r.run and r.run[:8] for r in rows), distinct(str(r.seed) for r in rows)
    read = f", {'runs' if len(runs) > 1 else 'run'} {', '.join(runs)}" if runs else ""
    count = span(row.replications for row in rows)
    return f"From {count} normal samples (seed {', '.join(seeds)}{read})."


def unchecked_note(rows: Sequence[Any]) -> str:
    unchecked = distinct(row.statistic for row in rows if row.rechecked is False)
    return f" Not rechecked: {joined(unchecked)}." if unchecked else ""
