"""Tables with too many columns for every check of every row."""

import re

import numpy as np
import pandas as pd
import pytest

import mvnlab

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")


@pytest.mark.parametrize("has_gaps", [False, True])
def test_some_of_many_items_are_tested_named_and_replayed(monkeypatch, has_gaps):
    monkeypatch.setattr("mvnlab.commands.normality.planning.MOST_ITEMS", 2)
    monkeypatch.setattr("mvnlab.commands.normality.planning.DRAWS", (500,))
    rng = np.random.default_rng(0)
    z = rng.standard_normal((300, 7)) * rng.lognormal(0, 1.5, (300, 1))
    # Each item has answers of its own, so a count is right only for the items that it is of.
    table = np.ceil(pd.DataFrame(z).rank(pct=True) * 5).add_prefix("q") + 10 * np.arange(7)
    table = table.mask(has_gaps & (rng.random(z.shape) < 0.02))
    result = mvnlab.test(table, "latent", ordinal="all", missing="keep", workers=1)
    assert (result[0]["p"], result[0]["subsample_items"], result[0]["reject"]) == (7, 2, True)
    assert "2 of the 7 items" in result.notes[-1]
    corner, count = re.search(r"\((q.*?) in (\d+) row", result.findings[0]["text"]).groups()
    assert len(table.query(corner.replace("≤", "<=").replace("≥", ">="))) == int(count)
    assert mvnlab.replay(result, data=table)[0]["outcome"] == "identical"


def test_a_stated_distribution_is_printed_with_more_columns_than_rows():
    x = np.random.default_rng(1).standard_normal((12, 20))
    result = mvnlab.test(x, mean=0, covariance=1, replications=199, workers=1, store=False)
    assert "stated covariance" in result.to_text()
