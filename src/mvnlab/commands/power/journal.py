"""Power as a journal prints it."""

from collections.abc import Sequence

from mvnlab.commands.power.layout import covariance_basis, power_basis
from mvnlab.commands.power.outcome import PowerRow, Powers, SampleSizeRow
from mvnlab.output.journal_latex import Entry, JournalTable, JournalTables
from mvnlab.results.plain import Value
from mvnlab.simulation.rows import at_level, name_of, place_of, seeds_text


def power_journal(found: Powers) -> JournalTables:
    """A search for the sample size has no such table."""
    return (
        {} if isinstance(found.rows[0], SampleSizeRow) else {"power": lambda: _powers(found.rows)}
    )


def _powers(rows: Sequence[PowerRow]) -> JournalTable:
    found = [Entry(place_of(row), name_of(row), "", Value(row.power), row.se) for row in rows]
    note = f"{power_basis(rows).removesuffix('.')}; {seeds_text(rows)}.{covariance_basis(rows)}"
    return JournalTable("power", f"Power{at_level(rows)}", found, note)
