"""A field of some rows as curves against n, p or a parameter, with bands of Monte Carlo error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from mvnlab.numerics.floats import Floats
from mvnlab.report.facets import (
    SETTINGS,
    Rows,
    across,
    chunks,
    column,
    distinct,
    having,
    label,
    split,
)
from mvnlab.report.panel import GUIDE, SERIES, Z95, Chart, Look, Panel
from mvnlab.store.records import Row
from mvnlab.wording import joined

BANDS = "Bands and bars are 95% Monte Carlo intervals (±1.96 standard errors)."
ABSCISSAE = {"n": "sample size n", "p": "dimension p"}


@dataclass(frozen=True)
class Line:
    """The fields of a row that hold a curve's value, its standard error and its guide."""

    value: str
    se: str
    guide: str = ""


@dataclass(frozen=True)
class Ordinate:
    name: str
    lines: tuple[Line, ...]
    guide: str = ""
    series: tuple[str, ...] = ("statistic",)
    limits: tuple[float, float | None] | None = None


def abscissa(rows: Rows) -> str | None:
    """The first of n and p that takes more than one value."""
    return next((name for name in ABSCISSAE if len(distinct(rows, name)) > 1), None)


def chart(rows: Rows, ordinate: Ordinate, x: str | None = None, xlabel: str = "") -> Chart:
    """A curve whose rows have `is_level` does not depend on x, and has no markers."""
    rows, notes = having(rows, *(line.value for line in ordinate.lines))
    x = x or abscissa(rows) or "n"
    series = ordinate.series
    facets = [name for name in ("statistic", *SETTINGS) if name not in (x, *series)]
    names = list(dict.fromkeys(label(row, series) for row in rows))
    panels, parts = [], split(rows, facets)
    for chunk in chunks(names, len(SERIES)):
        looks = dict(zip(chunk, SERIES, strict=False))
        chosen = ([row for row in part if label(row, series) in looks] for part in parts)
        for part in filter(None, chosen):
            curves = {label(curve[0], series): curve for curve in split(part, series)}
            own = {name: looks[name] for name in curves}
            own |= {k: {**own[k], "marker": ""} for k in own if curves[k][0].get("is_level")}
            panel = _panel(curves, own, ordinate, x, xlabel or ABSCISSAE[x])
            title = label(part[0], facets)
            panels.append(replace(panel, title=title, alt=f"{title}. {panel.alt}"))
    return Chart(panels, [BANDS, *notes], across(parts, facets))


def _panel(
    curves: dict[str, list[Row]], looks: dict[str, Look], ordinate: Ordinate, x: str, xlabel: str
) -> Panel:
    rows = [row for curve in curves.values() for row in curve]

    def draw(axes: Axes) -> None:
        guides = set()
        for name, curve in curves.items():
            ordered = sorted(curve, key=lambda row: row[x])
            at = column(ordered, x)
            for line in ordinate.lines:
                _draw_curve(axes, at, ordered, line, looks[name])
                guides.add(tuple(zip(at, column(ordered, line.guide), strict=True)))
        for guide in guides:
            _draw_guide(axes, np.array(guide))
        _scale_abscissa(axes, sorted(distinct(rows, x)))
        if ordinate.limits:
            axes.set_ylim(ordinate.limits[0], ordinate.limits[1] or 1.05 * axes.get_ylim()[1])

    guided = any(distinct(rows, line.guide) for line in ordinate.lines)
    values = np.concatenate([column(rows, line.value) for line in ordinate.lines])
    alt = (
        f"Curves of {ordinate.name} against {xlabel} for {joined(list(curves))}, "
        f"with values from {np.nanmin(values):.3g} to {np.nanmax(values):.3g}."
    )
    legend = {**looks, ordinate.guide: GUIDE} if guided else looks
    return Panel("", alt, draw, xlabel, ordinate.name, legend)


def _draw_curve(axes: Axes, at: Floats, rows: Rows, line: Line, look: Look) -> None:
    values, error = column(rows, line.value), Z95 * np.nan_to_num(column(rows, line.se))
    if np.isnan(values).all():
        return
    if np.isfinite(values).sum() > 1:
        axes.fill_between(at, values - error, values + error, color=look["color"], alpha=0.16, lw=0)
    else:
        axes.vlines(at, values - error, values + error, color=look["color"], linewidth=1)
    axes.plot(at, values, **look)


def _draw_guide(axes: Axes, points: Floats) -> None:
    at, values = points[~np.isnan(points[:, 1])].T
    if len(set(values)) == 1:
        axes.axhline(values[0], **GUIDE, zorder=1)
        axes.update_datalim([(at[0], values[0])])
    elif len(values):
        axes.plot(at, values, **GUIDE, zorder=1)


def _scale_abscissa(axes: Axes, values: Sequence[float]) -> None:
    """Tick the values that were simulated, as many as have room."""
    steps = np.diff(values)
    logarithmic = 0 < 8 * values[0] <= values[-1] and not np.allclose(steps, steps[0], atol=0)
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    places = np.log(values) if logarithmic else np.array(values)
    texts = [f"{value:,.10g}" for value in values]
    room = (places[-1] - places[0]) * (0.03 + 0.028 * max(map(len, texts)))
    ticked = [0]
    for index in range(1, len(values)):
        if places[index] - places[ticked[-1]] >= room:
            ticked.append(index)
    axes.set_xticks([values[i] for i in ticked], [texts[i] for i in ticked])
    axes.autoscale_view()
