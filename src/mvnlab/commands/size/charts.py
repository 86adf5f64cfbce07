"""True sizes as curves against n or p, or as dots."""

from mvnlab.report import curves, dots
from mvnlab.report.facets import Rows, having
from mvnlab.report.panel import Z95, Chart
from mvnlab.report.styles import Styles

SIZE = curves.Ordinate(
    "true size", (curves.Line("size", "se", "alpha"),), "nominal α", limits=(0, None)
)


def styles(rows: Rows) -> Styles:
    default = "curves" if curves.abscissa(rows) else "dots"
    return Styles.of(rows, default, curves=size_curves, dots=size_dots)


def size_curves(rows: Rows) -> Chart:
    return curves.chart(rows, SIZE)


def size_dots(rows: Rows) -> Chart:
    rows, notes = having(rows, "size")
    most = max((max(row["size"] + Z95 * row["se"], row["alpha"]) for row in rows), default=1)
    scale = dots.Scale("true size", "size", "se", dots.between(0, most), ("nominal α", "alpha"))
    return dots.chart(rows, scale, notes)
