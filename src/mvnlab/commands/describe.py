"""`describe`: one statistic, paper or alternative."""

from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.calls.filters import facts_of
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.calls.versions import listed, one_version, version_of, versions_named
from mvnlab.commands.list import alternatives, papers
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.output.tables import (
    Block,
    properties,
)
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.description import description
from mvnlab.registry.notation import split_version
from mvnlab.result import Result
from mvnlab.results.outcome import Facts
from mvnlab.session import Session
from mvnlab.store.records import BUILT_IN, Row, Version


class Description(Facts):
    kind = "describe"


@public(
    name="A statistic, with or without parameters; a stored version of one, such as mine@1; "
    "a paper or an alternative."
)
def describe(
    name: str,
    *,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Explain one statistic, paper or alternative.

    Returns
    -------
    One row. A statistic's has its formula, citation, parameters, range and caveats. An
    author's also has its `version` in the store. A stored version needs no plugin.

    Examples
    --------
    >>> mvnlab.describe("hz")[0]["invariance"]
    'affine'
    """
    with Session(store_optional=True, reads_only=True) as session:
        return unrecorded(session, Description(rows=[_facts(session, name)]))


def _facts(session: Session, name: str) -> Row:
    catalog, key = session.catalog, name.partition("(")[0].casefold()
    if key not in catalog.statistics:
        if key in catalog.papers:
            paper, _ = catalog.paper(key)
            (row,) = (each for each in papers(session) if each["name"] == paper.name)
            return row | {"errata": "\n".join(paper.errata)}
        if laws := [row for row in alternatives(session) if row["name"] == key]:
            return laws[0]
    is_loaded = key.partition(":")[0].strip() in catalog.statistics
    if "@" in name or (not is_loaded and _versions(session, name)):
        return _stored(session, name)
    statistic = session.binder.bind(name)
    if statistic.origin.kind == "built-in":
        return description(statistic)
    return description(statistic) | _loaded_version(session, session.at_defaults(statistic))


def _versions(session: Session, name: str) -> list[Version]:
    """Empty if the store fails, which need not stop a description."""
    with session.recorder.guarded():
        return versions_named(session, name)
    return []


def _loaded_version(session: Session, statistic: BoundStatistic) -> Row:
    stored = _versions(session, statistic.name)
    same = version_of(statistic, stored)
    return {"version": same.written if same else "not yet run", "versions": listed(stored)}


def _stored(session: Session, text: str) -> Row:
    if ":" in split_version(text)[0]:
        raise InputError(
            f"A stored version is described at its defaults: leave out the parameters of {text}."
        )
    version = one_version(session, text)
    facts = {k: v for k, v in facts_of(session, version).items() if k != "defaults"}
    run, files = session.store.source_of(version)
    if run:
        source = f"{', '.join(files)}\nmvnlab plugins extract {run[:8]} DIR"
    else:
        source = "mvnlab's own" if version.digest == BUILT_IN else "not in the store"
    unknown = {
        "summary": "Its runs recorded no definition, only a fingerprint of its plugin's code.",
        "fingerprint": version.fingerprint,
    }
    return (
        {"name": version.name}
        | (facts or unknown)
        | {
            "version": version.written,
            "versions": listed(versions_named(session, text)),
            "source": source,
        }
    )


def _layout(found: Facts) -> list[Block]:
    facts = dict(found.rows[0])
    name, summary = facts.pop("name"), facts.pop("summary", None)
    return [properties(f"{name}: {summary}" if summary else str(name), facts)]


register(Kind(Description, _layout))
