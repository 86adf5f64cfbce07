"""Null distributions as histograms, and their moments as curves."""

from functools import partial

from mvnlab.commands.simulate.outcome import NullLaws
from mvnlab.report import curves, histograms, level_curves
from mvnlab.report.facets import Rows
from mvnlab.report.panel import Chart, together
from mvnlab.report.styles import Styles


def styles(found: NullLaws) -> Styles:
    drawn = partial(histograms.null_histograms, found.plain_rows(), found.histograms)
    charts = {"histograms": drawn, "moments": partial(moment_curves, found.plain_rows())}
    level = level_curves.charts(found.plain_rows(), found.curves, "qq", "size-discrepancy")
    return Styles({**charts, **level}, "histograms" if found.histograms else "moments")


def moment_curves(rows: Rows) -> Chart:
    moments = ("mean", "variance", "skewness", "kurtosis")
    return together(
        curves.chart(rows, curves.Ordinate(moment, (curves.Line(moment, f"{moment}_se"),)))
        for moment in moments
    )
