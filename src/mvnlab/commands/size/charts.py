"""True sizes as curves against n, p, a parameter or the level, or as dots."""

from mvnlab.commands.size.outcome import Sizes
from mvnlab.report import curves, dots, level_curves, sweeps
from mvnlab.report.facets import Rows, having
from mvnlab.report.panel import Z95, Chart
from mvnlab.report.styles import Styles
from mvnlab.results.parameters import Parameters

SIZE = curves.Ordinate(
    "true size", (curves.Line("size", "se", "alpha"),), "nominal α", limits=(0, None)
)


def run_styles(found: Sizes) -> Styles:
    rows = found.plain_rows()
    own = styles(rows, found.parameters)
    level = level_curves.charts(rows, found.curves, "size-discrepancy", "qq")
    return Styles({**own.charts, **level}, own.default)


def styles(rows: Rows, parameters: Parameters) -> Styles:
    default = "curves" if curves.abscissa(rows) else "dots"
    own = Styles.of(rows, default, curves=size_curves, dots=size_dots)
    return sweeps.with_sweep(own, rows, parameters, SIZE)


def size_curves(rows: Rows) -> Chart:
    return curves.chart(rows, SIZE)


def size_dots(rows: Rows) -> Chart:
    rows, notes = having(rows, "size")
    most = max((max(row["size"] + Z95 * row["se"], row["alpha"]) for row in rows), default=1)
    scale = dots.Scale("true size", "size", "se", dots.between(0, most), ("nominal α", "alpha"))
    return dots.chart(rows, scale, notes)
