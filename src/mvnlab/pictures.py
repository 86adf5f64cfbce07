"""A result as a plot or an HTML page. Matplotlib is imported only to draw."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mvnlab.arguments import FilePath
from mvnlab.context import current
from mvnlab.errors import InputError, suggestion
from mvnlab.kinds import KINDS, PlainResult, layout, outcome_of, parts_of
from mvnlab.output.formats import warnings_apart
from mvnlab.output.tables import distinct, for_screen
from mvnlab.report.styles import Styles
from mvnlab.results.outcome import Outcome
from mvnlab.saving import check_destination, writing
from mvnlab.session.progress import Tasks
from mvnlab.spelling import command_line
from mvnlab.wording import joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mvnlab.report.page import Page
    from mvnlab.report.panel import Chart

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")
MOST_PANELS = 60


def chart(result: PlainResult, style: str | None = None) -> "Chart":
    """In the style given, for those parts that have it, or else in the one that suits them."""
    from mvnlab.report.panel import together

    parts = [*_parts(result, "plot").values()]
    offered = [_styles(each) for each in parts]
    if parts and parts[0].kind == result.kind and offered[0].with_data:
        offered = [offered[0].with_data(result)]
    known = distinct(name for each in offered for name in each.charts)
    if style is not None and style not in known:
        raise InputError(
            f"This {result.kind} plot has no style {style!r}.{suggestion(style, known)} "
            f"Its styles are: {', '.join(known)}."
        )
    charts = [(each.charts.get(style or "") or each.charts[each.default])() for each in offered]
    return (charts[0] if len(charts) == 1 else together(charts)).first(MOST_PANELS)


def drawn(chart: "Chart") -> "Figure":
    from mvnlab.report.layout import figure_of
    from mvnlab.report.lettering import add_fallback_fonts

    figure = figure_of(chart)
    add_fallback_fonts(figure)
    return figure


def plot(result: PlainResult, path: FilePath | None, style: str | None) -> "Figure":
    from mvnlab.report.layout import write

    target = None if path is None else check_destination(path, PLOT_SUFFIXES)
    if not (own := chart(result, style)).panels:
        raise InputError(
            f"This {result.kind} result has nothing to plot. {' '.join(own.notes[-1:])}"
        )
    figure = drawn(own)
    if target:
        with writing(target) as file:
            write(figure, file, target.suffix.lower().removeprefix("."))
    return figure


def page_of(result: PlainResult, drawn: bool = True) -> "Page":
    from mvnlab.report.page import Page, Results

    results = []
    for heading, part in _parts(result, "report").items():
        charts = _on_page(_styles(part)) if drawn else []
        results.append(Results(heading, [*map(for_screen, layout(part))], charts))
    kind = KINDS[result.kind]
    page = Page(
        kind.title,
        results,
        result.notes,
        warnings_apart(result.warnings, result.details),
        result.provenance,
        result.run,
        _replay_command(result),
        drawn,
    )
    return kind.page(page, outcome_of(result), result) if kind.page else page


def _on_page(styles: Styles) -> "list[Chart]":
    names = (styles.default,) if styles.on_page is None else styles.on_page
    return [styles.charts[name]().first(MOST_PANELS) for name in names]


def report_text(result: PlainResult) -> str:
    from mvnlab.report.page import render

    with Tasks(current()).fraction("Drawing the report"):
        text = render(page_of(result))
    # A file's name may hold bytes that are not UTF-8.
    return text.encode(errors="backslashreplace").decode()


def write_report(result: PlainResult, path: FilePath) -> None:
    target = check_destination(path, REPORT_SUFFIXES)
    text = report_text(result)
    with writing(target) as file:
        file.write(text.encode())


def _parts(result: PlainResult, wanted: str) -> Mapping[str, Outcome]:
    """The outcome, or each step of a study, by its heading."""
    drawable = sorted(name for name, kind in KINDS.items() if kind.title)
    if result.kind not in drawable:
        raise InputError(f"There is no {wanted} of {result.kind!r}, only of {joined(drawable)}.")
    if result.provenance and not result.is_finished:
        raise InputError(f"This run is {result.provenance.status}, so there is nothing to show.")
    return parts_of(outcome_of(result))


def _styles(outcome: Outcome) -> Styles:
    charts = KINDS[outcome.kind].charts
    assert charts is not None
    return charts(outcome)


def _replay_command(result: PlainResult) -> str:
    run = result.provenance
    if run is None:
        # Critical values that were only looked up name the runs that made them.
        sources = distinct(row.get("run") for row in result.rows)
        return "\n".join(f"mvnlab replay {each[:12]}" for each in sources)
    if result.run is None:
        return run.command
    files = dict.fromkeys(each.plugin for each in run.components if each.package == each.plugin)
    words = ["mvnlab", "replay", result.run[:12]]
    words += [word for file in files if file.endswith(".py") for word in ("--plugin", file)]
    is_example = any(each.get("example") for each in run.request.get("steps", [run.request]))
    if run.data_sha256 and not run.data_path and not is_example:
        words += ["--data", "FILE"]
    return command_line(words)
