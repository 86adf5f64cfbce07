"""Looking up a critical value or a p-value, and starting a study of size or power."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flask import Blueprint, abort, redirect, request
from werkzeug import Response
from werkzeug.datastructures import MultiDict

import mvnlab
from mvnlab import Context, MvnlabError, Result
from mvnlab.output.numbers import duration_text
from mvnlab.web import downloads, repeating, stored
from mvnlab.web.controls import LOOK_UP, STUDY
from mvnlab.web.forms import Form, Keywords
from mvnlab.web.showing import blocks
from mvnlab.web.site import choices, here, reading, render, site, started
from mvnlab.web.views.statistics import offered

views = Blueprint("simulations", __name__)
_OF_POWER = ("alternative", "critical", "null_replications", "target")
Function = Callable[..., Result]


@views.get("/look-up")
def look_up() -> Response:
    """An address only reads. What is missing is simulated by a POST."""
    context = reading(LOOK_UP)
    shown: dict[str, Any] = {"offered": offered(context), "result": None}
    if not choices() or "job" in request.args:
        return render("look_up.html", **shown)
    function, keywords = _looked_up()
    try:
        result = function(**keywords | {"stored_only": True}, context=context)
    except MvnlabError as error:
        # The advice is to untick a box, which must then be ticked, and on offer.
        box, problem = LOOK_UP.controls["stored_only"].label, str(error)
        values = MultiDict([*choices(), *([("stored_only", "on")] if box in problem else [])])
        if site().context.read_only:
            problem = "\n".join(line for line in problem.splitlines() if box not in line)
        return render("look_up.html", 400, problem=problem, values=values, **shown)
    if wanted := request.args.get("download"):
        return downloads.download(result, wanted)
    return render("look_up.html", **shown | {"result": result, "blocks": blocks(result)})


@views.post("/look-up")
def simulate_missing() -> Response:
    function, keywords = _looked_up()
    if keywords.keys() & {"stored_only", "surface"}:
        return redirect(here(), 303)
    return _started("Looking up, and simulating what is missing", function, keywords, LOOK_UP)


@views.get("/study")
def study() -> Response:
    """With choices in its address, it checks them and gives the estimate of time."""
    if site().context.read_only:
        abort(403, "This server only shows its store, and runs no study.")
    context = reading(STUDY)
    shown: dict[str, Any] = {"offered": offered(context), "estimate": None}
    if not (request.args.get("n") or request.args.get("p") or "kind" in request.args):
        return render("study.html", **shown)
    function, keywords = _studied()
    try:
        estimate = function(**keywords, dry_run=True, context=context)
    except MvnlabError as error:
        return render("study.html", 400, problem=str(error), **shown)
    shown |= {"estimate": estimate, "duration": duration_text(estimate[0]["seconds"])}
    return render("study.html", command=_command(function, keywords), **shown)


@views.post("/study")
def start_study() -> Response:
    function, keywords = _studied()
    return _started(f"A study of {function.__name__}", function, keywords, STUDY)


def _looked_up() -> tuple[Function, Keywords]:
    keywords = {"statistic": None, "n": None, "p": None} | LOOK_UP.keywords(request.values)
    if "value" not in keywords:
        return mvnlab.critical, keywords
    keywords.pop("alpha", None)
    return mvnlab.pvalue, keywords


def _studied() -> tuple[Function, Keywords]:
    keywords = {"statistic": None, "alternative": None, "n": None, "p": None}
    keywords |= STUDY.keywords(request.values)
    if keywords.pop("kind", None) == "size":
        return mvnlab.size, {k: v for k, v in keywords.items() if k not in _OF_POWER}
    return mvnlab.power, keywords


def _command(function: Function, keywords: Keywords) -> str:
    given = {name: value for name, value in keywords.items() if value is not None}
    plugins = repeating.plugin_files(site().writing(), given)
    return repeating.command(function.__name__, [], given | plugins)


def _started(title: str, function: Function, keywords: Keywords, form: Form) -> Response:
    own, back, command = site(), here(), _command(function, keywords)

    def work(context: Context) -> str | Result:
        result = function(**keywords, context=replace(context, command=command))
        return stored.page_address(own, result, context) if result.run else back

    return started(title, back, work, form)
