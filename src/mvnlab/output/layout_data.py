"""The tables of `test` and `outliers`."""

from collections.abc import Mapping, Sequence

from mvnlab.output.escaping import visible
from mvnlab.output.numbers import ABSENT, level_text, number, p_text, value_text
from mvnlab.output.tables import Block, Column, Table, distinct, fields, flat, grouped
from mvnlab.results.data import (
    GroupSearch,
    GroupVerdict,
    Label,
    OutlierRow,
    Outliers,
    TestRow,
    Tests,
)
from mvnlab.wording import counted, quoted, span

_NAMES_SHOWN = 12
# Bradley's (1978) liberal criterion: a true size within half of alpha passes.
_FAR_FROM_ALPHA = 0.5


def tests(found: Tests) -> list[Block]:
    by_group = grouped(found.shown, lambda row: row.group)
    blocks: list[Block] = [_heading(found)]
    for group in found.groups:
        title = _title(group, found)
        if rows := by_group.get(group.name):
            blocks.append(_tests(title, rows, found.labels))
        if not rows or len(found.groups) > 1:
            blocks.append(
                visible(group.verdict if rows else f"{title}. Not tested. {group.problem}")
            )
    return [*blocks, _legend(found), visible(found.verdict)]


def outliers(found: Outliers) -> list[Block]:
    by_group = grouped(found.rows, lambda row: row.group)
    blocks: list[Block] = [_heading(found)]
    columns: dict[str, Column[OutlierRow]] = {
        "robust distance²": lambda row: number(row.distance, 4),
        "classical distance²": lambda row: number(row.classical_distance, 4),
        **fields("outlier"),
    }
    for group in found.groups:
        title, flagged = _title(group, found), group.flagged
        lying = f"{flagged:,} rows lie" if flagged > 1 else f"{flagged or 'No'} row lies"
        said = f"{lying} past the cut-off. {group.method}"
        if group.problem:
            blocks.append(visible(f"{title}. Not searched. {group.problem}"))
        elif rows := by_group.get(group.name):
            blocks.append(flat(title, rows, {found.row_unit: lambda r: str(r.row)}, columns, said))
        else:
            blocks.append(f"{visible(title)}\n{said}")
    return blocks


def _true_size(row: TestRow) -> str:
    """The asymptotic test's size, where it is far from alpha."""
    size, se = row.asymptotic_size, row.asymptotic_size_se or 0
    if size is None or abs(size - row.alpha) <= max(_FAR_FROM_ALPHA * row.alpha, 3 * se):
        return ""
    return level_text(float(f"{size:.2g}"))


def _heading(found: Tests | Outliers) -> str:
    lines = [f"Data: {found.source}", f"Columns: {_names(found.columns)}"]
    if left_out := [f"{name} ({why})" for name, why in found.left_out.items()]:
        lines.append(f"Left out: {_names(left_out)}")
    if found.transform:
        fitted = [f"{name} {power:.3g}" for name, power in (found.lambdas or {}).items()]
        end = f", with the fitted λ: {_names(fitted)}" if fitted else "."
        lines.append(f"Transformed by {found.transform}{end}")
    loose = found.dropped - sum(group.dropped for group in found.groups)
    if len(found.groups) > 1 and loose > 0:
        lines.append(f"{counted(loose, 'row')} dropped for having no group.")
    return "\n".join(map(visible, lines))


def _title(group: GroupVerdict | GroupSearch, found: Tests | Outliers) -> str:
    name = group.name
    if isinstance(found, Tests) and found.residuals:
        name = f"Residuals from {found.residual_groups} group means"
    dropped = (
        f"{counted(group.dropped, 'row')} with a missing value" if group.dropped else "no rows"
    )
    size = f"n = {group.n:,}, p = {len(found.columns)}, {dropped} dropped"
    return size if name is None else f"{name}: {size}"


def _tests(title: str, rows: Sequence[TestRow], labels: Mapping[str, Label]) -> Table:
    mixed = len(distinct(row.replications for row in rows)) > 1
    unmarked = " " * any(row.reject for row in rows)
    simulated = any(row.method != "asymptotic" for row in rows)
    columns: dict[str, Column[TestRow]] = {
        "value": lambda row: value_text(row.whole_value),
        "p-value": lambda row: p_text(row.p_value, row.alpha) + ("*" if row.reject else unmarked),
        "±se": lambda row: (
            ABSENT if (se := row.p_value_se) is None else f"{se:.{4 + (se < 1e-4)}f}"
        ),
        "asymptotic p": lambda row: p_text(row.asymptotic_p) if simulated else "",
        "true size": _true_size,
        "samples": lambda row: f"{row.replications:,}" if mixed and row.replications else "",
    }
    if not labels:
        return flat(title, rows, fields("statistic"), columns)
    stubs: dict[str, Column[TestRow]] = {
        "check": lambda row: labels[row.statistic].checks,
        "test": lambda row: labels[row.statistic].title,
    }
    short = {"value": _short_value, "p-value": columns["p-value"], "±se": columns["±se"]}
    return flat(title, rows, stubs, short)


def _short_value(row: TestRow) -> str:
    return number(row.value, 4 - (abs(row.value or 0) < 1e-4))


def _legend(found: Tests) -> str:
    level, rows = level_text(found.alpha), found.shown
    by_method, said = grouped(rows, lambda row: row.method), []
    simulated = [row for row in rows if row.method in ("simulated", "conditional")]
    if simulated:
        worth = "too large, as the transformation was fitted. They come"
        given = " with the data's mean and covariance" * ("simulated" not in by_method)
        said.append(
            f"The p-values are {worth if found.lambdas else 'exact,'} from "
            f"{span(row.replications for row in simulated)} simulated normal samples{given} "
            f"(seed {found.seed})."
        )
    for method, caveat in (
        ("asymptotic", "from the asymptotic law"),
        ("bootstrap", "from a parametric bootstrap, and not exact"),
    ):
        names = distinct(row.statistic for row in by_method.get(method, ()))
        names = [found.labels[name].checks if found.labels else name for name in names]
        if list(by_method) == [method] == ["asymptotic"]:
            said.append("The p-values are asymptotic.")
        elif names:
            said.append(
                f"For {quoted(names, None) if found.labels else _names(names)} it is {caveat}."
            )
    if any(row.reject for row in rows):
        said.append(f"A star marks a rejection at {level}, by that test alone.")
    if not found.labels and any(map(_true_size, rows)):
        said.append(
            "Where a true size is shown, distrust the asymptotic p: here it rejects that share "
            f"of normal samples, not {level}."
        )
    return " ".join(said)


def _names(names: Sequence[str]) -> str:
    if len(names) <= _NAMES_SHOWN:
        return ", ".join(names)
    return f"{', '.join(names[: _NAMES_SHOWN - 1])}, … {names[-1]} ({len(names)} in all)"
