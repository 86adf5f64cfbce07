"""Tiling a chart's panels on a figure, and writing the figure out.

Margins are worked out from the text, in inches: matplotlib's own layout engines take seconds over
fifty panels and shrink the axes until they cannot be read.
"""

import io
import math
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mvnlab.report.lettering import (
    LINE,
    NORMAL,
    SMALL,
    any_script,
    literal,
    shortened,
    width,
    wrapped,
)
from mvnlab.report.panel import GREY, GUIDE, INK, Chart, Look, Panel
from mvnlab.report.ticks import shorten

PAD = 0.08
KEY_WIDTH = 0.48
KEY_HEIGHT = 0.17
WIDEST = 14.5
MOST_PIXELS = 24e6

Legend = Mapping[str, Look]
# Matplotlib's settings are the whole process's, so figures are written one at a time.
_WRITING = threading.Lock()


class Plot(Figure):
    """A figure that shows in a notebook, whether or not pyplot has been set up there."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        write(self, buffer, "png", dpi=110)
        return buffer.getvalue()


def figure_of(chart: Chart) -> Figure:
    panels = chart.panels
    left = max(panel.left for panel in panels)
    cell = left + max(panel.size[0] + panel.right for panel in panels)
    across = _across(chart, cell)
    shared = shared_legend(panels)
    lines = [panels[start : start + across] for start in range(0, len(panels), across)]
    total_width = cell * across
    notes = [line for note in chart.notes for line in wrapped(note, total_width - 2 * PAD)]

    titles = [max(len(_title(panel, cell)) for panel in line) * LINE + 2 * PAD for line in lines]
    bodies = [
        max(
            panel.size[1] + panel.bottom + (0 if shared else _legend_height(panel.legend, cell))
            for panel in line
        )
        for line in lines
    ]
    foot = _legend_height(shared, total_width) + len(notes) * LINE + (2 * PAD if notes else PAD)
    figure = Plot((total_width, sum(titles) + sum(bodies) + foot), facecolor="white")

    top = figure.get_figheight()
    for line, title, body in zip(lines, titles, bodies, strict=True):
        top -= title
        for place, panel in enumerate(line):
            _add_panel(figure, panel, place * cell, left, top, cell)
            if not shared:
                under = top - panel.size[1] - panel.bottom
                _add_legend(figure, panel.legend, place * cell, under, cell)
        top -= body
    _add_legend(figure, shared, 0, top, total_width)
    top -= _legend_height(shared, total_width) + PAD
    for index, note in enumerate(notes):
        _add_text(figure, note, PAD, top - (index + 0.7) * LINE, size=SMALL, color=GREY)
    return figure


def write(figure: Figure, target: Path | IO[bytes], kind: str, dpi: float = 300) -> None:
    """Text stays text (journals refuse Type 3 fonts), and the same figure gives the same bytes."""
    undated = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}[kind]
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "mvnlab", "pdf.fonttype": 42}
    dpi = min(dpi, math.sqrt(MOST_PIXELS / (figure.get_figwidth() * figure.get_figheight())))
    with _WRITING, matplotlib.rc_context(settings), any_script():
        figure.savefig(target, format=kind, dpi=dpi, metadata=undated)


def _across(chart: Chart, cell: float) -> int:
    count, fitting = len(chart.panels), max(1, int(WIDEST / cell))
    if chart.across is not None and 1 < chart.across <= fitting:
        return min(chart.across, count)
    return min(count if count <= 3 else math.ceil(math.sqrt(count)), fitting)


def shared_legend(panels: Sequence[Panel]) -> Legend:
    """One legend for all panels, where each label has one look and each look one label."""
    merged = {name: look for panel in panels for name, look in panel.legend.items()}
    agreed = all(merged[name] == look for panel in panels for name, look in panel.legend.items())
    looks = {repr(look) for look in merged.values()}
    merged = dict(sorted(merged.items(), key=lambda entry: entry[1] == GUIDE))
    return merged if agreed and len(looks) == len(merged) else {}


def _title(panel: Panel, cell: float) -> list[str]:
    return wrapped(panel.title, cell - 0.5, NORMAL, most=3)


def _add_panel(
    figure: Figure, panel: Panel, x: float, left: float, top: float, cell: float
) -> None:
    across, down = figure.get_size_inches()
    wide, high = panel.size
    axes = figure.add_axes(((x + left) / across, (top - high) / down, wide / across, high / down))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=SMALL, length=3, pad=2)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
    panel.draw(axes)
    for axis, room in ((axes.xaxis, wide + 2 * panel.right + 0.1), (axes.yaxis, high + 0.4)):
        text = shorten(axis, axis.get_label_text())
        # A second line goes outwards, into the margin.
        axis.set_label_text(literal("\n".join(wrapped(text, room, most=2))), size=SMALL)
    lines = _title(panel, cell)
    half = max((width(line, NORMAL) for line in lines), default=0) / 2
    middle = x + min(left + wide / 2, cell - half - PAD)
    for index, line in enumerate(reversed(lines)):
        _add_text(figure, line, middle, top + 0.11 + index * LINE, size=NORMAL, ha="center")


def _add_text(figure: Figure, text: str, x: float, y: float, **look: Any) -> None:
    figure.text(x, y, literal(text), transform=figure.dpi_scale_trans, **{"color": INK, **look})


def _legend_columns(legend: Legend, room: float) -> int:
    widths = [width(name) + KEY_WIDTH for name in legend]
    if sum(widths) <= room - PAD:
        return len(widths)
    return max(1, int((room - PAD) / max(widths)))


def _legend_height(legend: Legend, room: float) -> float:
    return math.ceil(len(legend) / _legend_columns(legend, room)) * KEY_HEIGHT if legend else 0


def _add_legend(figure: Figure, legend: Legend, x: float, top: float, room: float) -> None:
    if not legend:
        return
    drawn = figure.legend(
        [Line2D([], [], **look) for look in legend.values()],
        ["key"] * len(legend),
        loc="upper center",
        bbox_to_anchor=((x + room / 2) / figure.get_figwidth(), top / figure.get_figheight()),
        ncols=_legend_columns(legend, room),
        fontsize=SMALL,
        frameon=False,
        borderpad=0,
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=2.2,
        handletextpad=0.6,
        labelspacing=0.45,
    )
    # Set afterwards, since matplotlib may drop a label that starts with an underscore.
    for text, name in zip(drawn.get_texts(), legend, strict=True):
        text.set_text(literal(shortened(name, room - KEY_WIDTH - PAD)))
