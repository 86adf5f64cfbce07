import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mvnlab.engine import encoding
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.moments import moments
from mvnlab.engine.tally import HEAD
from mvnlab.numerics.modes import using_kernels

DRAWS = np.random.default_rng(1).gamma(3, size=300_000)
AWKWARD = {
    "skewed": DRAWS,
    "cauchy": np.random.default_rng(2).standard_cauchy(len(DRAWS)),
    "tied": np.round(DRAWS),
    "tiny": DRAWS * 1e-40,
    "far from zero": DRAWS + 1e9,
    "partly undefined": np.where(np.arange(len(DRAWS)) % 50, DRAWS, np.inf),
}


def stored(tally):
    return encoding.draws_bytes(tally), encoding.summary_bytes(tally)


@given(st.integers(2, 90_000), st.lists(st.floats(0, 1), max_size=6))
def test_a_tally_does_not_depend_on_how_its_draws_were_cut(tallied, count, shares):
    whole, cut = tallied(DRAWS[:count]), tallied(DRAWS[:count], [int(s * count) for s in shares])
    assert (cut.count, cut.checksum, stored(cut)) == (count, whole.checksum, stored(whole))


@given(st.integers(2, 60_000), st.integers(1, 30_000))
def test_a_stored_tally_goes_on_as_if_it_had_never_stopped(tallied, count, more):
    read = encoding.decoded(*stored(tallied(DRAWS[:count])), count)
    resumed = read._with_draws(DRAWS[count : count + more])
    assert stored(resumed) == stored(tallied(DRAWS[: count + more]))


@pytest.mark.parametrize("at", [0, HEAD - 1, HEAD, 44_444, 50_499])
def test_the_checksum_sees_one_bit_of_any_draw(tallied, at):
    changed = DRAWS[:50_500].copy()
    changed[at] = np.nextafter(changed[at], 0)
    assert tallied(changed).checksum != tallied(DRAWS[:50_500]).checksum


@pytest.mark.parametrize("name", AWKWARD)
def test_the_kernel_folds_to_the_bits_of_numpy(tallied, name):
    values = np.append(AWKWARD[name][:40_000], [-np.inf, 1e200] * 500)
    with using_kernels(False):
        expected = tallied(values, [HEAD])
    assert stored(tallied(values, [HEAD])) == stored(expected)


def test_a_summary_stays_under_forty_kilobytes(tallied):
    values = np.random.default_rng(3).standard_normal(5_000_999)
    draws, summary = stored(tallied(values, [HEAD]))
    assert len(draws) == 160_000
    assert len(summary) < 40_000


def test_bytes_that_are_not_the_tally_are_refused(tallied):
    draws, summary = stored(tallied(DRAWS[:30_000]))
    with pytest.raises(ValueError, match="not those"):
        encoding.decoded(draws, summary, 31_000)
    with pytest.raises(ValueError, match="cut short"):
        encoding.decoded(draws, summary[:20], 30_000)


@pytest.mark.parametrize("name", AWKWARD)
def test_folded_ranks_are_off_by_a_small_part_of_the_monte_carlo_error(tallied, name):
    values = AWKWARD[name][:299_500]
    folded, ordered, count = Distribution(tallied(values, [HEAD])), np.sort(values), len(values)
    for share in [1e-5, 1e-3, 0.005, 0.01, 0.05, 0.3, 0.5, 0.9, 0.95, 0.975]:
        rank, slack = round(share * count), 0.25 * np.sqrt(count * share * (1 - share))
        value = ordered[rank - 1]
        assert abs(folded.below(value) - np.searchsorted(ordered, value)) <= slack
        assert abs(folded.above(value) - (ordered > value).sum()) <= slack
        assert (
            ordered[rank - 1 - int(slack)] <= folded.ranked(rank) <= ordered[rank - 1 + int(slack)]
        )


def test_the_far_tails_are_exact(tallied):
    folded, ordered = Distribution(tallied(DRAWS, [HEAD])), np.sort(DRAWS)
    for rank in [1, 2, 1000, len(DRAWS) - 1000, len(DRAWS)]:
        assert folded.ranked(rank) == ordered[rank - 1]
        assert folded.above(ordered[rank - 1]) == len(DRAWS) - rank


@pytest.mark.parametrize("name", ["skewed", "tiny", "far from zero"])
def test_moments_are_those_of_scipy(tallied, name):
    values = AWKWARD[name]
    centred = values - np.median(values)
    expected = [
        values.mean(),
        centred.var(ddof=1),
        stats.skew(centred),
        stats.kurtosis(centred) + 3,
    ]
    found = [each.value for each in moments(tallied(values, [HEAD])).values()]
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_moments_errors_are_those_of_normal_theory(tallied):
    count = 1_000_000
    found = moments(tallied(np.random.default_rng(4).standard_normal(count), [HEAD]))
    # The last rests on the eighth moment, whose own relative error here is 1.4%.
    expected = np.sqrt(np.array([1, 2, 6, 24]) / count)
    assert [each.se for each in found.values()] == pytest.approx(expected, rel=4 * 0.014)
