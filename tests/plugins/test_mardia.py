import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mvnlab.plugins.statistics.measures.mardia_measures import b1, b2
from mvnlab.plugins.statistics.measures.normalising import anscombe_glynn
from mvnlab.plugins.statistics.moments import mardia
from mvnlab.registry.sample import Sample

NAMES = [statistic.name for statistic in mardia.mvnlab_statistics()]
KIM_2020_TABLE_1 = {
    "mn": 5.5689,
    "mw": 5.5034,
    "me": 5.4969,
    "nn": 1.0919,
    "nw": 1.0264,
    "ne": 1.0199,
    "wn": 1.2112,
    "ww": 1.1457,
    "we": 1.1392,
}


@pytest.mark.parametrize(("name", "printed"), KIM_2020_TABLE_1.items())
def test_cork_contrasts_give_kims_nine_values(data_set, value_of, name, printed):
    assert value_of(name, data_set("cork-contrasts.csv")) == pytest.approx(printed, abs=5e-5)


@pytest.mark.parametrize(
    ("file", "name", "value", "p_value"),
    [
        ("cork-contrasts.csv", "mardia-skew", 5.4927, 0.856),
        ("cork-contrasts.csv", "zm", -0.6964, 0.486),
        ("cork.csv", "mardia-skew", 20.8898, 0.404),
        ("cork.csv", "zm", -0.3984, 0.690),
    ],
)
def test_cork_gives_table_1_of_kim_2021(data_set, value_of, p_value_of, file, name, value, p_value):
    assert value_of(name, data_set(file)) == pytest.approx(value, abs=5e-5)
    assert p_value_of(name, data_set(file)) == pytest.approx(p_value, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "printed"),
    [("zm", -1.684), ("zm-star", -1.253), ("znt", -1.154), ("znt-star", -1.284)],
)
def test_the_transformations_give_table_5_of_kurita(bind, name, printed):
    found = bind(name).declaration.transformation(np.array([40.621]), 20, 6)
    # Half a unit of the last place, and as much again for the rounding of b2.
    assert found[0] == pytest.approx(printed, abs=1e-3)


def test_kuritas_example_has_a_simulated_p_value_of_about_018(null_values):
    draws = null_values("zm", 20, 6, 20_000)
    error = 2 * np.sqrt(0.09 * 0.91 / len(draws))
    assert 2 * np.mean(draws <= -1.684) == pytest.approx(0.18, abs=0.005 + 4 * error)


@given(seed=st.integers(0, 2**32), extra=st.integers(2, 300), p=st.integers(2, 12))
@example(seed=1, extra=2, p=40)
@example(seed=2, extra=500, p=70)
def test_kernel_tensor_and_blocks_all_give_the_double_sum(rough_batch, seed, extra, p):
    x = rough_batch(seed, p + extra, p)
    q = np.linalg.qr(x - x.mean(axis=1, keepdims=True))[0]
    g = (p + extra) * q @ q.transpose(0, 2, 1)
    for compiled in (False, True):
        sample = Sample(x, compiled=compiled)
        assert b1(sample) == pytest.approx((g * g * g).mean(axis=(1, 2)), rel=1e-9)
        assert b2(sample) == pytest.approx((np.einsum("bjj->bj", g) ** 2).mean(axis=1), rel=1e-9)


def test_many_rows_take_linear_memory_and_report_progress():
    x, fractions = np.random.default_rng(0).exponential(size=(40_001, 3)), []
    b1(Sample(x[:50], compiled=True))
    tracemalloc.start()
    found = b1(Sample(x, compiled=True, progress=fractions.append))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(b1(Sample(x)), rel=1e-9)
    assert peak < 4 * x.nbytes
    assert 0 < fractions[0] < fractions[-1] == 1


@pytest.mark.parametrize(("n", "p"), [(6, 1), (12, 4)])
def test_the_starred_statistics_have_their_exact_null_moments(null_values, n, p):
    skewness, kurtosis = (null_values(s, n, p, 40_000) for s in ("mardia-skew-star", "zm-star"))
    for draws, mean in ((skewness, p * (p + 1) * (p + 2) / 6), (kurtosis, 0), (kurtosis**2, 1)):
        assert draws.mean() == pytest.approx(mean, abs=4 * draws.std() / np.sqrt(len(draws)))


def test_the_jarque_bera_sums_add_their_parts(value_of):
    x = np.random.default_rng(0).exponential(size=(30, 3))
    for star in ("", "-star"):
        expected = value_of(f"mardia-skew{star}", x) + value_of(f"zm{star}", x) ** 2
        assert value_of(f"mjb-m{star}", x) == pytest.approx(expected)


@pytest.mark.parametrize("name", NAMES)
def test_extreme_samples_give_finite_values(value_of, p_value_of, name):
    outlier = np.random.default_rng(0).standard_normal((20_000, 2))
    outlier[0] = 1e7
    corners = np.tile([[1.0, 1], [1, -1], [-1, 1], [-1, -1]], (500, 1))
    for x in (outlier, corners, corners[:4], corners[:4, :1]):
        assert np.isfinite(value_of(name, x))
        assert 0 <= p_value_of(name, x) <= 1


def test_the_pole_itself_gives_a_large_finite_score():
    a = 6 + 8 * (2 + np.sqrt(5))
    pole = -1 / np.sqrt(2 / (a - 4))
    scores = anscombe_glynn(pole + np.spacing(pole) * np.arange(-3, 4), 1.0)
    assert np.isfinite(scores).all()
    assert (np.abs(scores) > 1e5).all()


def test_light_tails_past_the_pole_are_still_called_light(bind, value_of):
    x = np.tile([[1.0], [-1.0]], (200, 1))
    assert value_of("mardia-kurt-wh", x) > 10
    assert bind("mardia-kurt-wh").explain(Sample(x), ["a"]) == "light tails"


def test_explanations_name_the_fault(bind):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((500, 3)) * [1e6, 1, 1]
    x[:, 1] = -rng.exponential(size=500)
    assert bind("mardia-skew").explain(Sample(x), "abc").startswith("skewness, most in b ")
    assert bind("zm-star").explain(Sample(x), "abc") == "heavy tails"


def test_small_data_load_no_heavy_library_before_it_is_needed():
    script = """
import sys, numpy as np
from mvnlab.plugins.statistics.moments import coordinatewise
from mvnlab.plugins.statistics.moments import mardia
from mvnlab.plugins.statistics import radii
from mvnlab.plugins.statistics.shapiro import shapiro
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.sample import Sample
assert not {"scipy", "numba", "pandas"} & set(sys.modules)
bind, sample = Binder(Catalog()).bind, Sample(np.random.default_rng(0).random((20, 3)))
for family in (coordinatewise, mardia, radii, shapiro):
    for statistic in (bind(each.name) for each in family.mvnlab_statistics()):
        statistic.asymptotic_p(sample, statistic.evaluate(sample).value)
assert not {"scipy.stats", "numba", "pandas"} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
