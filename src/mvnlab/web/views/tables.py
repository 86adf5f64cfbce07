"""Testing a table: taking it in, showing how it was read, and starting the test."""

from dataclasses import replace
from urllib.parse import parse_qsl, urlencode

from flask import Blueprint, abort, redirect, request
from werkzeug import Response

import mvnlab
from mvnlab import Context, Result
from mvnlab.report.page import facts_of
from mvnlab.tables.page import READING
from mvnlab.web import columns, repeating, stored
from mvnlab.web.controls import TEST, TRANSFORMS
from mvnlab.web.downloads import attachment
from mvnlab.web.forms import Keywords
from mvnlab.web.site import Site, address, choices, here, reading, render, site, started
from mvnlab.web.uploads import LARGEST_FILE, PASTED, Table, Upload
from mvnlab.web.views.statistics import offered

views = Blueprint("tables", __name__)
_EXAMPLE = address(
    "/tables/penguins", [(f"{columns.USE}species", "by"), (f"{columns.USE}year", "exclude")]
)
_FACTS = "format sheet compression encoding sep decimal thousands header skip_rows"


@views.get("/")
def start(problem: str = "", status: int = 200, **kept: str) -> Response:
    """The fields that are `kept` go with the next file."""
    if site().context.read_only:
        return redirect("/runs", 303)
    return render("start.html", status, problem=problem, example=_EXAMPLE, kept=kept)


@views.post("/tables")
def add() -> Response:
    """With a `run`, the file is meant to be the one that it tested."""
    file, pasted = request.files.get("file"), request.form.get("pasted", "")
    if file and file.filename:
        name, content = file.filename, file.read()
    elif pasted.strip():
        name, content = PASTED, pasted.encode(errors="replace")
    else:
        return start("Choose a file, or paste a table’s cells.", 400)
    if len(content) > LARGEST_FILE:
        abort(413)
    upload, destination = Upload(name, content), None
    if run := request.form.get("run"):
        record = stored.found(run, reading()).provenance
        if not record or record.data_sha256 != upload.sha256:
            said = f"{upload.name} is not the file that was tested: its content differs."
            return start(f"{said} Add that file, to go back to its run.", 400, run=run)
        destination = f"/runs/{record.id}"
    site().uploads.put(upload.id, upload)
    fields = parse_qsl(request.form.get("choices", ""))
    return redirect(destination or address(f"/tables/{upload.id}", fields), 303)


@views.get("/tables/<id_>")
def choose(id_: str) -> Response:
    if site().context.read_only:
        abort(403, "This server only shows its store, and tests no table.")
    context, table = reading(TEST), site().table(id_)
    if not table:
        said = "This table is not here, as uploads are removed when the server stops."
        return start(
            f"{said} Add it again: your choices are kept.", 404, choices=urlencode(choices())
        )
    if request.args.get("download") and isinstance(table, Upload):
        return attachment(table.name, table.content())
    _, preview = columns.chosen(table, request.args)
    names = {column.name for column in preview.columns}
    read_as = ((READING.get(name, name), preview.reading.get(name)) for name in _FACTS.split())
    return render(
        "table.html",
        table=table,
        preview=preview,
        read_as=facts_of(*read_as),
        uses=columns.USES,
        scales=TRANSFORMS,
        offered=offered(context),
        # Choices for columns that this reading lacks are kept for the next.
        kept=[
            (name, value)
            for name, value in choices()
            if name.startswith((columns.USE, columns.SCALE)) and name.partition(":")[2] not in names
        ],
    )


@views.post("/tables/<id_>")
def test(id_: str) -> Response:
    reading(TEST)
    own = site()
    if not (table := own.table(id_)):
        return redirect(here(), 303)
    keywords, preview = columns.chosen(table, request.form)
    if preview.problem:
        return redirect(f"{here()}#outlook", 303)

    def work(context: Context) -> str | Result:
        return run_test(own, table, keywords, context)

    return started(f"Testing {table.name}", here(), work, TEST)


@views.post("/tables/<id_>/remove")
def remove(id_: str) -> Response:
    site().uploads.remove(id_)
    site().drawn.clear()
    return redirect("/", 303)


def run_test(
    own: Site, table: Table, keywords: Keywords, context: Context, before: str | None = None
) -> str | Result:
    arguments, named = (
        ([table.name], {}) if isinstance(table, Upload) else ([], {"example": table.id})
    )
    plugins = repeating.plugin_files(context, keywords)
    command = repeating.command("test", arguments, named | keywords | plugins)
    result = mvnlab.test(**table.source(), **keywords, context=replace(context, command=command))
    return stored.page_address(own, result, context, before)
