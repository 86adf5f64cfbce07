"""One result to a line: p-values, size, power, differences in power and sample sizes needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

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
from mvnlab.report.lettering import literal, shortened, width
from mvnlab.report.panel import GUIDE, MARKED, POINT, Z95, Chart, Look, Panel
from mvnlab.report.ticks import power_of_ten
from mvnlab.store.records import Row

BARS = "Bars are 95% Monte Carlo intervals (±1.96 standard errors)."
MOST_LINES = 60
LEAST_EXPONENT = -6
DOT: Look = {**POINT, "markersize": 4}
BEYOND: Look = {**MARKED, "marker": ">", "markerfacecolor": "none"}


@dataclass(frozen=True)
class Scale:
    """What runs along the axis. A row with `marked` set is drawn in the second of the `looks`."""

    name: str
    value: str
    se: str
    finish: Callable[[Axes], None]
    guide: tuple[str, str] | None = None
    looks: Mapping[str, Look] | None = None


def p_value_dots(rows: Rows) -> Chart:
    rows, notes = having([row for row in rows if row["method"] != "skipped"], "p_value")
    floor = 10.0**LEAST_EXPONENT
    if any(row["p_value"] < floor for row in rows):
        notes.append(f"Smaller p-values are drawn at {power_of_ten(LEAST_EXPONENT)}.")
    rows = [{**row, "p_value": max(row["p_value"], floor), "marked": row["reject"]} for row in rows]

    def finish(axes: Axes) -> None:
        least = min([*column(rows, "p_value"), *column(rows, "alpha"), 0.01])
        decades = np.arange(0, np.floor(np.log10(least)) - 1, -1)
        axes.set_xscale("log")
        axes.set_xticks(10.0 ** decades[:: 1 + len(decades) // 6])
        axes.set_xlim(10.0 ** decades[-1] / 1.5, 1.5)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _p_text(value)))
        axes.xaxis.set_minor_locator(NullLocator())

    looks = {"not rejected": DOT, "rejected": MARKED}
    scale = Scale("p-value", "p_value", "p_value_se", finish, ("α", "alpha"), looks)
    return _chart(rows, scale, notes, ("group", "n", "p", "alpha"))


def size_dots(rows: Rows) -> Chart:
    rows, notes = having(rows, "size")
    most = max((max(row["size"] + Z95 * row["se"], row["alpha"]) for row in rows), default=1)
    scale = Scale("true size", "size", "se", _between(0, most), ("nominal α", "alpha"))
    return _chart(rows, scale, notes)


def power_dots(rows: Rows) -> Chart:
    rows, notes = having(rows, "power")
    return _chart(
        rows, Scale("power", "power", "se", _between(0, 1), ("nominal α", "alpha")), notes
    )


def difference_dots(rows: Rows, name: str) -> Chart:
    """With more alternatives than methods, each method has a panel and each alternative a line."""
    rows, notes = having([{**row, "zero": 0} for row in rows], "difference")
    values, error = column(rows, "difference"), Z95 * column(rows, "difference_se")
    finish = _between(min([-0.01, *values - error]), max([0.01, *values + error]))
    scale = Scale(name, "difference", "difference_se", finish, ("no difference", "zero"))
    if len(distinct(rows, "alternative")) > len(distinct(rows, "statistic")):
        return _chart(rows, scale, notes, ("statistic", *SETTINGS[1:]), lines="alternative")
    return _chart(rows, scale, notes)


def sample_size_dots(rows: Rows) -> Chart:
    rows = [{**row, "marked": not row["reached"]} for row in rows]
    most = max(row["n"] + Z95 * (row["n_se"] or 0) for row in rows)
    looks = {"": DOT, "not reached by this n": BEYOND}
    name = f"n needed for a power of {rows[0]['target']:g}"
    scale = Scale(name, "n", "n_se", _between(0, most), looks=looks)
    return _chart(rows, scale, [], [setting for setting in SETTINGS if setting != "n"])


def name_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Put the names down the left side, the first on top."""
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, pad=4)


def _p_text(value: float) -> str:
    return f"{value:g}" if value > 5e-4 else power_of_ten(round(np.log10(value)))


def _between(low: float, high: float) -> Callable[[Axes], None]:
    """One range for all panels, so that they can be read side by side."""

    def finish(axes: Axes) -> None:
        axes.set_xlim(low - 0.03 * (high - low), high + 0.03 * (high - low))

    return finish


def _chart(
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
