"""Critical values as a journal prints them: one table, with the statistics across."""

import math
from collections.abc import Iterator, Sequence

from mvnlab.commands.critical.layout import surface_note
from mvnlab.output.journal_latex import Entry, JournalTable, JournalTables
from mvnlab.output.tables import grouped
from mvnlab.results.outcome import CriticalRow
from mvnlab.results.plain import Value
from mvnlab.simulation.rows import at_level, basis_text, name_of, place_of


def critical_tables(rows: Sequence[CriticalRow]) -> JournalTables:
    return {"critical": lambda: _critical(rows)}


def _critical(rows: Sequence[CriticalRow]) -> JournalTable:
    def entries(row: CriticalRow) -> Iterator[tuple[Entry, Value]]:
        sides = (
            ("lower", row.lower, row.lower_se, row.asymptotic_lower),
            ("upper", row.upper, row.upper_se, row.asymptotic_upper),
        )
        present = [side for side in sides if side[1] != Value()]
        for tail, value, se, limit in present:
            yield (
                Entry(place_of(row), name_of(row), tail if len(present) > 1 else "", value, se),
                limit,
            )

    pairs = [pair for row in rows for pair in entries(row)]
    found = [entry for entry, _ in pairs]
    for alike in grouped(
        pairs, lambda e: (e[0].name, e[0].part, e[0].place["α"], e[0].place["p"])
    ).values():
        # An asymptotic value that depends on n is not the limit, so it gets no line.
        (entry, limit), *others = alike
        if limit != Value() and others and all(other == limit for _, other in others):
            found.append(Entry(entry.place | {"n": math.inf}, entry.name, entry.part, limit))
    note = basis_text(rows) if getattr(rows[0], "trusted", None) is None else surface_note(rows)
    if any(entry.part for entry in found):
        note += " Each tail of a two-sided test has half the level."
    if len(found) > len(pairs):
        note += " n = ∞ is the asymptotic value."
    if any(getattr(row, "rechecked", None) is False for row in rows):
        note += " Not rechecked against the code."
    return JournalTable(
        "critical", f"Critical values{at_level(rows)}", found, note, are_rates=False
    )
