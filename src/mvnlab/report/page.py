"""One self-contained HTML page for a run: no script, and no request to the network."""

from collections.abc import Mapping
from datetime import UTC
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined, Template
from threadpoolctl import threadpool_limits

from mvnlab.errors import InputError
from mvnlab.report.blocks import Block, Section, figure_block
from mvnlab.report.content import Page, Part, Row, Table
from mvnlab.report.diagnosis import diagnose
from mvnlab.report.facets import counted, listed
from mvnlab.report.methods import methods
from mvnlab.report.plots import chart, step_details

TITLES = {
    "test": "Test of multivariate normality",
    "simulate": "Simulated null laws",
    "critical": "Critical values",
    "size": "True size of the asymptotic tests",
    "power": "Power",
    "compare": "Comparison of methods",
    "reproduce": "Printed and computed values",
    "study": "Simulation study",
    "outliers": "Outlying rows",
}

# The fields of how a file was read, where their own names would say little.
READING = {
    "sep": "separator",
    "skip_rows": "lines skipped",
    "decimal": "decimal mark",
    "thousands": "thousands mark",
    "totals": "row of totals",
    "lambdas": "fitted λ",
    "header": "header row",
}

Facts = list[tuple[str, str]]


def render(page: Page) -> str:
    if page.kind not in TITLES:
        raise InputError(f"There is no report of {page.kind!r}, only of {listed([*TITLES])}.")
    is_test = page.kind == "test"
    with threadpool_limits(1):
        pictures, omissions = diagnose(page) if is_test else ([], [])
    groups = page.details["groups"] if is_test else []
    summaries = page.details.get("summaries") or {}
    return _template().render(
        page=page,
        title=TITLES[page.kind],
        subject=_subject(page),
        outcomes=[_outcome(group) for group in groups] if len(groups) > 1 else [],
        results=[_results(page, part) for part in page.parts],
        pictures=pictures,
        omissions=[*filter(None, [page.data_note]), *omissions],
        summaries=[(name, text) for name, text in summaries.items() if text],
        methods=methods(page) if is_test else None,
        reading=_reading(page),
        record=_record(page.provenance),
    )


def _template() -> Template:
    folder = files("mvnlab.report") / "templates"
    environment = Environment(
        loader=FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html")


def _outcome(group: Row) -> tuple[str, str, str]:
    """A group's name, its result after Holm's adjustment, and what is said of it alone."""
    if group["problem"]:
        return group["name"], "not tested", group["problem"]
    outcome = {True: "rejected", False: "not rejected", None: "undecided"}[group["holm_reject"]]
    if group["reject"] and not group["holm_reject"]:
        outcome += " after adjustment"
    return group["name"], outcome, f"Taken alone: {group['verdict']}"


def _results(page: Page, part: Part) -> Section:
    figures, body = _figures(page, part), [*map(_block, part.body)]
    return Section(part.title, body + figures if part.kind == "outliers" else figures + body)


def _block(content: Table | str) -> Block:
    """The first of a paragraph's several lines is its heading."""
    if isinstance(content, Table):
        return Block(content.title, table=content)
    title, _, text = content.partition("\n")
    return Block(title, text) if text else Block("", title)


def _figures(page: Page, part: Part) -> list[Block]:
    if part.kind == "test":
        return []
    details = step_details(part.rows, page.details) if page.kind == "study" else page.details
    styles = ["rows", "distances"] if part.kind == "outliers" else [None]
    charts = [chart(part.kind, part.rows, details, style=style) for style in styles]
    if details.get("of") == "power" and details["baseline"]:
        charts.insert(0, chart(part.kind, part.rows, {**details, "baseline": None}))
    half = len(charts) > 1 and all(len(drawn.panels) == 1 for drawn in charts)
    return [
        figure_block("", drawn, half=half) if drawn.panels else Block("", drawn.notes[-1])
        for drawn in charts
        if drawn.panels or drawn.notes
    ]


def _subject(page: Page) -> str:
    """The data's name without its folders, or the paper, and the run's label."""
    name = str(page.details.get("source") or "").replace("\\", "/").rpartition("/")[2]
    named = [name, page.details.get("paper"), page.provenance.get("label")]
    return " · ".join(filter(None, named))


def _reading(page: Page) -> Facts:
    details, provenance = page.details, page.provenance
    if "columns" not in details:
        return []
    dropped = details["dropped"]
    request, reading = provenance["request"], provenance["data_reading"] or {}
    return _facts(
        ("data", provenance["data_path"] or details["source"]),
        ("columns used", details["columns"]),
        ("columns left out", [f"{name} ({why})" for name, why in details["left_out"].items()]),
        ("groups by", request.get("by")),
        ("only rows with", request.get("where")),
        ("also read as missing", request.get("na")),
        ("missing values", f"{counted(dropped, 'row')} dropped" if dropped else "none"),
        *((READING.get(name, name), value) for name, value in reading.items()),
        ("SHA-256", provenance["data_sha256"]),
    )


def _record(provenance: Mapping[str, Any]) -> Facts:
    if not provenance:
        return []
    return _facts(
        ("run", provenance["id"] or "not stored"),
        ("label", provenance["label"]),
        ("command", provenance["id"] and provenance["command"]),
        ("seed", provenance["seed"]),
        ("started", f"{provenance['started_at'].astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"),
        ("made with", provenance["environment"]),
    )


def _facts(*pairs: tuple[str, Any]) -> Facts:
    return [(name.replace("_", " "), text) for name, value in pairs if (text := _words(value))]


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{k}\xa0{text}" for k, item in value.items() if (text := _words(item)))
    if isinstance(value, list | tuple):
        return ", ".join(map(_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and len(value) == 1 and not value.isalnum():
        return {"\t": "tab", " ": "space"}.get(value, f"“{value}”")
    return "" if value is None else str(value)
