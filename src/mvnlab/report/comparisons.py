"""The plots of `compare`: those of the runs compared, and differences in power."""

from mvnlab.report import curves, dots
from mvnlab.report.content import Details, Rows
from mvnlab.report.facets import distinct
from mvnlab.report.panel import SERIES, Chart


def as_one_run(rows: Rows, details: Details) -> Rows:
    """The rows as a single run would have them, each method under the name that tells it apart."""
    if details["of"] == "critical":
        return [
            {**row, "variant": row["name"].removeprefix(row["statistic"]).strip(" ()") or None}
            for row in rows
        ]
    named = [{**row, "statistic": row["name"]} for row in rows]
    if details["of"] != "power":
        return named
    if len(distinct(rows, "critical")) > 1:
        # Both kinds share a panel, so the name must say what a title would have said.
        for row in named:
            if row.pop("critical") == "asymptotic" and "(asymptotic)" not in row["name"]:
                row["statistic"] += " (asymptotic)"
    return [{**row, "se": row["power_se"], "difference_se": row["se"]} for row in named]


def power_differences(rows: Rows, details: Details) -> Chart:
    baseline = details.get("baseline")
    quantity = f"power − that of {baseline or 'the best'}"
    # The baseline keeps its curve, so that each method has the colour of its curve of power.
    if curves.abscissa(rows) and len(distinct(rows, "statistic")) <= len(SERIES):
        return curves.difference_curves(rows, quantity)
    return dots.difference_dots([r for r in rows if r["statistic"] != baseline] or rows, quantity)
