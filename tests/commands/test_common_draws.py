"""Groups of one size share the null draws of the statistics that are affine invariant."""

import numpy as np
import pytest

import mvnlab
from mvnlab.engine.blocks import Quantity
from mvnlab.preparation import rules

pytestmark = pytest.mark.usefixtures("short_calibration")

SIZES = 30, 30, 25, 30
LABELS = np.repeat(range(4), SIZES)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    x = np.vstack([rng.standard_normal((n, 3)) @ rng.standard_normal((3, 3)) for n in SIZES])
    x[:30, 0] = np.exp(x[:30, 0])
    return x + 100 * LABELS[:, None]


@pytest.fixture
def measured(monkeypatch):
    """The statistic and the size of every null sample that is measured."""
    seen, of = [], Quantity.of

    def counting(quantity, sample):
        if type(sample) is mvnlab.Sample:
            seen.extend([(quantity.name, sample.n)] * sample.batch)
        return of(quantity, sample)

    monkeypatch.setattr(Quantity, "of", counting)
    return seen


def test_each_group_gets_the_p_value_that_it_gets_alone(table, measured):
    options = {"replications": 300, "store": False, "workers": 1}
    together = mvnlab.test(table, "overall", by=LABELS, **options)
    assert (measured.count(("hz", 30)), measured.count(("curvature", 30))) == (300, 900)
    for label, row in enumerate(together):
        (alone,) = mvnlab.test(table[label == LABELS], "overall", **options)
        assert (row["p_value"], row["value"]) == (alone["p_value"], pytest.approx(alone["value"]))


def test_groups_that_stop_at_different_looks_get_what_they_would_without_sharing(
    table, monkeypatch
):
    def found():
        rows = mvnlab.test(table, by=LABELS, store=False, workers=1)
        return [(row["statistic"], row["replications"], row["p_value"]) for row in rows]

    shared = found()
    assert len({draws for name, draws, _ in shared if name == "overall"}) > 1
    monkeypatch.setitem(rules.BY_VERSION, rules.RULES, rules.Rules(groups_share_draws=False))
    assert found() == shared
