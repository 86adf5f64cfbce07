import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mvnlab.registry.catalog import Catalog

CATALOG = Catalog()
ROWS = 40_000
# Under 200 comparisons, so a sound sampler fails one with probability under 1/5,000.
LEVEL = 1e-6
Z = stats.norm.isf(LEVEL / 2)

UNIVARIATE = {
    "normal": stats.norm(),
    "cauchy": stats.cauchy(),
    "logistic": stats.logistic(),
    "laplace": stats.laplace(),
    "exponential": stats.expon(),
    "halfnormal": stats.halfnorm(),
    "t(3)": stats.t(3),
    "chi2(5)": stats.chi2(5),
    "beta(1,3)": stats.beta(1, 3),
    "betaprime(2,5)": stats.betaprime(2, 5),
    "betaprime(0.3,0.05)": stats.betaprime(0.3, 0.05),
    "gamma(0.5)": stats.gamma(0.5),
    "weibull(2)": stats.weibull_min(2),
    "lognormal(-1,0.5)": stats.lognorm(0.5, scale=np.exp(-1)),
    "invgauss(2,5)": stats.invgauss(2 / 5, scale=5),
    "skewnormal(4)": stats.skewnorm(4),
    "skewnormal(-1)": stats.skewnorm(-1),
}


def rows(text, p=3):
    (law,) = CATALOG.laws(text)
    assert law.obstacle(p) is None
    return law.draw(np.random.default_rng(0), (ROWS // 20, 20, p)).reshape(-1, p)


def follows(values, cdf):
    return stats.kstest(values, cdf, method="asymp").pvalue > LEVEL


def has_mean(values, expected):
    error = values.std(axis=0) / np.sqrt(len(values))
    return bool((np.abs(values.mean(axis=0) - expected) <= Z * error).all())


def has_share(events, expected):
    return stats.binomtest(int(events.sum()), len(events), expected).pvalue > LEVEL


def equicorrelation(rho, p=3):
    return np.full((p, p), rho) + (1 - rho) * np.eye(p)


@pytest.mark.parametrize("text", UNIVARIATE)
def test_a_univariate_law_gives_independent_copies_of_scipys(text):
    x, law = rows(text), UNIVARIATE[text]
    assert follows(x.ravel(), law.cdf)
    assert has_share((x < law.median()).all(axis=1), 1 / 8)


def test_every_univariate_family_is_held_to_scipy():
    families = {name for name, (family, _) in CATALOG.alternatives.items() if family.univariate}
    assert families == {text.partition("(")[0] for text in UNIVARIATE}


@pytest.mark.parametrize("p", [2, 5])
@pytest.mark.parametrize(
    ("text", "cdf"),
    [
        ("mvt(1)", lambda r, p: stats.f.cdf(r / p, p, 1)),
        ("mvt(5)", lambda r, p: stats.f.cdf(r / p, p, 5)),
        ("pearson2(0)", lambda r, p: r ** (p / 2)),
        ("pearson2(1.5)", lambda r, p: stats.beta.cdf(r, p / 2, 2.5)),
        ("pearson7(4)", lambda r, p: stats.betaprime.cdf(r, p / 2, 4 - p / 2)),
        (
            "contaminated(0.1,3)",
            lambda r, p: 0.9 * stats.chi2.cdf(r, p) + 0.1 * stats.chi2.cdf(r / 9, p),
        ),
    ],
)
def test_a_spherical_law_has_its_radius_and_a_uniform_direction(text, cdf, p):
    x = rows(text, p)
    squared_radii = (x**2).sum(axis=1)
    assert follows(squared_radii, lambda r: cdf(r, p))
    cosine = x[:, 0] / np.sqrt(squared_radii)
    assert follows((cosine + 1) / 2, stats.beta((p - 1) / 2, (p - 1) / 2).cdf)


def test_every_projection_of_the_multivariate_laplace_is_laplace():
    x = rows("mvlaplace")
    for projection in (x[:, 0], x.sum(axis=1) / np.sqrt(3)):
        assert follows(projection, stats.laplace(scale=np.sqrt(0.5)).cdf)


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 1, 1), (1, -1, 0)])
def test_a_projection_of_the_normal_mixture_is_a_mixture_of_normals(direction):
    u = np.array(direction)
    first = stats.norm(0, np.sqrt(u @ equicorrelation(-0.3) @ u))
    second = stats.norm(4 * u.sum(), np.sqrt(u @ equicorrelation(0.9) @ u))
    x = rows("nmix(0.7,4,-0.3,0.9)")
    assert follows(x @ u, lambda t: 0.7 * first.cdf(t) + 0.3 * second.cdf(t))


