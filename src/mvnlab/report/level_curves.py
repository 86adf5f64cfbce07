"""Davidson and MacKinnon's size-discrepancy and size–power curves, and Q–Q plots of null draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mvnlab.report.facets import Rows, across, chunks, distinct, label, split
from mvnlab.report.panel import BAND, GUIDE, PALE, POINT, SERIES, Chart, Look, Panel
from mvnlab.report.ticks import less
from mvnlab.results.outcome import MOST_CURVES, Curve
from mvnlab.results.plain import SWALLOWED_BELOW
from mvnlab.wording import counted, joined

_PLACE = ("statistic", "alternative", "n", "p")
_BANDS = "Bands are 95% Monte Carlo intervals, point by point."
_NEEDS = {
    "size-discrepancy": "a reference distribution",
    "size-power": "a table of simulated critical values",
    "qq": "a reference distribution",
}


@dataclass(frozen=True)
class _Axes:
    """The guide joins the origin to the point at which every curve ends, at a level of 1."""

    x: str
    y: str
    guide: str
    end: float


_SIZE_DISCREPANCY = _Axes("nominal size", "true size − nominal size", "exact size", 0)
_SIZE_POWER = _Axes("true size", "power", "power = size", 1)


def charts(rows: Rows, curves: Sequence[Curve], *styles: str) -> dict[str, Callable[[], Chart]]:
    """The `rows` name the cells that should have a curve."""
    return {style: partial(_chart, rows, curves, style) for style in styles}


def _chart(rows: Rows, curves: Sequence[Curve], style: str) -> Chart:
    own = [vars(each) for each in curves if each.style == style]
    place = _PLACE if style == "size-power" else ("statistic", "n", "p")
    notes = _left_out(rows, own, place, style)
    if not curves:
        notes = [f"{each} Runs of earlier releases have no curves." for each in notes]
    if style == "qq":
        own.sort(key=lambda each: (distinct(rows, "statistic").index(each["statistic"]), each["p"]))
        key = "Quantiles from 0.1% to 99.9% are drawn, less any with too few draws beyond them."
        panels = [_quantile_panel(Curve(**each)) for each in own]
        return Chart(panels, [key, _BANDS, *notes], across([[each] for each in own], place))
    panels, parts = [], split(own, place[1:])
    scales = _SIZE_POWER if style == "size-power" else _SIZE_DISCREPANCY
    for chunk in chunks(distinct(own, "statistic"), len(SERIES)):
        looks: dict[str, Look] = {
            name: {**look, "markevery": 0.2} for name, look in zip(chunk, SERIES, strict=False)
        }
        for part in parts:
            if chosen := [Curve(**each) for each in part if each["statistic"] in looks]:
                panels.append(_rate_panel(chosen, looks, scales))
    return Chart(panels, [_BANDS, *notes], across(parts, place[1:]))


def _left_out(rows: Rows, curves: Rows, place: Sequence[str], style: str) -> list[str]:
    drawn = {tuple(map(each.get, place)) for each in curves}
    cells = {tuple(map(row.get, place)): row for row in rows}
    if not (absent := [row for cell, row in cells.items() if cell not in drawn]):
        return []
    names = joined(distinct(absent, "statistic"), most=8)
    said = f"Left out: {counted(len(absent), 'cell')} of {names}. A curve needs {_NEEDS[style]}."
    if len(cells) > MOST_CURVES:
        said += f" A run keeps those of its first {MOST_CURVES} cells."
    return [said]


def _rate_panel(curves: Sequence[Curve], looks: dict[str, Look], scales: _Axes) -> Panel:
    def draw(axes: Axes) -> None:
        axes.plot([0, 1], [0, scales.end], **GUIDE)
        for curve in curves:
            x, y, low, high = np.array([*curve.points, [1, scales.end, scales.end, scales.end]]).T
            look = looks[curve.statistic]
            axes.fill_between(x, low, high, color=look["color"], alpha=0.16, lw=0)
            axes.plot(x, y, **look)

    title, names = label(vars(curves[0]), _PLACE[1:]), [curve.statistic for curve in curves]
    alt = f"{title}. Curves of {scales.y} against {scales.x} for {joined(names)}."
    legend = {name: looks[name] for name in names} | {scales.guide: GUIDE}
    return Panel(title, alt, draw, scales.x, scales.y, legend, size=(2.4, 2.1))


def _quantile_panel(curve: Curve) -> Panel:
    points, offset = np.array(curve.points), curve.offset
    added = offset if np.abs(points).max() > SWALLOWED_BELOW * abs(offset) else 0
    x, y, low, high = (points + added).T

    def draw(axes: Axes) -> None:
        axes.fill_between(x, low, high, color=PALE, linewidth=0)
        axes.plot(x[[0, -1]], x[[0, -1]], **GUIDE)
        axes.plot(x, y, **POINT)

    title = label(vars(curve), _PLACE)
    alt = f"{title}. Q–Q plot of the simulated null distribution against the reference."
    xlabel, ylabel = (less(f"{of} quantile", offset - added) for of in ("reference", "simulated"))
    legend = {"quantiles": POINT, "95% band": BAND, "equal": GUIDE}
    return Panel(title, alt, draw, xlabel, ylabel, legend, size=(2.1, 2.1))
