"""The two charts of robust distances."""

from functools import partial

from mvnlab.commands.outliers import distances
from mvnlab.commands.outliers.outcome import Outliers
from mvnlab.report.styles import Styles


def styles(found: Outliers) -> Styles:
    charts = {"rows": distances.by_row, "distances": distances.against_classical}
    return Styles({name: partial(draw, found) for name, draw in charts.items()}, "rows", (*charts,))
