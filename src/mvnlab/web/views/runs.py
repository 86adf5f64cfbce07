"""The list of runs, and what can be done to those that are ticked."""

from dataclasses import replace
from datetime import datetime

from flask import Blueprint, abort, redirect, request
from werkzeug import Response

import mvnlab
from mvnlab import Context, InputError, Result
from mvnlab.web import downloads, stored
from mvnlab.web.controls import RUNS
from mvnlab.web.site import reading, render, site, started
from mvnlab.wording import counted, file_name

views = Blueprint("runs", __name__)
_ON_A_PAGE = 50


@views.get("/runs")
def listing() -> Response:
    context, filters, page = reading(RUNS), RUNS.keywords(request.args), page_number()
    try:
        if wanted := request.args.get("download"):
            return downloads.download(mvnlab.runs(**filters, context=context), wanted)
        offset = (page - 1) * _ON_A_PAGE
        rows = mvnlab.runs(**filters, limit=_ON_A_PAGE + 1, offset=offset, context=context).rows
    except InputError as error:
        return render("runs.html", 400, rows=[], problem=str(error))
    for row in rows:
        row["started"] = f"{datetime.fromisoformat(row['started_at']).astimezone():%Y-%m-%d %H:%M}"
        row["data"] = file_name(row["data"] or "")
    return render("runs.html", rows=rows[:_ON_A_PAGE], page=page, has_more=len(rows) > _ON_A_PAGE)


@views.get("/export")
def export() -> Response:
    context, ids = reading(), [each.run or "" for each in _ticked()]
    return downloads.written_by(
        lambda path: mvnlab.db.export(path, ids, context=context), "runs.mvnlab"
    )


@views.get("/annotate")
@views.get("/delete")
def confirm() -> Response:
    if site().context.read_only:
        abort(403, "This server only shows its store, and changes nothing.")
    return render(f"{request.path[1:]}.html", runs=[each.provenance for each in _ticked()])


@views.post("/annotate")
def annotate() -> Response:
    runs, form = _ticked(), request.form
    label, note = (form[name].strip() if name in form else None for name in ("label", "note"))
    note = note and note.replace("\r\n", "\n")
    mvnlab.annotate(runs, label=label, note=note, context=site().writing())
    return redirect(_back(runs), 303)


@views.post("/delete")
def delete() -> Response:
    runs = _ticked()

    def work(context: Context) -> Result:
        return mvnlab.db.delete(runs, context=context)

    return started(f"Deleting {_called(runs)}", "/runs", work)


@views.post("/replay")
def replay() -> Response:
    runs, own = _ticked(), site()

    def work(context: Context) -> Result:
        found, refusals = [], []
        for run in runs:
            try:
                data = stored.with_data(own, run).data_source
                found.append(mvnlab.replay(run, data=data, context=context))
            except InputError as error:
                refusals.append(f"Run {(run.run or '')[:8]} was not replayed. {error}")
        if not found:
            raise InputError("\n".join(refusals))
        cautions = (*(said for each in found for said in each.warnings), *refusals)
        return replace(found[0], rows=[row for each in found for row in each], warnings=cautions)

    return started(f"Replaying {_called(runs)}", _back(runs), work)


def page_number() -> int:
    return min(max(request.args.get("page", 1, type=int), 1), 10**6)


def _ticked() -> list[Result]:
    if not (names := request.values.getlist("run")):
        abort(400, "Tick at least one run first.")
    context = reading()
    return [stored.found(name, context) for name in dict.fromkeys(names)]


def _called(runs: list[Result]) -> str:
    first = (runs[0].run or "")[:8]
    return f"run {first}" if len(runs) == 1 else f"{counted(len(runs), 'run')}, from {first} on"


def _back(runs: list[Result]) -> str:
    return f"/runs/{runs[0].run}" if len(runs) == 1 else "/runs"
