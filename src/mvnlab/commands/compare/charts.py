"""A comparison as charts: those of the runs compared, and differences in power."""

from functools import partial

import numpy as np

from mvnlab.commands.compare.outcome import Comparison
from mvnlab.commands.critical.charts import styles as critical_styles
from mvnlab.commands.normality.charts import p_value_dots
from mvnlab.commands.power.charts import styles as power_styles
from mvnlab.commands.size.charts import styles as size_styles
from mvnlab.registry.notation import with_version
from mvnlab.report import curves, dots
from mvnlab.report.facets import SETTINGS, Rows, column, distinct, having
from mvnlab.report.panel import SERIES, Z95, Chart
from mvnlab.report.styles import Styles


def styles(found: Comparison) -> Styles:
    """Each method is shown under its `name`, which tells several runs apart."""
    rows = found.plain_rows()
    if found.of == "critical":
        for row in rows:
            method = with_version(row["statistic"], row.get("version"))
            marks = [method if row.get("version") else "", row["name"].removeprefix(method)]
            row["variant"] = " ".join(filter(None, (each.strip(" ()") for each in marks))) or None
        return critical_styles(rows)
    rows = [row | {"statistic": row["name"]} for row in rows]
    if found.of == "size":
        return size_styles(rows, found.parameters)
    if found.of == "test":
        return Styles.of(rows, "p-values", **{"p-values": p_value_dots})
    for row in rows if len(distinct(rows, "critical")) > 1 else ():
        # Simulated and asymptotic critical values share a panel, so the name says which.
        if row.pop("critical") == "asymptotic" and "(asymptotic)" not in row["name"]:
            row["statistic"] += " (asymptotic)"
    rows = [row | {"se": row["power_se"], "difference_se": row["se"]} for row in rows]
    own = power_styles(rows, found.parameters)
    charts = dict(own.charts)
    charts["differences"] = partial(_differences, rows, found.baseline)
    if found.baseline:
        return Styles(charts, "differences", (own.default, "differences"))
    return Styles(charts, own.default)


def _differences(rows: Rows, baseline: str | None) -> Chart:
    axis = f"power − that of {baseline or 'the best'}"
    # The baseline keeps its curve, so that each method has the colour of its curve of power.
    if curves.abscissa(rows) and len(distinct(rows, "statistic")) <= len(SERIES):
        return difference_curves(rows, axis)
    return difference_dots([r for r in rows if r["statistic"] != baseline] or rows, axis)


def difference_curves(rows: Rows, name: str) -> Chart:
    line = curves.Line("difference", "difference_se", "zero")
    known = [row["difference"] for row in rows if row["difference"] is not None]
    margin = 0.05 * np.ptp([0, *known]) + Z95 * max(distinct(rows, line.se), default=0) + 0.001
    limits = min([0, *known]) - margin, max([0, *known]) + margin
    ordinate = curves.Ordinate(name, (line,), "no difference", limits=limits)
    return curves.chart([{**row, "zero": 0} for row in rows], ordinate)


def difference_dots(rows: Rows, name: str) -> Chart:
    """With more alternatives than methods, each method has a panel and each alternative a line."""
    rows, notes = having([{**row, "zero": 0} for row in rows], "difference")
    values, error = column(rows, "difference"), Z95 * column(rows, "difference_se")
    finish = dots.between(min([-0.01, *values - error]), max([0.01, *values + error]))
    scale = dots.Scale(name, "difference", "difference_se", finish, ("no difference", "zero"))
    if len(distinct(rows, "alternative")) > len(distinct(rows, "statistic")):
        return dots.chart(rows, scale, notes, ("statistic", *SETTINGS[1:]), lines="alternative")
    return dots.chart(rows, scale, notes)
