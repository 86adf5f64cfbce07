import numpy as np
import pytest

import mvnlab
from mvnlab.kit import assert_sound
from mvnlab.toolbox.nulls import standardise

SIZE = {"n": 12, "p": 2, "workers": 1}
CALIBRATING = 20_000


def radii(sample, k):
    return (sample.squared_radii**k).mean(axis=1)


MINE = mvnlab.Statistic("mine", radii, standardise, tail="both", parameters={"k": 2.0})


@pytest.mark.parametrize(
    "statistic",
    [
        MINE,
        mvnlab.Statistic("mine", "b2", standardise),
        mvnlab.Statistic("mine", like="zm", transformation=standardise),
    ],
)
def test_kurtosis_is_standardised_by_its_exact_moments_within_their_errors(statistic):
    # zm-star is Mardia's kurtosis less its exact mean, over its exact standard deviation.
    frame = mvnlab.draws("mine,zm-star", plugin=statistic, replications=2000, **SIZE).to_frame()
    slope, intercept = np.polyfit(frame["zm-star"], frame["mine"], 1)
    assert abs(intercept) < 4 / CALIBRATING**0.5
    assert abs(slope - 1) < 4 * ((frame["mine"].kurt() + 2) / (4 * CALIBRATING)) ** 0.5


def test_each_parameter_has_its_own_moments_from_samples_that_no_simulation_uses():
    for row in mvnlab.simulate("mine:k=0.5,3", plugin=MINE, replications=CALIBRATING, **SIZE):
        assert 1e-9 < abs(row["mean"]) < 4 * 2**0.5 * row["mean_se"]
        assert abs(row["variance"] - 1) < 4 * 2**0.5 * row["variance_se"]


def test_it_keeps_the_measures_power_and_replays():
    bare = mvnlab.Statistic("bare", radii, tail="both", parameters={"k": 2.0})
    found = mvnlab.power(
        "mine,bare", alternative="t(3)", plugin=[MINE, bare], replications=500, **SIZE
    )
    assert found[0]["power"] == found[1]["power"]
    assert mvnlab.replay(found, plugin=[MINE, bare], workers=2)[0]["outcome"] == "identical"


def test_the_moments_are_simulated_once_for_all_blocks():
    seen = []

    def counted(sample):
        seen.append(sample.batch)
        return radii(sample, 2)

    statistic = mvnlab.Statistic("counted", counted, standardise)
    mvnlab.draws("counted", plugin=statistic, replications=10_000, **SIZE)
    assert 10_000 + CALIBRATING <= sum(seen) < 10_100 + CALIBRATING


def test_it_passes_the_checks_also_on_a_random_measure():
    def jittered(sample):
        return radii(sample, 2) + [rng.random() for rng in sample.rngs]

    assert_sound(MINE, quick=True)
    statistic = mvnlab.Statistic("jittered", jittered, standardise)
    (row,) = mvnlab.simulate("jittered", plugin=statistic, replications=1000, **SIZE)
    assert abs(row["mean"]) < 4 * (1 / 1000 + 1 / CALIBRATING) ** 0.5


def test_a_constant_measure_is_refused():
    with pytest.raises(mvnlab.NotApplicableError, match=r"^In \S+: .*constant"):
        mvnlab.simulate("mine:k=1", plugin=MINE, **SIZE)
