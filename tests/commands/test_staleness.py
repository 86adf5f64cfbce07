"""A stored value is served only while the code would still give it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mvnlab
from mvnlab.engine import encoding, recheck
from mvnlab.engine.tally import Piece, Tally
from mvnlab.session import provenance

AT = {"n": 8, "p": 2, "replications": 20_000}
PLUGIN = """
import mvnlab

def measure(sample):
    import weights
    return weights.weight(sample.squared_radii[:, 0])

@mvnlab.hookimpl
def mvnlab_statistics():
    return [mvnlab.Statistic("mine", measure)]
"""


@pytest.fixture
def hidden(monkeypatch):
    """A statistic that passes a radius through a function which no digest can see."""
    monkeypatch.setattr(math, "change", lambda r: r, raising=False)
    monkeypatch.setattr(math, "computed", [], raising=False)

    def measure(sample):
        math.computed.append(sample.batch)
        return math.change(sample.squared_radii[:, 0])

    return mvnlab.Statistic("mine", measure)


def test_an_edit_to_a_module_imported_inside_a_function_is_seen(tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    found = []
    for limit in (9.9, 5.5, 5.3, 5.5):
        (tmp_path / "weights.py").write_text(f"weight = lambda r: r.clip(max={limit})")
        found += mvnlab.critical("mine", **AT, alpha=0.01, plugin=tmp_path / "plugin.py").rows
    assert found[0]["upper"] > 5.5
    assert [row["upper"] for row in found[1:]] == [5.5, 5.3, 5.5]
    assert found[3]["run"] == found[1]["run"]


@pytest.mark.parametrize("replications", [20_000, 400_000])
@pytest.mark.parametrize(
    "change",
    [
        lambda r: np.where((r > 6) & (r < 6.1), 3.0, r),
        lambda r: np.where((r > 1) & (r < 1.005), 6.5, r),
    ],
    ids=["a band of the tail falls", "a band of the middle rises"],
)
def test_a_change_that_spares_the_extremes_is_seen(hidden, change, replications):
    at = AT | {"replications": replications, "alpha": 0.01, "plugin": hidden}
    (before,) = mvnlab.critical("mine", **at)
    math.change = change
    (after,) = mvnlab.critical("mine", **at)
    assert (
        before["upper"] != after["upper"] == mvnlab.critical("mine", **at, store=False)[0]["upper"]
    )


def test_an_unchanged_plugin_is_only_partly_computed_again(hidden):
    at = AT | {"replications": 400_000, "alpha": 0.01, "plugin": hidden}
    before = mvnlab.critical("mine", **at)
    math.computed.clear()
    assert mvnlab.critical("mine", **at).rows == before.rows
    assert 400_000 / 10 < sum(math.computed) < 400_000 / 8


def test_a_far_p_value_has_nearly_every_draw_rechecked(hidden):
    data = np.random.default_rng(1).standard_normal((8, 2))
    data[0] = 1e4
    assert mvnlab.test(data, "mine", plugin=hidden)[0]["p_value"] == 1 / 20_001
    math.computed.clear()
    mvnlab.test(data, "mine", plugin=hidden)
    assert sum(math.computed) > 19_900


@given(st.integers(100, 10**6), st.floats(1e-4, 0.5))
def test_a_change_of_one_standard_error_escapes_with_the_stated_risk(count, share):
    altered = math.ceil(math.sqrt(count * share * (1 - share)))
    draws = np.broadcast_to(0.0, count)
    first = recheck.first_needed(Tally(draws, keeps_all=True), share)
    assert stats.hypergeom(count, altered, first).pmf(0) <= recheck.RISK


@pytest.mark.parametrize("has_totals", [True, False])
def test_one_altered_draw_past_those_kept_singly_is_seen(has_totals):
    draws = np.random.default_rng(1).standard_normal(50_500)
    stored = Tally().extended(Piece(draws))
    if not has_totals:
        stored = replace(stored, fold=replace(stored.fold, totals=np.empty(0)))
    stored = encoding.decoded(encoding.draws_bytes(stored), encoding.summary_bytes(stored), 50_500)
    first = recheck.first_needed(stored, 0.001)
    assert (first < 50_500) == has_totals
    assert recheck.starts_alike(stored, Tally().extended(Piece(draws[:first] * (1 + 1e-14))))
    draws[25_000] += 0.01
    assert not recheck.starts_alike(stored, Tally().extended(Piece(draws[:first])))


def test_a_replay_names_a_change_in_numpys_samplers(monkeypatch):
    family = [1.0]
    mine = mvnlab.Alternative("mine", lambda rng, shape: rng.wald(1, family[0], shape))
    run = mvnlab.power("zm", alternative="mine", n=8, p=2, replications=500, plugin=mine)
    family[0] = 0.01
    monkeypatch.setitem(provenance.environment(), "samplers", "other")
    assert "NumPy's samplers give other bits" in mvnlab.replay(run, plugin=mine)[0]["cause"]
