"""Any field of some rows as a dot plot: one row to a line, with its Monte Carlo error as a bar."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from mvnlab.report.facets import (
    SETTINGS,
    Rows,
    across,
    chunks,
    column,
    distinct,
    label,
    split,
)
from mvnlab.report.lettering import literal, shortened, width
from mvnlab.report.panel import GUIDE, POINT, Z95, Chart, Look, Panel
from mvnlab.store.records import Row

BARS = "Bars are 95% Monte Carlo intervals (±1.96 standard errors)."
MOST_LINES = 60
DOT: Look = {**POINT, "markersize": 4}


@dataclass(frozen=True)
class Scale:
    """What runs along the axis. A row with `marked` set is drawn in the second of the `looks`."""

    name: str
    value: str
    se: str
    finish: Callable[[Axes], None]
    guide: tuple[str, str] | None = None
    looks: Mapping[str, Look] | None = None


def name_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Put the names down the left side, the first on top."""
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, pad=4)


def between(low: float, high: float) -> Callable[[Axes], None]:
    """One range for all panels, so that they can be read side by side."""

    def finish(axes: Axes) -> None:
        axes.set_xlim(low - 0.03 * (high - low), high + 0.03 * (high - low))

    return finish


def chart(
    rows: Rows,
    scale: Scale,
    notes: Sequence[str],
    facets: Sequence[str] = SETTINGS,
    lines: str = "statistic",
) -> Chart:
    parts = split(rows, facets)
    panels = [
        _panel(chunk, label(part[0], facets), scale, lines)
        for part in parts
        for chunk in chunks(part, MOST_LINES)
    ]
    bars = [BARS] if distinct(rows, scale.se) else []
    return Chart(panels, [*bars, *notes], across(parts, facets))


def _panel(rows: Sequence[Row], title: str, scale: Scale, lines: str) -> Panel:
    names = [shortened(row[lines], 2.7) for row in rows]
    values, error = column(rows, scale.value), Z95 * np.nan_to_num(column(rows, scale.se))
    marked = np.array([bool(row.get("marked")) for row in rows])
    looks = scale.looks or {"": DOT}
    series = list(zip(looks, (~marked, marked), strict=False))

    def draw(axes: Axes) -> None:
        for name, chosen in series:
            at, look = np.flatnonzero(chosen), looks[name]
            low, high = (values - error)[chosen], (values + error)[chosen]
            axes.hlines(at, low, high, color=look["color"], linewidth=1)
            axes.plot(values[chosen], at, **look)
        if scale.guide:
            axes.axvline(rows[0][scale.guide[1]], **GUIDE, zorder=1)
        name_ticks(axes, names)
        axes.grid(axis="y", color="#EBEBEB", linewidth=0.6)
        axes.set_axisbelow(True)
        scale.finish(axes)

    least, most = rows[int(values.argmin())], rows[int(values.argmax())]
    alt = (
        f"{title}. Dot plot of {scale.name} by {lines}, from {least[scale.value]:.3g} "
        f"({least[lines]}) to {most[scale.value]:.3g} ({most[lines]})."
    )
    legend = {name: looks[name] for name, chosen in series if name and chosen.any()}
    legend |= {scale.guide[0]: GUIDE} if scale.guide else {}
    size = (2.3, max(0.17 * len(rows), 0.5))
    return Panel(title, alt, draw, scale.name, "", legend, size, max(map(width, names)) + 0.18)
