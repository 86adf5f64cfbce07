"""The frame of a report: one self-contained HTML page, with no script and no network request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from mvnlab.output.tables import Strong, Table, Verbatim
from mvnlab.report.blocks import Block, Section, figure_block
from mvnlab.report.panel import Chart
from mvnlab.store.records import Run

PageFacts = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Results:
    """The section of one outcome: what the terminal prints, and its charts."""

    title: str
    printed: Sequence[Table | str]
    charts: Sequence[Chart]
    tables_first: bool = False
    is_folded: bool = False


@dataclass(frozen=True)
class Page:
    """Every report has the fields up to `drawn`. A kind may fill in the rest.

    Those are in their order on the page. `outcomes` are a name, a tag and a sentence for each part
    of the verdict, `omissions` say what is not shown, and `write_up` is HTML whose text is
    already escaped. A page that is not `drawn` is quick: it has no figures, and reads no data.
    """

    title: str
    results: Sequence[Results]
    notes: Sequence[str]
    warnings: Sequence[str]
    run: Run | None
    stored_as: str | None
    replay_command: str
    drawn: bool = True
    subject: str = ""
    verdict: str = ""
    outcomes: Sequence[tuple[str | None, str, str]] = ()
    findings: Sequence[Section] = ()
    consequences: Sequence[Section] = ()
    remedies: Sequence[str] = ()
    no_remedy: str = ""
    omissions: Sequence[str] = ()
    pictures: Sequence[Section] = ()
    summaries: PageFacts = ()
    reading: PageFacts = ()
    write_up: str = ""

    def without_paragraphs(self, *endings: str) -> "Page":
        """Leave out of the results the paragraphs that end so, as the page has them elsewhere."""

        def is_kept(block: Table | str) -> bool:
            return isinstance(block, Table) or not block.endswith(tuple(filter(None, endings)))

        results = [replace(each, printed=[*filter(is_kept, each.printed)]) for each in self.results]
        return replace(self, results=results)


def render(page: Page) -> str:
    return environment().get_template("page.html").render(contents(page))


def contents(page: Page) -> dict[str, Any]:
    """What the template `body.html` shows, with all its figures drawn."""
    return {
        "page": page,
        "subject": " · ".join(filter(None, [page.subject, page.run.label if page.run else None])),
        "results": [*map(_section, page.results)],
        "record": _record(page.run, page.stored_as) if page.run else [],
    }


def _section(results: Results) -> Section:
    body, charts = [*map(block_of, results.printed)], results.charts
    half = len(charts) > 1 and all(len(drawn.panels) == 1 for drawn in charts)
    figures = [
        figure_block("", drawn, half=half) if drawn.panels else Block("", drawn.notes[-1])
        for drawn in charts
        if drawn.panels or drawn.notes
    ]
    blocks = body + figures if results.tables_first else figures + body
    return Section(results.title, blocks, results.is_folded)


def environment(*packages: str) -> Environment:
    """With the report's templates, and those of any other packages."""
    found = Environment(
        loader=ChoiceLoader([PackageLoader(each) for each in ("mvnlab.report", *packages)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.tests["verbatim"] = lambda text: isinstance(text, Verbatim)
    found.tests["strong"] = lambda text: isinstance(text, Strong)
    return found


def block_of(content: Table | str) -> Block:
    """The first of a paragraph's several lines is its heading."""
    if isinstance(content, Table):
        return Block(content.title, table=content)
    if isinstance(content, Verbatim):
        return Block("", content)
    title, _, text = content.partition("\n")
    return Block(title, text) if text else Block("", title)


def _record(run: Run, stored_as: str | None) -> PageFacts:
    return facts_of(
        ("run", stored_as or "not stored"),
        ("label", run.label),
        ("command", stored_as and run.command),
        ("seed", run.seed),
        ("started", f"{run.started_at.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"),
        ("made with", run.environment),
    )


def facts_of(*pairs: tuple[str, Any]) -> PageFacts:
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
