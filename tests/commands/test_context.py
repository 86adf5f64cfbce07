"""A caller's context: its settings, progress, cancellation and spelling."""

import dataclasses
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import mvnlab
from mvnlab.context import current
from mvnlab.numerics.blas import one_blas_thread
from mvnlab.reading import ReadOptions

SMALL = {"n": 12, "p": 2, "replications": 200}
LONG = {"n": 20, "p": 2, "replications": 300_000, "workers": 1}
ROWS = np.random.default_rng(0).standard_normal((30, 2))


def cancelling(when):
    """A context that cancels at the first report that `when` accepts, and all its reports."""
    cancel, reports = threading.Event(), []

    def progress(report):
        reports.append(report)
        if when(report):
            cancel.set()

    return mvnlab.Context(progress=progress, cancel=cancel), reports


def test_a_cancelled_run_is_interrupted_and_resumes_to_the_same_checksum():
    context, reports = cancelling(lambda report: report.share > 0)
    with pytest.raises(mvnlab.CancelledError):
        mvnlab.simulate("zm", context=context, **LONG)
    assert [run["status"] for run in mvnlab.runs()] == ["interrupted"]
    assert reports[-1].ended
    assert 0 < (reached := reports[-1].share) < 1

    context, reports = cancelling(lambda report: False)
    resumed = mvnlab.simulate("zm", context=context, **LONG)
    simulating = [each.share for each in reports if each.task == reports[0].task and each.share]
    assert simulating[0] > reached
    assert resumed[0]["checksum"] == mvnlab.simulate("zm", store=False, **LONG)[0]["checksum"]


def test_a_cancelled_test_stops_before_its_simulation_ends():
    context, reports = cancelling(lambda report: 0 < report.share < 1)
    with pytest.raises(mvnlab.CancelledError):
        mvnlab.test(ROWS, "royston", replications=10**7, workers=1, context=context)
    assert reports[-1].share < 0.5
    assert {each.task for each in reports} == {each.task for each in reports if each.ended}
    assert not mvnlab.runs(status="finished").rows


def test_a_call_that_is_cancelled_beforehand_does_nothing():
    context, reports = cancelling(lambda report: False)
    context.cancel.set()
    with pytest.raises(mvnlab.CancelledError):
        mvnlab.size("zm", context=context, **SMALL)
    assert not reports
    assert not mvnlab.runs().rows


def test_two_threads_keep_their_own_progress_and_cancellation():
    both_running = threading.Barrier(2, timeout=60)

    def simulate(cancels):
        def when(report):
            if len(reports) == 1:
                both_running.wait()
            return cancels

        context, reports = cancelling(when)
        try:
            return mvnlab.simulate("zm", store=False, context=context, **SMALL).rows, reports
        except mvnlab.CancelledError:
            return None, reports

    with ThreadPoolExecutor(2) as pool:
        (stopped, first), (rows, second) = pool.map(simulate, [True, False])
    assert stopped is None
    assert rows == mvnlab.simulate("zm", store=False, **SMALL).rows
    assert (first[-1].share, second[-1].share) == (0, 1)
    assert not {each.task for each in first} & {each.task for each in second}


def test_blas_keeps_one_thread_until_the_last_of_overlapping_calls_ends():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert threads() == {1}
        assert threads() == before


def test_a_context_gives_defaults_and_a_keyword_wins(tmp_path):
    context = mvnlab.Context(db=tmp_path / "own.db", label="from context", command="by hand")
    mvnlab.size("zm", context=context, **SMALL)
    mvnlab.size("zm", context=context, label="from keyword", **SMALL)
    assert mvnlab.size("zm", context=context, store=False, **SMALL).run is None
    found = {(run["label"], run["command"]) for run in mvnlab.runs(context=context)}
    assert found == {("from context", "by hand"), ("from keyword", "by hand")}
    assert not mvnlab.runs().rows


def test_worker_threads_see_the_context_and_it_ends_with_the_call():
    labels = set()

    def first_cell(sample):
        if threading.current_thread() is not threading.main_thread():
            labels.add(current().label)
        return sample.squared_radii[:, 0]

    mvnlab.simulate("spy", plugin=mvnlab.Statistic("spy", measure=first_cell), label="x", **SMALL)
    assert labels == {"x"}
    assert current() == mvnlab.Context()


def test_announcements_go_to_the_context_and_not_to_the_log(caplog):
    said = []
    for _ in range(2):
        mvnlab.size("zm", label="twice", **SMALL)
    caplog.clear()
    mvnlab.show("twice", context=mvnlab.Context(announce=said.append))
    assert ["twice" in each for each in said] == [True]
    assert not caplog.records


@pytest.mark.parametrize(
    ("spelling", "expected"),
    [
        ("keywords", "example='penguins'"),
        ("flags", "--example penguins"),
        (lambda name, value: f"<{name}: {value}>", "<example: penguins>"),
    ],
)
def test_a_message_names_an_option_as_the_context_spells_it(spelling, expected):
    with pytest.raises(mvnlab.InputError, match=expected):
        mvnlab.test(context=mvnlab.Context(spelling=spelling, command="any"))


@pytest.mark.parametrize("field", ["label", "spelling", "progress", "announce", "cancel"])
def test_a_context_refuses_a_field_of_the_wrong_type(field):
    with pytest.raises(mvnlab.InputError, match=field):
        mvnlab.Context(**{field: 3})


@pytest.mark.parametrize("function", [mvnlab.test, mvnlab.outliers])
def test_every_reading_option_is_passed_on(function, monkeypatch):
    def refuse(**given):
        raise LookupError(given)

    monkeypatch.setattr(f"{function.__module__}.read_options", refuse)
    options = {field.name: field.name for field in dataclasses.fields(ReadOptions)}
    with pytest.raises(LookupError) as raised:
        function(ROWS, **options)
    assert raised.value.args == (options,)


def test_a_report_without_a_path_is_the_text_of_its_file(tmp_path):
    result = mvnlab.size("zm", **SMALL)
    result.report(tmp_path / "report.html")
    assert result.report() == (tmp_path / "report.html").read_text("utf-8")
