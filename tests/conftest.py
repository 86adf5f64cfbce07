import gc
import math
import os
import shutil
from functools import partial
from pathlib import Path
from unittest.mock import Mock, patch

import pytest
from hypothesis import HealthCheck, settings
from sqlalchemy import Dialect, create_engine

from mvnlab.engine.streams import Stream

KERNEL_HISTORY = "mvnlab.commands.normality.procedure.kernel_history"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# The libraries and the collected tests live to the end, and need not be swept for cycles.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


class CompiledStatements(dict):
    """SQLAlchemy keeps them apart for each engine, and each test's store has its own."""

    def get(self, key):
        return super().get(self._for_any_engine(key))

    def __setitem__(self, key, compiled):
        super().__setitem__(self._for_any_engine(key), compiled)

    def _for_any_engine(self, key):
        return tuple(part for part in key if not isinstance(part, Dialect))


@pytest.fixture(scope="session", autouse=True)
def statements_compiled_once():
    sharing = partial(create_engine, execution_options={"compiled_cache": CompiledStatements()})
    with patch("mvnlab.store.sqlite.create_engine", sharing):
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    folder = Path(os.environ.get("MVNLAB_SHARED", Path(__file__).parents[2] / "shared"))
    if not folder.is_dir():
        pytest.skip("the reference data sets are not beside the checkout")
    return folder


@pytest.fixture(autouse=True)
def store_path(tmp_path, monkeypatch):
    """Every test gets an empty store of its own, never the user's."""
    monkeypatch.setenv("MVNLAB_DB", str(tmp_path / "store.db"))
    return tmp_path / "store.db"


@pytest.fixture(autouse=True)
def empty_memory(monkeypatch):
    monkeypatch.setattr("mvnlab.session.memory._TABLES", {})


@pytest.fixture(autouse=True)
def with_kernels(monkeypatch):
    """No test depends on which kernels an earlier one left on disk."""
    monkeypatch.setattr(KERNEL_HISTORY, Mock(numpy_spent=lambda: math.inf))


@pytest.fixture
def without_kernels(monkeypatch, with_kernels):
    """As on a fresh install."""
    monkeypatch.setattr(KERNEL_HISTORY, Mock(numpy_spent=lambda: 0.0))


@pytest.fixture
def short_calibration(monkeypatch):
    """For tests that pin no number of `combined`, whose size is exact with any calibration.

    Its usual 20,000 draws are most of the work of a default test with few replications.
    """
    monkeypatch.setattr("mvnlab.session.simulator.calibration_size", lambda n, p: 500)


@pytest.fixture
def drawn(monkeypatch):
    """The law and index of every block of samples that is drawn."""
    blocks, draw = [], Stream.block

    def block(stream, index, count=None):
        blocks.append((stream.law.name, index))
        return draw(stream, index, count)

    monkeypatch.setattr(Stream, "block", block)
    return blocks


@pytest.fixture
def radius(tmp_path):
    """A copy of the smallest complete plugin, which a test may edit."""
    return Path(shutil.copy(Path(__file__).with_name("radius.py"), tmp_path))
