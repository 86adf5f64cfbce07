import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mvnlab.numerics.envelope import COVERAGE, SIMULATIONS, drawn_ranks, envelope
from mvnlab.numerics.mahalanobis import squared_distances
from mvnlab.registry.sample import Sample
from mvnlab.report.quantiles import distance_chart, shape_of
from mvnlab.report.scatter_matrix import ellipse


def assert_coverage(n, p, sizes, samples):
    band, rng, inside = envelope(n, p, sizes), np.random.default_rng([n, p]), 0
    for _ in range(samples):
        parts = [rng.standard_normal((size, p)) for size in sizes or [n]]
        x = np.vstack([part - part.mean(axis=0) for part in parts])
        ordered = np.sort(Sample(x).squared_radii[0])[band.ranks]
        inside += ((band.lower <= ordered) & (ordered <= band.upper)).all()
    error = np.sqrt(COVERAGE * (1 - COVERAGE) * (1 / samples + 1 / SIMULATIONS))
    assert abs(inside / samples - COVERAGE) < 3.5 * error


@pytest.mark.parametrize(
    ("n", "p", "sizes"),
    [(12, 2, ()), (50, 20, ()), (70, 25, ()), (2000, 2, ()), (24, 2, (2, 2, 3, 17))],
)
def test_the_envelope_holds_whole_normal_samples_as_often_as_it_says(n, p, sizes):
    assert_coverage(n, p, sizes, samples=1000)


@pytest.mark.long
@pytest.mark.parametrize(
    ("n", "p", "sizes"), [(100_000, 2, ()), (3000, 50, ()), (600, 3, (20,) * 30)]
)
def test_the_envelope_holds_in_large_samples(n, p, sizes):
    assert_coverage(n, p, sizes, samples=3000)


def test_heavy_tails_leave_the_envelope():
    x = stats.multivariate_t(shape=np.eye(3), df=3).rvs(300, random_state=0)
    assert "Outside the envelope" in distance_chart(squared_distances(x, x), 3, ()).notes[0]


def test_an_envelope_too_costly_to_simulate_is_said_to_be_absent():
    chart = distance_chart(np.random.default_rng(0).chisquare(2, 60_000), 2, (2,) * 30_000)
    assert "No envelope" in chart.notes[0]


@given(st.integers(1, 10**8))
def test_thinned_ranks_keep_both_extremes(n):
    ranks = drawn_ranks(n)
    assert (ranks[0], ranks[-1]) == (0, n - 1)
    assert len(ranks) <= 300
    assert (np.diff(ranks) > 0).all()


def test_distances_in_blocks_are_the_samples_squared_radii():
    x = np.random.default_rng(0).exponential(size=(10_000, 3)) * [1e-200, 1, 1e200] + [0, 1e6, 0]
    np.testing.assert_allclose(squared_distances(x, x), Sample(x).squared_radii[0], atol=1e-7)


def test_a_columns_shape_is_scipys_at_any_scale():
    x = np.random.default_rng(0).gamma(9, size=200)
    shape = shape_of("x", x * 1e200)
    assert (shape.skewness, shape.excess_kurtosis, shape.w, shape.p_value) == pytest.approx(
        (stats.skew(x), stats.kurtosis(x), *stats.shapiro(x))
    )


def test_shapiro_wilk_stops_at_five_thousand_rows():
    x = np.random.default_rng(0).standard_normal(5001)
    assert shape_of("x", x[:-1]).p_value is not None
    assert shape_of("x", x).p_value is None


@given(st.floats(-0.99, 0.99), st.floats(0.1, 0.99))
def test_an_ellipse_is_a_contour_at_the_chi_square_quantile(correlation, share):
    points = np.array(ellipse(correlation, share))
    radii = (points * np.linalg.solve([[1, correlation], [correlation, 1]], points)).sum(axis=0)
    np.testing.assert_allclose(radii, stats.chi2.ppf(share, 2))
