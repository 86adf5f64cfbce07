"""Simulated null laws over their reference densities, with any observed value marked."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mvnlab.numerics.floats import CEILING
from mvnlab.report.content import Details, Row, Rows
from mvnlab.report.facets import across, distinct, label, listed, number
from mvnlab.report.lettering import SMALL
from mvnlab.report.panel import BAND, INK, PALE, SKY, VERMILION, Chart, Look, Panel
from mvnlab.report.ticks import less

TITLE = ("statistic", "group", "n", "p")
REFERENCE: Look = {"color": INK, "linewidth": 1.2}
OBSERVED: Look = {"color": VERMILION, "linewidth": 1.6, "linestyle": "--"}
# Values this small beside their offset would lose their digits if it were added.
SWALLOWED = 1e-4
TAILS = {"upper": "upper tail rejects", "lower": "lower tail rejects", "both": "both tails reject"}


def null_histograms(rows: Rows, details: Details) -> Chart:
    histograms = details.get("histograms") or []
    drawn = {(entry["statistic"], entry["group"]) for entry in histograms}
    absent = [row for row in rows if (row["statistic"], row.get("group")) not in drawn]
    names = distinct(absent, "statistic")
    notes = [f"No simulated null law to draw for {listed(names, most=8)}."] if names else []
    # As in Kurita's figures, n (or the group) runs across and the statistic down.
    statistics = distinct(histograms, "statistic")
    ordered = sorted(histograms, key=lambda h: (statistics.index(h["statistic"]), h["p"]))
    line = across([[entry] for entry in ordered], TITLE)
    return Chart([histogram_panel(entry) for entry in ordered], notes, line)


def histogram_panel(entry: Row, titled: Sequence[str] = TITLE) -> Panel:
    """An entry's ends and observed value are stored less its offset."""
    offset = entry["offset"]
    added = offset if max(abs(entry["low"]), abs(entry["high"])) > SWALLOWED * abs(offset) else 0
    low, high, observed = (number(entry[name]) + added for name in ("low", "high", "observed"))
    density = np.array([number(value) for value in entry["density"]])
    edges = np.linspace(low, high, len(density) + 1)
    reference = np.array([number(value) for value in entry.get("reference") or []])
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
        axes.locator_params("x", nbins=4 if max(abs(low), abs(high)) > 100 * span else 5)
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
    title, xlabel = label(entry, titled), less("value", offset - added)
    alt = f"Histogram of the null law of {title}, from {low:.4g} to {high:.4g}."
    if not math.isnan(observed):
        xlabel += f" ({TAILS[entry['tail']]})"
        alt += f" The observed value is {value}."
    return Panel(title, alt, draw, xlabel, "density", legend, (2.2, 1.4))
