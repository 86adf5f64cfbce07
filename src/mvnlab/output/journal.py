"""Critical values, sizes and powers as a journal prints them: one table, the statistics across."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mvnlab.errors import InputError
from mvnlab.output.journal_latex import Entry, JournalTable, Style
from mvnlab.output.layout_simulations import covariance_basis, name_of, power_basis
from mvnlab.output.numbers import level_text
from mvnlab.output.tables import distinct, grouped
from mvnlab.results.comparisons import Comparison, RankedPower
from mvnlab.results.outcome import CriticalRow, Outcome
from mvnlab.results.plain import Value
from mvnlab.results.simulations import CriticalValues, Powers, SampleSizeRow, SizeRow, Sizes
from mvnlab.wording import joined, span

TABLES = ("power", "differences", "ranks", "size", "delta")

Tables = dict[str, Callable[[], JournalTable]]


def journal_table(outcome: Outcome, style: Style) -> JournalTable | None:
    """None for a result that has no such table."""
    if not (offered := _offered(outcome)):
        return None
    if style.table not in (None, *offered):
        raise InputError(f"--table is {' or '.join(offered)} here, not {style.table!r}.")
    return offered[style.table or next(iter(offered))]()


def _offered(outcome: Outcome) -> Tables:
    rows: Sequence[Any] = outcome.rows
    if not rows or not isinstance(outcome, CriticalValues | Sizes | Powers | Comparison):
        return {}
    if isinstance(rows[0], CriticalRow):
        return {"critical": lambda: _critical(rows)}
    if isinstance(rows[0], SizeRow):
        tables: Tables = {"size": lambda: _sizes(rows)}
        if two_sided := [row for row in rows if row.delta is not None]:
            tables["delta"] = lambda: _deltas(two_sided)
        return tables
    if isinstance(outcome, Comparison) and outcome.of == "power":
        seeds = outcome.seeds
        tables = {"power": lambda: _compared(rows, seeds)}
        tables["differences"] = lambda: _differences(rows, outcome.baseline, seeds)
        return tables | (
            {"ranks": lambda: _ranks(rows, outcome, seeds)} if outcome.ranked_cells else {}
        )
    if isinstance(outcome, Powers) and not isinstance(rows[0], SampleSizeRow):
        return {"power": lambda: _powers(rows)}
    return {}


def _place(row: Any) -> dict[str, Any]:
    law = {"alternative": row.alternative} if hasattr(row, "alternative") else {}
    return {"α": row.alpha, "p": row.p, **law, "n": row.n}


def _basis(rows: Sequence[Any], seeds: Sequence[int] = (), samples: str = "normal samples") -> str:
    return f"From {span(row.replications for row in rows)} {samples} ({_seeds(rows, seeds)})."


def _seeds(rows: Sequence[Any], seeds: Sequence[int] = ()) -> str:
    used = distinct(map(str, seeds or [getattr(row, "seed", "not recorded") for row in rows]))
    return f"seed{'s' * (len(used) > 1)} {joined(used)}"


def _critical(rows: Sequence[CriticalRow]) -> JournalTable:
    def entries(row: CriticalRow) -> Iterator[tuple[Entry, Value]]:
        sides = (
            ("lower", row.lower, row.lower_se, row.asymptotic_lower),
            ("upper", row.upper, row.upper_se, row.asymptotic_upper),
        )
        present = [side for side in sides if side[1] != Value()]
        for tail, value, se, limit in present:
            yield Entry(_place(row), name_of(row), tail * (len(present) > 1), value, se), limit

    pairs = [pair for row in rows for pair in entries(row)]
    found = [entry for entry, _ in pairs]
    for alike in grouped(
        pairs, lambda e: (e[0].name, e[0].part, e[0].place["α"], e[0].place["p"])
    ).values():
        # A reference that moves with n is no limit.
        (entry, limit), *others = alike
        if limit != Value() and others and all(other == limit for _, other in others):
            found.append(Entry(entry.place | {"n": math.inf}, entry.name, entry.part, limit))
    note = _basis(rows)
    note += " Each tail of a two-sided test has half the level." * any(e.part for e in found)
    note += " n = ∞ is the asymptotic value." * (len(found) > len(pairs))
    note += " Not rechecked against the code." * any(
        getattr(r, "rechecked", None) is False for r in rows
    )
    return JournalTable("critical", f"Critical values{_at(rows)}", found, note, are_rates=False)


def _at(rows: Sequence[Any]) -> str:
    levels = distinct(row.alpha for row in rows)
    return f" at the {level_text(levels[0])} level" if len(levels) == 1 else ""


def _sizes(rows: Sequence[SizeRow]) -> JournalTable:
    found = [Entry(_place(row), name_of(row), "", Value(row.size), row.se) for row in rows]
    own = distinct(name_of(row) for row in rows if row.method)
    note = _basis(rows) + (f" For {joined(own)} it is that of the conditional test." if own else "")
    return JournalTable("size", f"True size of the asymptotic tests{_at(rows)}", found, note)


def _deltas(rows: Sequence[SizeRow]) -> JournalTable:
    found = [Entry(_place(row), name_of(row), "", Value(row.delta), row.delta_se) for row in rows]
    title = f"The two tails' errors in size, added (Kurita's δ){_at(rows)}"
    return JournalTable("delta", title, found, _basis(rows))


def _powers(rows: Sequence[Any]) -> JournalTable:
    found = [Entry(_place(row), name_of(row), "", Value(row.power), row.se) for row in rows]
    note = f"{power_basis(rows).removesuffix('.')}; {_seeds(rows)}.{covariance_basis(rows)}"
    return JournalTable("power", f"Power{_at(rows)}", found, note)


def _compared(rows: Sequence[RankedPower], seeds: Sequence[int]) -> JournalTable:
    found = [
        Entry(_place(r), r.name, "", Value(r.power), r.power_se, "*" if r.best else "†" * r.tied)
        for r in rows
    ]
    note = f"{_compared_basis(rows, seeds)} * marks the best under a non-normal law, and † those "
    note += "within two standard errors of the difference from it."
    return JournalTable("power", f"Power{_at(rows)}", found, note)


def _compared_basis(rows: Sequence[RankedPower], seeds: Sequence[int]) -> str:
    kinds = joined(distinct(row.critical for row in rows))
    return _basis(rows, seeds, f"samples, on {kinds} critical values") + covariance_basis(rows)


def _differences(
    rows: Sequence[RankedPower], baseline: str | None, seeds: Sequence[int]
) -> JournalTable:
    others = [r for r in rows if r.difference is not None and (r.se or r.name != baseline)]
    if not others:
        raise InputError("There is only the baseline, and so no difference to print.")
    found = [Entry(_place(r), r.name, "", Value(r.difference), r.se) for r in others]
    title = f"Power less that of {'{baseline}' if baseline else 'the best'}{_at(rows)}"
    note = _compared_basis(rows, seeds) + " The differences are paired." * all(
        r.paired for r in others
    )
    return JournalTable("differences", title, found, note, baseline=baseline, is_signed=True)


def _ranks(rows: Sequence[RankedPower], outcome: Comparison, seeds: Sequence[int]) -> JournalTable:
    found = [
        Entry({"method": row.name}, heading, part, Value(value), se, is_count=part == "rank")
        for row in sorted({row.name: row for row in rows}.values(), key=lambda row: row.rank or 0)
        for heading, part, value, se in (
            ("mean power", "value", row.mean_power, row.mean_power_se),
            ("mean power", "rank", row.rank, None),
            ("worst shortfall", "value", row.worst_shortfall, row.worst_shortfall_se),
            ("worst shortfall", "rank", row.shortfall_rank, None),
        )
    ]
    title = f"Ranks over the non-normal cells, of which there are {outcome.ranked_cells}"
    note = f"{_compared_basis(rows, seeds)} A shortfall is from the best in the same cell."
    return JournalTable("ranks", title, found, note)
