"""The tables about runs and plugins."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from mvnlab.output.escaping import visible
from mvnlab.output.numbers import duration_text
from mvnlab.output.result import Result
from mvnlab.output.tables import Block, Column, Table, fields, flat, grouped, text
from mvnlab.store.records import Row

_LISTED = {
    "statistics": ("name", "measure", "transformation", "reference", "tail"),
    "alternatives": ("written", "kind", "summary"),
    "papers": ("name", "tables", "cells", "citation"),
    "plugins": ("name", "kind", "package", "version", "declares", "problem"),
}


def provenance(result: Result) -> list[Block]:
    run = result.provenance
    assert run is not None
    plugins = dict.fromkeys(
        f"mvnlab {each.version}"
        if each.package == "mvnlab"
        else f"{each.plugin} ({each.package} {each.version})".replace(" )", ")")
        for each in run.components
    )
    reading = run.data_reading and ", ".join(
        f"{name}={value!r}"
        for name, value in run.data_reading.items()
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
    return [_properties("", {name: value and visible(value) for name, value in facts.items()})]


def runs(result: Result) -> list[Block]:
    def statistics(row: Row) -> str:
        names = row["statistics"].split()
        return (
            " ".join(names)
            if len(row["statistics"]) <= 16 or len(names) == 1
            else f"{names[0]} +{len(names) - 1}"
        )

    def sizes(row: Row, name: str) -> str:
        values = row[name].split(",")
        return str(row[name]) if len(values) <= 2 else f"{values[0]}…{values[-1]}"

    columns: dict[str, Column] = {
        "kind": lambda row: (
            row["kind"] + ("" if row["status"] == "finished" else f" ({row['status']})")
        ),
        "started": lambda row: (
            f"{datetime.fromisoformat(row['started_at']).astimezone():%Y-%m-%d %H:%M}"
        ),
        "statistics": statistics,
        "n": lambda row: sizes(row, "n"),
        "p": lambda row: sizes(row, "p"),
        **fields("label"),
    }
    return [flat("", result.rows, {"run": lambda row: row["run"][:8]}, columns)]


def replay(result: Result) -> list[Block]:
    (row,) = result.rows
    said = {
        "identical": "identical: every number came out bit for bit.",
        "close": "close: every number agrees to rounding, though not bit for bit.",
        "differs": f"differs in {row['differing']:,} of {row['rows']:,} rows."
        if row["differing"]
        else "differs.",
    }[row["outcome"]]
    lines: list[str | None] = [
        f"The replay of run {row['run'][:8]} {'' if row['outcome'] == 'differs' else 'is '}{said}"
    ]
    lines += [row["difference"] if row["outcome"] == "differs" else None, row["cause"]]
    return ["\n".join(visible(line) for line in lines if line)]


def estimate(result: Result) -> list[Block]:
    columns: dict[str, Column] = {
        **fields("cells"),
        "about": lambda row: duration_text(row["seconds"]),
    }
    return [flat("", result.rows, fields("step", "kind"), columns)]


def listing(result: Result) -> list[Block]:
    first, *rest = _LISTED[result.details["topic"]]
    hints = {
        "statistics": "`mvnlab describe NAME` gives the formula, parameters and citation.",
        "alternatives": "F*G is p−1 columns of F and one of G. "
        "rotated(F) turns any law or suite by a fixed rotation.",
    }
    return [
        flat("", result.rows, fields(first), fields(*rest), hints.get(result.details["topic"], ""))
    ]


def description(result: Result) -> list[Block]:
    facts = dict(result.rows[0])
    name, summary = facts.pop("name"), facts.pop("summary", None)
    return [_properties(f"{name}: {summary}" if summary else name, facts)]


def checks(result: Result) -> list[Block]:
    tables = [
        flat(str(name), rows, fields("check", "outcome"), fields("detail"))
        for (name,), rows in grouped(result.rows, "statistic").items()
    ]
    tally = Counter(row["outcome"] for row in result.rows)
    return [*tables, f"{tally['passed']} checks passed, and {tally['failed'] or 'none'} failed."]


def written(result: Result) -> list[Block]:
    name, folder = result.details["name"], result.details["folder"]
    path = folder if "/" in folder else f"./{folder}"
    return [
        "\n".join(["Wrote:", *(f"  {visible(row['file'])}" for row in result.rows)]),
        f"Next:\n  pip install -e {visible(path)}\n  mvnlab plugins check {name}",
    ]


def _properties(title: str, facts: Mapping[str, Any]) -> Table:
    return Table(
        title,
        ["", ""],
        [[name, text(value)] for name, value in facts.items() if value],
        prose=frozenset({0, 1}),
    )
