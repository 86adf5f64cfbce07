import numpy as np
import pytest
from scipy.spatial.distance import cdist

import mvnlab
from mvnlab import InputError, Sample
from mvnlab.numerics.whitening import WHITENINGS


def test_a_table_is_a_batch_of_one(rows):
    sample = Sample(rows[0].tolist())
    assert (sample.batch, sample.n, sample.p) == (1, 12, 2)
    assert np.array_equal(sample.values, rows[:1])


def test_a_vector_is_not_a_sample():
    with pytest.raises(InputError, match=r"\(n, p\) or \(batch, n, p\)"):
        Sample([1.0, 2.0])


def test_the_radii_are_mahalanobis_distances_with_divisor_n(rows):
    for x, radii in zip(rows, Sample(rows).squared_radii, strict=True):
        inverse = np.linalg.inv(np.cov(x.T, bias=True))
        distances = cdist(x, [x.mean(axis=0)], "mahalanobis", VI=inverse)
        np.testing.assert_allclose(radii, distances[:, 0] ** 2)


@pytest.mark.parametrize("kind", [*WHITENINGS, "any"])
def test_whitened_rows_are_centred_with_identity_covariance(rows, kind):
    for y in Sample(rows).whitened(kind):
        np.testing.assert_allclose(y.T @ y / 12, np.eye(2), atol=1e-13)
        np.testing.assert_allclose(y.sum(axis=0), 0, atol=1e-13)


def test_an_unknown_whitening_lists_the_known(rows):
    with pytest.raises(InputError, match="symmetric, pca, cholesky, correlation"):
        Sample(rows).whitened("zca")


def test_one_whitening_stands_for_all_only_in_a_spherical_sample(rows):
    for spherical in (False, True):
        sample = Sample(rows, spherical=spherical)
        assert np.allclose(sample.whitened("pca"), sample.whitened("cholesky")) == spherical


def test_shared_arrays_are_read_only_and_the_callers_own_is_not(rows):
    sample = Sample(rows)
    for array in (sample.values, sample.whitened("pca"), sample.squared_radii):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert rows.flags.writeable


def test_a_measure_runs_once_for_each_batch_and_argument(rows):
    calls = []

    @mvnlab.measure
    def power(sample, k):
        calls.append(k)
        return sample.squared_radii**k

    sample = Sample(rows)
    assert power(sample, k=2) is sample.compute(power, k=2)
    power(sample, k=3)
    power(Sample(rows), k=2)
    assert calls == [2, 3, 2]


def test_short_lived_array_arguments_are_not_confused(rows):
    sample, total = Sample(rows), mvnlab.measure(lambda sample, array: array.sum())
    assert [total(sample, np.full(2, k)) for k in range(5)] == [0, 2, 4, 6, 8]


def test_what_a_measure_reads_is_traced_also_when_its_value_is_reused(rows):
    sample = Sample(rows)
    both = mvnlab.measure(lambda s: s.whitened("pca") + s.values + s.whitened("any"))
    for _ in range(2):
        with sample.tracing() as reads:
            both(sample)
        assert reads == {"pca", "values"}
