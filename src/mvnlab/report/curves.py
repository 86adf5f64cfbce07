"""Critical values, size, power and moments as curves, with their Monte Carlo error as bands."""

import re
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
from mvnlab.report.panel import GUIDE, SERIES, Z95, Chart, Look, Panel, together
from mvnlab.store.records import Row
from mvnlab.wording import joined

BANDS = "Bands and bars are 95% Monte Carlo intervals (±1.96 standard errors)."
ABSCISSAE = {"n": "sample size n", "p": "dimension p"}
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e-?\d+)?(?![\w.])")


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


CRITICAL = Ordinate(
    "critical value",
    (Line("upper", "upper_se", "asymptotic_upper"), Line("lower", "lower_se", "asymptotic_lower")),
    guide="asymptotic",
    series=("alpha", "variant"),
)
SIZE = Ordinate("true size", (Line("size", "se", "alpha"),), "nominal α", limits=(0, None))
POWER = Ordinate("power", (Line("power", "se", "alpha"),), "nominal α", limits=(-0.04, 1.04))


def critical_curves(rows: Rows) -> Chart:
    return _curves(rows, CRITICAL)


def size_curves(rows: Rows) -> Chart:
    return _curves(rows, SIZE)


def power_curves(rows: Rows) -> Chart:
    along = None if abscissa(rows) else along_parameter(rows)
    return _curves(along, POWER, "parameter") if along else _curves(rows, POWER)


def moment_curves(rows: Rows) -> Chart:
    moments = ("mean", "variance", "skewness", "kurtosis")
    return together(
        _curves(rows, Ordinate(moment, (Line(moment, f"{moment}_se"),))) for moment in moments
    )


def difference_curves(rows: Rows, name: str) -> Chart:
    line = Line("difference", "difference_se", "zero")
    known = [row["difference"] for row in rows if row["difference"] is not None]
    margin = 0.05 * np.ptp([0, *known]) + Z95 * max(distinct(rows, line.se), default=0) + 0.001
    limits = min([0, *known]) - margin, max([0, *known]) + margin
    ordinate = Ordinate(name, (line,), "no difference", limits=limits)
    return _curves([{**row, "zero": 0} for row in rows], ordinate)


def abscissa(rows: Rows) -> str | None:
    """The first of n and p that takes more than one value."""
    return next((name for name in ABSCISSAE if len(distinct(rows, name)) > 1), None)


def along_parameter(rows: Rows) -> list[Row] | None:
    """Where the alternatives differ in one number alone: the rows, with it as `parameter`."""
    names = distinct(rows, "alternative")
    if len(names) < 2 or len({NUMBER.sub("", name) for name in names}) > 1:
        return None
    found = {name: list(NUMBER.finditer(name)) for name in names}
    places = zip(*found.values(), strict=False)
    varying = [i for i, place in enumerate(places) if len({match[0] for match in place}) > 1]
    if len(varying) != 1:
        return None
    match = found[names[0]][varying[0]]
    family = f"{names[0][: match.start()]}x{names[0][match.end() :]}"
    return [
        {**row, "alternative": family, "parameter": float(found[row["alternative"]][varying[0]][0])}
        for row in rows
    ]


def _curves(rows: Rows, ordinate: Ordinate, x: str | None = None) -> Chart:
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
            panel = _panel(curves, {name: looks[name] for name in curves}, ordinate, x)
            title = label(part[0], facets)
            panels.append(replace(panel, title=title, alt=f"{title}. {panel.alt}"))
    return Chart(panels, [BANDS, *notes], across(parts, facets))


def _panel(
    curves: dict[str, list[Row]], looks: dict[str, Look], ordinate: Ordinate, x: str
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
    xlabel = ABSCISSAE.get(x, "x, the alternative's parameter")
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
    logarithmic = values[0] > 0 and values[-1] >= 8 * values[0] and len(values) > 2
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
