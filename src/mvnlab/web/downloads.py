"""A result as a file to save."""

import io
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from flask import abort, send_file
from werkzeug import Response

from mvnlab import InputError, Result
from mvnlab.context import current
from mvnlab.pictures import drawn
from mvnlab.report.layout import write
from mvnlab.report.panel import Chart

_TABLES = {"csv": "csv", "latex": "tex", "json": "json"}
_PAPER = {"paper-text": "txt", "paper-markdown": "md", "paper-latex": "tex"}
PICTURES = ("png", "svg", "pdf")


def attachment(name: str, content: str | bytes) -> Response:
    content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


def written_by(save: Callable[[Path], object], name: str) -> Response:
    """What a function saves to a path. The name is the app's own, and never a request's."""
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder, name))
        return attachment(name, Path(folder, name).read_bytes())


def download(result: Result, what: str) -> Response:
    stem = stem_of(result)
    if what in _TABLES:
        return attachment(f"{stem}.{_TABLES[what]}", result.to_text(what))
    if what in _PAPER:
        text = result.write_up(what.removeprefix("paper-"))
        return attachment(f"{stem}-paper.{_PAPER[what]}", text)
    if what != "report":
        abort(404, "There is no such download.")
    return attachment(f"{stem}.html", result.report(context=current()))


def figures(result: Result, answer: Mapping[str, Any], kind: str) -> Response:
    """Every figure of the page, in one archive."""
    if not (charts := [*_charts(answer)]):
        raise InputError("This page has no figures.")
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for number, (title, chart) in enumerate(charts, 1):
            name = "-".join(re.findall(r"[a-z0-9]+", title.lower()))[:60]
            write(drawn(chart), picture := io.BytesIO(), kind)
            packed.writestr(f"{number:02}-{name}.{kind}", picture.getvalue())
    return attachment(f"{stem_of(result)}-figures.zip", archive.getvalue())


def stem_of(result: Result) -> str:
    # A store may be anyone's, and so may the kinds and ids in it.
    return re.sub(r"[^\w-]", "", "-".join(filter(None, [result.kind, (result.run or "")[:8]])))


def _charts(answer: Mapping[str, Any]) -> Iterator[tuple[str, Chart]]:
    for section in (*answer["page"].findings, *answer["results"], *answer["page"].pictures):
        for block in section.blocks:
            if block.chart and block.chart.panels:
                yield f"{section.title.removesuffix(' in pictures')} {block.title}", block.chart
