"""Critical values as curves against n or p."""

from mvnlab.report import curves
from mvnlab.report.facets import Rows
from mvnlab.report.styles import Styles

CRITICAL = curves.Ordinate(
    "critical value",
    (
        curves.Line("upper", "upper_se", "asymptotic_upper"),
        curves.Line("lower", "lower_se", "asymptotic_lower"),
    ),
    guide="asymptotic",
    series=("alpha", "variant"),
)


def styles(rows: Rows) -> Styles:
    return Styles.of(rows, "curves", curves=lambda rows: curves.chart(rows, CRITICAL))
