"""`list`: what the plugins have registered."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mvnlab import arguments
from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.output.tables import (
    Block,
    fields,
    flat,
    grouped,
)
from mvnlab.registry.description import family_and_aliases, outline
from mvnlab.result import Result
from mvnlab.results.outcome import Facts
from mvnlab.results.plain import optional
from mvnlab.session import Session
from mvnlab.spelling import option
from mvnlab.store.records import BUILT_IN, Row

_LISTED = {
    "alternatives": ("written", "kind", "summary"),
    "papers": ("name", "tables", "cells", "citation"),
    "plugins": ("name", "kind", "package", "version", "declares", "problem"),
    "versions": ("name", "version", "latest", "summary"),
}
_HINTS = {
    "statistics": "`mvnlab describe NAME` gives the formula, parameters and citation. "
    "`mvnlab list --search WORD` finds a test by its author, or by its name in another program.",
    "alternatives": "F*G is p−1 columns of F and one of G. "
    "rotated(F) turns any law or suite by a fixed rotation.",
}


@dataclass(frozen=True, kw_only=True)
class Listing(Facts):
    kind = "list"
    topic: str
    search: str | None = optional()


@public(
    topic="What to list: statistics, alternatives, papers, plugins, or the stored versions of "
    "authors' statistics.",
    search="Only the statistics with these words in a name, an author or another program's name.",
)
def list_registered(
    topic: str = "statistics",
    *,
    search: str | None = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Show what is registered.

    Returns
    -------
    A row for each, with its `name`.

    Examples
    --------
    >>> "kim-2020" in [row["name"] for row in mvnlab.list("papers")]
    True
    >>> [row["name"] for row in mvnlab.list(search="rstatix")]
    ['mshapiro']
    """
    arguments.choice(topic, "What to list", TOPICS)
    if search is not None and (topic != "statistics" or not isinstance(search, str)):
        raise InputError(f"{option('search')} takes some words, and finds statistics only.")
    with Session(reads_only=True) as session:
        rows = TOPICS[topic](session) if search is None else _statistics(session, search)
        return unrecorded(session, Listing(rows=rows, topic=topic, search=search))


def _statistics(session: Session, query: str | None = None) -> list[Row]:
    return [
        outline(each) | family_and_aliases(each, query)
        for each in session.every_statistic()
        if query is None or each.declaration.matches(query)
    ]


def alternatives(session: Session) -> list[Row]:
    catalog = session.catalog
    rows = [
        {
            "name": family.name,
            "written": family.written,
            "kind": "univariate" if family.univariate else "multivariate",
            "summary": family.summary,
        }
        for family, _ in catalog.alternatives.values()
    ]
    suites = {suite.name: suite.summary for suite, _ in catalog.suites.values()}
    suites |= {paper.name: "The paper's own list." for paper, _ in catalog.papers.values()}
    return rows + [
        {"name": name, "written": name, "kind": f"suite of {len(members)}", "summary": summary}
        for name, summary in suites.items()
        if (members := catalog.suite(name))
    ]


def papers(session: Session) -> list[Row]:
    return [
        {
            "name": paper.name,
            "tables": ", ".join(dict.fromkeys(cell.table for cell in cells)),
            "cells": len(cells),
            "citation": paper.citation,
        }
        for paper, _ in session.catalog.papers.values()
        if (cells := session.catalog.printed_cells(paper.name))
    ]


def _plugins(session: Session) -> list[Row]:
    return [
        {
            "name": each.found.origin.name,
            "kind": each.found.origin.kind,
            "package": each.found.origin.package,
            "version": each.found.origin.version,
            "declares": len(each.declarations),
            "problem": each.problem,
        }
        for each in session.catalog.loaded
    ]


def _versions(session: Session) -> list[Row]:
    return [
        {
            "name": each.name,
            "version": each.version,
            "latest": each.latest,
            "summary": (each.definition or {}).get("summary"),
        }
        for each in session.store.versions()
        if each.digest != BUILT_IN
    ]


TOPICS: dict[str, Callable[[Session], list[Row]]] = {
    "statistics": _statistics,
    "alternatives": alternatives,
    "papers": papers,
    "plugins": _plugins,
    "versions": _versions,
}


def _layout(found: Listing) -> list[Block]:
    if found.topic != "statistics":
        first, *rest = _LISTED[found.topic]
        return [flat("", found.rows, fields(first), fields(*rest), _HINTS.get(found.topic, ""))]
    columns = fields("measure", "transformation", "reference", "tail")
    if found.search:
        columns = fields("summary") | {"elsewhere": lambda row: row["known_as"]}
    families = grouped(found.rows, lambda row: str(row["family"])).items()
    return [
        *(flat(name, rows, fields("name"), columns) for name, rows in families),
        _HINTS[found.topic],
    ]


register(
    Kind(Listing, _layout, empty="Nothing matches. Try one word, such as an author or a program.")
)
