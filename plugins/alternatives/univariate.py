"""Alternatives whose entries are independent copies of one univariate law."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from mvnlab import Alternative, Floats, Shape


def log_gamma(rng: Generator, k: float, size: tuple[int, ...]) -> Floats:
    """The logarithm of a gamma variable, which at a small shape k would itself round to zero."""
    if k >= 1:
        return np.log(rng.standard_gamma(k, size))
    return np.log(rng.standard_gamma(k + 1, size)) - rng.standard_exponential(size) / k


def beta_prime(rng: Generator, shape: Shape, a: float, b: float) -> Floats:
    # A ratio of gammas keeps the upper tail, which B/(1 − B) would round away.
    with np.errstate(over="ignore"):
        return np.exp(log_gamma(rng, a, shape) - log_gamma(rng, b, shape))


def skew_normal(rng: Generator, shape: Shape, a: float) -> Floats:
    folded, free = np.abs(rng.standard_normal(shape)), rng.standard_normal(shape)
    length = math.hypot(1, a)
    return a / length * folded + free / length


def t_variance(nu: float) -> float:
    return nu / (nu - 2) if nu > 2 else math.inf


def _weibull_variance(k: float) -> float:
    first, second = math.lgamma(1 + 1 / k), math.lgamma(1 + 2 / k)
    return math.exp(2 * first) * math.expm1(second - 2 * first)


def above(least: float, **parameters: float) -> str | None:
    """What is wrong, if one of the parameters is not above `least`."""
    low = [name for name, value in parameters.items() if value <= least]
    return f"{low[0]} must be above {least:g}" if low else None


def _family(
    name: str,
    sample: Callable[..., Any],
    summary: str,
    *parameters: str,
    variance: Callable[..., float],
    mean: Callable[..., float | None] = lambda *values: 0,
    signed: str = "",
    is_normal: Callable[..., bool] | None = None,
) -> Alternative:
    """A family whose parameters are all positive, but for the one that is `signed`.

    A symmetric one has its centre for a `mean`, even where its tails are too heavy to have one.
    """

    def check(p: int, *values: float) -> str | None:
        return above(0, **{k: v for k, v in zip(parameters, values, strict=True) if k != signed})

    return Alternative(
        name,
        sample,
        parameters,
        univariate=True,
        summary=summary,
        check=check,
        is_normal=is_normal,
        variance=lambda p, *values: variance(*values),
        mean=lambda p, *values: mean(*values),
    )


UNIVARIATE = (
    _family(
        "normal",
        Generator.standard_normal,
        "Standard normal: its power is the test's size",
        variance=lambda: 1,
        is_normal=lambda: True,
    ),
    _family("cauchy", Generator.standard_cauchy, "Standard Cauchy", variance=lambda: math.inf),
    _family(
        "logistic",
        lambda rng, size: rng.logistic(size=size),
        "Standard logistic",
        variance=lambda: math.pi**2 / 3,
    ),
    _family(
        "laplace", lambda rng, size: rng.laplace(size=size), "Standard Laplace", variance=lambda: 2
    ),
    _family(
        "exponential",
        Generator.standard_exponential,
        "Exponential with mean 1",
        variance=lambda: 1,
        mean=lambda: 1,
    ),
    _family(
        "halfnormal",
        lambda rng, size: np.abs(rng.standard_normal(size)),
        "The absolute value of a standard normal",
        variance=lambda: 1 - 2 / math.pi,
        mean=lambda: math.sqrt(2 / math.pi),
    ),
    _family(
        "t",
        lambda rng, size, nu: rng.standard_t(nu, size),
        "Student's t with nu degrees of freedom",
        "nu",
        variance=t_variance,
    ),
    _family(
        "chi2",
        lambda rng, size, nu: rng.chisquare(nu, size),
        "Chi-squared with nu degrees of freedom",
        "nu",
        variance=lambda nu: 2 * nu,
        mean=lambda nu: nu,
    ),
    _family(
        "beta",
        lambda rng, size, a, b: rng.beta(a, b, size),
        "Beta; beta(1,1) is the uniform",
        "a",
        "b",
        variance=lambda a, b: a * b / (a + b) ** 2 / (a + b + 1),
        mean=lambda a, b: a / (a + b),
    ),
    _family(
        "betaprime",
        beta_prime,
        "Beta prime: B/(1 − B) for a beta(a,b) variable B",
        "a",
        "b",
        variance=lambda a, b: a * (a + b - 1) / (b - 2) / (b - 1) ** 2 if b > 2 else math.inf,
        mean=lambda a, b: a / (b - 1) if b > 1 else None,
    ),
    _family(
        "gamma",
        lambda rng, size, k: rng.standard_gamma(k, size),
        "Gamma with scale 1",
        "shape",
        variance=lambda k: k,
        mean=lambda k: k,
    ),
    _family(
        "weibull",
        lambda rng, size, k: rng.weibull(k, size),
        "Weibull with scale 1",
        "shape",
        variance=_weibull_variance,
        mean=lambda k: math.gamma(1 + 1 / k),
    ),
    _family(
        "lognormal",
        lambda rng, size, mu, sigma: rng.lognormal(mu, sigma, size),
        "Lognormal whose logarithm has mean mu and standard deviation sigma",
        "mu",
        "sigma",
        variance=lambda mu, sigma: math.expm1(sigma**2) * math.exp(2 * mu + sigma**2),
        mean=lambda mu, sigma: math.exp(mu + sigma**2 / 2),
        signed="mu",
    ),
    _family(
        "invgauss",
        lambda rng, size, mean, lam: rng.wald(mean, lam, size),
        "Inverse Gaussian, with variance mean³/lambda",
        "mean",
        "lambda",
        variance=lambda mean, lam: mean**3 / lam,
        mean=lambda mean, lam: mean,
    ),
    _family(
        "skewnormal",
        skew_normal,
        "Azzalini's skew-normal, of density 2φ(x)Φ(ax)",
        "a",
        variance=lambda a: 1 - 2 / math.pi * (a / math.hypot(1, a)) ** 2,
        mean=lambda a: math.sqrt(2 / math.pi) * a / math.hypot(1, a),
        signed="a",
        is_normal=lambda a: a == 0,
    ),
)
