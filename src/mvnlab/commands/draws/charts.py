"""The draws against their reference, and at every level of their test."""

from functools import partial

from mvnlab.commands.draws.outcome import Draws
from mvnlab.report import histograms, level_curves
from mvnlab.report.styles import Styles


def styles(found: Draws) -> Styles:
    charts = level_curves.charts(found.cells, found.curves, "qq", "size-discrepancy")
    charts["histograms"] = partial(histograms.null_histograms, found.cells, found.histograms)
    if any(cell["alternative"] for cell in found.cells):
        charts |= level_curves.charts(found.cells, found.curves, "size-power")
        return Styles(charts, "size-power")
    referenced = {each.statistic for each in found.curves if each.style == "qq"}
    has_references = all(cell["statistic"] in referenced for cell in found.cells)
    return Styles(charts, "qq" if has_references else "histograms")
