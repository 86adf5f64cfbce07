"""The moments of null distributions as a journal prints them."""

from collections.abc import Sequence

from mvnlab.commands.critical.journal import critical_tables
from mvnlab.commands.simulate.outcome import MomentsRow, NullLaws
from mvnlab.output.journal_latex import Entry, JournalTable, JournalTables
from mvnlab.results.plain import Value
from mvnlab.simulation.rows import basis_text


def moment_tables(found: NullLaws) -> JournalTables:
    bounds = critical_tables(found.critical_values) if found.critical_values else {}
    return {"moments": lambda: _moments(found.rows), **bounds}


def _moments(rows: Sequence[MomentsRow]) -> JournalTable:
    found = [
        Entry({"p": row.p, "n": row.n}, row.statistic, moment, value, se)
        for row in rows
        for moment, value, se in (
            ("mean", row.mean, row.mean_se),
            ("variance", Value(row.variance), row.variance_se),
            ("skewness", Value(row.skewness), row.skewness_se),
            ("kurtosis", Value(row.kurtosis), row.kurtosis_se),
        )
    ]
    note = f"{basis_text(rows)} A normal distribution has kurtosis 3."
    title = "Moments of the null distributions"
    return JournalTable("moments", title, found, note, are_rates=False, unlike_parts=True)
