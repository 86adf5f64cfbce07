"""The lines that say which table, and which group of it, a result is about."""

from collections.abc import Sequence

from mvnlab.output.escaping import visible
from mvnlab.tables.outcome import TableOutcome
from mvnlab.wording import counted

_NAMES_SHOWN = 12


def table_heading(found: TableOutcome, dropped_by_group: Sequence[int], rounded: str = "") -> str:
    lines = [f"Data: {found.source}", f"Columns: {_names(found.columns)}"]
    if left_out := [f"{name} ({why})" for name, why in found.left_out.items()]:
        lines.append(f"Left out: {_names(left_out)}")
    if found.transform:
        fitted = [f"{name} {power:.3g}" for name, power in (found.lambdas or {}).items()]
        end = f", with the fitted λ: {_names(fitted)}" if fitted else "."
        lines.append(f"Transformed by {found.transform}{end}")
    if found.covariates:
        lines.append(f"Residuals of a linear model on: {_names(found.covariates)}")
    if rounded:
        lines.append(f"Rounded: {rounded}")
    if found.filled:
        lines.append(f"Kept with gaps: {counted(found.filled, 'missing value')}")
    loose = found.dropped - sum(dropped_by_group)
    if len(dropped_by_group) > 1 and loose > 0:
        lines.append(f"{counted(loose, 'row')} dropped for having no group.")
    return "\n".join(map(visible, lines))


def group_title(found: TableOutcome, name: str | None, n: int, dropped: int) -> str:
    if found.residuals:
        own = " and covariances" if found.separate_covariances else ""
        name = f"Residuals from {found.residual_groups} group means{own}"
    lost = f"{counted(dropped, 'row')} with a missing value" if dropped else "no rows"
    size = f"n = {n:,}, p = {len(found.columns)}, {lost} dropped"
    return size if name is None else f"{name}: {size}"


def _names(names: Sequence[str]) -> str:
    if len(names) <= _NAMES_SHOWN:
        return ", ".join(names)
    return f"{', '.join(names[: _NAMES_SHOWN - 1])}, … {names[-1]} ({len(names)} in all)"
