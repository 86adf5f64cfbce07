"""Power as a heat map of methods by alternatives."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mvnlab.report.dots import name_ticks
from mvnlab.report.facets import SETTINGS, Rows, chunks, column, distinct, having, label, split
from mvnlab.report.lettering import SMALL, literal, shortened, width
from mvnlab.report.panel import INK, Chart, Panel

MOST_STATISTICS, MOST_ALTERNATIVES = 60, 25
CELL = (0.28, 0.2)
SLANT = 40


def power_heatmap(rows: Rows) -> Chart:
    rows, notes = having(rows, "power")
    facets = [name for name in SETTINGS if name != "alternative"]
    # One order for all panels, so that they can be read side by side.
    means = {
        part[0]["statistic"]: column(part, "power").mean() for part in split(rows, ["statistic"])
    }
    ranked = sorted(means, key=lambda name: -means[name])
    panels = [
        _panel(part, label(part[0], facets), statistics, alternatives)
        for part in split(rows, facets)
        for statistics in chunks(ranked, MOST_STATISTICS)
        for alternatives in chunks(distinct(part, "alternative"), MOST_ALTERNATIVES)
    ]
    key = "Cells give power in per cent; darker is higher. Methods are in order of mean power."
    if errors := distinct(rows, "se"):
        key += f" The largest standard error is {100 * max(errors):.2g} points."
    return Chart(panels, [key, *notes])


def _panel(rows: Rows, title: str, statistics: Sequence[str], alternatives: Sequence[str]) -> Panel:
    known = {(row["statistic"], row["alternative"]): row["power"] for row in rows}
    power = np.array([[known.get((s, a), np.nan) for a in alternatives] for s in statistics])
    down = [shortened(name, 2.7) for name in statistics]
    along = [shortened(name, 2.8) for name in alternatives]
    cell = max(CELL[0], 1.6 / len(along))

    def draw(axes: Axes) -> None:
        edges = [np.arange(count + 1) - 0.5 for count in power.shape]
        axes.pcolormesh(
            edges[1], edges[0], power, cmap="Blues", vmin=0, vmax=1, edgecolors="white", lw=0.5
        )
        for (line, place), value in np.ndenumerate(power):
            text = "–" if np.isnan(value) else f"{100 * value:.0f}"
            colour = "white" if value > 0.6 else INK
            axes.text(place, line, text, ha="center", va="center", size=SMALL - 1, color=colour)
        name_ticks(axes, down)
        axes.set_xticks(
            range(len(along)),
            [literal(name) for name in along],
            rotation=SLANT,
            ha="right",
            rotation_mode="anchor",
        )
        axes.spines[:].set_visible(False)

    slant = np.radians(SLANT)
    overhang = max(width(name) * np.cos(slant) - (i + 0.5) * cell for i, name in enumerate(along))
    return Panel(
        title,
        f"{title}. Heat map of the power of {len(down)} methods against {len(along)} alternatives, "
        f"ordered from {statistics[0]}, the most powerful on average, to {statistics[-1]}.",
        draw,
        size=(cell * len(along), CELL[1] * len(down)),
        left=max(*map(width, down), overhang) + 0.18,
        bottom=max(map(width, along)) * np.sin(slant) + 0.25,
    )
