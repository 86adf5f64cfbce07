"""A comparison as a journal prints it."""

from collections.abc import Sequence

from mvnlab.commands.compare.outcome import Comparison, RankedPower
from mvnlab.commands.critical.journal import critical_tables
from mvnlab.commands.power.layout import covariance_basis
from mvnlab.commands.size.journal import size_tables
from mvnlab.commands.size.outcome import SizeRow
from mvnlab.errors import InputError
from mvnlab.output.journal_latex import Entry, JournalTable, JournalTables
from mvnlab.output.tables import distinct
from mvnlab.results.outcome import CriticalRow
from mvnlab.results.plain import Value
from mvnlab.simulation.rows import at_level, basis_text, place_of
from mvnlab.wording import joined


def comparison_tables(found: Comparison) -> JournalTables:
    if bounds := [row for row in found.rows if isinstance(row, CriticalRow)]:
        return critical_tables(bounds)
    if sizes := [row for row in found.rows if isinstance(row, SizeRow)]:
        return size_tables(sizes)
    if not (rows := [row for row in found.rows if isinstance(row, RankedPower)]):
        return {}
    tables: JournalTables = {
        "power": lambda: _compared(rows, found.seeds),
        "differences": lambda: _differences(rows, found.baseline, found.seeds),
    }
    if found.ranked_cells:
        tables["ranks"] = lambda: _ranks(rows, found, found.seeds)
    return tables


def _mark(row: RankedPower) -> str:
    if row.best:
        return "*"
    return "†" if row.tied else ""


def _compared(rows: Sequence[RankedPower], seeds: Sequence[int]) -> JournalTable:
    found = [Entry(place_of(r), r.name, "", Value(r.power), r.power_se, _mark(r)) for r in rows]
    note = f"{_compared_basis(rows, seeds)} * marks the best under a non-normal law, and † those "
    note += "within two standard errors of the difference from it."
    return JournalTable("power", f"Power{at_level(rows)}", found, note)


def _compared_basis(rows: Sequence[RankedPower], seeds: Sequence[int]) -> str:
    kinds = joined(distinct(row.critical for row in rows))
    return basis_text(rows, seeds, f"samples, on {kinds} critical values") + covariance_basis(rows)


def _differences(
    rows: Sequence[RankedPower], baseline: str | None, seeds: Sequence[int]
) -> JournalTable:
    others = [r for r in rows if r.difference is not None and (r.se or r.name != baseline)]
    if not others:
        raise InputError("There is only the baseline, and so no difference to print.")
    found = [Entry(place_of(r), r.name, "", Value(r.difference), r.se) for r in others]
    title = f"Power less that of {'{baseline}' if baseline else 'the best'}{at_level(rows)}"
    note = _compared_basis(rows, seeds)
    if all(row.paired for row in others):
        note += " The differences are paired."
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
