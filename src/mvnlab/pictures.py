"""A result as a plot or an HTML page. Matplotlib is imported only to draw."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from mvnlab.arguments import FilePath
from mvnlab.commands.common.data import stored_data
from mvnlab.commands.common.preparing import Preparing
from mvnlab.commands.common.screening import screened
from mvnlab.commands.common.stored_runs import without_other_advice
from mvnlab.context import current
from mvnlab.errors import DataChangedError, InputError, MvnlabError, suggestion
from mvnlab.kinds import KINDS, layout, outcome_of
from mvnlab.output.formats import warnings_apart
from mvnlab.output.tables import distinct
from mvnlab.preparation import PreparedGroup
from mvnlab.result import Result
from mvnlab.results.data import Tests
from mvnlab.results.outcome import Outcome
from mvnlab.results.simulations import Study
from mvnlab.saving import whole_file
from mvnlab.session.progress import Tasks
from mvnlab.wording import joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mvnlab.report.panel import Chart
    from mvnlab.report.styles import Styles

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")
MOST_PANELS = 60
_NO_DATA = "The report has no pictures of the data, which the store never holds."


def check_destination(path: FilePath, suffixes: tuple[str, ...]) -> Path:
    """Refuse a path that cannot be written, before the work that would fill it."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {target}: its name must end in {' or '.join(suffixes)}.")
    if target.is_dir() or not target.parent.is_dir():
        why = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
        raise InputError(f"Cannot write {target}: {why}.")
    return target


def chart(result: Result, style: str | None = None) -> "Chart":
    """In the style given, for those parts that have it, or else in the one that suits them."""
    from mvnlab.report.panel import together

    offered = [_styles(each) for each in _parts(result, "plot").values()]
    known = distinct(name for each in offered for name in each.charts)
    if style is not None and style not in known:
        raise InputError(
            f"This {result.kind} plot has no style {style!r}.{suggestion(style, known)} "
            f"Its styles are: {', '.join(known)}."
        )
    charts = [(each.charts.get(style or "") or each.charts[each.suited])() for each in offered]
    return (charts[0] if len(charts) == 1 else together(charts)).first(MOST_PANELS)


def plot(result: Result, path: FilePath | None, style: str | None) -> "Figure":
    from mvnlab.report.layout import figure_of, write
    from mvnlab.report.lettering import add_fallback_fonts

    target = None if path is None else check_destination(path, PLOT_SUFFIXES)
    if not (drawn := chart(result, style)).panels:
        raise InputError(
            f"This {result.kind} result has nothing to plot. {' '.join(drawn.notes[-1:])}"
        )
    figure = figure_of(drawn)
    add_fallback_fonts(figure)
    if target:
        with _writing(target) as file:
            write(figure, file, target.suffix.lower().removeprefix("."))
    return figure


def report_text(result: Result) -> str:
    from mvnlab.report.page import Page, render, results_section

    parts = _parts(result, "report")
    with Tasks(current()).fraction("Drawing the report"):
        sections = []
        for title, part in parts.items():
            styles = _styles(part)
            names = (styles.suited,) if styles.on_page is None else styles.on_page
            charts = [styles.charts[name]().first(MOST_PANELS) for name in names]
            sections.append(results_section(title, part, layout(part), charts))
        outcome = outcome_of(result)
        data, data_note = _data(result, outcome) if isinstance(outcome, Tests) else ((), None)
        page = Page(
            KINDS[result.kind].title,
            outcome,
            sections,
            result.notes,
            [*result.details.get("doubts", ()), *warnings_apart(result.warnings, result.details)],
            result.provenance,
            result.run,
            _replay_command(result),
            data,
            data_note,
        )
        text = render(page)
    if data_note:
        current().announce(data_note)
    # A file's name may hold bytes that are not UTF-8.
    return text.encode(errors="backslashreplace").decode()


def write_report(result: Result, path: FilePath) -> None:
    target = check_destination(path, REPORT_SUFFIXES)
    text = report_text(result)
    with _writing(target) as file:
        file.write(text.encode())


def _parts(result: Result, wanted: str) -> dict[str, Outcome]:
    """The outcome, or each step of a study, by its heading."""
    drawable = [name for name, kind in KINDS.items() if kind.title]
    if result.kind not in drawable:
        raise InputError(f"There is no {wanted} of {result.kind!r}, only of {joined(drawable)}.")
    if result.provenance and result.provenance.status != "finished":
        raise InputError(f"This run is {result.provenance.status}, so there is nothing to show.")
    if isinstance(outcome := outcome_of(result), Study):
        return {f"Step {number}: {step.kind}": step for number, step in enumerate(outcome.rows, 1)}
    return {"Results": outcome}


def _styles(outcome: Outcome) -> "Styles":
    from mvnlab.report import styles

    found: Styles = getattr(styles, KINDS[outcome.kind].charts)(outcome)
    return found


@contextmanager
def _writing(target: Path) -> Iterator[BinaryIO]:
    try:
        with whole_file(target) as file:
            yield file
    except OSError as error:
        raise MvnlabError(f"Cannot write {target}: {error.strerror}.") from None


def _replay_command(result: Result) -> str:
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
    if run.data_sha256 and not run.data_path and not run.request.get("example"):
        words += ["--data", "FILE"]
    return shlex.join(words)


def _data(result: Result, tests: Tests) -> tuple[Sequence[PreparedGroup], str | None]:
    """The rows that were tested, or why they cannot be shown."""
    assert result.provenance is not None
    try:
        dataset = result.dataset or stored_data(result.provenance, result.data_source)
        preparing = Preparing.of_run(result.provenance.request)
        return screened(dataset, preparing, whitened=False)[0], None
    except DataChangedError:
        return (), (
            f"{_NO_DATA} The table is not the data that was tested: its SHA-256 differs. "
            "Give the original with --data."
        )
    except InputError as error:
        return (), f"{_NO_DATA} {without_other_advice(str(error))}"
