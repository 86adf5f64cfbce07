"""A surface's 5% critical values against n, beside its errors at the held-out cells."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from mvnlab.commands.surface.accuracy import region, size_se, tolerance
from mvnlab.commands.surface.outcome import Surface, Surfaces
from mvnlab.report.panel import GREY, GUIDE, SERIES, Z95, Chart, Look, Panel
from mvnlab.report.styles import Styles

_LEVEL = 0.05
_POINTS = 60
_NOTES = (
    "Lines are the surface, and marks the simulated values at the held-out cells.",
    "Errors are in percentage points. Bars are 95% Monte Carlo intervals, and dotted lines the "
    "tolerance.",
)


def styles(found: Surfaces) -> Styles:
    def chart() -> Chart:
        panels = [
            panel for each in found.surfaces for panel in (_curves(found, each), _errors(each))
        ]
        return Chart(panels, _NOTES if found.critical_values else _NOTES[1:], across=2)

    return Styles({"curves": chart}, "curves")


def _looks(surface: Surface) -> dict[int, Look]:
    return dict(zip(sorted({each.p for each in surface.checks}), SERIES, strict=False))


def _panel(surface: Surface, alt: str, draw: Callable[[Axes], None], ylabel: str) -> Panel:
    def with_abscissa(axes: Axes) -> None:
        draw(axes)
        if surface.n_range[1] >= 5 * surface.n_range[0]:
            axes.set_xscale("log")
            is_wide = surface.n_range[1] > 50 * surface.n_range[0]
            axes.xaxis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 2, 5)))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
            axes.xaxis.set_minor_formatter(NullFormatter())

    title = surface.statistic if surface.is_trusted else f"{surface.statistic}, not to be trusted"
    legend = {f"p = {p}": look for p, look in _looks(surface).items()}
    return Panel(title, f"{title}. {alt}", with_abscissa, "sample size n", ylabel, legend)


def _curves(found: Surfaces, surface: Surface) -> Panel:
    origin, looks = surface.formula.link.origin, _looks(surface)
    simulated = [
        row
        for row in found.critical_values
        if (row.statistic, row.alpha, row.seed) == (surface.statistic, _LEVEL, surface.check_seed)
    ]

    def draw(axes: Axes) -> None:
        for extent in surface.domain:
            if look := looks.get(extent.p):
                at = np.unique(np.geomspace(extent.least, extent.most, _POINTS).round().astype(int))
                bounds = [region(surface.formula, surface.tail, n, extent.p, _LEVEL) for n in at]
                axes.plot(at, origin + np.array(bounds, dtype=float), **{**look, "marker": ""})
        for row in simulated:
            values = np.array([[row.lower.number, row.upper.number]], dtype=float)
            axes.plot([row.n], values, **{**looks[row.p], "linestyle": "none"})

    return _panel(surface, "Critical values at 5% against n.", draw, "critical value at 5%")


def _errors(surface: Surface) -> Panel:
    looks, bar = _looks(surface), 100 * Z95 * size_se(_LEVEL, surface.check_replications)

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=GREY, linewidth=0.6)
        for sign in (1, -1):
            axes.axhline(sign * 100 * tolerance(_LEVEL), **GUIDE)
        for cell, error in zip(surface.checks, surface.errors(_LEVEL), strict=True):
            axes.errorbar(cell.n, 100 * error, bar, **{**looks[cell.p], "linestyle": "none"})

    alt = f"Held-out errors against n, of up to {100 * surface.size_error(_LEVEL):.2f} points."
    return _panel(surface, alt, draw, "error in size at 5%")
