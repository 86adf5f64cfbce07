"""Work in the background: its progress, cancelling it, and stopping the server."""

import threading

from flask import Blueprint, abort, redirect
from werkzeug import Response

from mvnlab.web.controls import TEST
from mvnlab.web.jobs import AT_ONCE, Job
from mvnlab.web.showing import blocks, has_report
from mvnlab.web.site import address, reading, render, site
from mvnlab.web.views.answers import shown

views = Blueprint("work", __name__)
# Time for the last page and its style to arrive.
_FAREWELL_SECONDS = 0.5


@views.get("/work")
def listing() -> Response:
    return render("work.html", jobs=site().jobs.newest_first())


@views.get("/work/<id_>")
def progress(id_: str) -> Response:
    """Once it has ended, this leads to what it made, or back to its form with the reason."""
    job = _job(id_)
    if not job.ended.is_set():
        return render("job.html", job=job, at_once=AT_ONCE, result=None)
    if job.outcome is None:
        return redirect(address(job.back, job=job.id), 303)
    if isinstance(job.outcome, str):
        return redirect(job.outcome, 303)
    reading(TEST)
    if has_report(job.outcome):
        # A test that the store could not take.
        return shown("run.html", job.outcome)
    return render("job.html", job=job, result=job.outcome, blocks=blocks(job.outcome))


@views.post("/work/<id_>/cancel")
def cancel(id_: str) -> Response:
    _job(id_).cancel.set()
    return redirect(f"/work/{id_}", 303)


@views.get("/quit")
def confirm_quit() -> Response:
    _require_quitting()
    return render("quit.html", has_quit=False)


@views.post("/quit")
def quit_() -> Response:
    _require_quitting()
    threading.Timer(_FAREWELL_SECONDS, site().stop.set).start()
    return render("quit.html", has_quit=True)


def _require_quitting() -> None:
    if not site().can_quit:
        abort(403, "A shared server is stopped where it was started.")


def _job(id_: str) -> Job:
    if not (job := site().jobs.get(id_)):
        abort(
            404,
            "The server no longer knows this work, as after a restart. Whatever it finished or "
            "saved is under “Runs”.",
        )
    return job
