"""The built-in alternatives, and the named lists of them. Each paper names its own list too."""

from mvnlab import Alternative, Suite, hookimpl
from mvnlab.plugins.alternatives.applied import APPLIED, FAULTS
from mvnlab.plugins.alternatives.derived import DERIVED
from mvnlab.plugins.alternatives.multivariate import MULTIVARIATE
from mvnlab.plugins.alternatives.skewed import SKEWED
from mvnlab.plugins.alternatives.univariate import UNIVARIATE
from mvnlab.plugins.alternatives.vale_maurelli import VALE_MAURELLI

KIM = Suite(
    "kim",
    (
        *("cauchy", "logistic", "t(2)", "t(5)"),
        *("beta(1,1)", "beta(2,2)", "beta(1,2)"),
        *("exponential", "lognormal(0,0.5)", "gamma(0.5)", "gamma(5)", "chi2(5)", "chi2(15)"),
        *("normal*t(5)", "normal*beta(1,1)", "normal*exponential", "normal*chi2(5)"),
        *("nmix(0.5,4,0,0)", "nmix(0.5,0,0,0.9)", "nmix(0.5,4,0,0.9)"),
        *("nmix(0.9,4,0,0)", "nmix(0.9,0,0,0.9)", "nmix(0.9,4,0,0.9)"),
    ),
    "The 23 non-normal alternatives of Kim (2020) and Kim (2021)",
)

BEYOND = Suite(
    "beyond",
    (
        *("laplace", "mvt(5)", "mvlaplace", "contaminated(0.1,3)"),
        *("pearson2(0)", "pearson2(1)"),
        *("skewnormal(5)", "weibull(1.5)", "halfnormal", "invgauss(1,5)"),
        "normal*lognormal(0,0.5)",
        *("clayton(3)", "gumbel(3)", "tcopula(2,0.5)"),
    ),
    "14 laws outside Kim's list: heavy and light tails, skewness, and non-normal copulas",
)


@hookimpl
def mvnlab_alternatives() -> list[Alternative | Suite]:
    families = [*UNIVARIATE, *MULTIVARIATE, *SKEWED, VALE_MAURELLI, *DERIVED, *FAULTS]
    return [*families, KIM, BEYOND, APPLIED]
