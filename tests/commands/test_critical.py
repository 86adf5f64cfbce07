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
    mvnlab.simulate("ne", **AT, replications=5000, seed=2)
    drawn.clear()
    (row,) = mvnlab.critical("ne", **AT, alpha=0.037, stored_only=True)
    assert (row["run"], row["seed"], row["replications"]) == (best.run, 1, 30_000)
    assert row["lower"] is None
    assert row["asymptotic_upper"] == pytest.approx(stats.chi2(2).isf(0.037))
    assert drawn == []
    assert mvnlab.critical("ne", **AT, seed=2)[0]["replications"] == 5000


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
