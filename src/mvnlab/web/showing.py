"""A result as the parts of a page."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

from mvnlab import Result
from mvnlab.kinds import KINDS, layout, outcome_of
from mvnlab.output.formats import warnings_apart
from mvnlab.output.tables import Aside, Table
from mvnlab.pictures import page_of
from mvnlab.report.blocks import Block
from mvnlab.report.page import Page, Results, block_of, contents

# From a line of a table, by its headers, to the address that one of its cells links to.
Links = Mapping[str, Callable[[Mapping[str, str]], str]]


class Link(str):
    """A cell that leads somewhere."""

    address: str

    def to(self, address: str) -> Self:
        self.address = address
        return self


def has_report(result: Result) -> bool:
    return result.kind in KINDS and bool(KINDS[result.kind].title) and result.is_finished


def answer(result: Result, drawn: bool) -> dict[str, Any]:
    """What the report has, for `answer.html`. A kind with no report has its tables."""
    if has_report(result):
        page = page_of(result, drawn)
        # The content security policy allows no style within a page.
        return contents(
            replace(page, write_up=page.write_up.replace('style="text-align:', 'align="'))
        )
    tables = [Results("Results", _printed(result), ())] if result.is_finished else []
    cautions = warnings_apart(result.warnings, result.details)
    title = (result.kind in KINDS and KINDS[result.kind].title) or f"A run of {result.kind}"
    return contents(Page(title, tables, result.notes, cautions, result.provenance, result.run, ""))


def blocks(result: Result, links: Links | None = None) -> list[Block]:
    """Its paragraphs and tables, in which a run's id is a link."""
    links = {"run": lambda line: f"/runs/{line['run']}", **(links or {})}
    printed = _printed(result)
    return [block_of(_linked(each, links) if isinstance(each, Table) else each) for each in printed]


def _printed(result: Result) -> list[Table | str]:
    return [each for each in layout(outcome_of(result)) if not isinstance(each, Aside)]


def _linked(table: Table, links: Links) -> Table:
    def line(cells: Mapping[str, str]) -> list[str]:
        return [Link(c).to(links[k](cells)) if k in links else c for k, c in cells.items()]

    if not links.keys() & table.headers or len({*table.headers}) < len(table.headers):
        return table
    prose = table.prose | {at for at, name in enumerate(table.headers) if name in links}
    rows = [line(dict(zip(table.headers, row, strict=True))) for row in table.rows]
    return replace(table, rows=rows, prose=prose)
