"""The page of one run or one comparison, its downloads, and trying a remedy."""

import contextlib
from dataclasses import replace
from typing import Any

from flask import Blueprint, abort, redirect, request
from werkzeug import Response

import mvnlab
from mvnlab import Context, InputError, Result
from mvnlab.web import columns, downloads, repeating, stored
from mvnlab.web.controls import COMPARE, STUDY, TEST
from mvnlab.web.showing import has_report
from mvnlab.web.site import address, reading, render, site, started
from mvnlab.web.views.tables import run_test
from mvnlab.wording import joined

views = Blueprint("answers", __name__)


@views.get("/runs/<name>")
def run(name: str) -> Response:
    context = reading(TEST)
    result, before = stored.found(name, context), None
    # The run whose remedy this one tried may have been deleted since.
    with contextlib.suppress(LookupError, ValueError):
        both = mvnlab.show(result, before=request.args["before"], context=context)
        first = stored.found(request.args["before"], context)
        said = first.remedies[int(request.args["remedy"])]["text"]
        before = {"remedy": said, **stored.answer_of(site(), first, "figures" in request.args)}
        result = both
    return shown("run.html", result, before=before)


@views.get("/runs/<name>/choices")
def choices(name: str) -> Response:
    """The form that would make this run, filled in."""
    result = stored.found(name, reading(TEST))
    if table := stored.table_of(site(), result):
        fields = columns.fields_of(table, stored.asked(result))
        return redirect(address(f"/tables/{table.id}", fields), 303)
    if result.kind not in ("power", "size"):
        abort(404, "This run has no form, or its table is not here. Add the file on its page.")
    return redirect(
        address("/study", STUDY.fields(stored.asked(result) | {"kind": result.kind})), 303
    )


@views.post("/runs/<name>/remedies/<int:place>")
def remedy(name: str, place: int) -> Response:
    result, own = stored.found(name, reading(TEST)), site()
    if not (table := stored.table_of(own, result)) or place >= len(result.remedies):
        abort(404, "There is no such remedy, or its table is not here. Add the file on its page.")
    assert result.provenance is not None
    changed = {**result.provenance.request, **result.remedies[place]["options"]}
    keywords = TEST.asked(mvnlab.test, changed)

    def work(context: Context) -> str | Result:
        made = run_test(own, table, keywords, context, before=result.run)
        return address(made, remedy=place) if isinstance(made, str) else made

    return started(
        f"Testing {table.name} with remedy {place + 1}", f"/runs/{result.run}", work, TEST
    )


@views.get("/compare")
def compare() -> Response:
    """Looking stores nothing, so a comparison is made anew from its address."""
    context, runs = reading(COMPARE), request.args.getlist("run")
    keywords = COMPARE.keywords(request.args)
    if not (runs or keywords):
        return render("compare.html", 400, result=None, problem="Tick the runs to compare.")
    unfinished = [each for each in runs if not stored.found(each, context).is_finished]
    runs = [each for each in runs if each not in unfinished] or runs
    command = repeating.command("compare", [each[:12] for each in runs], keywords)
    try:
        result = mvnlab.compare(
            *runs, **keywords, context=replace(context, store=False, command=command)
        )
    except InputError as error:
        return render("compare.html", 400, result=None, problem=str(error))
    if unfinished:
        said = f"Left out, as not finished: {joined(each[:8] for each in unfinished)}."
        result = replace(result, warnings=(*result.warnings, said))
    return shown("compare.html", result)


def shown(template: str, result: Result, **values: Any) -> Response:
    """A result's page, or the download that the address asks for."""
    own, wanted = site(), request.args.get("download")
    table = stored.table_of(own, result)
    if wanted in downloads.PICTURES:
        return downloads.figures(result, stored.answer_of(own, result, drawn=True), str(wanted))
    if wanted == "data":
        # A table that is only on the server's disk is never sent.
        if not table:
            abort(404, "The table of this run is not here. Add the file on the run’s page.")
        save = stored.with_data(own, result).save_data
        return downloads.written_by(save, f"{downloads.stem_of(result)}-data.csv")
    if wanted:
        return downloads.download(stored.with_data(own, result), wanted)
    return render(
        template,
        result=result,
        table=table,
        has_report=has_report(result),
        python=stored.python_of(own, result),
        **stored.answer_of(own, result, drawn="figures" in request.args),
        **{"before": None} | values,
    )
