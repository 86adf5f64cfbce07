"""The skew families, Vale and Maurelli's, and mixtures."""

import math

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.commands.power.alternatives import Alternatives
from mvnlab.errors import InputError
from mvnlab.plugins.alternatives.vale_maurelli import fleishman
from mvnlab.registry.catalog import Catalog
from mvnlab.session import Session
from mvnlab.simulation.design import Design

CATALOG = Catalog()
LEVEL = 1e-7
Z = stats.norm.isf(LEVEL / 2)


def law(text):
    return CATALOG.laws(text)[0]


def rows(drawn, n=20, p=3):
    assert drawn.obstacle(p) is None
    return drawn.draw(np.random.default_rng(0), (100_000 // n, n, p)).reshape(-1, p)


def has_mean(values, expected):
    error = values.std(axis=0) / np.sqrt(len(values))
    return bool((np.abs(values.mean(axis=0) - expected) <= Z * error).all())


def products(x):
    return x[:, :, None] * x[:, None, :]


def equicorrelation(rho, p=3):
    return np.full((p, p), rho) + (1 - rho) * np.eye(p)


@pytest.mark.parametrize(("a", "rho"), [(3, 0), (-1, 0.5), (2, -0.3)])
def test_the_skew_families_have_azzalinis_moments_and_margins(a, rho):
    omega, alpha, nu = equicorrelation(rho), np.full(3, a), 9
    delta = omega @ alpha / math.sqrt(1 + alpha @ omega @ alpha)
    normal, t = rows(law(f"mvskewnormal({a},{rho})")), rows(law(f"mvskewt({a},{nu},{rho})"))
    b = math.sqrt(nu / math.pi) * math.gamma((nu - 1) / 2) / math.gamma(nu / 2)
    assert has_mean(normal, math.sqrt(2 / math.pi) * delta)
    assert has_mean(products(normal), omega)
    assert has_mean(t, b * delta)
    assert has_mean(products(t), nu / (nu - 2) * omega)
    assert law(f"mvskewt({a},{nu},{rho})").means(20, 3) == pytest.approx(b * delta)
    margin = stats.skewnorm(delta[0] / math.sqrt(1 - delta[0] ** 2))
    assert stats.kstest(normal[:5000, 0], margin.cdf).pvalue > LEVEL
    form = np.einsum("ni,ij,nj->n", t, np.linalg.inv(omega), t)
    assert stats.kstest(form / 3, stats.f(3, nu).cdf, method="asymp").pvalue > LEVEL


def exact_moments(h, c, d):
    """By Gauss–Hermite quadrature, which is exact for these polynomials."""
    z, weights = np.polynomial.hermite_e.hermegauss(10)
    y = h * z + c * (z**2 - 1) + d * (z**3 - 3 * z)
    return [weights @ y**k / weights.sum() for k in (1, 2, 3, 4)]


def test_fleishmans_cubic_is_the_one_in_his_table():
    h, c, d = fleishman(1.75, 3.75)
    assert (h - 3 * d, c, d) == pytest.approx((0.92966052, 0.39949667, -0.03646699), abs=1e-6)


def test_a_cubic_is_found_wherever_one_exists():
    for point in np.random.default_rng(0).standard_normal((25, 3)):
        cubic = point / np.linalg.norm(point) / np.sqrt([1, 2, 6])
        _, _, skewness, kurtosis = exact_moments(*cubic)
        found = fleishman(skewness, kurtosis - 3)
        assert exact_moments(*found) == pytest.approx([0, 1, skewness, kurtosis], abs=1e-7)
        assert found[0] >= abs(cubic[0]) - 1e-6


@pytest.mark.parametrize("given", [(2, 7, 0.5), (-1, 1.5, -0.3), (0, -1, 0.9), (0, 0, 0.4)])
def test_vale_and_maurellis_has_the_moments_asked_for(given):
    skewness, excess, rho = given
    x = rows(law(f"vale-maurelli{given}"))
    assert has_mean(x, 0)
    assert has_mean(products(x), equicorrelation(rho))
    assert has_mean(x**3, skewness)
    assert has_mean(x**4, excess + 3)


@pytest.mark.parametrize(
    ("text", "p", "cause"),
    [
        ("vale-maurelli(2,1,0)", 2, "no distribution"),
        ("vale-maurelli(2,3,0)", 2, "Fleishman"),
        ("vale-maurelli(0,-1.2,0)", 2, "Fleishman"),
        ("vale-maurelli(0,200,0)", 2, "Fleishman"),
        ("vale-maurelli(2,7,-0.8)", 2, "normal columns"),
        ("vale-maurelli(2,7,-0.45)", 3, "normal columns"),
        ("vale-maurelli(2,7,1)", 2, "below 1"),
        ("mvskewt(1,0,0)", 2, "nu"),
        ("mvskewnormal(1,-0.6)", 3, "rho"),
        ("mix(0.5,t(0),normal)", 2, "nu"),
        ("mix(5/sqrt(n),t(3),normal)", 2, "n ≥ 25"),
        ("mix(1.5,t(3),normal)", 2, "from 0 to 1"),
        ("mix(nan,t(3),normal)", 2, "from 0 to 1"),
        ("mix(0.5,t(3))", 2, "written mix"),
        ("mix(0.5,kim,normal)", 2, "suite"),
        ("normal*mix(0.5,t(3),normal)", 2, "univariate"),
        ("mix(0.5," * 400 + "normal" + ",normal)" * 400, 2, "brackets"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_does_not_exist_is_refused(text, p, cause):
    with pytest.raises(InputError, match=cause):
        mvnlab.power("zm", alternative=text, n=20, p=p, store=False)


def test_a_mixture_takes_whole_rows_from_each_part():
    x = rows(law("mix(0.3, beta(1,1), gamma(100))"))
    is_first = x < 1
    assert (is_first == is_first[:, :1]).all()
    assert has_mean(is_first, 0.3)
    assert has_mean(x, 0.3 * 0.5 + 0.7 * 100)
    assert has_mean(x**2, 0.3 / 3 + 0.7 * 100 * 101)


@pytest.mark.parametrize("n", [4, 25, 400])
def test_a_local_weight_falls_as_the_root_of_n(n):
    assert has_mean(rows(law("mix(2/sqrt(n),beta(1,1),gamma(100))"), n) < 1, 2 / math.sqrt(n))


def test_a_mixture_has_one_name_and_knows_when_it_is_normal():
    written = "MIX( 2.0 / √n , rotated(normal * t(5.0)), mix(.5, normal, laplace))"
    assert law(written).name == "mix(2/sqrt(n),rotated(normal*t(5)),mix(0.5,normal,laplace))"
    assert law("mix(0,t(3),normal)").is_normal
    assert law("mix(0.5,skewnormal(0),normal)").is_normal
    assert not law("mix(0.5,contaminated(1,3),normal)").is_normal
    assert not law("mix(1/sqrt(n),normal,t(3))").is_normal


def with_covariance(text, p=3, plugin=None):
    design = Design.of(statistic="royston", alternative=text, n=20, p=p, covariance=0.6)
    with Session(mvnlab.Context(store=False, plugin=plugin)) as session:
        (drawn,) = Alternatives(session, design).drawn.values()
    return drawn.law


@pytest.mark.parametrize(
    ("text", "n", "p"),
    [
        ("vale-maurelli(1,2,0)", 20, 3),
        ("mvskewt(0,9,0)", 20, 3),
        ("mvskewt(4,9,0)", 20, 1),
        ("mvskewnormal(4,0)", 20, 1),
        ("mix(0.3,laplace,normal*logistic)", 20, 3),
        ("rotated(mix(0.3,chi2(2),gamma(2)))", 20, 3),
        ("mix(0.3,exponential,normal)", 20, 1),
        ("mix(3/sqrt(n),contaminated(1,4),normal)", 16, 3),
        ("mix(3/sqrt(n),contaminated(1,4),normal)", 400, 3),
    ],
)
def test_uncorrelated_columns_are_given_the_stated_covariance(text, n, p):
    x = rows(with_covariance(text, p), n, p)
    assert has_mean(products(x - x.mean(axis=0)), equicorrelation(0.6, p))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vale-maurelli(1,2,0.3)", "correlations"),
        ("mvskewnormal(4,0)", "correlations"),
        ("mvskewt(0,2,0)", "not finite"),
        ("mix(0.3,exponential,normal)", "correlations"),
        ("mix(0.3,rotated(normal*laplace),normal)", "correlations"),
        ("mix(0.1,cauchy,normal)", "not finite"),
        ("mix(0.1,mine,normal)", "`mean`"),
    ],
)
def test_any_other_is_refused_a_covariance(text, cause):
    mine = mvnlab.Alternative("mine", lambda rng, shape: rng.random(shape), variance=lambda p: 1)
    with pytest.raises(InputError, match=cause):
        with_covariance(text, plugin=[mine])


@pytest.mark.parametrize("name", ["mix", "resample", "vale-maurelli", "mvskewnormal", "mvskewt"])
def test_a_new_name_gives_way_to_a_plugins_own(name):
    mine = mvnlab.Alternative(name, lambda rng, shape, a: np.full(shape, a), ["a"])
    (found,) = Catalog([mine]).laws(f"{name}(7)")
    assert (rows(found) == 7).all()
