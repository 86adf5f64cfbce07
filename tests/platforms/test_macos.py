"""A Mac's install and its BLAS, as far as they can be had on another system."""

import atexit
import ctypes
import gc
import os
import signal
import sys
import threading
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from packaging.requirements import Requirement

import mvnlab
from mvnlab.numerics import blas

ROOT = Path(__file__).parents[2]
MANY, ONE = 0, 1


@pytest.mark.parametrize(
    ("system", "machine", "newest"),
    [
        ("darwin", "x86_64", "0.62.1"),
        ("darwin", "arm64", "0.68.1"),
        ("linux", "x86_64", "0.68.1"),
        ("win32", "AMD64", "0.68.1"),
    ],
)
def test_only_an_intel_mac_is_held_to_the_last_numba_with_wheels(system, machine, newest):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    there = {"sys_platform": system, "platform_machine": machine}
    bounds = [
        each.specifier
        for each in map(Requirement, project["dependencies"])
        if each.name == "numba" and (not each.marker or each.marker.evaluate(there))
    ]
    versions = ["0.60.0", "0.61.2", "0.62.1", "0.63.0", "0.68.1"]
    allowed = [version for version in versions if all(version in bound for bound in bounds)]
    assert (allowed[0], allowed[-1]) == ("0.61.2", newest)


class Accelerate(threading.local):
    """Apple's keeps the setting for each thread."""

    model = MANY

    def BLASGetThreading(self):
        return self.model

    def BLASSetThreading(self, model):
        self.model = model


@pytest.fixture
def install(monkeypatch):
    def on_a_mac(library):
        monkeypatch.setattr(blas, "sys", SimpleNamespace(platform="darwin", modules=sys.modules))
        monkeypatch.setattr(blas, "ctypes", Mock(ctypes, CDLL=Mock(side_effect=[library])))
        blas._accelerate.cache_clear()
        return library

    yield on_a_mac
    blas._accelerate.cache_clear()


def test_every_worker_holds_accelerate_to_one_thread(install):
    accelerate, seen = install(Accelerate()), []

    def measure(sample):
        if threading.current_thread() is not threading.main_thread():
            seen.append(accelerate.model)
        return sample.squared_radii.max(axis=-1)

    plugin = mvnlab.Statistic("mine", measure)
    mvnlab.simulate("mine", n=20, p=2, replications=5000, plugin=plugin, workers=2, store=False)
    assert {*seen} == {ONE}
    assert accelerate.model == MANY


def test_the_callers_setting_comes_back(install):
    accelerate = install(Accelerate())
    with blas.one_blas_thread():
        with blas.one_blas_thread():
            pass
        assert accelerate.model == ONE
    assert accelerate.model == MANY


@pytest.mark.parametrize("library", [object(), OSError()], ids=["macOS 14", "absent"])
def test_a_mac_without_that_setting_still_simulates(install, library):
    install(library)
    assert mvnlab.simulate("zm", n=20, p=2, replications=200, store=False)[0]["n"] == 20


@pytest.mark.parametrize(("program", "threads"), [("/bin/mvnlab", "1"), ("analysis.py", "8")])
def test_the_program_limits_accelerate_and_the_library_leaves_its_host_alone(
    monkeypatch, program, threads
):
    for module, name in (gc, "set_threshold"), (atexit, "register"), (signal, "signal"):
        monkeypatch.setattr(module, name, Mock())
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(sys, "argv", [program])
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    exec((ROOT / "src/mvnlab/_start.py").read_text("utf-8"), {})
    assert os.environ["VECLIB_MAXIMUM_THREADS"] == threads
