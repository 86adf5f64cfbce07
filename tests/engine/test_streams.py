import hashlib

import numpy as np
import pytest
from scipy import stats

from mvnlab.arguments import DEFAULT_SEED
from mvnlab.engine import null_laws as laws
from mvnlab.engine.streams import SCHEME, Stream
from mvnlab.preparation.models import GroupMeans
from mvnlab.registry.catalog import Catalog


def test_a_block_is_drawn_as_the_manual_says():
    words = np.frombuffer(hashlib.sha256(b"[null]").digest()[:16], ">u4").tolist()
    sequence = np.random.SeedSequence(7, spawn_key=(*words, 50, 5, 3))
    columns = np.random.Generator(np.random.SFC64(sequence)).standard_normal((2000, 5, 50))
    assert np.array_equal(Stream(laws.NULL, 50, 5, 7).block(3), columns.transpose(0, 2, 1))


def test_the_first_draws_of_the_scheme_never_change():
    """Stored runs replay only while these hold. They are a record, not a derived value."""
    assert (SCHEME, DEFAULT_SEED) == (1, 1729)
    (exponential,) = Catalog([]).laws("exponential")
    first = [
        Stream(law, 20, 2, DEFAULT_SEED).block(index)[0, :2, 0].tolist()
        for law, index in [(laws.NULL, 0), (laws.NULL, 1), (laws.CALIBRATION, 0), (exponential, 0)]
    ]
    pinned = [
        [1.1721831529509836, 0.33462920445249994],
        [0.9591974677122241, -0.20979748884068322],
        [0.03344090738051797, 0.7699608518472516],
        [0.9540616374371916, 0.6537868670275937],
    ]
    assert np.allclose(first, pinned, rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    ("n", "p", "size"), [(50, 5, 2000), (200, 10, 200), (5000, 10, 10), (10**6, 10, 1)]
)
def test_block_sizes_never_change(n, p, size):
    assert Stream(laws.NULL, n, p, 0).block_size == size


def test_the_null_shares_no_draw_with_the_normal_alternative_or_the_calibration():
    (normal,) = Catalog([]).laws("normal")
    blocks = [Stream(law, 20, 2, 1).block(0) for law in (laws.NULL, laws.CALIBRATION, normal)]
    assert len(np.unique(blocks)) == np.size(blocks)


def test_a_stated_covariance_is_the_one_drawn():
    covariance = np.array([[4.0, -1.5], [-1.5, 1.0]])
    rows = Stream(laws.with_covariance(covariance), 50, 2, 1).block(0).reshape(-1, 2)
    distances = np.einsum("ij,jk,ik->i", rows, np.linalg.inv(covariance), rows)
    assert stats.kstest(distances, stats.chi2(2).cdf).pvalue > 1e-4


def test_residuals_are_each_groups_rows_less_their_mean():
    plain = Stream(laws.NULL, 9, 2, 1).block(0)
    groups = np.split(plain, [2, 5], axis=1)
    expected = np.concatenate([each - each.mean(axis=1, keepdims=True) for each in groups], axis=1)
    assert np.allclose(GroupMeans((2, 3, 4)).residuals(plain), expected)
