import numpy as np
import pytest
from scipy import stats

import mvnlab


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
