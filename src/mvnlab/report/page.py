"""One self-contained HTML page for a run: no script, and no request to the network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined, Template

from mvnlab.numerics.blas import one_blas_thread
from mvnlab.output.escaping import visible
from mvnlab.output.layout_comparisons import agreement
from mvnlab.output.layout_data import closing, rounding_text
from mvnlab.output.tables import Strong, Table, distinct
from mvnlab.preparation import PreparedGroup
from mvnlab.report.blocks import Block, Section, figure_block
from mvnlab.report.diagnosis import diagnose, found_sections
from mvnlab.report.methods import methods
from mvnlab.report.panel import Chart
from mvnlab.results.data import GroupVerdict, TableOutcome, Tests
from mvnlab.results.outcome import Outcome
from mvnlab.results.simulations import Reproduction
from mvnlab.store.records import Run
from mvnlab.wording import counted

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


@dataclass(frozen=True)
class Page:
    """One result, ready to render. `data_note` says why a test's `data` is absent, where it is."""

    title: str
    outcome: Outcome
    results: Sequence[Section]
    notes: Sequence[str]
    warnings: Sequence[str]
    run: Run | None
    stored_as: str | None
    replay_command: str
    data: Sequence[PreparedGroup]
    data_note: str | None


def render(page: Page) -> str:
    found, run = page.outcome, page.run
    parts: dict[str, Any] = dict.fromkeys(
        ["outcomes", "found", "pictures", "omissions", "summaries"], ()
    )
    if isinstance(found, Tests):
        with one_blas_thread():
            parts["found"] = found_sections(found, page.data)
            parts["pictures"], parts["omissions"] = diagnose(found, page.data)
        parts["outcomes"] = [*map(_outcome, found.groups)] if len(found.groups) > 1 else []
        names = distinct(row.statistic for row in found.shown)
        parts["summaries"] = [(name, text) for name in names if (text := found.summaries[name])]
    return _template().render(
        page=page,
        verdict=_verdict(found),
        subject=_subject(found, run),
        methods=methods(found, run.environment["mvnlab"])
        if isinstance(found, Tests) and run
        else None,
        reading=_reading(found, run) if isinstance(found, TableOutcome) and run else [],
        record=_record(run, page.stored_as) if run else [],
        **parts,
    )


def results_section(
    title: str, found: Outcome, printed: Sequence[Table | str], charts: Sequence[Chart]
) -> Section:
    """The charts, and what the terminal prints but for what has a place of its own on the page."""
    of_data, elsewhere = isinstance(found, TableOutcome), {visible(_verdict(found))}
    if isinstance(found, Tests):
        elsewhere = {closing(found), *(visible(group.verdict) for group in found.groups)}
    body = [
        _block(each)
        for each in printed[of_data:]
        if isinstance(each, Table) or not each.endswith(tuple(filter(None, elsewhere)))
    ]
    half = len(charts) > 1 and all(len(drawn.panels) == 1 for drawn in charts)
    figures = [
        figure_block("", drawn, half=half) if drawn.panels else Block("", drawn.notes[-1])
        for drawn in charts
        if drawn.panels or drawn.notes
    ]
    return Section(title, body + figures if of_data else figures + body)


def _verdict(found: Outcome) -> str:
    if isinstance(found, Reproduction):
        return agreement(found)
    return found.verdict if isinstance(found, TableOutcome) else ""


def _template() -> Template:
    folder = files("mvnlab.report") / "templates"
    environment = Environment(
        loader=FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["strong"] = lambda text: isinstance(text, Strong)
    return environment.get_template("page.html")


def _outcome(group: GroupVerdict) -> tuple[str | None, str, str]:
    """A group's name, its result after Holm's adjustment, and what is said of it alone."""
    if group.problem:
        return group.name, "not tested", group.problem
    outcome = {True: "rejected", False: "not rejected", None: "undecided"}[group.holm_reject]
    if group.reject and not group.holm_reject:
        outcome += " after adjustment"
    return group.name, outcome, f"Taken alone: {group.verdict}"


def _block(content: Table | str) -> Block:
    """The first of a paragraph's several lines is its heading."""
    if isinstance(content, Table):
        return Block(content.title, table=content)
    title, _, text = content.partition("\n")
    return Block(title, text) if text else Block("", title)


def _subject(found: Outcome, run: Run | None) -> str:
    """The data's name without its folders, or the paper, and the run's label."""
    name = found.paper if isinstance(found, Reproduction) else None
    if isinstance(found, TableOutcome):
        name = found.source.replace("\\", "/").rpartition("/")[2]
    return " · ".join(filter(None, [name, run.label if run else None]))


def _reading(found: TableOutcome, run: Run) -> Facts:
    return _facts(
        ("data", run.data_path or found.source),
        ("columns used", found.columns),
        ("columns left out", [f"{name} ({why})" for name, why in found.left_out.items()]),
        ("groups by", run.request.get("by")),
        ("only rows with", run.request.get("where")),
        ("also read as missing", run.request.get("na")),
        ("covariates", found.covariates),
        ("rounded", rounding_text(found) or None if isinstance(found, Tests) else None),
        ("missing values kept", found.filled or None),
        ("missing values", f"{counted(found.dropped, 'row')} dropped" if found.dropped else "none"),
        *((READING.get(name, name), value) for name, value in run.shown_reading.items()),
        ("SHA-256", run.data_sha256),
    )


def _record(run: Run, stored_as: str | None) -> Facts:
    return _facts(
        ("run", stored_as or "not stored"),
        ("label", run.label),
        ("command", stored_as and run.command),
        ("seed", run.seed),
        ("started", f"{run.started_at.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"),
        ("made with", run.environment),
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
