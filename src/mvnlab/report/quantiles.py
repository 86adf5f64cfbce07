"""Q–Q plots: the squared distances against χ², and each column against the normal."""

import warnings
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

from mvnlab.numerics.envelope import (
    COVERAGE,
    SIMULATIONS,
    drawn_ranks,
    envelope,
    plotting_positions,
)
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.mahalanobis import unit_of
from mvnlab.report.panel import BAND, GUIDE, MARKED, PALE, POINT, Chart, Look, Panel
from mvnlab.wording import counted

SHAPIRO_ROWS = 5000
# A column is drawn whole up to the first count, and past it thinned to the second.
WHOLE_COLUMN, COLUMN_RANKS = 200, 100
OUTSIDE: Look = {**MARKED, "marker": "x", "markersize": 3.6}


@dataclass(frozen=True)
class Shape:
    """One column's moments (0 and 0 for a normal law), Shapiro–Wilk test and drawn quantiles."""

    name: str
    skewness: float
    excess_kurtosis: float
    w: float | None
    p_value: float | None
    expected: Floats
    standardised: Floats

    @property
    def departure(self) -> float:
        """Jarque and Bera's weighting of the two moments: larger is less normal."""
        return self.skewness**2 + self.excess_kurtosis**2 / 4


def shape_of(name: str, values: Floats) -> Shape:
    """The column must not be constant."""
    n = len(values)
    z = np.sort(values)
    z /= unit_of(z)
    z -= z[n // 2]
    z -= z.mean()
    z /= z.std()
    w = p_value = None
    if 3 <= n <= SHAPIRO_ROWS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            w, p_value = map(float, stats.shapiro(z))
    ranks = drawn_ranks(n, n if n <= WHOLE_COLUMN else COLUMN_RANKS)
    expected = special.ndtri(plotting_positions(ranks, n))
    square = z * z
    skewness, kurtosis = float(square @ z) / n, float(square @ square) / n
    return Shape(name, skewness, kurtosis - 3, w, p_value, expected, z[ranks])


def column_panel(shape: Shape) -> Panel:
    def draw(axes: Axes) -> None:
        axes.plot(shape.expected[[0, -1]], shape.expected[[0, -1]], **GUIDE)
        axes.plot(shape.expected, shape.standardised, **{**POINT, "markersize": 2})
        axes.locator_params(nbins=5, integer=True)

    alt = (
        f"Normal Q–Q plot of {shape.name}: skewness {shape.skewness:.2f}, "
        f"excess kurtosis {shape.excess_kurtosis:.2f}."
    )
    return Panel(
        shape.name, alt, draw, "normal quantile", "z-score", size=(1.2, 1.1), left=0.5, right=0.06
    )


def distance_chart(distances: Floats, p: int, residual_sizes: tuple[int, ...]) -> Chart:
    n = len(distances)
    band, ranks = envelope(n, p, residual_sizes), drawn_ranks(n)
    expected = stats.chi2.ppf(plotting_positions(ranks, n), p)
    observed = np.sort(distances)[ranks]
    outside = np.zeros(len(ranks), dtype=bool)
    if band is None:
        legend = {"rows": POINT, "χ²": GUIDE}
        finding = "No envelope is drawn: it cannot be simulated quickly at these sizes."
        notes = [finding]
    else:
        outside = (observed < band.lower) | (observed > band.upper)
        legend = {"inside": POINT, "outside": OUTSIDE} if outside.any() else {"rows": POINT}
        legend |= {f"{COVERAGE:.0%} envelope": BAND, "median": GUIDE}
        finding = "All points lie inside the envelope."
        if outside.any():
            finding = f"Outside the envelope: {outside.sum()} of {counted(len(ranks), 'point')}."
        notes = [
            finding,
            f"The envelope is simultaneous: {COVERAGE:.0%} of normal samples of this size stay "
            f"inside it at every point ({SIMULATIONS:,} simulations).",
        ]
    if len(ranks) < n:
        notes.append(
            f"Of {n:,} ordered distances, {len(ranks)} are drawn, closest together in the tails."
        )

    def draw(axes: Axes) -> None:
        if band is not None:
            axes.fill_between(expected, band.lower, band.upper, color=PALE, linewidth=0)
        axes.plot(expected, expected if band is None else band.median, **GUIDE)
        axes.plot(expected[~outside], observed[~outside], **POINT)
        axes.plot(expected[outside], observed[outside], **OUTSIDE)
        if observed[-1] > 8 * expected[-1]:
            axes.set_yscale("log")
            axes.set_ylim(bottom=p / 10)
            axes.set_ylabel("squared distance (log scale)")

    alt = f"Chi-square Q–Q plot of {n:,} squared Mahalanobis distances. {finding}"
    xlabel = f"χ² quantile, {counted(p, 'degree')} of freedom"
    panel = Panel("", alt, draw, xlabel, "squared Mahalanobis distance", legend, (2.9, 2.6))
    return Chart([panel], notes)
