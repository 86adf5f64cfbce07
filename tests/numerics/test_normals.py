import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mvnlab.numerics import normals, normals_kernel


def generator(seed):
    return np.random.Generator(np.random.SFC64(seed))


@given(st.integers(0, 2**63), st.integers(0, 400_000))
def test_the_kernel_draws_numpys_bits_and_leaves_its_state(seed, count):
    ours, numpys = generator(seed), generator(seed)
    drawn = normals_kernel.draw(ours.bit_generator, (count,))
    assert drawn.tobytes() == numpys.standard_normal(count).tobytes()
    assert ours.random() == numpys.random()


def test_a_kernel_that_differs_from_numpy_is_not_used(monkeypatch):
    assert normals.has_twin()
    monkeypatch.setattr(normals_kernel, "_WIDTHS", normals_kernel._WIDTHS * (1 + 1e-15))
    monkeypatch.setattr(normals, "has_twin", normals.has_twin.__wrapped__)
    drawn = normals.standard_normal(generator(1), (5, 2))
    assert np.array_equal(drawn, generator(1).standard_normal((5, 2)))