@pytest.mark.parametrize(
    "text",
    [
        *("clayton(0.01)", "clayton(3)", "clayton(500)"),
        *("gumbel(1)", "gumbel(3)", "gumbel(500)"),
        *("tcopula(0.2,0)", "tcopula(3,0.5)"),
    ],
)
def test_a_copula_has_normal_marginals_out_to_the_tails(text):
    x = rows(text)
    assert follows(x[:, -1], stats.norm.cdf)
    assert has_share(np.abs(x[:, 0]) > 3, 2 * stats.norm.sf(3))
    assert np.abs(x).max() < stats.norm.isf(LEVEL / (2 * x.size))


@pytest.mark.parametrize("u", [(0.1, 0.1, 0.1), (0.3, 0.5, 0.8), (0.9, 0.9, 0.9)])
@pytest.mark.parametrize(
    ("text", "copula"),
    [
        ("clayton(2)", lambda u: ((u**-2).sum() - 2) ** -0.5),
        ("gumbel(2.5)", lambda u: np.exp(-(((-np.log(u)) ** 2.5).sum() ** 0.4))),
        (
            "tcopula(2,0.5)",
            lambda u: stats.multivariate_t(shape=equicorrelation(0.5), df=2, seed=0).cdf(
                stats.t.ppf(u, 2), maxpts=20_000
            ),
        ),
    ],
)
def test_a_copula_has_its_joint_distribution_function(text, copula, u):
    assert has_share((rows(text) < stats.norm.ppf(u)).all(axis=1), copula(np.array(u)))


def test_the_t_copula_is_not_the_normal_one():
    x = rows("tcopula(2,0)", 2)
    assert has_mean(x.prod(axis=1), 0)
    assert not has_mean(x.prod(axis=1) ** 2, 1)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("t(0)", "nu must be above 0"),
        ("beta(1,-1)", "b must be above 0"),
        ("lognormal(0,0)", "sigma must be above 0"),
        ("invgauss(1,0)", "lambda must be above 0"),
        ("normal*gamma(-2)", "shape must be above 0"),
        ("rotated(mvt(-1))", "nu must be above 0"),
        ("pearson2(-1)", "m must be above -1"),
        ("pearson7(2.5)", "m must be above p/2, which is 2.5"),
        ("nmix(1.5,0,0,0)", "kappa must be from 0 to 1"),
        ("nmix(0.5,0,-0.25,0)", "rho1 must be above -0.25 and below 1 at p = 5"),
        ("nmix(0.5,0,0,1)", "rho2 must be above -0.25 and below 1 at p = 5"),
        ("contaminated(-0.1,3)", "eps must be from 0 to 1"),
        ("contaminated(0.1,0)", "scale must be above 0"),
        ("clayton(0)", "theta must be above 0"),
        ("gumbel(0.5)", "theta must be at least 1"),
        ("tcopula(0.01,0)", "nu must be above 0.1"),
    ],
)
def test_a_parameter_out_of_range_is_named(text, complaint):
    assert CATALOG.laws(text)[0].obstacle(5) == complaint


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(CATALOG.alternatives.keys() - {"mix", "resample"}))
@given(numbers=st.lists(st.sampled_from([-0.2, 0, 0.2, 0.9, 1, 3, 50]), min_size=4, max_size=4))
def test_accepted_parameters_give_finite_draws_that_the_seed_fixes(name, numbers):
    count = len(CATALOG.alternatives[name][0].parameters)
    (law,) = CATALOG.laws(f"{name}({','.join(map(str, numbers[:count]))})")
    for p in (p for p in (1, 4) if law.obstacle(p) is None):
        first, again = (law.draw(np.random.default_rng(1), (3, 7, p)) for _ in range(2))
        assert np.isfinite(first).all()
        assert np.array_equal(first, again)


def test_the_two_suites_share_no_law_and_apply_in_any_dimension():
    kim, beyond = CATALOG.laws("kim"), CATALOG.laws("beyond")
    assert (len(kim), len({law.name for law in kim + beyond})) == (23, 37)
    assert not any(law.obstacle(p) for law in kim + beyond for p in (2, 5, 100))


def test_declaring_the_alternatives_imports_no_scipy():
    code = "import sys, mvnlab.plugins.alternatives; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
