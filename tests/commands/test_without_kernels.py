"""A test on a fresh install runs in NumPy, and replays bit for bit once there are kernels."""

import numpy as np
import pandas as pd
import pytest

import mvnlab

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]

POOLED, KEEP = {"by": "g", "residuals": True}, {"missing": "keep"}
SEPARATE = POOLED | {"separate_covariances": True}


def with_gaps(table):
    return table.assign(a=table.a.mask(table.index % 7 == 0))


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (None, {"by": "g"}),
        (None, {"statistic": "combined"}),
        (None, POOLED),
        (None, SEPARATE),
        (None, {"covariates": "g,c"}),
        (None, {"transform": "box-cox"}),
        (round, {}),
        (round, SEPARATE | {"transform": "log"}),
        (with_gaps, KEEP),
        (with_gaps, KEEP | SEPARATE),
        (with_gaps, KEEP | {"statistic": "ylf-kurt"}),
    ],
)
def test_every_preparation_replays_with_any_workers(change, options, without_kernels):
    values = np.random.default_rng(0).normal(10, 1.5, (30, 3))
    table = pd.DataFrame(values, columns=list("abc")).assign(g=["u", "v"] * 15)
    table = change(table) if change else table
    result = mvnlab.test(table, replications=99, workers=1, **options)
    assert result.details["without_kernels"]
    (replay,) = mvnlab.replay(result, data=table, workers=3)
    assert replay["outcome"] == "identical", replay["difference"]
