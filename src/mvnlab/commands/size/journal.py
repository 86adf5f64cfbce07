"""True sizes as a journal prints them."""

from collections.abc import Sequence

from mvnlab.commands.size.outcome import SizeRow
from mvnlab.output.journal_latex import Entry, JournalTable, JournalTables
from mvnlab.output.tables import distinct
from mvnlab.results.plain import Value
from mvnlab.simulation.rows import at_level, basis_text, name_of, place_of
from mvnlab.wording import joined


def size_tables(rows: Sequence[SizeRow]) -> JournalTables:
    tables: JournalTables = {"size": lambda: _sizes(rows)}
    if two_sided := [row for row in rows if row.delta is not None]:
        tables["delta"] = lambda: _deltas(two_sided)
    return tables


def _sizes(rows: Sequence[SizeRow]) -> JournalTable:
    found = [Entry(place_of(row), name_of(row), "", Value(row.size), row.se) for row in rows]
    own = distinct(name_of(row) for row in rows if row.method)
    note = basis_text(rows) + (
        f" For {joined(own)} it is that of the conditional test." if own else ""
    )
    return JournalTable("size", f"True size of the asymptotic tests{at_level(rows)}", found, note)


def _deltas(rows: Sequence[SizeRow]) -> JournalTable:
    found = [Entry(place_of(row), name_of(row), "", Value(row.delta), row.delta_se) for row in rows]
    title = f"The two tails' errors in size, added (Kurita's δ){at_level(rows)}"
    return JournalTable("delta", title, found, basis_text(rows))
