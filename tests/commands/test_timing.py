"""Estimates of time, against a clock that moves only as a statistic says."""

from types import SimpleNamespace

import pytest

import mvnlab
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.session import timing
from mvnlab.session.orders import Order, quantity_of

COUNT = 100_000


@pytest.mark.parametrize(
    ("a_call", "a_sample", "loading"),
    [(0.2, 0.0017, 0), (0.2, 0, 0), (0, 0.5, 0), (0, 1e-4, 0), (0.2, 0.0017, 5), (0, 0.01, 5)],
)
@pytest.mark.parametrize(("n", "cost", "at_once"), [(50, "linear", 2000), (400, None, 100)])
def test_a_cost_for_each_call_is_not_taken_for_a_cost_for_each_sample(
    a_call, a_sample, loading, n, cost, at_once, monkeypatch
):
    clock = SimpleNamespace(now=0.0, waiting=0.0)

    def measure(sample):
        clock.now += a_call + a_sample * sample.batch + clock.waiting
        clock.waiting = 0.0
        return sample.squared_radii[:, 0]

    statistic = Binder(Catalog([mvnlab.Statistic("slow", measure, cost=cost)])).bind("slow")
    order = Order(Stream(NULL, n, 2, 1), ((quantity_of(statistic, n, 2), COUNT),))
    clock.now, clock.waiting = 0.0, loading
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    true = COUNT / at_once * a_call + COUNT * a_sample
    # At n = 400 a block of 500 goes in five batches, though 104 would fit in one.
    assert timing.seconds(order, 1) == pytest.approx(true, rel=0.05)
    assert clock.now - loading < true / 5
