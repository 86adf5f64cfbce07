import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mvnlab.errors import NotApplicableError
from mvnlab.plugins.statistics.shapiro.shapiro_wilk import wilk_weights
from mvnlab.registry.sample import Sample


@pytest.mark.parametrize("n", [4, 5, 6, 7, 12, 51, 5000])
def test_one_column_gives_scipys_w(value_of, p_value_of, n):
    x = np.random.default_rng(n).gamma(20, size=(n, 1))
    expected = stats.shapiro(x[:, 0])
    # SciPy's normal scores have seven digits.
    assert value_of("ve", x) == pytest.approx(expected.statistic, rel=1e-7)
    assert value_of("fattorini", x) == pytest.approx(1 - expected.statistic, abs=1e-7)
    if n >= 12:
        assert p_value_of("ve", x) == pytest.approx(expected.pvalue, rel=1e-4, abs=0)


def test_ve_has_a_reference_only_where_roystons_law_was_fitted(bind):
    found = [bind("ve").reference(n, 2) is not None for n in (11, 12, 5000, 5001)]
    assert found == [False, True, True, False]


def test_fattorini_in_pieces_is_the_least_w_of_the_columns_of_g(value_of):
    x = np.random.default_rng(0).exponential(size=(400, 3))
    q = np.linalg.qr(x - x.mean(axis=0))[0]
    least = min(stats.shapiro(column).statistic for column in q @ q.T)
    assert value_of("fattorini", x) == pytest.approx(1 - least, abs=1e-7)


@given(seed=st.integers(0, 2**32), n=st.integers(12, 120), p=st.integers(2, 6))
def test_compiled_whitening_gives_the_same_values(bind, rough_batch, seed, n, p):
    x = rough_batch(seed, n, p)
    for statistic in map(bind, ("ve", "fattorini")):
        expected = pytest.approx(statistic.evaluate(Sample(x)).value, rel=1e-9)
        assert statistic.evaluate(Sample(x, compiled=True)).value == expected


def test_royston_reads_the_raw_columns(bind):
    x = np.random.default_rng(0).standard_normal((20, 2))
    assert bind("royston").evaluate(Sample(x)).reads == {"values"}


def test_columns_with_w_of_one_give_royston_a_p_value_of_one(p_value_of):
    column = wilk_weights(12)
    x = np.column_stack([column, np.random.default_rng(0).permutation(column)])
    assert p_value_of("royston", x) == pytest.approx(1, abs=1e-3)
    assert p_value_of("ve", x[:, :1]) == pytest.approx(1)


def test_royston_does_not_apply_where_its_degrees_of_freedom_are_negative(value_of):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((2000, 80)) + 1.2 * rng.standard_normal((2000, 1))
    with pytest.raises(NotApplicableError, match="degrees of freedom"):
        value_of("royston", x)
