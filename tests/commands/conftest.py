import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.engine.streams import Stream


@pytest.fixture
def drawn(monkeypatch):
    """The law and index of every block of samples that is drawn."""
    blocks, draw = [], Stream.block

    def block(stream, index):
        blocks.append((stream.law.name, index))
        return draw(stream, index)

    monkeypatch.setattr(Stream, "block", block)
    return blocks


@pytest.fixture
def normal():
    return np.random.default_rng(1).standard_normal((30, 3))


@pytest.fixture(scope="session")
def first_radius():
    """A statistic whose null law is its reference at every n (Wilks 1962)."""
    return mvnlab.Statistic(
        "first-radius",
        lambda sample: sample.squared_radii[:, 0] / (sample.n - 1),
        reference=lambda n, p: stats.beta(p / 2, (n - p - 1) / 2),
        tail="both",
    )
