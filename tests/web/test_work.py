"""Long work goes on beside the pages, and can be cancelled."""

import threading

import pytest

import mvnlab
from mvnlab.web import jobs

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("undrawn"),
]
ENDLESS = {"kind": "size", "statistic": "zm", "n": "20", "p": "2", "replications": "900000000"}


def test_work_shows_its_progress_blocks_no_page_and_keeps_its_draws_when_cancelled(visitor):
    page = visitor.send("/study", ENDLESS)
    (job,) = visitor.site.jobs.unended()
    while not any(task.share for task in job.doing):
        assert not job.ended.wait(0.02)
    assert "<progress" in visitor.get(page.path).source
    assert "1 running" in visitor.get("/statistics").text
    assert visitor.send("/study", ENDLESS).path == page.path
    assert visitor.post("/study", ENDLESS | {"replications": "100", "n": "25"}).run

    form = visitor.post(f"{page.path}/cancel")
    assert "Cancelled" in form.text
    assert form.query.to_dict() == ENDLESS | {"job": job.id}
    (stopped,) = mvnlab.runs(status="interrupted")
    assert "so it has no results" in visitor.get(f"/runs/{stopped['run']}").text
    compared = visitor.get("/compare", run=[row["run"] for row in mvnlab.runs()])
    assert f"as not finished: {stopped['run'][:8]}" in compared.text
    assert visitor.get(f"/runs/{stopped['run']}/choices").query.to_dict() == ENDLESS


def test_work_past_the_limit_waits_and_can_be_cancelled_while_it_does():
    held, pool, context = threading.Event(), jobs.Jobs(), mvnlab.Context()
    begun = threading.Semaphore(0)

    def work(context):
        begun.release()
        return str(held.wait(60))

    running = [pool.start(jobs.Job("", str(k), "/"), context, work) for k in range(jobs.AT_ONCE)]
    assert all(begun.acquire(timeout=60) for _ in running)
    dropped, patient = (pool.start(jobs.Job("", name, "/"), context, work) for name in "ab")
    dropped.cancel.set()
    assert dropped.ended.wait(60)
    assert (dropped.state, patient.state) == ("cancelled", "waiting")
    held.set()
    assert patient.ended.wait(60)
    assert patient.state == "finished"


def test_an_unexpected_error_is_logged_and_not_shown(visitor, monkeypatch, caplog):
    monkeypatch.setattr("mvnlab.web.stored.page_address", lambda *given: {}["secret"])
    page = visitor.post("/study", ENDLESS | {"replications": "100"})
    assert "KeyError" in page.problem
    assert "secret" in caplog.text
    assert "secret" not in page.text
