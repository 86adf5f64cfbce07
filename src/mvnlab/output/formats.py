"""The formats that a result is printed in."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from mvnlab.output.escaping import spreadsheet
from mvnlab.output.markup import as_latex, as_markdown
from mvnlab.output.tables import Block, for_screen
from mvnlab.output.terminal import as_terminal, wrapped
from mvnlab.store.records import Row

FORMATS = ("table", "json", "csv", "markdown", "latex")
STYLE_IS_FOR_LATEX = (
    "Digits, percentages, display names and the choice of table are for LaTeX tables of tests, "
    "moments, critical values, sizes and powers."
)


def as_text(blocks: Sequence[Block], format: str, width: int) -> str:
    if format == "table":
        return as_terminal([*map(for_screen, blocks)], width)
    return as_markdown(blocks) if format == "markdown" else as_latex(blocks)


def remarks(notes: Sequence[str], warnings: Sequence[str], width: int | None = 80) -> list[str]:
    """The notes and warnings, ready to print."""
    said = [*(f"Note: {each}" for each in notes), *(f"Warning: {each}" for each in warnings)]
    return [wrapped(each.replace("\n", r"\n"), width) if width else each for each in said]


def warnings_apart(warnings: Sequence[str], details: Mapping[str, Any]) -> list[str]:
    """Those that a result's tables lack. They have its doubts, and why a group was not tested."""
    # After the name of its group, a reason starts in lower case.
    reasons = {group["problem"][1:] for group in details.get("groups", ()) if group.get("problem")}
    return [
        each
        for each in warnings
        if each not in details.get("doubts", ()) and not any(why in each for why in reasons)
    ]


def as_csv(rows: Sequence[Row]) -> str:
    def entry(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        return spreadsheet(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(list(row) for row in rows[:1])
    writer.writerows(map(entry, row.values()) for row in rows)
    return text.getvalue()
