"""A query's results, and the summary of a store, as text."""

from collections.abc import Sequence
from pathlib import PurePath

from mvnlab.commands.query.outcome import Answers, Holding, Holdings
from mvnlab.output.numbers import p_text, rate_text, value_text, with_error
from mvnlab.output.tables import Aside, Block, Column, fields, flat, text
from mvnlab.registry.notation import with_version
from mvnlab.results.plain import Value
from mvnlab.simulation.rows import ERRORS
from mvnlab.store.records import Row
from mvnlab.wording import joined, span

_NOUNS = {"power": "Power", "size": "True sizes", "test": "Tests", "critical": "Critical values"}
_PLACE = "data", "group", "statistic", "alternative", "n", "p", "alpha"
_HOW = "critical", "method", "covariance", "alternative_covariance", "target"


def _bound(row: Row, tail: str) -> str:
    parts = row[tail], row[f"log_{tail}"], row[f"{tail}_excess"], row["offset"]
    return value_text(Value(*parts), row[f"{tail}_se"])


_NUMBERS: dict[str, dict[str, Column[Row]]] = {
    "power": {"power": lambda row: rate_text(row["power"], row["se"])},
    "size": {
        "size": lambda row: with_error(row["size"], row["se"]),
        "delta": lambda row: with_error(row["delta"], row["delta_se"]),
    },
    "test": {
        "value": lambda row: value_text(Value(row["value"], row["log_value"])),
        "p-value": lambda row: p_text(row["p_value"], row["alpha"], _is_least_possible(row)),
    },
    "critical": {"lower": lambda r: _bound(r, "lower"), "upper": lambda r: _bound(r, "upper")},
}


def _is_least_possible(row: Row) -> bool:
    """With no draw as extreme, a p-value equals its standard error. With one it is twice that."""
    return bool(row["p_value_se"]) and row["p_value_se"] > 0.9 * row["p_value"]


def answers_layout(found: Answers) -> list[Block]:
    """Whatever all rows share is said once, in the title."""
    rows = found.rows
    columns: dict[str, Column[Row]] = {
        **fields(*(name for name in (*_PLACE, *_HOW) if name in rows[0])),
        "statistic": lambda row: _name(row["statistic"], row["version"], found.versioned),
        "replications": lambda row: text(row["replications"] and f"{row['replications']:,}"),
    }
    if "data" in columns:
        columns["data"] = lambda row: PurePath(row["data"] or "").name or row["data_sha256"][:8]
    if found.of == "size":
        columns["method"] = lambda row: row["method"] or "asymptotic"
    shown = {name: {*map(column, rows)} for name, column in columns.items()}
    shared = [name for name in columns if len(shown[name]) == 1 and name != "statistic"]
    said = [
        f"{name.replace('_', ' ')} = {value}"
        for name in shared
        if (value := shown[name].pop()) != text(None)
    ]
    stubs = {name: columns[name] for name in _PLACE if name in columns and name not in shared}
    how = {k.replace("_", " "): v for k, v in columns.items() if k not in (*shared, *stubs)}
    # A wide table goes on in panels, whose lines only the stubs tell apart.
    is_repeated = len({tuple(each(row) for each in stubs.values()) for row in rows}) < len(rows)
    (stubs if is_repeated else how)["run"] = lambda row: row["run"][:8]
    how |= fields("label")
    title = f"{_NOUNS[found.of]}: {', '.join(said)}" if said else _NOUNS[found.of]
    return [
        flat(title, rows, stubs, _NUMBERS[found.of] | how, "" if found.of == "test" else ERRORS)
    ]


def holdings_layout(found: Holdings) -> list[Block]:
    stubs: dict[str, Column[Holding]] = {
        **fields("kind"),
        "statistic": lambda row: _name(row.statistic, row.version, found.versioned),
    }
    columns: dict[str, Column[Holding]] = {
        "results": lambda row: f"{row.results:,}",
        "n": lambda row: span([row.min_n, row.max_n]),
        "p": lambda row: span([row.min_p, row.max_p]),
        "alternatives": lambda row: text(row.alternatives or None),
    }
    first = found.rows[0]
    footnote = "The counts include duplicates."
    newest = {stubs["statistic"](row).partition(":")[0] for row in found.rows if row.latest}
    if latest := sorted(name for name in newest if "@" in name):
        footnote = f"The latest: {joined(latest)}. {footnote}"
    example = f"`mvnlab query {first.kind} -n {first.min_n}`"
    return [
        flat("Stored results", found.rows, stubs, columns, footnote),
        Aside(f"A kind and a filter give the results themselves, such as {example}."),
    ]


def _name(statistic: str, version: int | None, versioned: Sequence[str]) -> str:
    return with_version(statistic, version if statistic.partition(":")[0] in versioned else None)
