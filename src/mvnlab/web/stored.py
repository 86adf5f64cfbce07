"""A stored run as the app meets it: its table, its page, and what it was asked."""

import contextlib
from dataclasses import replace
from typing import Any

from werkzeug.exceptions import NotFound

import mvnlab
from mvnlab import CancelledError, Context, InputError, Progress, Result
from mvnlab.web import repeating
from mvnlab.web.controls import STUDY, TEST
from mvnlab.web.forms import Form, Keywords
from mvnlab.web.showing import answer
from mvnlab.web.site import Site, address
from mvnlab.web.uploads import Table, id_of

FORMS: dict[str, Form] = {"test": TEST, "power": STUDY, "size": STUDY}


def found(name: str, context: Context) -> Result:
    """By its id or the start of it. A label may come to mean another run, so it does not serve."""
    with contextlib.suppress(InputError):
        if ((result := mvnlab.show(name, context=context)).run or "").startswith(name):
            return result
    raise NotFound(f"The store has no run {name!r}. It may have been deleted.")


def table_of(site: Site, result: Result) -> Table | None:
    """The example or the upload that a test was run on, if the app has it."""
    if result.kind != "test" or not (run := result.provenance):
        return None
    return site.table(run.request.get("example") or id_of(run.data_sha256 or ""))


def with_data(site: Site, result: Result) -> Result:
    table = table_of(site, result)
    return replace(result, data_source=table.source()["data"]) if table else result


def asked(result: Result) -> Keywords:
    """The keywords of a kind that has a form."""
    assert result.provenance is not None
    return FORMS[result.kind].asked(getattr(mvnlab, result.kind), result.provenance.request)


def answer_of(site: Site, result: Result, drawn: bool) -> dict[str, Any]:
    """With its figures if they are wanted, or were drawn a short while ago."""
    run = result.provenance
    before = result.before and result.before.run
    key = run and (run.id, run.status, run.label, before, table_of(site, result) is not None)
    if result.run and (kept := site.drawn.get(key)):
        return kept
    if not drawn:
        return answer(result, drawn=False)
    made = answer(with_data(site, result), drawn=True)
    return site.drawn.put(key, made) if result.run else made


def page_address(
    site: Site, result: Result, context: Context, before: str | None = None
) -> str | Result:
    """Where the run of a job is shown. Its figures are drawn now, so that the page opens whole."""
    if result.run is None:
        return result
    # The run is finished, and is not to be reported as cancelled.
    with contextlib.suppress(CancelledError):
        stored = mvnlab.show(result.run, before=before, context=context)
        if context.progress:
            context.progress(Progress(0, "Drawing the figures", 0))
        answer_of(site, replace(stored, dataset=result.dataset), drawn=True)
    return address(f"/runs/{result.run}", before=before)


def python_of(site: Site, result: Result) -> str:
    """Empty where the run's own command is Python already, or its kind has no form."""
    run = result.provenance
    if not run or result.kind not in FORMS or run.command.startswith("mvnlab."):
        return ""
    keywords, arguments = asked(result), []
    if example := run.request.get("example"):
        keywords = {"example": example, **keywords}
    elif result.kind == "test":
        if not (name := run.data_path or result.details.get("source")):
            return ""
        arguments.append(name)
    plugins = repeating.plugin_files(site.writing(), keywords)
    return repeating.python(result.kind, arguments, keywords | plugins)
