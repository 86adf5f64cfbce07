"""What a plugin's author meets first: refusals, variants, and one sample at a time."""

import time

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

import mvnlab
from mvnlab.toolbox import pairs

AT = {"n": 20, "p": 2, "replications": 500}
COMMANDS = [
    lambda **mine: mvnlab.test(np.eye(9, 2) + np.arange(9.0)[:, None], **mine),
    lambda **mine: mvnlab.test(np.vander(np.arange(1.0, 9), 3)[:, :2], method="asymptotic", **mine),
    lambda **mine: mvnlab.critical(**AT, **mine),
    lambda **mine: mvnlab.size(**AT, **mine),
    lambda **mine: mvnlab.power(alternative="t(5)", **AT, **mine),
]
SLIPS = [
    (lambda sample: np.sort(sample.squared_radii, axis=0)[:, -1], "wrong or missing `axis`"),
    (lambda sample: sample.squared_radii[:, 0] / sample.squared_radii.std(), "missing `axis`"),
    (lambda sample: (sample.whitened() @ stats.norm.rvs(size=sample.p))[:, 0], "global generator"),
    (lambda sample: sample.squared_radii[:, 0] + sample.compiled, "its kernel"),
    (lambda sample: sample.values[:, 0, 0], "a linear map"),
]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(("measure", "cause"), SLIPS)
def test_every_command_refuses_a_broken_statistic(command, measure, cause):
    mine = mvnlab.Statistic("mine", measure, None, lambda n, p: stats.norm(), invariance="affine")
    with pytest.raises(mvnlab.PluginError, match=cause):
        command(statistic="mine", plugin=mine)


def test_a_broken_member_is_refused_too():
    plugin = [mvnlab.Statistic("bad", SLIPS[0][0]), mvnlab.Statistic("both", members=["zm", "bad"])]
    with pytest.raises(mvnlab.PluginError, match=r"'bad'.*mixes"):
        mvnlab.critical("both", **AT, plugin=plugin)


@pytest.mark.parametrize("written", ["mine", "rotated(normal*mine)"])
@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda rng, shape: stats.t(5).rvs(size=shape), "random_state=rng"),
        (lambda rng, shape: np.random.default_rng(1).random(shape), "repeats its samples"),
        (lambda rng, shape: np.broadcast_to(rng.random(shape[1:]), shape), "repeats its samples"),
    ],
)
def test_a_broken_alternative_is_refused_before_any_work(written, draw, cause, drawn):
    mine = mvnlab.Alternative("mine", draw, univariate=True)
    with pytest.raises(mvnlab.PluginError, match=cause):
        mvnlab.power("zm", alternative=written, **AT, plugin=mine)
    assert drawn == []


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
def test_a_discrete_alternative_is_not_taken_for_one_that_repeats():
    coin = mvnlab.Alternative("coin", lambda rng, shape: rng.integers(0, 2, shape))
    assert mvnlab.power("hz", alternative="coin", n=5, p=1, replications=50, plugin=coin).rows


def test_a_formula_for_one_sample_gives_the_batched_values(normal):
    @mvnlab.per_sample
    def kurtosis(x, power):
        centred = x - x.mean(axis=0)
        inverse = np.linalg.inv(np.cov(x.T, bias=True))
        return np.mean(np.diag(centred @ inverse @ centred.T) ** power)

    mine = mvnlab.Statistic("mine", kurtosis, None, None, "both", parameters={"power": 2})
    own, theirs = mvnlab.test(normal, ["mine", "zm"], plugin=mine, replications=199)
    assert own["value"] == pytest.approx(theirs["measure"])
    assert (own["p_value"], own["method"]) == (theirs["p_value"], "conditional")


def test_a_small_r_computes_few_samples_and_a_dry_run_times_the_plugin(tmp_path):
    calls = []

    @mvnlab.per_sample
    def slow(sample):
        calls.append(time.sleep(0.002))
        return sample.squared_radii.max()

    mine = mvnlab.Statistic("slow", slow, cost="linear")
    mvnlab.simulate("slow", n=20, p=2, replications=10, plugin=mine)
    assert len(calls) < 30
    (tmp_path / "s.toml").write_text('statistic="slow"\nn=20\np=2\n[[simulate]]')
    (row,) = mvnlab.study(tmp_path / "s.toml", dry_run=True, plugin=mine, workers=1)
    # A sleep lasts at least as long as it is asked to, on any machine.
    assert row["seconds"] >= 100_000 * 0.002


@pytest.mark.parametrize("parent", ["zm-star", "hz", "ne", "bhep:beta=0.5", "ve"])
def test_a_variant_keeps_what_it_does_not_change(parent, normal):
    same = mvnlab.Statistic("same", like=parent)
    wide = mvnlab.Statistic("wide", like=parent, reference=lambda n, p: stats.norm(0, 9))
    old, *new = mvnlab.test(normal, [parent, "same", "wide"], plugin=[same, wide], replications=99)
    assert [(r["value"], r["p_value"]) for r in new] == [(old["value"], old["p_value"])] * 2
    assert new[0]["asymptotic_p"] == old["asymptotic_p"] != new[1]["asymptotic_p"]


def test_a_monotone_variant_is_said_to_have_its_parents_power():
    log = mvnlab.Statistic("log", like="zm-star", transformation=lambda b2, n, p: np.log(b2))
    fold = mvnlab.Statistic("fold", like="zm-star", transformation=lambda b2, n, p: abs(b2 - 7))
    result = mvnlab.power(["zm-star", "log", "fold"], alternative="t(5)", **AT, plugin=[log, fold])
    assert result[0]["power"] == result[1]["power"]
    (note,) = result.notes
    assert note.startswith("log is a monotone function of zm-star")
    (facts,) = mvnlab.describe("log", plugin=log)
    assert (facts["transformation"], facts["reference"]) == ("np.log(b2)", None)


@pytest.mark.parametrize(
    ("measure", "hint"), [("zm-star", "like='zm-star'"), ("b2", "far outside")]
)
def test_a_dropped_transformation_gets_a_hint(measure, hint):
    mine = mvnlab.Statistic("mine", measure, reference=lambda n, p: stats.norm())
    with pytest.warns(mvnlab.MvnlabWarning, match=hint):
        mvnlab.size("mine", **AT, plugin=mine)


def test_two_lambdas_on_one_line_show_their_own_expressions():
    mine = mvnlab.Statistic("mine", "b1", lambda b, n, p: n * b, lambda n, p: stats.chi2(p))
    (facts,) = mvnlab.describe("mine", plugin=mine)
    assert (facts["transformation"], facts["reference"]) == ("n * b", "stats.chi2(p)")


@pytest.mark.parametrize("compiled", [False, True])
def test_an_authors_term_is_summed_beside_the_compiled_ones(normal, compiled):
    class Cauchy(pairs.Term):
        def summands(self, pair):
            return [1 / (1 + pair.d)]

    sample = mvnlab.Sample(normal, compiled=compiled)
    sample.planned += [Cauchy(), pairs.Distance()]
    d = pdist(sample.whitened()[0])
    assert pairs.off_diagonal(sample, pairs.Distance()).item() == pytest.approx(2 * d.sum())
    assert pairs.off_diagonal(sample, Cauchy()).item() == pytest.approx((2 / (1 + d * d)).sum())
