"""The tables of `test` and `outliers`."""

from collections.abc import Mapping, Sequence
from typing import Any

from mvnlab.output.escaping import visible
from mvnlab.output.numbers import ABSENT, field_text, level_text, number, p_text
from mvnlab.output.result import Result
from mvnlab.output.tables import Block, Column, Table, counts, distinct, fields, flat, grouped
from mvnlab.store.records import Row

_NAMES_SHOWN = 12
# Bradley's (1978) liberal criterion: a true size within half of alpha passes.
_FAR_FROM_ALPHA = 0.5


def test(result: Result) -> list[Block]:
    details, by_group = result.details, grouped(result.rows, "group")
    blocks: list[Block] = [_heading(details)]
    for group in details["groups"]:
        rows = [row for row in by_group[group["name"],] if row["method"] != "skipped"]
        title = _title(group, details)
        if rows:
            blocks.append(_tests(title, rows))
        if not rows or len(by_group) > 1:
            blocks.append(
                visible(group["verdict"] if rows else f"{title}. Not tested. {group['problem']}")
            )
    tested = [row for row in result.rows if row["method"] != "skipped"]
    run = None if result.recalled else result.run
    return [*blocks, _legend(tested, details, run), visible(details["verdict"])]


def outliers(result: Result) -> list[Block]:
    details, by_group = result.details, grouped(result.rows, "group")
    blocks: list[Block] = [_heading(details)]
    columns: dict[str, Column] = {
        "robust distance²": lambda row: number(row["distance"], 4),
        "classical distance²": lambda row: number(row["classical_distance"], 4),
        **fields("outlier"),
    }
    for group in details["groups"]:
        title = _title(group, details)
        if group["problem"]:
            blocks.append(visible(f"{title}. Not searched. {group['problem']}"))
            continue
        flagged = group["flagged"]
        lying = f"{flagged:,} rows lie" if flagged > 1 else f"{flagged or 'No'} row lies"
        found = f"{lying} past the cut-off. {group['method']}"
        rows = by_group.get((group["name"],))
        stub: dict[str, Column] = {details["row_unit"]: lambda row: str(row["row"])}
        blocks.append(
            flat(title, rows, stub, columns, found) if rows else f"{visible(title)}\n{found}"
        )
    return blocks


def is_far_from_alpha(row: Row) -> bool:
    size = row.get("asymptotic_size")
    return size is not None and abs(size - row["alpha"]) > max(
        _FAR_FROM_ALPHA * row["alpha"], 3 * row["asymptotic_size_se"]
    )


def _heading(details: Mapping[str, Any]) -> str:
    lines = [f"Data: {details['source']}", f"Columns: {_names(details['columns'])}"]
    if details["left_out"]:
        lines.append(
            f"Left out: {_names([f'{name} ({why})' for name, why in details['left_out'].items()])}"
        )
    if details.get("transform"):
        fitted = [f"{name} {power:.3g}" for name, power in (details["lambdas"] or {}).items()]
        lines.append(
            f"Transformed by {details['transform']}"
            + (f", with the fitted λ: {_names(fitted)}" if fitted else ".")
        )
    if (
        len(details["groups"]) > 1
        and (loose := details["dropped"] - sum(g["dropped"] for g in details["groups"])) > 0
    ):
        lines.append(f"{_rows(loose)} dropped for having no group.")
    return "\n".join(map(visible, lines))


def _title(group: Mapping[str, Any], details: Mapping[str, Any]) -> str:
    name = group["name"]
    if details.get("residuals"):
        name = f"Residuals from {details['residual_groups']} group means"
    dropped = (
        f"{_rows(group['dropped'])} with a missing value dropped"
        if group["dropped"]
        else "no rows dropped"
    )
    size = f"n = {group['n']:,}, p = {len(details['columns'])}, {dropped}"
    return size if name is None else f"{name}: {size}"


def _tests(title: str, rows: Sequence[Row]) -> Table:
    mixed = len(distinct(rows, "replications")) > 1
    unmarked = " " * any(row["reject"] for row in rows)
    simulated = any(row["method"] != "asymptotic" for row in rows)
    columns: dict[str, Column] = {
        "value": lambda row: field_text(row, "value"),
        "p-value": lambda row: (
            p_text(row["p_value"], row["alpha"]) + ("*" if row["reject"] else unmarked)
        ),
        "±se": lambda row: (
            ABSENT
            if row["p_value_se"] is None
            else f"{row['p_value_se']:.{4 + (row['p_value_se'] < 1e-4)}f}"
        ),
        "asymptotic p": lambda row: p_text(row["asymptotic_p"]) if simulated else "",
        "true size": lambda row: (
            level_text(float(f"{row['asymptotic_size']:.2g}")) if is_far_from_alpha(row) else ""
        ),
        "samples": lambda row: f"{row['replications']:,}" if mixed and row["replications"] else "",
    }
    return flat(title, rows, fields("statistic"), columns)


def _legend(rows: Sequence[Row], details: Mapping[str, Any], run: str | None) -> str:
    level, methods = level_text(details["alpha"]), distinct(rows, "method")
    said = []
    if "simulated" in methods:
        simulated = [row for row in rows if row["method"] == "simulated"]
        worth = (
            "too large, as the transformation was fitted. They come"
            if details["lambdas"]
            else "exact,"
        )
        said.append(
            f"The p-values are {worth} from {counts(simulated)} simulated normal samples "
            f"(seed {details['seed']})."
        )
    if methods == ["asymptotic"]:
        said.append("The p-values are asymptotic.")
    for method, caveat in (
        ("asymptotic", "from the asymptotic law"),
        ("bootstrap", "from a parametric bootstrap, and not exact"),
    ):
        if methods != ["asymptotic"] and (
            names := distinct([r for r in rows if r["method"] == method], "statistic")
        ):
            said.append(f"For {_names(names)} it is {caveat}.")
    if any(row["reject"] for row in rows):
        said.append(f"A star marks a rejection at {level}, by that test alone.")
    if any(map(is_far_from_alpha, rows)):
        said.append(
            "Where a true size is shown, distrust the asymptotic p: here it rejects that share "
            f"of normal samples, not {level}."
        )
    return " ".join([*said, *([f"Stored as run {run[:8]}."] if run else [])])


def _names(names: Sequence[str]) -> str:
    if len(names) <= _NAMES_SHOWN:
        return ", ".join(names)
    return f"{', '.join(names[: _NAMES_SHOWN - 1])}, … {names[-1]} ({len(names)} in all)"


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count > 1)}"
