"""What one server holds between requests, and what its views share."""

import contextlib
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlencode

from flask import current_app, g, redirect, request
from jinja2 import Environment
from werkzeug import Response

from mvnlab import Context
from mvnlab.context import activated
from mvnlab.reading import EXAMPLES
from mvnlab.web.controls import NO_FORM
from mvnlab.web.forms import Fields, Form
from mvnlab.web.guard import Guard
from mvnlab.web.jobs import Job, Jobs, Work
from mvnlab.web.recent import Recent
from mvnlab.web.uploads import MOST_UPLOADS, Table, Upload

_DRAWN_PAGES = 8
# Work that ends within this time needs no page of progress.
_QUICK_SECONDS = 0.4
# These fields of an address say how it is shown, and not what.
_PASSING = ("token", "job", "page", "download", "figures")


@dataclass(frozen=True)
class Site:
    """`store` is the store's place, less any password. `drawn` are runs' pages with figures."""

    context: Context
    store: str
    guard: Guard
    stop: threading.Event
    jobs: Jobs = field(default_factory=Jobs)
    uploads: Recent[Upload] = field(default_factory=lambda: Recent(MOST_UPLOADS))
    examples: dict[str, Table] = field(default_factory=lambda: {e: Table(e, e) for e in EXAMPLES})
    drawn: Recent[dict[str, Any]] = field(default_factory=lambda: Recent(_DRAWN_PAGES))

    def table(self, id_: str) -> Table | None:
        return self.examples.get(id_) or self.uploads.get(id_)

    def writing(self, form: Form = NO_FORM) -> Context:
        """The context of a call whose messages name this form's controls."""
        silent = replace(self.context, progress=lambda progress: None, announce=lambda text: None)
        return replace(silent, spelling=form.spelling, named_files=False)

    @property
    def can_quit(self) -> bool:
        """On a shared server, one visitor must not stop it for the rest."""
        return self.guard.is_loopback and not self.context.read_only


def site() -> Site:
    found: Site = current_app.extensions["mvnlab"]
    return found


def reading(form: Form = NO_FORM) -> Context:
    """A context that cannot write to the store. It is the current one until the request ends."""
    context = replace(site().writing(form), read_only=True)
    g.setdefault("closing", contextlib.ExitStack()).enter_context(activated(context))
    g.form = form
    return context


def address(path: str, fields: Iterable[tuple[str, Any]] = (), **more: Any) -> str:
    query = urlencode(
        [(k, v) for k, v in [*fields, *more.items()] if v not in (None, "")], safe=":,"
    )
    return f"{path}{'&' if '?' in path else '?'}{query}" if query else path


def choices() -> Fields:
    """The request's own fields, which say what is shown."""
    given = ((name, each) for name, texts in request.values.lists() for each in texts)
    return [(name, text) for name, text in given if text and name not in _PASSING]


def here(**more: Any) -> str:
    return address(request.path, choices(), **more)


def started(title: str, back: str, work: Work, form: Form = NO_FORM) -> Response:
    job = site().jobs.start(Job(title, here(), back), site().writing(form), work)
    job.ended.wait(_QUICK_SECONDS)
    return redirect(f"/work/{job.id}", 303)


def render(template: str, status: int = 200, /, **values: Any) -> Response:
    """A `problem` is shown at the top, as is that of the job that the address names."""
    job = site().jobs.get(request.args.get("job"))
    templates: Environment = current_app.extensions["templates"]
    shared = {
        "site": site(),
        "values": request.args,
        "form": g.get("form", NO_FORM),
        "problem": "",
        "ended_job": job if job and job.problem else None,
    }
    text = templates.get_template(template).render(shared | values)
    # A file's name may hold bytes that are not UTF-8.
    return Response(text.encode(errors="backslashreplace"), status, mimetype="text/html")
