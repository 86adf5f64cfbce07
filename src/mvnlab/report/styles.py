"""The ways in which each kind of outcome can be drawn.

Curves, dots and heat maps are general: they take plain rows, and the names of the fields to show.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from mvnlab.report import agreement, curves, distances, dots, heatmap, histograms
from mvnlab.report.facets import Rows, distinct
from mvnlab.report.panel import SERIES, Chart
from mvnlab.results.comparisons import Comparison
from mvnlab.results.data import Outliers, Tests
from mvnlab.results.outcome import Outcome
from mvnlab.results.simulations import NullLaws


@dataclass(frozen=True)
class Styles:
    """Charts by name. `suited` is the default, and a page shows those `on_page`, or else that."""

    charts: Mapping[str, Callable[[], Chart]]
    suited: str
    on_page: tuple[str, ...] | None = None


def tests(found: Tests) -> Styles:
    rows = replace(found, rows=found.shown if found.labels else found.rows).plain_rows()
    drawn = partial(histograms.null_histograms, rows, found.histograms)
    charts = {"histograms": drawn, "p-values": partial(dots.p_value_dots, rows)}
    return Styles(charts, "histograms" if found.histograms else "p-values", on_page=())


def outliers(found: Outliers) -> Styles:
    charts = {"rows": distances.by_row, "distances": distances.against_classical}
    return Styles({name: partial(draw, found) for name, draw in charts.items()}, "rows", (*charts,))


def null_laws(found: NullLaws) -> Styles:
    drawn = partial(histograms.null_histograms, found.plain_rows(), found.histograms)
    charts = {"histograms": drawn, "moments": partial(curves.moment_curves, found.plain_rows())}
    return Styles(charts, "histograms" if found.histograms else "moments")


def critical_values(found: Outcome) -> Styles:
    return _of(found.plain_rows(), "curves", curves=curves.critical_curves)


def sizes(found: Outcome) -> Styles:
    return _sizes(found.plain_rows())


def powers(found: Outcome) -> Styles:
    rows = found.plain_rows()
    return (
        _of(rows, "dots", dots=dots.sample_size_dots) if distinct(rows, "target") else _powers(rows)
    )


def reproduction(found: Outcome) -> Styles:
    return _of(found.plain_rows(), "scatter", scatter=agreement.printed_against_computed)


def comparison(found: Comparison) -> Styles:
    """Those of the runs compared, with each method under the name that tells it apart."""
    rows = found.plain_rows()
    if found.of == "critical":
        for row in rows:
            row["variant"] = row["name"].removeprefix(row["statistic"]).strip(" ()") or None
        return _of(rows, "curves", curves=curves.critical_curves)
    rows = [row | {"statistic": row["name"]} for row in rows]
    if found.of != "power":
        return (
            _sizes(rows)
            if found.of == "size"
            else _of(rows, "p-values", **{"p-values": dots.p_value_dots})
        )
    for row in rows if len(distinct(rows, "critical")) > 1 else ():
        # Both kinds share a panel, so the name must say what a title would have said.
        if row.pop("critical") == "asymptotic" and "(asymptotic)" not in row["name"]:
            row["statistic"] += " (asymptotic)"
    rows = [row | {"se": row["power_se"], "difference_se": row["se"]} for row in rows]
    own = _powers(rows)
    charts = dict(own.charts)
    charts["differences"] = partial(_differences, rows, found.baseline)
    if found.baseline:
        return Styles(charts, "differences", (own.suited, "differences"))
    return Styles(charts, own.suited)


def _of(rows: Rows, suited: str, /, **charts: Callable[[Rows], Chart]) -> Styles:
    return Styles({name: partial(draw, rows) for name, draw in charts.items()}, suited)


def _sizes(rows: Rows) -> Styles:
    suited = "curves" if curves.abscissa(rows) else "dots"
    return _of(rows, suited, curves=curves.size_curves, dots=dots.size_dots)


def _powers(rows: Rows) -> Styles:
    several, suited = len(distinct(rows, "alternative")) > 1, "curves"
    crowded = several and len(distinct(rows, "statistic")) > len(SERIES)
    if crowded or not (curves.abscissa(rows) or curves.along_parameter(rows)):
        suited = "heatmap" if several else "dots"
    return _of(
        rows,
        suited,
        curves=curves.power_curves,
        heatmap=heatmap.power_heatmap,
        dots=dots.power_dots,
    )


def _differences(rows: Rows, baseline: str | None) -> Chart:
    axis = f"power − that of {baseline or 'the best'}"
    # The baseline keeps its curve, so that each method has the colour of its curve of power.
    if curves.abscissa(rows) and len(distinct(rows, "statistic")) <= len(SERIES):
        return curves.difference_curves(rows, axis)
    return dots.difference_dots([r for r in rows if r["statistic"] != baseline] or rows, axis)
