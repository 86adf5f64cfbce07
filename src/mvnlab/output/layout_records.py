"""The tables about runs and plugins."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from mvnlab.output.escaping import visible
from mvnlab.output.numbers import duration_text
from mvnlab.output.tables import Block, Column, Table, fields, flat, grouped, text
from mvnlab.results.records import Durations, Facts, Listing, Replay, RunRow, Runs, Written
from mvnlab.store.records import Run

_LISTED = {
    "alternatives": ("written", "kind", "summary"),
    "papers": ("name", "tables", "cells", "citation"),
    "plugins": ("name", "kind", "package", "version", "declares", "problem"),
}
_HINTS = {
    "statistics": "`mvnlab describe NAME` gives the formula, parameters and citation. "
    "`mvnlab list --search WORD` finds a test by its author, or by its name in another program.",
    "alternatives": "F*G is p−1 columns of F and one of G. "
    "rotated(F) turns any law or suite by a fixed rotation.",
}


def provenance(run: Run) -> Table:
    plugins = dict.fromkeys(
        f"mvnlab {each.version}"
        if each.package == "mvnlab"
        else f"{each.plugin} ({each.package} {each.version})".replace(" )", ")")
        for each in run.components
    )
    reading = run.shown_reading and ", ".join(
        f"{name}={value!r}"
        for name, value in run.shown_reading.items()
        if value not in (None, [], {})
    )
    facts = {
        "run": run.id,
        "kind": run.kind,
        "status": run.status,
        "label": run.label,
        "command": run.command,
        "seed": None if run.seed is None else f"{run.seed} (stream scheme {run.scheme})",
        "started": run.started_at.astimezone().isoformat(" ", "seconds"),
        "ended": run.finished_at and run.finished_at.astimezone().isoformat(" ", "seconds"),
        "data": run.data_path,
        "SHA-256": run.data_sha256,
        "read as": reading,
        "plugins": ", ".join(plugins),
        "made with": ", ".join(f"{name} {version}" for name, version in run.environment.items()),
    }
    return _properties("", {name: value and visible(value) for name, value in facts.items()})


def runs(found: Runs) -> list[Block]:
    def statistics(row: RunRow) -> str:
        first, *more = row.statistics.split() or [""]
        return f"{first} +{len(more)}" if more and len(row.statistics) > 16 else row.statistics

    def sizes(written: str) -> str:
        values = written.split(",")
        return written if len(values) <= 2 else f"{values[0]}…{values[-1]}"

    columns: dict[str, Column[RunRow]] = {
        "kind": lambda row: row.kind + f" ({row.status})" * (row.status != "finished"),
        "started": lambda row: (
            f"{datetime.fromisoformat(row.started_at).astimezone():%Y-%m-%d %H:%M}"
        ),
        "statistics": statistics,
        "n": lambda row: sizes(row.n),
        "p": lambda row: sizes(row.p),
        **fields("label"),
    }
    return [flat("", found.rows, {"run": lambda row: row.run[:8]}, columns)]


def replay(found: Replay) -> list[Block]:
    (row,) = found.rows
    where = f" in {row.differing:,} of {row.rows:,} rows" if row.differing else ""
    said = {
        "identical": "is identical: every number came out bit for bit",
        "close": "is close: every number agrees to rounding, though not bit for bit",
        "differs": f"differs{where}",
    }[row.outcome]
    difference = row.difference if row.outcome == "differs" else None
    lines = f"The replay of run {row.run[:8]} {said}.", difference, row.cause
    return ["\n".join(visible(line) for line in lines if line)]


def durations(found: Durations) -> list[Block]:
    columns = fields("cells") | {"about": lambda row: duration_text(row.seconds)}
    return [flat("", found.rows, fields("step", "kind"), columns)]


def listing(found: Listing) -> list[Block]:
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


def description(found: Facts) -> list[Block]:
    facts = dict(found.rows[0])
    name, summary = facts.pop("name"), facts.pop("summary", None)
    return [_properties(f"{name}: {summary}" if summary else str(name), facts)]


def checks(found: Facts) -> list[Block]:
    tables = [
        flat(str(name), rows, fields("check", "outcome"), fields("detail"))
        for name, rows in grouped(found.rows, lambda row: row["statistic"]).items()
    ]
    tally = Counter(row["outcome"] for row in found.rows)
    return [*tables, f"{tally['passed']} checks passed, and {tally['failed'] or 'none'} failed."]


def written(found: Written) -> list[Block]:
    path = found.folder if "/" in found.folder else f"./{found.folder}"
    return [
        "\n".join(["Wrote:", *(f"  {visible(str(row['file']))}" for row in found.rows)]),
        f"Next:\n  pip install -e {visible(path)}\n  mvnlab plugins check {found.name}",
    ]


def transfers(found: Facts) -> list[Block]:
    return [flat("", found.rows, fields("run"), fields("outcome"))]


def _properties(title: str, facts: Mapping[str, Any]) -> Table:
    return Table(
        title,
        ["", ""],
        [[name.replace("_", " "), text(value)] for name, value in facts.items() if value],
        prose=frozenset({0, 1}),
    )
