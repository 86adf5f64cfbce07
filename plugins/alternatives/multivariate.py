"""Alternatives whose columns depend on one another: spherical laws, mixtures and copulas."""

import math

import numpy as np
from numpy.random import Generator

from mvnlab import Alternative, Floats, Shape
from mvnlab.plugins.alternatives.univariate import above, log_gamma, t_variance
from mvnlab.toolbox.references import special


def multivariate_t(rng: Generator, shape: Shape, nu: float) -> Floats:
    with np.errstate(over="ignore"):
        stretch = np.exp((math.log(nu / 2) - log_gamma(rng, nu / 2, _rows(shape))) / 2)
        return rng.standard_normal(shape) * stretch


def multivariate_laplace(rng: Generator, shape: Shape) -> Floats:
    return rng.standard_normal(shape) * np.sqrt(rng.standard_exponential(_rows(shape)))


def pearson_ii(rng: Generator, shape: Shape, m: float) -> Floats:
    """The squared radius is beta(p/2, m + 1): a χ²(p) over itself plus a χ²(2m + 2)."""
    z = rng.standard_normal(shape)
    total = np.einsum("bni,bni->bn", z, z)[:, :, None] + rng.chisquare(2 * m + 2, _rows(shape))
    return np.asarray(z / np.sqrt(total))


def pearson_vii(rng: Generator, shape: Shape, m: float) -> Floats:
    nu = 2 * m - shape[2]
    return multivariate_t(rng, shape, nu) / math.sqrt(nu)


def normal_mixture(
    rng: Generator, shape: Shape, kappa: float, mu: float, rho1: float, rho2: float
) -> Floats:
    first = rng.random(_rows(shape)) < kappa
    correlated = equicorrelated(rng.standard_normal(shape), np.where(first, rho1, rho2))
    return correlated + np.where(first, 0.0, mu)


def _mixture_variance(p: int, kappa: float, mu: float, rho1: float, rho2: float) -> float | None:
    between = kappa * (1 - kappa) * mu**2
    return None if p > 1 and kappa * rho1 + (1 - kappa) * rho2 + between else 1 + between


def contaminated(rng: Generator, shape: Shape, eps: float, scale: float) -> Floats:
    return rng.standard_normal(shape) * np.where(rng.random(_rows(shape)) < eps, scale, 1.0)


# The two Archimedean copulas use Marshall and Olkin's frailty V: U = ψ(E/V), for the Laplace
# transform ψ of V. They work with log U throughout, so neither tail rounds to 0 or 1.


def clayton(rng: Generator, shape: Shape, theta: float) -> Floats:
    """V is gamma(1/θ), and ψ(t) = (1 + t)^(−1/θ)."""
    log_ratio = np.log(rng.standard_exponential(shape)) - log_gamma(rng, 1 / theta, _rows(shape))
    return np.asarray(special().ndtri_exp(-np.logaddexp(0, log_ratio) / theta))


def gumbel(rng: Generator, shape: Shape, theta: float) -> Floats:
    """V is positive stable of index a = 1/θ, by Kanter's formula, and ψ(t) = exp(−t^a)."""
    a, angle = 1 / theta, np.pi * (1 - rng.random(_rows(shape)))
    frailty_to_a = (
        np.sin(a * angle) ** a
        * (np.sin((1 - a) * angle) / rng.standard_exponential(_rows(shape))) ** (1 - a)
        / np.sin(angle)
    )
    return np.asarray(special().ndtri_exp(-(rng.standard_exponential(shape) ** a) / frailty_to_a))


def t_copula(rng: Generator, shape: Shape, nu: float, rho: float) -> Floats:
    t = equicorrelated(multivariate_t(rng, shape, nu), rho)
    # Both tails go through the lower one, where a probability keeps its digits.
    return np.asarray(np.copysign(special().ndtri(special().stdtr(nu, -np.abs(t))), t))


def _rows(shape: Shape) -> Shape:
    return shape[0], shape[1], 1


