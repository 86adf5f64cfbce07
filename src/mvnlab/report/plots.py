"""The plot of a run's rows. Figures are made without pyplot, and belong to the caller."""

from collections.abc import Callable

from matplotlib.figure import Figure

from mvnlab.errors import InputError, suggestion
from mvnlab.report import agreement, comparisons, curves, distances, dots, heatmap, histograms
from mvnlab.report.content import Details, Rows
from mvnlab.report.facets import distinct, listed, split
from mvnlab.report.layout import figure_of
from mvnlab.report.lettering import add_fallback_fonts
from mvnlab.report.panel import SERIES, Chart, joined

MOST_PANELS = 60

Styles = dict[str, Callable[[Rows, Details], Chart]]

_STYLES: dict[str, Styles] = {
    "test": {"histograms": histograms.null_histograms, "p-values": dots.p_value_dots},
    "outliers": {"rows": distances.by_row, "distances": distances.against_classical},
    "simulate": {"histograms": histograms.null_histograms, "moments": curves.moment_curves},
    "critical": {"curves": curves.critical_curves},
    "size": {"curves": curves.size_curves, "dots": dots.size_dots},
    "power": {
        "curves": curves.power_curves,
        "heatmap": heatmap.power_heatmap,
        "dots": dots.power_dots,
    },
    "reproduce": {"scatter": agreement.printed_against_computed},
}
KINDS = (*_STYLES, "compare", "study")


def plot(kind: str, rows: Rows, details: Details, *, style: str | None = None) -> Figure:
    """Draw the rows of a run of this kind, in the style given or the one that suits them."""
    drawn = chart(kind, rows, details, style=style)
    if not drawn.panels:
        raise InputError(f"This {kind} result has nothing to plot. {' '.join(drawn.notes[-1:])}")
    figure = figure_of(drawn)
    add_fallback_fonts(figure)
    return figure


def chart(kind: str, rows: Rows, details: Details, *, style: str | None = None) -> Chart:
    if kind not in KINDS:
        raise InputError(f"There is no plot of {kind!r}. There are plots of {listed(KINDS)}.")
    if kind == "study":
        return _study(rows, details, style)
    styles = _styles(kind, rows, details)
    _check_style(style, [*styles], kind)
    if kind == "compare":
        kind, rows = details["of"], comparisons.as_one_run(rows, details)
    suited = _suited(kind, rows, details)
    draw = styles[style] if style else styles.get(suited) or next(iter(styles.values()))
    return draw(rows, details).first(MOST_PANELS)


def step_details(step: Rows, details: Details) -> Details:
    """A study's details, less the histograms of its other steps."""
    cells = {(row["statistic"], row["n"], row["p"]) for row in step}
    own = {
        cell: entry
        for entry in details.get("histograms") or []
        if (cell := (entry["statistic"], entry["n"], entry["p"])) in cells
    }
    return {**details, "histograms": list(own.values())}


def _styles(kind: str, rows: Rows, details: Details) -> Styles:
    if kind == "power" and distinct(rows, "target"):
        return {"dots": dots.sample_size_dots}
    if kind != "compare":
        return _STYLES[kind]
    if details["of"] == "test":
        return {"p-values": dots.p_value_dots}
    differences = {"differences": comparisons.power_differences}
    return _STYLES[details["of"]] | (differences if details["of"] == "power" else {})


def _check_style(style: str | None, styles: list[str], what: str) -> None:
    if style is not None and style not in styles:
        raise InputError(
            f"This {what} plot has no style {style!r}.{suggestion(style, styles)} "
            f"Its styles are: {', '.join(styles)}."
        )


def _suited(kind: str, rows: Rows, details: Details) -> str:
    """The style to prefer to the kind's first, if there is one."""
    if kind in ("test", "simulate") and not details.get("histograms"):
        return "p-values" if kind == "test" else "moments"
    if kind == "size" and not curves.abscissa(rows):
        return "dots"
    if kind == "power":
        if details.get("baseline"):
            return "differences"
        alternatives, statistics = (len(distinct(rows, f)) for f in ("alternative", "statistic"))
        along = curves.abscissa(rows) or curves.along_parameter(rows)
        if not along or (statistics > len(SERIES) and alternatives > 1):
            return "heatmap" if alternatives > 1 else "dots"
    return ""


def _study(rows: Rows, details: Details, style: str | None) -> Chart:
    """A style applies to the steps that have it."""
    steps = split(rows, ["step"])
    offered = [_styles(step[0]["kind"], step, details) for step in steps]
    _check_style(style, list(dict.fromkeys(name for each in offered for name in each)), "study")
    return joined(
        chart(
            step[0]["kind"],
            step,
            step_details(step, details),
            style=style if style in styles else None,
        )
        for step, styles in zip(steps, offered, strict=True)
    ).first(MOST_PANELS)
