"""A paper's printed values against those computed here."""

import numpy as np
from matplotlib.axes import Axes

from mvnlab.report.facets import Rows, column, having, split
from mvnlab.report.panel import GREEN, GUIDE, MARKED, POINT, Z95, Chart, Look, Panel
from mvnlab.report.styles import Styles
from mvnlab.store.records import Row

FACETS = ("table", "quantity")
QUANTITIES = {"critical": "critical values", "delta": "δ"}
LOOKS: dict[str, Look] = {
    "agrees": POINT,
    "known erratum": {**MARKED, "color": GREEN, "marker": "s", "markerfacecolor": "none"},
    "differs": MARKED,
}


def styles(rows: Rows) -> Styles:
    return Styles.of(rows, "scatter", scatter=printed_against_computed)


def printed_against_computed(rows: Rows) -> Chart:
    rows, notes = having(rows, "computed")
    bars = "Bars are 95% Monte Carlo intervals of the computed values."
    return Chart([_panel(part) for part in split(rows, FACETS)], [bars, *notes])


def _outcome(row: Row) -> str:
    return "agrees" if row["agrees"] else "known erratum" if row["erratum"] else "differs"


def _panel(rows: Rows) -> Panel:
    printed, computed = column(rows, "printed"), column(rows, "computed")
    error = Z95 * np.nan_to_num(column(rows, "se"))
    outcomes = np.array([_outcome(row) for row in rows])
    legend = {name: look for name, look in LOOKS.items() if name in outcomes}

    def draw(axes: Axes) -> None:
        for name, look in legend.items():
            x, y, bar = (part[outcomes == name] for part in (printed, computed, error))
            axes.vlines(x, y - bar, y + bar, color=look["color"], linewidth=0.7)
            axes.plot(x, y, **look)
        ends = [min(printed.min(), computed.min()), max(printed.max(), computed.max())]
        axes.plot(ends, ends, **GUIDE, zorder=1)
        if 0 < 40 * ends[0] < ends[1] and ends[1] > 1:
            axes.set(xscale="log", yscale="log")

    quantity = QUANTITIES.get(rows[0]["quantity"], rows[0]["quantity"])
    title = f"Table {rows[0]['table']}: {quantity}"
    tally = ", ".join(f"{name}: {(outcomes == name).sum()}" for name in legend)
    alt = f"{title}. Computed values against printed ones ({tally})."
    return Panel(title, alt, draw, "printed", "computed", {**legend, "equal": GUIDE}, (2.2, 2.2))