def equicorrelated(z: Floats, rho: Floats | float) -> Floats:
    """The rows times the square root of the matrix with a unit diagonal and rho elsewhere."""
    p = z.shape[2]
    across, along = np.sqrt(1 - rho), np.sqrt(1 + (p - 1) * rho)
    return np.asarray(across * z + (along - across) / p * np.einsum("bni->bn", z)[:, :, None])


def centred(p: int, *parameters: float) -> float:
    return 0


def _share(name: str, value: float) -> str | None:
    return None if 0 <= value <= 1 else f"{name} must be from 0 to 1"


def correlation(name: str, value: float, p: int) -> str | None:
    least = -1 / max(p - 1, 1)
    return None if least < value < 1 else f"{name} must be above {least:.4g} and below 1 at p = {p}"


MULTIVARIATE = (
    Alternative(
        "mvt",
        multivariate_t,
        ["nu"],
        summary="Multivariate t, with one divisor a row; mvt(1) is the multivariate Cauchy",
        check=lambda p, nu: above(0, nu=nu),
        variance=lambda p, nu: t_variance(nu),
        mean=centred,
    ),
    Alternative(
        "mvlaplace",
        multivariate_laplace,
        summary="Multivariate Laplace: a normal row times the root of one exponential",
        variance=lambda p: 1,
        mean=centred,
    ),
    Alternative(
        "pearson2",
        pearson_ii,
        ["m"],
        summary="Pearson type II, of density ∝ (1 − ‖x‖²)^m; pearson2(0) is uniform in the ball",
        check=lambda p, m: above(-1, m=m),
        variance=lambda p, m: 1 / (p + 2 * m + 2),
        mean=centred,
    ),
    Alternative(
        "pearson7",
        pearson_vii,
        ["m"],
        summary="Pearson type VII, of density ∝ (1 + ‖x‖²)^(−m): a rescaled mvt(2m − p)",
        check=lambda p, m: None if m > p / 2 else f"m must be above p/2, which is {p / 2:g}",
        variance=lambda p, m: t_variance(2 * m - p) / (2 * m - p),
        mean=centred,
    ),
    Alternative(
        "nmix",
        normal_mixture,
        ["kappa", "mu", "rho1", "rho2"],
        summary="kappa·N(0, R1) + (1 − kappa)·N((mu,…,mu), R2), with correlations rho1 and rho2",
        check=lambda p, kappa, mu, rho1, rho2: (
            _share("kappa", kappa) or correlation("rho1", rho1, p) or correlation("rho2", rho2, p)
        ),
        is_normal=lambda kappa, mu, rho1, rho2: kappa in (0, 1) or (mu == 0 and rho1 == rho2),
        variance=_mixture_variance,
        mean=lambda p, kappa, mu, rho1, rho2: (1 - kappa) * mu,
    ),
    Alternative(
        "contaminated",
        contaminated,
        ["eps", "scale"],
        summary="Standard normal rows, each multiplied by scale with probability eps",
        check=lambda p, eps, scale: _share("eps", eps) or above(0, scale=scale),
        is_normal=lambda eps, scale: eps in (0, 1) or scale == 1,
        variance=lambda p, eps, scale: 1 - eps + eps * scale**2,
        mean=centred,
    ),
    Alternative(
        "clayton",
        clayton,
        ["theta"],
        summary="Normal marginals joined by Clayton's copula; Kendall's τ is theta/(theta + 2)",
        check=lambda p, theta: above(0, theta=theta),
    ),
    Alternative(
        "gumbel",
        gumbel,
        ["theta"],
        summary="Normal marginals joined by Gumbel's copula; Kendall's τ is 1 − 1/theta",
        check=lambda p, theta: None if theta >= 1 else "theta must be at least 1",
        is_normal=lambda theta: theta == 1,
        variance=lambda p, theta: 1 if theta == 1 else None,
        mean=centred,
    ),
    Alternative(
        "tcopula",
        t_copula,
        ["nu", "rho"],
        summary="Normal marginals joined by the t copula, with every correlation rho",
        # With fewer degrees of freedom the t variable itself overflows.
        check=lambda p, nu, rho: above(0.1, nu=nu) or correlation("rho", rho, p),
        variance=lambda p, nu, rho: None if rho else 1,
        mean=centred,
    ),
)
