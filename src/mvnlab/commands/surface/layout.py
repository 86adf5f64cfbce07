"""Surfaces as text: their errors, their range, and why one cannot be trusted."""

from collections.abc import Iterable, Sequence
from typing import Any

from mvnlab.commands.surface.accuracy import size_se, tolerance
from mvnlab.commands.surface.outcome import Surface, Surfaces
from mvnlab.output.numbers import level_text
from mvnlab.output.tables import Block, Column, distinct, fields, flat, grouped, text
from mvnlab.session.orders import USUAL_LEVELS
from mvnlab.wording import joined, span


def points(share: float) -> str:
    """In percentage points. An error never rounds to none."""
    return f"{max(100 * abs(share), 0.01):.2f}"


def range_text(surface: Surface) -> str:
    return f"n = {span(surface.n_range)}, p = {span(surface.p_range)}"


def doubt_text(surface: Surface) -> str | None:
    if not (flaw := surface.flaw):
        return None
    where, level = f"n = {flaw.n}, p = {flaw.p}", level_text(flaw.alpha)
    error = f"the size of its {level} test is off by {points(flaw.amount)} points at {where}"
    if flaw.cause == "discrete":
        why = (
            f"the statistic is discrete, with {flaw.amount:.1%} of samples on one value at {where}"
        )
    elif flaw.cause == "misfit":
        why = f"{error}, and {points(tolerance(flaw.alpha))} is allowed"
    else:
        why = f"{surface.replications:,} samples a cell are too few, and {error}"
    return f"The surface of {surface.statistic} cannot be trusted: {why}."


def source_text(rows: Sequence[Any]) -> str:
    """For rows that were read from surfaces."""
    runs = distinct(row.run[:8] for row in rows)
    said = f"From the response surface of run {runs[0]}."
    if len(runs) > 1:
        said = f"From the response surfaces of runs {joined(runs)}."
    if doubted := distinct(row.statistic for row in rows if not row.trusted):
        said += f" Not to be trusted: {joined(doubted)}."
    return said


def surface_layout(found: Surfaces) -> list[Block]:
    def worst(alpha: float) -> Column[Surface]:
        return lambda surface: points(surface.size_error(alpha))

    own = {row.statistic: row for row in found.rows if row.alpha == 0.05}
    columns: dict[str, Column[Surface]] = {
        **{f"at {level_text(alpha)}": worst(alpha) for alpha in USUAL_LEVELS},
        "fit alone": lambda surface: f"{100 * own[surface.statistic].fit_error:.2f}",
        "terms": lambda surface: str(own[surface.statistic].terms),
        "trusted": lambda surface: text(surface.is_trusted),
    }
    groups = grouped(found.surfaces, lambda each: (range_text(each), each.replications, each.seed))
    title = "Worst error in size, in percentage points, for"
    return [
        flat(f"{title} {sizes}", alike, fields("statistic"), columns, _method(alike))
        for (sizes, *_), alike in groups.items()
    ]


def method_text(surfaces: Sequence[Surface]) -> str:
    first = surfaces[0]
    return (
        f"Fitted to {span(each.cells for each in surfaces)} cells of {first.replications:,} "
        f"normal samples (seed {first.seed}), and tested on "
        f"{span(len(each.checks) for each in surfaces)} others of {first.check_replications:,} "
        f"(seed {first.check_seed})."
    )


def points_text(shares: Iterable[float]) -> str:
    return joined(map(points, shares))


def _method(surfaces: Sequence[Surface]) -> str:
    errors = (size_se(alpha, surfaces[0].check_replications) for alpha in USUAL_LEVELS)
    return (
        f"{method_text(surfaces)} The errors include that test's own, whose standard errors are "
        f"{points_text(errors)}. Fit alone is the root mean square error at 5% without it."
    )
