"""The pieces that a page's sections are made of."""

import base64
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mvnlab.output.tables import Table
from mvnlab.report.layout import figure_of, shared_legend, write
from mvnlab.report.panel import Chart, Look, Panel

PIXELS_PER_INCH = 120
RASTER_DPI = 200


@dataclass(frozen=True)
class Image:
    """A data URI, and its size in CSS pixels."""

    source: str
    alt: str
    width: int
    height: int


@dataclass(frozen=True)
class Block:
    """A heading with any of a paragraph, a table and a figure. Half blocks sit side by side.

    `keys` are the entries of a legend for all the images, each named by its `alt`. The images are
    the panels of the `chart`.
    """

    title: str
    text: str = ""
    table: Table | None = None
    images: Sequence[Image] = ()
    caption: str = ""
    half: bool = False
    keys: Sequence[Image] = ()
    chart: Chart | None = None


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    is_folded: bool = False


def figure_block(
    title: str, chart: Chart, *, text: str = "", table: Table | None = None, half: bool = False
) -> Block:
    """Each panel is an image of its own, so that the panels flow to the width of the screen."""
    shared = shared_legend(chart.panels) if len(chart.panels) > 1 else {}
    images = [_panel(replace(panel, legend={}) if shared else panel) for panel in chart.panels]
    keys = [_key(name, look) for name, look in shared.items()]
    return Block(title, text, table, images, " ".join(chart.notes), half, keys, chart)


def _panel(panel: Panel) -> Image:
    return _image(figure_of(Chart([panel])), panel.alt.removeprefix(". "))


def _key(name: str, look: Look) -> Image:
    figure = Figure((0.28, 0.12))
    figure.add_artist(Line2D([0, 0.5, 1], [0.5] * 3, markevery=[1], **look))
    return _image(figure, name)


def _image(figure: Figure, alt: str) -> Image:
    buffer = io.BytesIO()
    write(figure, buffer, "svg", RASTER_DPI)
    svg = buffer.getvalue()
    svg = re.sub(rb"(?s)<metadata>.*?</metadata>", b"", svg[svg.index(b"<svg") :], count=1)
    svg = re.sub(rb"\s*\n\s*", b" ", svg)
    svg = re.sub(rb"'DejaVu Sans'(, '[^']+')*", b"'DejaVu Sans'", svg)
    across, down = (round(inches * PIXELS_PER_INCH) for inches in figure.get_size_inches())
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return Image(source, alt, across, down)
