"""Robust distances by row, or against the classical ones, with the cut-off."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from mvnlab.commands.outliers.outcome import GroupSearch, Outliers, Points
from mvnlab.numerics.floats import Floats
from mvnlab.report.lettering import SMALL
from mvnlab.report.panel import GUIDE, MARKED, POINT, Chart, Look, Panel
from mvnlab.wording import counted, joined

ROBUST = "squared robust distance"
LARGEST = 1e100
MOST_NAMED = 6
# How far apart two rows' numbers must be to both be written, as shares of the axes.
ROOM = (0.16, 0.07)


def by_row(found: Outliers) -> Chart:
    return _chart(found, lambda points: points.row, f"{found.row_unit} number")


def against_classical(found: Outliers) -> Chart:
    return _chart(found, lambda points: points.classical_distance, "squared classical distance")


def _chart(found: Outliers, x: Callable[[Points], Sequence[float | None]], xlabel: str) -> Chart:
    groups = [group for group in found.groups if not group.problem]
    drawn = [group for group in groups if None not in x(group.points)]
    notes = []
    if any(group.flagged for group in drawn):
        notes.append(f"Labels are {found.row_unit} numbers.")
    if any(len(x(group.points)) < group.n for group in drawn):
        notes.append("All the furthest rows are drawn, and ever fewer of those nearer the centre.")
    if any(group.points.distance[-1] > LARGEST for group in drawn):
        notes.append(f"Larger distances are drawn at {LARGEST:g}.")
    if singular := [group.name or "the table" for group in groups if group not in drawn]:
        notes.append(f"Extreme rows leave no classical distances in {joined(singular, most=6)}.")
    return Chart([_panel(group, x(group.points), xlabel) for group in drawn], notes)


def _panel(group: GroupSearch, along: Sequence[float | None], xlabel: str) -> Panel:
    points, cutoff = group.points, group.cutoff
    x, y = np.array(along, dtype=float), np.minimum(points.distance, LARGEST)
    beyond = y > cutoff

    def draw(axes: Axes) -> None:
        axes.plot(x[~beyond], y[~beyond], **POINT, alpha=0.6, mew=0, rasterized=len(x) > 300)
        axes.plot(x[beyond], y[beyond], **MARKED, rasterized=bool(beyond.sum() > 300))
        axes.axhline(cutoff, **GUIDE)
        if y.max() > 8 * cutoff:
            axes.set_yscale("log")
            axes.set_ylim(max(y.min() / 2, cutoff / 300), y.max() * (y.max() / cutoff * 300) ** 0.1)
            axes.set_ylabel(f"{ROBUST} (log)")
        else:
            axes.set_ylim(0, 1.12 * max(y.max(), cutoff))
        if x.max() > 1000:
            axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        furthest = np.flatnonzero(beyond)[::-1][:MOST_NAMED]
        _name_points(axes, np.c_[x, y][furthest], [points.row[i] for i in furthest])

    legend = {"within": POINT} | ({"flagged": MARKED} if beyond.any() else {})
    title, flagged = group.name or "", counted(group.flagged, "row")
    alt = f"{title}. Squared robust distance against {xlabel}: {flagged} past {cutoff:.4g}."
    return Panel(title, alt, draw, xlabel, ROBUST, {**legend, "cut-off": GUIDE}, right=0.3)


def _name_points(axes: Axes, points: Floats, numbers: list[int]) -> None:
    """A number is left out where it would run into another point that could have one."""
    axes.autoscale_view()
    places = (axes.transScale + axes.transLimits).transform(points)
    for index, (point, number) in enumerate(zip(points, numbers, strict=True)):
        if not (np.abs(places[:index] - places[index]) < ROOM).all(axis=1).any():
            look: Look = {"ha": "center", "size": SMALL - 1}
            axes.annotate(str(number), tuple(point), (0, 4), textcoords="offset points", **look)
