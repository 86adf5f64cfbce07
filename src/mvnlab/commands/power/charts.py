"""Power as curves, dots or a heat map, and the sample sizes that reach a target."""

import re

from mvnlab.commands.power.heatmap import power_heatmap
from mvnlab.report import curves, dots
from mvnlab.report.facets import SETTINGS, Rows, distinct, having
from mvnlab.report.panel import MARKED, SERIES, Z95, Chart, Look
from mvnlab.report.styles import Styles
from mvnlab.store.records import Row

POWER = curves.Ordinate(
    "power", (curves.Line("power", "se", "alpha"),), "nominal α", limits=(-0.04, 1.04)
)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e-?\d+)?(?![\w.])")

BEYOND: Look = {**MARKED, "marker": ">", "markerfacecolor": "none"}


def styles(rows: Rows) -> Styles:
    if distinct(rows, "target"):
        return Styles.of(rows, "dots", dots=sample_size_dots)
    several, default = len(distinct(rows, "alternative")) > 1, "curves"
    crowded = several and len(distinct(rows, "statistic")) > len(SERIES)
    if crowded or not (curves.abscissa(rows) or along_parameter(rows)):
        default = "heatmap" if several else "dots"
    return Styles.of(
        rows,
        default,
        curves=power_curves,
        heatmap=power_heatmap,
        dots=power_dots,
    )


def power_curves(rows: Rows) -> Chart:
    along = None if curves.abscissa(rows) else along_parameter(rows)
    return curves.chart(along, POWER, "parameter") if along else curves.chart(rows, POWER)


def along_parameter(rows: Rows) -> list[Row] | None:
    """Where the alternatives differ in one number alone: the rows, with it as `parameter`."""
    names = distinct(rows, "alternative")
    if len(names) < 2 or len({NUMBER.sub("", name) for name in names}) > 1:
        return None
    found = {name: list(NUMBER.finditer(name)) for name in names}
    places = zip(*found.values(), strict=False)
    varying = [i for i, place in enumerate(places) if len({match[0] for match in place}) > 1]
    if len(varying) != 1:
        return None
    match = found[names[0]][varying[0]]
    family = f"{names[0][: match.start()]}x{names[0][match.end() :]}"
    return [
        {**row, "alternative": family, "parameter": float(found[row["alternative"]][varying[0]][0])}
        for row in rows
    ]


def power_dots(rows: Rows) -> Chart:
    rows, notes = having(rows, "power")
    return dots.chart(
        rows, dots.Scale("power", "power", "se", dots.between(0, 1), ("nominal α", "alpha")), notes
    )


def sample_size_dots(rows: Rows) -> Chart:
    rows = [{**row, "marked": not row["reached"]} for row in rows]
    most = max(row["n"] + Z95 * (row["n_se"] or 0) for row in rows)
    looks = {"": dots.DOT, "not reached by this n": BEYOND}
    name = f"n needed for a power of {rows[0]['target']:g}"
    scale = dots.Scale(name, "n", "n_se", dots.between(0, most), looks=looks)
    return dots.chart(rows, scale, [], [setting for setting in SETTINGS if setting != "n"])
