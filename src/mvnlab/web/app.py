"""The Flask app: its guard, its views, its templates and its pages of errors."""

from importlib.resources import files

from flask import Flask, abort, g, request
from werkzeug import Response
from werkzeug.exceptions import HTTPException

from mvnlab import InputError
from mvnlab.output.escaping import visible
from mvnlab.report.page import environment
from mvnlab.web import site as shared
from mvnlab.web.guard import SAFE_METHODS
from mvnlab.web.jobs import problem_of
from mvnlab.web.site import Site, render
from mvnlab.web.uploads import LARGEST_FILE, LARGEST_REQUEST, MOST_MEGABYTES, TOO_LARGE
from mvnlab.web.views import answers, results, runs, simulations, statistics, tables, work
from mvnlab.wording import counted

_LIMIT = {"megabytes": MOST_MEGABYTES, "bytes": LARGEST_FILE, "refusal": TOO_LARGE}
_TITLES = {403: "Not allowed", 404: "Not found", 413: "Too large"}


def create_app(site: Site) -> Flask:
    app = Flask(__name__, template_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=LARGEST_REQUEST, MAX_FORM_MEMORY_SIZE=LARGEST_REQUEST)
    templates = environment("mvnlab.web")
    templates.filters |= {"visible": visible, "counted": counted}
    templates.globals |= {"address": shared.address, "here": shared.here, "choices": shared.choices}
    templates.globals["limit"] = _LIMIT
    app.extensions |= {"mvnlab": site, "templates": templates}

    app.before_request(site.guard.refusal)
    app.after_request(site.guard.finished)

    @app.before_request
    def refuse_changes() -> None:
        if site.context.read_only and request.method not in SAFE_METHODS:
            abort(403, "This server only shows its store, and changes nothing.")

    @app.teardown_request
    def leave_context(error: BaseException | None) -> None:
        if closing := g.pop("closing", None):
            closing.close()

    @app.get("/static/page.css")
    def report_style() -> Response:
        style = files("mvnlab.report") / "templates" / "page.css"
        return Response(style.read_bytes(), mimetype="text/css")

    app.register_error_handler(Exception, _failure)
    for module in (tables, runs, answers, results, statistics, simulations, work):
        app.register_blueprint(module.views)
    return app


def _failure(error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status = error.code or 500
        problem = TOO_LARGE if status == 413 else error.description
    else:
        status, problem = 400 if isinstance(error, InputError) else 500, problem_of(error)
    return render("failure.html", status, title=_TITLES.get(status, "That failed"), problem=problem)
