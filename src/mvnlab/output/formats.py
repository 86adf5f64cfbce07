"""A result in each of the five formats."""

import csv
import io
import json
from dataclasses import asdict
from typing import Any

from mvnlab.options import choice
from mvnlab.output.escaping import spreadsheet
from mvnlab.output.layouts import blocks_of
from mvnlab.output.markup import as_latex, as_markdown, blocks_html
from mvnlab.output.result import Result
from mvnlab.output.terminal import as_terminal, wrapped

FORMATS = ("table", "json", "csv", "markdown", "latex")


def render(result: Result, format: str, width: int) -> str:
    if choice(format, "format", FORMATS) == "json":
        return _as_json(result)
    if format == "csv":
        return _as_csv(result)
    blocks = blocks_of(result)
    if format == "table":
        return as_terminal(blocks, width)
    return as_markdown(blocks) if format == "markdown" else as_latex(blocks)


def remarks(result: Result, width: int) -> list[str]:
    """The notes and warnings, ready to print."""
    return [wrapped(remark.replace("\n", r"\n"), width) for remark in _remarks(result)]


def as_html(result: Result) -> str:
    return blocks_html([*blocks_of(result), *_remarks(result)])


def _remarks(result: Result) -> list[str]:
    return [
        *(f"Note: {note}" for note in result.notes),
        *(f"Warning: {each}" for each in result.warnings),
    ]


def _as_json(result: Result) -> str:
    document: dict[str, Any] = {"run": result.run, "rows": result.rows}
    if result.verdict:
        document["verdict"] = result.verdict
    if result.recalled and (record := result.provenance):
        times = {
            name: moment and moment.isoformat()
            for name in ("started_at", "finished_at")
            for moment in [getattr(record, name)]
        }
        document["provenance"] = {
            k: v for k, v in (asdict(record) | times).items() if k != "details"
        }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _as_csv(result: Result) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        return spreadsheet(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([list(result.rows[0])] if result.rows else [])
    writer.writerows(map(cell, row.values()) for row in result.rows)
    return text.getvalue()
