import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from mvnlab.numerics.floats import CEILING
from mvnlab.registry.sample import Sample
from mvnlab.toolbox import pairs

NAMES = [
    *("hz", "bhep", "bhep:beta=0.5", "energy", "mrs-skew", "koziol-kurt", "mq1", "mq2"),
    *("hv", "hjg", "hjg:a=2.5", "deht", "dehu", "dehu:a=0.25", "ehs"),
]
TERMS = [
    *(pairs.Gauss(0.7), pairs.Decay(0.25), pairs.Growth(0.05)),
    *(pairs.Distance(), pairs.Quartic(), pairs.Cosines()),
]
both_ways = pytest.mark.parametrize("compiled", [False, True])


def normal(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


def values_together(bind, x, **options):
    sample = Sample(x, **options)
    for name in NAMES:
        sample.planned.extend(bind(name).plans(sample.n, sample.p))
    return np.array([bind(name).evaluate(sample).value for name in NAMES])


@given(seed=st.integers(0, 2**32), extra=st.integers(2, 150), p=st.integers(2, 12))
def test_kernels_agree_with_their_definitions_on_rough_data(bind, rough_batch, seed, extra, p):
    x = rough_batch(seed, p + extra, p)
    defined = values_together(bind, x)
    np.testing.assert_allclose(values_together(bind, x, compiled=True), defined, 1e-9, 1e-11)


@pytest.mark.parametrize(("n", "p"), [(4, 2), (50, 5), (102, 100), (200, 100)])
def test_kernels_differ_by_far_less_than_the_null_spread(bind, n, p):
    x = normal(12, n, p)
    defined = values_together(bind, x)
    error = np.abs(values_together(bind, x, compiled=True) - defined).max(axis=1)
    np.testing.assert_array_less(error, 1e-7 * defined.std(axis=1))


@both_ways
@pytest.mark.parametrize("n", [4, 7, 8, 9, 17, 129, 130, 137, 700])
def test_every_pair_is_counted_once_in_each_order(compiled, n):
    sample = Sample(normal(2, n, 2), compiled=compiled)
    assert (pairs.off_diagonal(sample, pairs.Gauss(0.0)) == n * (n - 1)).all()
    expected = [2 * pdist(y).sum() for y in sample.whitened()]
    np.testing.assert_allclose(pairs.off_diagonal(sample, pairs.Distance())[0], expected, 1e-13)


@both_ways
@pytest.mark.parametrize(("n", "p"), [(21, 3), (150, 9), (450, 2)])
def test_bits_depend_on_neither_the_batch_nor_the_other_statistics(bind, compiled, n, p):
    x = normal(5, n, p)
    together = values_together(bind, x, compiled=compiled)
    alone = [bind(name).evaluate(Sample(x[3], compiled=compiled)).value[0] for name in NAMES]
    assert together[:, 3].tolist() == alone


def test_planned_statistics_share_one_pass(bind):
    reports = []
    values_together(bind, normal(30, 3), progress=reports.append)
    assert reports == [1.0]


@both_ways
def test_a_pass_in_many_ranges_reports_progress_and_gives_the_same_sums(monkeypatch, compiled):
    def sums(**options):
        sample = Sample(normal(203, 3), compiled=compiled, **options)
        sample.planned.extend(TERMS)
        return np.concatenate([pairs.off_diagonal(sample, term) for term in TERMS])

    whole, reports = sums(), []
    monkeypatch.setattr(pairs, "_PAIRS_IN_MEMORY", 2000)
    monkeypatch.setattr(pairs, "_WORK_BETWEEN_REPORTS", 50_000)
    np.testing.assert_allclose(sums(progress=reports.append), whole, 1e-12)
    assert len(reports) > 5
    assert reports == sorted(set(reports))
    assert reports[-1] == 1


@pytest.mark.parametrize(("n", "compiled"), [(2000, False), (6000, True)])
def test_a_large_sample_with_a_gross_outlier_stays_finite_and_holds_no_matrix(bind, n, compiled):
    x = normal(n, 2)
    x[0] = 1e7
    values_together(bind, x[:20], compiled=compiled)
    tracemalloc.start()
    values = values_together(bind, x, compiled=compiled)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * n * n / 2
    assert np.isfinite(values).all()
    assert values[NAMES.index("hjg:a=2.5")] > CEILING


def test_small_data_needs_no_heavy_import():
    program = f"""
import sys
import numpy as np
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.sample import Sample
sample, binder = Sample(np.random.default_rng(0).standard_normal((20, 3))), Binder(Catalog())
for name in {NAMES}:
    binder.bind(name).evaluate(sample)
print([name for name in ("numba", "scipy", "pandas") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
