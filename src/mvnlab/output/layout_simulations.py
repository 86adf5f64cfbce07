"""The tables of `simulate`, `critical`, `size` and `power`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from mvnlab.output.numbers import ABSENT, level_text, rate_text, value_text, with_error
from mvnlab.output.tables import Block, Column, Table, distinct, fields, flat, grouped, pivot
from mvnlab.results.comparisons import FromRun, RankedPower
from mvnlab.results.outcome import CriticalRow
from mvnlab.results.simulations import (
    OWN,
    CriticalValues,
    MomentsRow,
    NullLaws,
    PowerRow,
    Powers,
    SampleSizeRow,
    SizeRow,
    Sizes,
    SourcedCriticalRow,
)
from mvnlab.wording import joined, span

Rate = TypeVar("Rate", PowerRow, RankedPower)

ERRORS = "± is one standard error."
_ERRORS_SHOWN_UP_TO = 4
_METHODS_ACROSS_UP_TO = 10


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


def name_of(row: CriticalRow | SizeRow | PowerRow | RankedPower) -> str:
    return row.name if isinstance(row, FromRun | RankedPower) else row.statistic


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


def null_laws(found: NullLaws) -> list[Block]:
    rows, stubs = found.rows, fields("statistic", "n", "p")
    columns: dict[str, Column[MomentsRow]] = {
        "mean": lambda row: value_text(row.mean, row.mean_se),
        "variance": lambda row: with_error(row.variance, row.variance_se),
        "skewness": lambda row: with_error(row.skewness, row.skewness_se),
        "kurtosis": lambda row: with_error(row.kurtosis, row.kurtosis_se),
        "checksum": lambda row: row.checksum[:8],
    }
    count = span(row.replications for row in rows)
    title = f"The null law, from {count} normal samples (seed {rows[0].seed})"
    moments = flat(title, rows, stubs, columns, "± is one Monte Carlo standard error.")
    if not (bounds := sides(found.critical_values)):
        return [moments]
    stubs |= fields("tail") if len({side.tail for side in bounds}) > 1 else {}
    by_level = pivot("Critical values", bounds, stubs, lambda s: level_text(s.alpha), _text)
    return [moments, by_level]


def critical_values(found: CriticalValues) -> list[Block]:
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


def sizes(found: Sizes, heading: str = "statistic") -> list[Block]:
    rows, methods = found.rows, distinct(row.method or "asymptotic" for row in found.rows)
    title = f"The true size of the {' or '.join(methods)} test"
    footnote = f"From {span(row.replications for row in rows)} normal samples. {ERRORS}"
    if len(methods) > 1:
        footnote += f" Conditional: {joined(distinct(name_of(r) for r in rows if r.method))}."
    columns: dict[str, Column[SizeRow]] = {
        "size": lambda row: with_error(row.size, row.se),
        "delta": lambda row: with_error(row.delta, row.delta_se),
    }
    if len(set(map(name_of, rows))) == 1 or len({(row.n, row.p) for row in rows}) == 1:
        stubs: dict[str, Column[SizeRow]] = {heading: name_of, **fields("n", "p", "alpha")}
        return [flat(title, rows, stubs, columns, footnote)]
    ordered, stubs = sorted(rows, key=lambda row: -row.alpha), fields("alpha", "p", "n")
    blocks: list[Block] = [pivot(title, ordered, stubs, name_of, columns["size"], footnote)]
    if two_sided := [row for row in ordered if row.delta is not None]:
        title = "Kurita's δ: the two tails' errors, added"
        blocks.append(pivot(title, two_sided, stubs, name_of, columns["delta"]))
    return blocks


def power_basis(rows: Sequence[PowerRow]) -> str:
    basis = f"From {span(row.replications for row in rows)} samples"
    if tabled := [row for row in rows if not row.method]:
        nulls = f" ({span(row.null_replications for row in tabled)} null samples)"
        basis += (
            f", on {tabled[0].critical} critical values{nulls * bool(tabled[0].null_replications)}"
        )
    if own := [row for row in rows if row.method]:
        basis += (
            f". For {joined(distinct(map(name_of, own)))}, each had up to "
            f"{span(row.null_replications for row in own)} conditional null samples of its own"
        )
    return f"{basis}."


def covariance_basis(rows: Sequence[PowerRow | RankedPower]) -> str:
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


def powers(found: Powers) -> list[Block]:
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


def power_tables(
    what: str, rows: Sequence[Rate], entry: Column[Rate], footnote: str
) -> list[Block]:
    """One table for each p and alpha, with the methods across, or down if they are the more."""
    tables: list[Table] = []
    for (p, alpha), alike in grouped(rows, lambda row: (row.p, row.alpha)).items():
        one_n, alternatives = len({r.n for r in alike}) == 1, distinct(r.alternative for r in alike)
        ordered = sorted(alike, key=lambda row: alternatives.index(row.alternative))
        title = f"{what} at {f'n = {alike[0].n}, ' * one_n}p = {p}, level {level_text(alpha)}"
        methods, places = len(set(map(name_of, alike))), len({(r.alternative, r.n) for r in alike})
        stubs = fields("alternative") if one_n else fields("alternative", "n")
        across: Column[Any] = name_of
        few = places <= _ERRORS_SHOWN_UP_TO < methods
        if methods > places and (few or methods > _METHODS_ACROSS_UP_TO):
            across = stubs["alternative"] if one_n else lambda r: f"{r.alternative}, n = {r.n}"
            stubs = {"method" if isinstance(alike[0], RankedPower) else "statistic": name_of}
        tables.append(pivot(title, ordered, stubs, across, entry))
    return [*tables[:-1], replace(tables[-1], footnote=footnote)]


def _text(side: Side) -> str:
    return side.text


def _limits(bounds: Sequence[Side]) -> list[Side]:
    """The asymptotic values as further lines: one, or one for each n if they depend on it."""
    known = [side for side in bounds if side.limit != ABSENT]
    by_n = len({(side.p, side.limit) for side in known}) > len({side.p for side in known})
    return [replace(side, n="asymptotic" + f", {side.n}" * by_n, text=side.limit) for side in known]


def _sources(rows: Sequence[SourcedCriticalRow]) -> str:
    runs, seeds = distinct(r.run and r.run[:8] for r in rows), distinct(str(r.seed) for r in rows)
    read = f", run{'s' * (len(runs) > 1)} {', '.join(runs)}" if runs else ""
    count = span(row.replications for row in rows)
    unchecked = distinct(row.statistic for row in rows if row.rechecked is False)
    said = f" Not rechecked: {joined(unchecked)}." if unchecked else ""
    return f"From {count} normal samples (seed {', '.join(seeds)}{read}). {ERRORS}{said}"


def _n_needed(row: SampleSizeRow) -> str:
    if not row.reached:
        return f"over {row.n}"
    return str(row.n) + (f" ±{row.n_se:.1f}" if row.n_se else "")
