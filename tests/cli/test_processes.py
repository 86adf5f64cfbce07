"""What shows only between real processes: imports, signals, terminals and many writers."""

import json
import os
import pty
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import mvnlab

# The first blocks pass. Then, once, it marks its place and waits there to be stopped.
STALLING = """
import itertools, os, pathlib, time
import mvnlab

blocks = itertools.count()

def largest(sample):
    mark = os.environ.get("STALL_MARK")
    if mark and sample.batch > 10 and next(blocks) >= 14:
        pathlib.Path(mark).touch()
        time.sleep(1)
    return sample.squared_radii.max(axis=-1)

@mvnlab.hookimpl
def mvnlab_statistics():
    return [mvnlab.Statistic("largest", largest)]
"""


def start(line, *flags, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([sys.executable, *flags, "-m", "mvnlab", *line.split()], **options)


def imported(line):
    process = start(line, "-X", "importtime")
    _, log = process.communicate()
    assert process.returncode == 0
    return {entry.rpartition("|")[2].strip() for entry in log.splitlines()}


def test_help_and_look_ups_import_nothing_heavy():
    mvnlab.simulate(["ne", "hz", "combined"], n=10, p=2, replications=1000)
    for line in ("--help", "critical -s ne -s hz -s combined -n 10 -p 2 --stored-only", "runs"):
        modules = imported(line)
        assert "mvnlab.cli.running" in modules
        assert not modules & {"numba", "pandas", "matplotlib"}


def test_a_test_whose_law_is_stored_needs_no_compiler(tmp_path):
    np.savetxt(tmp_path / "d.csv", np.random.default_rng(1).standard_normal((28, 4)), delimiter=",")
    mvnlab.test(tmp_path / "d.csv", "combined")
    assert not imported(f"test {tmp_path / 'd.csv'} -s combined") & {
        "numba",
        "matplotlib",
        "scipy.stats",
    }


def test_four_processes_share_a_new_store():
    sizes = [10, 10, 10, 11]
    # This comes first, or on a fresh install all four would compile the same kernels.
    alone = {n: mvnlab.simulate("zm", n=n, p=2, replications=30_000, store=False) for n in {*sizes}}
    processes = [start(f"simulate -s zm -n {n} -p 2 -r 30000 --format json") for n in sizes]
    for n, process in zip(sizes, processes, strict=True):
        output, errors = process.communicate()
        assert process.returncode == 0, errors
        assert json.loads(output)["rows"] == alone[n].rows
    assert len(mvnlab.runs(status="finished")) == len(sizes)


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGINT, "interrupted"), (signal.SIGKILL, "unfinished")]
)
def test_a_stopped_run_goes_on_to_the_checksum_of_an_unbroken_one(
    tmp_path, stop, status, monkeypatch
):
    from mvnlab.engine import runner

    plugin, mark = tmp_path / "stalling.py", tmp_path / "mark"
    plugin.write_text(STALLING)
    process = start(
        f"simulate -s largest -n 10 -p 2 -r 300000 --workers 1 --plugin {plugin}",
        env=os.environ | {"STALL_MARK": str(mark)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not (mark.exists() and mvnlab.runs().rows):
        time.sleep(0.1)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    (run,) = mvnlab.runs()
    assert run["status"] == status
    assert mvnlab.show(run["run"]).rows == []
    options = {"n": 10, "p": 2, "plugin": plugin}
    with pytest.raises(mvnlab.MvnlabError, match="Nothing is stored"):
        mvnlab.critical("largest", **options, stored_only=True)
    unbroken = mvnlab.simulate("largest", **options, replications=300_000, store=False)
    starts, cut = [], runner._tasks
    monkeypatch.setattr(runner, "_tasks", lambda j, e: starts.append(j.tallies[0]) or cut(j, e))
    assert mvnlab.simulate("largest", **options, replications=300_000).rows == unbroken.rows
    # The earlier jobs recheck the stored draws.
    assert starts[-1].count > starts[-2].count > 0


def test_a_terminal_gets_a_progress_bar(tmp_path):
    (tmp_path / "stalling.py").write_text(STALLING)
    ours, theirs = pty.openpty()
    process = start(
        f"simulate -s largest -n 10 -p 2 -r 32000 --workers 1 --plugin {tmp_path / 'stalling.py'}",
        env=os.environ | {"STALL_MARK": str(tmp_path / "mark"), "TERM": "xterm"},
        stderr=theirs,
    )
    os.close(theirs)
    shown = b""
    try:
        while chunk := os.read(ours, 4096):
            shown += chunk
    except OSError:  # how Linux says that the other end has closed
        pass
    assert "Simulating" not in process.communicate()[0]
    assert b"Simulating" in shown
    assert b"%" in shown


def test_a_pipe_gets_utf_8_whatever_the_code_page():
    page = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "utf-8"}
    assert "Sankhyā" in start("describe zm-star", **page).communicate()[0]


@pytest.mark.parametrize("module", ["numpy", "pandas"])
def test_ctrl_c_during_an_import_ends_without_a_traceback(tmp_path, module):
    # As some extension modules do, this one turns the interruption into another error.
    (tmp_path / f"{module}.py").write_text(
        "import signal\ntry: signal.raise_signal(signal.SIGINT)\n"
        "except KeyboardInterrupt: raise ImportError('interrupted')"
    )
    process = start(
        "test --example penguins",
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
