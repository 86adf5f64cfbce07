"""Power as curves, dots or a heat map, and the sample sizes that reach a target."""

from mvnlab.commands.power.heatmap import power_heatmap
from mvnlab.commands.power.outcome import Powers
from mvnlab.report import curves, dots, level_curves, sweeps
from mvnlab.report.facets import SETTINGS, Rows, distinct, having
from mvnlab.report.panel import MARKED, SERIES, Z95, Chart, Look
from mvnlab.report.styles import Styles
from mvnlab.results.parameters import Parameters

POWER = curves.Ordinate(
    "power", (curves.Line("power", "se", "alpha"),), "nominal α", limits=(-0.04, 1.04)
)

BEYOND: Look = {**MARKED, "marker": ">", "markerfacecolor": "none"}


def run_styles(found: Powers) -> Styles:
    rows = found.plain_rows()
    own = styles(rows, found.parameters)
    if distinct(rows, "target"):
        return own
    level = level_curves.charts(rows, found.curves, "size-power")
    return Styles({**own.charts, **level}, own.default)


def styles(rows: Rows, parameters: Parameters) -> Styles:
    if distinct(rows, "target"):
        return Styles.of(rows, "dots", dots=sample_size_dots)
    several, default = len(distinct(rows, "alternative")) > 1, "curves"
    crowded = several and len(distinct(rows, "statistic")) > len(SERIES)
    if crowded or not curves.abscissa(rows):
        default = "heatmap" if several else "dots"
    own = Styles.of(rows, default, curves=power_curves, heatmap=power_heatmap, dots=power_dots)
    return sweeps.with_sweep(own, rows, parameters, POWER)


def power_curves(rows: Rows) -> Chart:
    return curves.chart(rows, POWER)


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
