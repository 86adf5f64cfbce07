import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvnlab import Alternative, InputError, PluginError
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.notation import canonical_name, rotation

CONSTANT = Alternative("fill", lambda rng, shape, x: np.full(shape, x), ["x"], univariate=True)
CATALOG = Catalog([CONSTANT])


def draw(text, shape, catalog=CATALOG):
    return catalog.laws(text)[0].draw(np.random.default_rng(0), shape)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (" T ( 5.0 ) ", "t(5)"),
        ("normal()", "normal"),
        ("normal * Beta(1, 1e0)", "normal*beta(1,1)"),
        ("nmix(.5,+4,-0,0.90)", "nmix(0.5,4,0,0.9)"),
        ("Rotated (normal*t(5))", "rotated(normal*t(5))"),
    ],
)
def test_every_spelling_of_a_law_has_one_name(text, name):
    assert [law.name for law in CATALOG.laws(text)] == [name]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_laws_name_reads_back_with_the_same_parameter(x):
    assert draw(CATALOG.laws(f"fill({x!r})")[0].name, (1, 1, 1)) == x


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "Write it like t(5)"),
        ("t(5", "Write it like t(5)"),
        ("t(5),laplace", "one -a for each"),
        ("__import__('os').getcwd()", "Write it like t(5)"),
        ("t", "It is written t(nu)"),
        ("t(1 0)", "It is written t(nu)"),
        ("t(2+3)", "It is written t(nu)"),
        ("t(inf)", "It is written t(nu)"),
        ("beta(1,2,3)", "It is written beta(a,b)"),
        ("lapalce", "Did you mean 'laplace'"),
        ("normal*mvt(5)", "joins two univariate laws"),
        ("normal*t(5)*t(5)", "joins two univariate laws"),
        ("normal*kim", "That is a suite"),
        ("rotated(rotated(laplace))", "rotate it once only"),
        ("kurita-seo-hanusz", "has no alternatives"),
    ],
)
def test_unreadable_text_is_told_how_to_be_written(text, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        CATALOG.laws(text)


@given(st.lists(st.sampled_from(["t", "rotated", "kim", "(", ")", "*", ",", "5", " ", "\n"])))
def test_any_text_is_read_or_refused_as_input(pieces):
    try:
        laws = CATALOG.laws("".join(pieces))
    except InputError:
        return
    assert all(CATALOG.laws(law.name)[0].name == law.name for law in laws)


def test_a_product_takes_only_its_last_column_from_the_second_law():
    assert (draw("fill(1)*fill(2)", (2, 5, 4)) == [1, 1, 1, 2]).all()


@pytest.mark.parametrize("p", [1, 2, 3, 4, 5, 20])
def test_the_rotation_is_proper_and_spreads_every_column(p):
    matrix = rotation(p)
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(p), atol=1e-13)
    assert np.linalg.det(matrix) == pytest.approx(1)
    assert np.abs(matrix).max() <= np.sqrt(2 / p) + 1e-13


def test_two_columns_are_rotated_by_45_degrees():
    np.testing.assert_allclose(draw("rotated(fill(0)*fill(2))", (1, 3, 2)), np.sqrt(2))


def test_a_suite_is_rotated_law_by_law():
    rotated = [law.name for law in CATALOG.laws("rotated (KIM)")]
    assert rotated == [f"rotated({name})" for name in CATALOG.suite("kim")]


@pytest.mark.parametrize(
    ("sample", "complaint"),
    [
        (lambda rng, shape: 1 / 0, "raised ZeroDivisionError"),
        (lambda rng, shape: np.zeros(shape[1:]), "returned the shape (5, 2), not (3, 5, 2)"),
        (lambda rng, shape: np.full(shape, np.nan), "returned NaN"),
        (lambda rng, shape: np.full(shape, 1j), "returned values of complex128"),
        (lambda rng, shape: None, "returned values of object"),
    ],
)
def test_a_faulty_sampler_is_named(sample, complaint):
    with pytest.raises(PluginError, match=re.escape(f"'mine' (plugin <mine>) {complaint}")):
        draw("rotated(mine)", (3, 5, 2), Catalog([Alternative("mine", sample)]))


def test_every_spelling_of_a_statistics_name_has_one_canonical_form():
    alike = ["mine:c=0.1,k=2", "Mine:K=2.0,c=0.10", " mine : c = 1e-1 : k=+2, ", "MINE:k=2,C=.1"]
    assert {*map(canonical_name, alike)} == {"mine:c=0.1,k=2"}
    assert canonical_name("HZ:") == "hz"
    others = ["mine", "mine:c=0.1", "mine:c=2,k=0.1", "mine:c=0.11,k=2", "mine:c=pca", "mine:c"]
    assert len({*map(canonical_name, [*others, alike[0]])}) == len(others) + 1
