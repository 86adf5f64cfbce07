"""A chart as a list of panels, so that a figure can tile them and a page can let them flow."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under every common form of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
INK, GREY, PALE = "#1A1A1A", "#666666", "#C3DCEC"

Look = Mapping[str, Any]

# Series differ in marker and dash too, so that they can be told apart in black and white.
SERIES: tuple[Look, ...] = tuple(
    {"color": colour, "marker": marker, "linestyle": dash, "markersize": 3.8, "linewidth": 1.2}
    for colour, marker, dash in zip(
        (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK),
        "os^DvPX",
        ("-", "--", "-.", "-", "--", "-.", "-"),
        strict=True,
    )
)
GUIDE: Look = {"color": GREY, "linestyle": ":", "linewidth": 1.1}
BAND: Look = {"color": PALE, "linewidth": 6, "solid_capstyle": "butt"}
POINT: Look = {"color": BLUE, "marker": "o", "markersize": 3, "linestyle": "none"}
MARKED: Look = {"color": VERMILION, "marker": "^", "markersize": 4.5, "linestyle": "none"}

Z95 = 1.96


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `size` is the plotting area's, and the margins hold the ticks' labels."""

    title: str
    alt: str
    draw: Callable[[Axes], None]
    xlabel: str = ""
    ylabel: str = ""
    legend: Mapping[str, Look] = field(default_factory=dict)
    size: tuple[float, float] = (2.6, 1.8)
    left: float = 0.68
    bottom: float = 0.46
    right: float = 0.16


@dataclass(frozen=True)
class Chart:
    """Panels, and the sentences that say how to read them and what is left out."""

    panels: Sequence[Panel]
    notes: Sequence[str] = ()
    across: int | None = None

    def first(self, most: int) -> "Chart":
        if len(self.panels) <= most:
            return self
        note = f"Only the first {most} of {len(self.panels)} panels are shown."
        return Chart(self.panels[:most], (*self.notes, note), self.across)


def together(charts: Iterable[Chart]) -> Chart:
    parts = list(charts)
    notes = dict.fromkeys(note for chart in parts for note in chart.notes)
    return Chart([panel for chart in parts for panel in chart.panels], tuple(notes))
