"""A result as a plot or an HTML page."""

import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mvnlab.commands.screening import screened
from mvnlab.commands.sources import stored_data
from mvnlab.errors import InputError, MvnlabError
from mvnlab.lab import Lab
from mvnlab.output.escaping import visible
from mvnlab.output.layouts import body_of
from mvnlab.output.result import Result
from mvnlab.output.tables import Block, Strong, Table, distinct, grouped
from mvnlab.report import content
from mvnlab.selection import LEADER

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")
_NO_DATA = "The report has no pictures of the data, which the store never holds."


def check_destination(path: str | os.PathLike[str], suffixes: tuple[str, ...]) -> Path:
    """Refuse a path that cannot be written, before the work that would fill it."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {target}: its name must end in {' or '.join(suffixes)}.")
    if target.is_dir() or not target.parent.is_dir():
        why = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
        raise InputError(f"Cannot write {target}: {why}.")
    return target


def plot(result: Result, path: str | os.PathLike[str] | None, style: str | None) -> "Figure":
    from mvnlab.report import layout, plots

    target = None if path is None else check_destination(path, PLOT_SUFFIXES)
    _require_finished(result)
    figure = plots.plot(result.kind, result.rows, result.details, style=style)
    if target:
        with _writing(target):
            layout.write(figure, target, target.suffix.lower().removeprefix("."))
    return figure


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    from mvnlab.report.page import render

    target = check_destination(path, REPORT_SUFFIXES)
    _require_finished(result)
    with Lab({}) as lab, lab.progress.fraction("Drawing the report"):
        data, data_note = _data(lab, result) if result.kind == "test" else ((), None)
        verdict, parts = _parts(result)
        page = content.Page(
            result.kind,
            result.rows,
            result.details,
            parts,
            verdict,
            result.notes,
            result.warnings,
            asdict(result.provenance) | {"id": result.run} if result.provenance else {},
            _replay_command(result),
            data,
            LEADER,
            data_note,
        )
        text = render(page)
    if data_note:
        logging.getLogger("mvnlab").warning(data_note)
    with _writing(target):
        target.write_text(text, encoding="utf-8", errors="backslashreplace")


def _require_finished(result: Result) -> None:
    if result.provenance and result.provenance.status != "finished":
        raise InputError(f"This run is {result.provenance.status}, so there is nothing to show.")


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MvnlabError(f"Cannot write {target}: {error.strerror}.") from None


def _parts(result: Result) -> tuple[str | None, list[content.Part]]:
    """The sentence that heads the page, and what the terminal prints besides."""
    if result.kind == "study":
        steps = {
            f"Step {step}: {kind}": replace(result, kind=str(kind), rows=rows, critical_values=[])
            for (step, kind), rows in grouped(result.rows, "step", "kind").items()
        }
        return None, [_part(title, step, body_of(step)) for title, step in steps.items()]
    verdict, blocks = result.verdict, body_of(replace(result, recalled=True))
    if result.kind == "reproduce":
        verdict = str(blocks.pop())
    if result.kind in ("test", "outliers"):
        # The page has places of its own for the heading on the data, and for the verdicts.
        said = [verdict, *(group.get("verdict") for group in result.details["groups"])]
        elsewhere = {visible(sentence) for sentence in said if sentence}
        blocks = [each for each in blocks[1:] if isinstance(each, Table) or each not in elsewhere]
    return verdict, [_part("Results", result, blocks)]


def _part(title: str, result: Result, blocks: list[Block]) -> content.Part:
    body = [_table(block) if isinstance(block, Table) else block for block in blocks]
    return content.Part(title, result.kind, result.rows, body)


def _table(table: Table) -> content.Table:
    return content.Table(
        table.title,
        tuple(table.headers),
        tuple(map(tuple, table.rows)),
        tuple(index not in table.prose for index in range(len(table.headers))),
        table.footnote,
        frozenset(
            (line, place)
            for line, row in enumerate(table.rows)
            for place, cell in enumerate(row)
            if isinstance(cell, Strong)
        ),
    )


def _replay_command(result: Result) -> str:
    run = result.provenance
    if run is None:
        # Critical values that were only looked up name the runs that made them.
        return "\n".join(f"mvnlab replay {each[:12]}" for each in distinct(result.rows, "run"))
    if result.run is None:
        return run.command
    files = dict.fromkeys(each.plugin for each in run.components if each.package == each.plugin)
    words = ["mvnlab", "replay", result.run[:12]]
    words += [word for file in files if file.endswith(".py") for word in ("--plugin", file)]
    if run.data_sha256 and not run.data_path and not run.request.get("example"):
        words += ["--data", "FILE"]
    return shlex.join(words)


def _data(lab: Lab, result: Result) -> tuple[tuple[content.GroupData, ...], str | None]:
    """The rows that were tested, or why they cannot be shown."""
    dataset, run = result.dataset, result.provenance
    if dataset is None:
        assert run is not None
        try:
            dataset = stored_data(run, result.data_source)
        except InputError as error:
            return (), f"{_NO_DATA} {error}"
        if dataset.sha256 != run.data_sha256:
            return (), (
                f"{_NO_DATA} {dataset.source} is not the data that was tested: its SHA-256 "
                "differs. Give the original with --data."
            )
    subjects = screened(lab, dataset, result.details["residuals"])
    return tuple(
        content.GroupData(s.name, s.values, s.row_numbers, s.sizes)
        for s in subjects
        if not s.problem
    ), None
