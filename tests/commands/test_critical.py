import numpy as np
import pytest
from scipy import stats

import mvnlab

AT = {"n": 20, "p": 2}


@pytest.mark.parametrize(("replications", "seeds"), [(2000, 200), (40_000, 60)])
def test_the_standard_errors_cover_a_known_law(first_radius, replications, seeds):
    options = {"plugin": first_radius, "store": False, "replications": replications, "workers": 1}
    scores = np.array(
        [
            (row[side] - row[f"asymptotic_{side}"]) / row[f"{side}_se"]
            for seed in range(seeds)
            for row in mvnlab.critical("first-radius", n=8, p=2, alpha=0.1, seed=seed, **options)
            for side in ("lower", "upper")
        ]
    )
    covered = int((np.abs(scores) < 1.96).sum())
    assert stats.binomtest(covered, len(scores), 0.95).pvalue > 1e-3
    assert abs(scores.std() - 1) < 4 / np.sqrt(2 * len(scores))


def test_the_look_up_reads_the_most_precise_run_and_draws_nothing(drawn):
    best = mvnlab.simulate("ne", **AT, replications=30_000, seed=1)
    mvnlab.simulate("ne", **AT, replications=10_000, seed=2)
    drawn.clear()
    (row,) = mvnlab.critical("ne", **AT, alpha=0.037, stored_only=True)
    assert (row["run"], row["seed"], row["replications"]) == (best.run, 1, 30_000)
    assert row["lower"] is None
    assert row["asymptotic_upper"] == pytest.approx(stats.chi2(2).isf(0.037))
    assert drawn == []
    assert mvnlab.critical("ne", **AT, seed=2)[0]["replications"] == 10_000


def test_with_nothing_stored_the_nearest_cells_are_listed():
    mvnlab.simulate("ne", n=[10, 25, 400], p=2, replications=100)
    with pytest.raises(mvnlab.MvnlabError, match=r"nearest cells:\n  n = 25, p = 2") as raised:
        mvnlab.critical("ne", **AT, stored_only=True)
    assert not isinstance(raised.value, mvnlab.InputError)


def test_an_alpha_that_the_replications_cannot_resolve_is_refused():
    with pytest.raises(mvnlab.InputError, match="at least 19999"):
        mvnlab.critical("ne", **AT, alpha=1e-4, replications=1000)


def test_a_grid_prints_as_a_papers_table():
    lines = mvnlab.critical("ne", n=[10, 20], p=[2, 3], replications=1000).to_text().splitlines()
    assert lines[1].split() == ["n", "p", "=", "2", "p", "=", "3"]
    assert [line.split()[0] for line in lines[3:6]] == ["10", "20", "asymptotic"]


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
@pytest.mark.parametrize("command", ["simulate", "power"])
def test_the_store_answers_without_the_plugin(command, tail):
    mine = mvnlab.Statistic("mine", "b2", tail=tail, offset=lambda n, p: 3.0)
    more = {"alternative": "t(5)"} if command == "power" else {}
    getattr(mvnlab, command)("mine", n=[10, 20], p=2, replications=500, plugin=mine, **more)
    expected = mvnlab.critical("mine", n=[10, 20], p=2, alpha=0.07, plugin=mine, stored_only=True)
    assert mvnlab.critical("mine", alpha=0.07, plugin=mine).rows == expected.rows
    for sizes in ({}, {"n": [10, 20], "p": 2}):
        with pytest.warns(mvnlab.MvnlabWarning, match="not rechecked"):
            found = mvnlab.critical("mine", **sizes, alpha=0.07, stored_only=True)
        assert found.rows == [pytest.approx(row | {"rechecked": False}) for row in expected]
    with pytest.raises(mvnlab.MvnlabError, match="Nothing is stored for mine at n = 11"):
        mvnlab.critical("mine", n=11, p=2, stored_only=True)


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
def test_without_the_plugin_its_latest_version_answers():
    mvnlab.simulate("mine", **AT, replications=5000, plugin=mvnlab.Statistic("mine", "b2"))
    new = mvnlab.simulate("mine", **AT, replications=500, plugin=mvnlab.Statistic("mine", "b1"))
    assert mvnlab.critical("mine", **AT, stored_only=True)[0]["run"] == new.run


def test_a_list_of_numbers_takes_ranges():
    rows = mvnlab.critical("zm", n="9,20:65:20", p="1:2", alpha="0.1:0.3:0.1", replications=200)
    found = [sorted({row[name] for row in rows}) for name in ("n", "p", "alpha")]
    assert found == [[9, 20, 40, 60], [1, 2], [0.1, 0.2, 0.3]]
    for wrong in ("60:20:20", "20:60:0", "20:", "a:b", "4:1e99", "4:nan", "1:2:3:4"):
        with pytest.raises(mvnlab.InputError, match="range"):
            mvnlab.critical("zm", n=wrong, p=2)


def test_a_rough_value_is_served_only_on_request():
    throwaway = mvnlab.simulate("ne", n=8, p=2, replications=600, seed=5)
    asked = mvnlab.critical("ne", n=8, p=2, replications=600)
    assert (asked[0]["run"], asked.notes) == (throwaway.run, ())
    for served in (mvnlab.critical("ne"), mvnlab.critical("ne", n=8, p=2, stored_only=True)):
        assert served.rows == asked.rows
        assert "Rough" in served.notes[0]
    good = mvnlab.critical("ne", n=8, p=2)
    assert (good[0]["replications"], good.notes) == (100_000, ())
    again = mvnlab.critical("ne", n=8, p=2, alpha=0.001)
    assert (again.run, again[0]["run"]) == (None, good.run)


def test_a_papers_name_selects_its_statistics(normal):
    paper, own = "Kurita-Seo-Hanusz", {"zm", "zm-star", "znt", "znt-star"}
    small = {**AT, "replications": 500}
    results = [
        mvnlab.simulate(paper, **small),
        mvnlab.critical([paper, "zm"], **small),
        mvnlab.critical(paper),
        mvnlab.size(paper, **small),
        mvnlab.power(paper, alternative="t(5)", null_replications=500, **small),
        mvnlab.pvalue(paper, value=1, **small),
        mvnlab.test(normal, paper, replications=500),
    ]
    for result in results:
        assert sorted(row["statistic"] for row in result) == sorted(own)
    assert mvnlab.replay(results[0])[0]["outcome"] == "identical"
    assert len(mvnlab.runs(statistic=paper, kind="size")) == 1


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
@pytest.mark.parametrize("spelling", ["Mine:k=2,c=0.1", "mine:C=0.10,K=2.0", "MINE: c=1e-1, k=2"])
def test_a_name_is_found_however_it_is_spelt(spelling):
    settings = [mvnlab.Parameter("k", 1), mvnlab.Parameter("c", 0.5)]
    mine = mvnlab.Statistic("Mine", "b2", lambda b, n, p, k, c: k * b + c, parameters=settings)
    made = mvnlab.simulate("Mine:k=2,c=0.1", **AT, replications=500, plugin=mine)
    for plugin in (mine, None):
        (row,) = mvnlab.critical(spelling, **AT, stored_only=True, plugin=plugin)
        assert (row["statistic"], row["run"]) == ("Mine:k=2,c=0.1", made.run)
    with pytest.raises(mvnlab.InputError, match=r"has only 'Mine:k=2,c=0\.1'"):
        mvnlab.critical("mine:c=0.2", **AT, stored_only=True)
