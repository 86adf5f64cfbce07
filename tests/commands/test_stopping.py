import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.commands.normality.stopping import is_settled

LOOKS = (200, 500, 1000, 2000)


@pytest.mark.parametrize("tail", ["upper", "both"])
def test_a_p_value_that_may_stop_early_is_valid_at_every_level(tail):
    """Under the null the data's place among the draws is uniform, so the counts are binomial."""
    rng, trials = np.random.default_rng(0), 100_000
    steps = rng.binomial(np.diff([0, *LOOKS]), rng.random((trials, 1)))
    beyond, draws = steps.cumsum(axis=1), np.array(LOOKS)
    if tail == "both":
        beyond = np.minimum(beyond, draws - beyond)
    looks = np.minimum((1 + (tail == "both")) * (beyond + 1) / (draws + 1), 1).tolist()
    final = np.array(
        [
            next(
                (p for p, r in zip(own, LOOKS, strict=True) if is_settled(p, r, 0.05, tail)),
                own[-1],
            )
            for own in looks
        ]
    )
    for level in (0.01, 0.05, 0.1, 0.15, 0.25, 0.5):
        error = np.sqrt(level * (1 - level) / trials)
        assert (final <= level).mean() <= level + 4 * error
    assert (final <= 0.05).mean() > 0.05 - 2 / 2001 - 4 * np.sqrt(0.05 * 0.95 / trials)
    assert (final != np.array(looks)[:, -1]).mean() > 0.8


@pytest.fixture
def table():
    """The normal quantiles, shuffled in each column: nothing for a test to find."""
    rng, scores = np.random.default_rng(0), stats.norm.ppf((np.arange(700) + 0.5) / 700)
    return np.column_stack([rng.permutation(scores) for _ in range(6)])


@pytest.mark.usefixtures("short_calibration")
def test_draws_are_spent_where_they_can_change_the_answer_and_both_runs_replay(table):
    skewed = np.column_stack([np.exp(table[:, 0]), table[:, 1:]])
    quick, full = mvnlab.test(table), mvnlab.test(skewed)
    assert (quick[0]["reject"], full[0]["reject"]) == (False, True)
    assert quick[0]["replications"] < full[0]["replications"]
    for run, data in ((quick, table), (full, skewed)):
        assert mvnlab.replay(run, data=data)[0]["outcome"] == "identical"


def test_a_stopped_p_value_is_the_one_that_so_many_draws_give(table):
    (stopped,) = mvnlab.test(table, "overall")
    (unstopped,) = mvnlab.test(np.exp(table), "overall")
    assert stopped["replications"] < unstopped["replications"]
    (asked,) = mvnlab.test(table, "overall", replications=stopped["replications"])
    assert stopped["p_value"] == asked["p_value"]


@pytest.mark.usefixtures("short_calibration")
def test_a_number_of_replications_means_exactly_that_many(table):
    assert {row["replications"] for row in mvnlab.test(table, replications=1234)} == {1234}


def test_a_small_table_waits_for_no_compiler_and_replays_bit_for_bit(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache := tmp_path / "kernels"))
    np.savetxt(
        file := tmp_path / "small.csv", np.random.default_rng(0).normal(size=(25, 3)), delimiter=","
    )
    command = [sys.executable, "-m", "mvnlab", "test", file, "-r", "500"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Compiling" not in done.stderr
    assert not [*cache.rglob("*.nbc")]
    (run,) = mvnlab.runs()
    assert mvnlab.replay(run["run"])[0]["outcome"] == "identical"
    compiled = mvnlab.test(file, replications=500)
    for by_numpy, by_kernels in zip(mvnlab.show(run["run"]), compiled, strict=True):
        assert by_numpy["p_value"] == pytest.approx(by_kernels["p_value"])


def test_a_kernel_that_was_compiled_once_ends_the_use_of_numpy(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    program = """if True:
        import mvnlab, numpy
        x = numpy.random.default_rng(0).normal(size=(25, 3))
        {}
        print(mvnlab.test(x, "zm", replications=99).details.get("without_kernels", False))
    """
    steps = ["", 'mvnlab.simulate("zm", n=10, p=2, replications=99)', ""]
    commands = ([sys.executable, "-c", program.format(step)] for step in steps)
    in_numpy = [subprocess.check_output(command, text=True).strip() for command in commands]
    assert in_numpy == ["True", "False", "False"]


@pytest.mark.usefixtures("short_calibration")
def test_a_look_in_the_middle_of_a_block_changes_no_bit():
    rows = np.random.default_rng(0).normal(size=(200, 10))
    rows[:, 0] = np.exp(rows[:, 0])
    looked = mvnlab.test(rows)
    assert looked[0]["replications"] > 500
    assert mvnlab.replay(looked, data=rows)[0]["outcome"] == "identical"
