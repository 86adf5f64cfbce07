"""Simulated null laws over their reference densities, with any observed value marked."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mvnlab.numerics.floats import CEILING
from mvnlab.report.facets import Rows, across, distinct, label, number
from mvnlab.report.lettering import SMALL
from mvnlab.report.panel import BAND, INK, PALE, SKY, VERMILION, Chart, Look, Panel
from mvnlab.report.ticks import less
from mvnlab.results.outcome import Histogram
from mvnlab.results.plain import SWALLOWED_BELOW
from mvnlab.wording import joined

TITLE = ("statistic", "group", "n", "p")
REFERENCE: Look = {"color": INK, "linewidth": 1.2}
OBSERVED: Look = {"color": VERMILION, "linewidth": 1.6, "linestyle": "--"}
TAILS = {"upper": "upper tail rejects", "lower": "lower tail rejects", "both": "both tails reject"}


def null_histograms(rows: Rows, histograms: Sequence[Histogram]) -> Chart:
    # A study keeps all its steps' histograms together.
    cells = {(row["statistic"], row["n"], row["p"]) for row in rows}
    own = {(h.statistic, h.n, h.p, h.group): h for h in histograms}
    tested = {
        (row["statistic"], row.get("subsample") or row["n"], row.get("subsample_items") or row["p"])
        for row in rows
    }
    histograms = [entry for place, entry in own.items() if place[:3] in cells | tested]
    drawn = {(entry.statistic, entry.group) for entry in histograms}
    absent = [row for row in rows if (row["statistic"], row.get("group")) not in drawn]
    names = distinct(absent, "statistic")
    notes = (
        [f"No simulated null distribution to draw for {joined(names, most=8)}."] if names else []
    )
    # As in Kurita's figures, n (or the group) runs across and the statistic down.
    statistics = [entry.statistic for entry in histograms]
    ordered = sorted(histograms, key=lambda h: (statistics.index(h.statistic), h.p))
    line = across([[vars(entry)] for entry in ordered], TITLE)
    return Chart([histogram_panel(entry) for entry in ordered], notes, line)


def histogram_panel(entry: Histogram, titled: Sequence[str] = TITLE) -> Panel:
    """An entry's ends and observed value are stored less its offset."""
    offset = entry.offset
    added = offset if max(abs(entry.low), abs(entry.high)) > SWALLOWED_BELOW * abs(offset) else 0
    low, high, observed = (number(each) + added for each in (entry.low, entry.high, entry.observed))
    density = np.array([number(value) for value in entry.density])
    edges = np.linspace(low, high, len(density) + 1)
    reference = np.array([number(value) for value in entry.reference or []])
    span = high - low
    in_reach = low - span / 2 <= observed <= high + span / 2
    value = f"{observed:.4g}".replace("-", "−", observed < 0)
    if abs(observed) >= CEILING:
        value = f"over {CEILING:.0e}"

    def draw(axes: Axes) -> None:
        axes.stairs(np.nan_to_num(density), edges, fill=True, color=PALE)
        axes.stairs(np.nan_to_num(density), edges, color=SKY, linewidth=0.7)
        peak = np.nanmax([*density, 1e-300])
        if len(reference):
            axes.plot((edges[:-1] + edges[1:]) / 2, reference, **REFERENCE)
            peak = max(peak, min(np.nanmax([*reference, 0]), 2 * peak))
        axes.set_ylim(0, 1.2 * peak)
        axes.locator_params("x", nbins=4 if max(abs(low), abs(high)) > 10 * span else 5)
        if in_reach:
            axes.axvline(observed, **OBSERVED)
            axes.set_xlim(min(low, observed) - span / 20, max(high, observed) + span / 20)
        elif not math.isnan(observed):
            text, x, side = (f"observed {value} →", 1.0, "right")
            if observed < low:
                text, x, side = (f"← observed {value}", 0.02, "left")
            axes.text(x, 0.92, text, ha=side, size=SMALL, color=VERMILION, transform=axes.transAxes)

    legend = {"simulated": BAND}
    if len(reference):
        legend["asymptotic reference"] = REFERENCE
    if in_reach:
        legend["observed"] = OBSERVED
    title, xlabel = label(vars(entry), titled), less("value", offset - added)
    alt = f"Histogram of the null distribution of {title}, from {low:.4g} to {high:.4g}."
    if not math.isnan(observed):
        xlabel += f" ({TAILS[entry.tail]})"
        alt += f" The observed value is {value}."
    return Panel(title, alt, draw, xlabel, "density", legend, (2.2, 1.4))
