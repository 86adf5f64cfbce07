from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvnlab.store.errors import DamagedCellError, MissingSummaryError, StoreError
from mvnlab.store.records import Cell


def stored(store, cell):
    (found,) = store.find_cells([cell.key])[cell.key]
    return found


def test_each_key_finds_one_cell_for_each_fingerprint(store, make_run, make_cell):
    old, new, other = make_cell(30_000), make_cell(fingerprint="f2"), make_cell(n=21, p=3)
    store.save(make_run(), [old, new, other])
    absent = [replace(old.key, n=n) for n in range(21, 1500)] + [replace(old.key, law="t")]
    found = store.find_cells([*absent, old.key])
    assert found.pop(old.key) == [
        Cell(old.id, old.key, "f1", 20_000, (30_000,)),
        Cell(new.id, old.key, "f2", 100, ()),
    ]
    assert found == {key: [] for key in absent}
    assert store.load_draws(old.id) == old.draws
    assert store.load_summary(old.id, 30_000) == old.summary


def test_numpy_integers_name_the_same_cell_as_python_ones(store, make_run, make_cell):
    cell = make_cell(np.int64(100), n=np.int64(20))
    store.save(make_run(), [cell])
    assert stored(store, make_cell()).kept_draws == 100
    assert store.load_draws(cell.id) == cell.draws


def test_draws_only_grow(store, make_run, make_cell):
    for replications in (100, 500, 200):
        store.save(make_run(), [make_cell(replications)])
    store.save(make_run(), [replace(make_cell(900), draws=None)])
    assert stored(store, make_cell()).kept_draws == 500
    assert store.load_draws(make_cell().id) == make_cell(500).draws


def test_an_adopted_cell_keeps_its_id_and_its_new_fingerprint(store, make_run, make_cell):
    cell = make_cell(200)
    store.save(make_run(), [cell, make_cell(100, fingerprint="f2")])
    store.adopt(cell.id, "f2")
    store.save(make_run(), [make_cell(300)])
    fullest, other = store.find_cells([cell.key])[cell.key]
    assert (fullest, other.kept_draws) == (Cell(cell.id, cell.key, "f2", 300, ()), 100)


def test_one_id_cannot_hold_two_simulations(store, make_run, make_cell):
    store.save(make_run(), [make_cell()])
    with pytest.raises(StoreError, match="different simulation"):
        store.save(make_run(), [replace(make_cell(200, n=21), id=make_cell().id)])


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE draws SET content = substr(content, 9)",
        "UPDATE draws SET content = 'text'",
        "UPDATE cells SET kept_draws = 5",
        "DELETE FROM draws",
        "UPDATE summaries SET content = substr(content, 2)",
    ],
)
def test_damage_is_noticed_and_can_be_mended(store, location, sql, make_run, make_cell, edit):
    cell = make_cell(30_000)
    store.save(make_run(), [cell])
    sql(location, edit)

    def load():
        return store.load_draws(cell.id), store.load_summary(cell.id, 30_000)

    with pytest.raises(DamagedCellError):
        load()
    store.discard_cell(cell.id)
    assert store.find_cells([cell.key]) == {cell.key: []}
    store.save(make_run(), [cell])
    assert load() == (cell.draws, cell.summary)


def test_only_finished_runs_offer_their_cells(store, make_run, make_cell):
    small, older, newer, elsewhere = (make_run() for _ in range(4))
    store.save(newer, [make_cell(500)])
    store.save(older, [make_cell(500)])
    store.save(small, [make_cell(100)])
    store.save(elsewhere, [make_cell(200, n=30)])
    for status in ("unfinished", "interrupted", "failed"):
        store.save(make_run(status=status), [make_cell(900)])
    uses = store.finished_uses("hz", "normal", 1, n=20, p=2)
    expected = [(older.id, 500), (newer.id, 500), (small.id, 100)]
    assert [(use.run_id, use.replications) for use in uses] == expected
    assert store.finished_uses("hz", "normal", 1)[2].run_id == elsewhere.id
    assert store.finished_uses("hz", "normal", 2) == store.finished_uses("hz", "t", 1) == []
    assert store.cells_of(small.id) == uses[2:]


def test_a_checkpoint_replaces_the_one_before(store, make_run, make_cell):
    run = make_run(status="unfinished")
    for replications in (30_000, 40_000, 50_000):
        store.save(run, [make_cell(replications, complete=False)])
    assert stored(store, make_cell()).summaries == (50_000,)
    with pytest.raises(MissingSummaryError):
        store.load_summary(make_cell().id, 40_000)


def test_a_summary_completed_by_a_live_run_outlasts_larger_checkpoints(store, make_run, make_cell):
    live = make_run(status="unfinished")
    store.save(make_run(), [make_cell(30_000)])
    store.save(live, [make_cell(50_000)])
    store.save(make_run(status="unfinished"), [make_cell(90_000, complete=False)])
    assert stored(store, make_cell()).summaries == (30_000, 50_000, 90_000)
    store.save(replace(live, status="finished"))
    assert stored(store, make_cell()).summaries == (50_000, 90_000)


def test_any_history_leaves_a_cell_within_250_kb(store, make_run, make_cell):
    sizes = iter(range(10, 1000))
    ends = st.sampled_from(["finished", "interrupted", "failed"])

    @settings(max_examples=12)
    @given(st.lists(st.tuples(st.integers(20_001, 10**9), ends), min_size=1, max_size=4))
    def check(history):
        n = next(sizes)
        for replications, status in history:
            store.save(make_run(status=status), [make_cell(replications, n=n)])
        cell = stored(store, make_cell(n=n))
        assert 8 * cell.kept_draws + 40_000 * len(cell.summaries) <= 250_000
        assert max(history)[0] in cell.summaries
        if finished := [count for count, status in history if status == "finished"]:
            assert max(finished) in cell.summaries

    check()
