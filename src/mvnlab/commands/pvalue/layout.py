"""P-values as text."""

from mvnlab.commands.critical.layout import drawn_note, unchecked_note
from mvnlab.commands.pvalue.outcome import PValueRow, PValues
from mvnlab.commands.surface.layout import source_text
from mvnlab.numerics.floats import number_text
from mvnlab.output.numbers import ABSENT, p_text
from mvnlab.output.tables import Block, Column, fields, flat
from mvnlab.simulation.rows import ERRORS


def pvalue_layout(found: PValues) -> list[Block]:
    rows = found.rows
    stubs: dict[str, Column[PValueRow]] = {
        **fields("statistic", "n", "p"),
        "value": lambda row: number_text(row.value),
    }
    columns: dict[str, Column[PValueRow]] = {
        **fields("tail"),
        "p-value": _p_text,
        "±se": lambda row: _error(row.p_value_se),
        "worst error": lambda row: _error(row.size_error),
    }
    is_drawn = rows[0].trusted is None
    said = [drawn_note(rows) if is_drawn else source_text(rows)]
    if any(row.p_value_se for row in rows):
        said.append(ERRORS)
    if any(row.size_error for row in rows):
        said.append("The error is the worst of its held-out cells, at levels near the p-value.")
    if any(row.tail == "both" for row in rows):
        said.append("A two-sided p-value is twice the smaller tail.")
    if any(row.bound for row in rows):
        said.append(
            "≤ means that no simulated sample was as extreme."
            if is_drawn
            else "A p-value past the surface's levels is given as a bound."
        )
    return [flat("", rows, stubs, columns, " ".join(said) + unchecked_note(rows))]


def _p_text(row: PValueRow) -> str:
    text = p_text(row.p_value, 0.05, is_bound=row.bound == "at most")
    return f"≥{text}" if row.bound == "at least" else text


def _error(error: float | None) -> str:
    if error is None:
        return ABSENT
    return f"{error:.4f}" if error >= 1e-4 else f"{error:.0e}"
