"""The twenty tests on Mardia's skewness b1 and kurtosis b2."""

from collections.abc import Sequence
from functools import partial
from itertools import product

from mvnlab import Sample, Statistic, Term, hookimpl, squared
from mvnlab.plugins.citations import cite
from mvnlab.plugins.statistics import shapes
from mvnlab.plugins.statistics.elsewhere import MARDIA, catalogued
from mvnlab.plugins.statistics.faults.describing import joint_skewness, row_tails
from mvnlab.plugins.statistics.measures.mardia_measures import (
    B1_COST,
    B2_COST,
    BOTH_COST,
    DDOF,
    b1_by_divisor,
    b2,
    b2_by_divisor,
    distinct_third_moments,
)
from mvnlab.plugins.statistics.moments import large_sample
from mvnlab.plugins.statistics.moments import mardia_transformations as transformations
from mvnlab.toolbox.references import chi_squared, standard_normal

_CHI_F = chi_squared("f", distinct_third_moments)
CHI_F_PLUS_ONE = chi_squared("f+1", lambda p: distinct_third_moments(p) + 1)
_CHI_TWO = chi_squared("2", lambda p: 2)

_F = "f = p(p+1)(p+2)/6"
_B1 = f"b1 = Σ g_jk³/n², g_jk is the inner product of whitened rows j and k, and {_F}"
_B2 = "b2 = Σ r_j²/n, r_j is row j's squared Mahalanobis distance, and β = p(p+2)"
_MOMENTS = "μ = β(n−1)/(n+1), σ² = 8β(n−3)(n−p−1)(n−p+1)/((n+1)²(n+3)(n+5))"
_DELTA = "δ = −(p+8)/(3β)"

_BLIND_TO_SYMMETRY = "It has little power against symmetric laws with light tails."
_BIASED = "The reference ignores the bias of b2, and rejects too often unless n is far above p²."
_POLE = "W_k has a pole: very light tails come out large and positive. Read the side from zm-star."
_BOUNDED = "The transformation is bounded above, so the reference understates very heavy tails."
_NOT_NORMAL = "N_s stays skewed at every n, so the reference is only approximate, most at small p."


def _tails(sample: Sample, columns: Sequence[str]) -> str:
    return shapes.tails(transformations.kurt_exact_moments(b2(sample), sample.n, sample.p)[0])


_skewness_test = partial(
    Statistic,
    measure=b1_by_divisor,
    parameters=[DDOF],
    invariance="affine",
    cost=B1_COST,
    explain=shapes.most_skewed,
)
kurtosis_test = partial(
    Statistic,
    measure=b2_by_divisor,
    parameters=[DDOF],
    reference=standard_normal,
    tail="both",
    invariance="affine",
    cost=B2_COST,
    explain=_tails,
)
_omnibus = partial(Statistic, invariance="affine", cost=BOTH_COST)

SKEWNESS = (
    _skewness_test(
        "mardia-skew",
        transformation=transformations.skew_scaled,
        reference=_CHI_F,
        aliases=["ms"],
        summary="Mardia's skewness",
        formula=f"M_s = n·b1/6, where {_B1}",
        citation=cite("mardia-1970"),
        caveats=[_BLIND_TO_SYMMETRY, "The reference rejects too seldom in small samples."],
        reference_holds=large_sample.reference_holds,
        diagnose=lambda sample, limit: [joint_skewness(sample)],
        checks="skewness, any direction",
        title="Mardia's skewness",
        symbols=lambda n, p: ["b1", f"χ²({distinct_third_moments(p):.0f})"],
    ),
    _skewness_test(
        "mardia-skew-star",
        transformation=transformations.skew_exact_mean,
        reference=_CHI_F,
        summary="Mardia's skewness, corrected for small samples",
        formula=f"b1(p+1)(n+1)(n+3) / (6((n+1)(p+1) − 6)), where {_B1}",
        citation=cite("mardia-1974"),
        caveats=[_BLIND_TO_SYMMETRY, "R's MVN gives this as Mardia's skewness below n = 20."],
        reference_holds=large_sample.reference_holds,
    ),
    _skewness_test(
        "mardia-skew-normal",
        transformation=transformations.skew_standardised,
        reference=standard_normal,
        summary="Mardia's skewness, standardised",
        formula=f"N_s = (n·b1/6 − f)/√(2f), where {_B1}",
        citation=cite("mardia-foster-1983"),
        caveats=[_BLIND_TO_SYMMETRY, _NOT_NORMAL],
    ),
    _skewness_test(
        "mardia-skew-wh",
        transformation=transformations.skew_wilson_hilferty,
        reference=standard_normal,
        summary="Mardia's skewness, by Wilson and Hilferty's cube root",
        formula=f"W_s = (∛(n·b1/(6f)) − 1 + 2/(9f)) / √(2/(9f)), where {_B1}",
        citation=cite("mardia-foster-1983"),
        caveats=[_BLIND_TO_SYMMETRY],
    ),
)

KURTOSIS = (
    kurtosis_test(
        "zm",
        transformation=transformations.kurt_standardised,
        aliases=["mardia-kurt", "mk"],
        summary="Mardia's kurtosis",
        formula=f"T_k = (b2 − β)/√(8β/n), where {_B2}",
        citation=cite("mardia-1970"),
        caveats=[_BIASED],
        symbols=lambda n, p: ["b2", "z"],
    ),
    kurtosis_test(
        "zm-star",
        transformation=transformations.kurt_exact_moments,
        summary="Mardia's kurtosis, with its exact mean and variance",
        formula=f"N_k = (b2 − μ)/σ, where {_MOMENTS}, {_B2}",
        citation=cite("mardia-1974"),
        caveats=["b2 is skewed to the right, so the reference's two tails are unequal in size."],
        reference_holds=large_sample.kurtosis_reference_holds,
        diagnose=lambda sample, limit: [row_tails(sample)],
        checks="tails, all directions",
        title="Mardia's kurtosis (1974)",
        form="The kurtosis is zm-star, not zm.",
        symbols=lambda n, p: ["b2", "z"],
    ),
    kurtosis_test(
        "mardia-kurt-wh",
        transformation=transformations.kurt_wilson_hilferty,
        summary="Mardia's kurtosis, by Wilson and Hilferty's cube root",
        formula=(
            "W_k = 3√(f1/2)·[1 − 2/(9f1) − ∛((1 − 2/f1)/(1 + N_k√(2/(f1−4))))], where N_k is "
            "zm-star, f1 = 6 + 4t(t + √(1+t²)) and t = √(np(p+2)/2)/(p+8)"
        ),
        citation=cite("mardia-foster-1983"),
        caveats=[_POLE],
    ),
    kurtosis_test(
        "znt",
        transformation=transformations.kurt_normalised,
        summary="Mardia's kurtosis, by a normalising transformation",
        formula=f"E_k = √(n/(8β))·[(exp(δ(b2−β)) − 1)/δ + 2β(1−2δ)/n], where {_DELTA}, {_B2}",
        citation=cite("enomoto-2020"),
        caveats=[_BOUNDED, "Kim (2020, 2021) misprints the '− 1' inside the exponential."],
    ),
    kurtosis_test(
        "znt-star",
        transformation=transformations.kurt_normalised_exact,
        summary="Mardia's kurtosis, normalised with its exact mean and variance",
        formula=(
            f"(1 − exp(δ(b2−μ) − δ²σ²/2)) / √(exp(δ²σ²) − 1), where {_DELTA}, {_MOMENTS}, {_B2}"
        ),
        citation=cite("kurita-seo-hanusz"),
        caveats=[_BOUNDED],
        reference_holds=large_sample.reference_holds,
    ),
)

JARQUE_BERA = (
    _omnibus(
        "mjb-m",
        parts=["mardia-skew", squared("zm")],
        reference=CHI_F_PLUS_ONE,
        summary="Jarque–Bera test on Mardia's measures",
        formula=f"mardia-skew + zm², with {_F}",
        citation=cite("koizumi-okamoto-seo-2009"),
        caveats=[_BIASED, "The paper prints p(p+1) for p(p+2) in the kurtosis term."],
    ),
    _omnibus(
        "mjb-m-star",
        parts=["mardia-skew-star", squared("zm-star")],
        reference=CHI_F_PLUS_ONE,
        summary="Jarque–Bera test on Mardia's measures, with exact moments",
        formula=f"mardia-skew-star + zm-star², with {_F}",
        citation=cite("koizumi-okamoto-seo-2009"),
        caveats=["Kurtosis is one degree of freedom in f + 1, so it counts for little at large p."],
        reference_holds=large_sample.reference_holds,
    ),
)

# Kim's nine: a letter for the skewness term, then a letter for the kurtosis term.
_SKEWNESS_TERMS = {
    "m": (Term("mardia-skew"), "M_s", CHI_F_PLUS_ONE, []),
    "n": (squared("mardia-skew-normal"), "N_s²", _CHI_TWO, [_NOT_NORMAL]),
    "w": (squared("mardia-skew-wh"), "W_s²", _CHI_TWO, []),
}
_KURTOSIS_TERMS = {
    "n": (squared("zm-star"), "N_k²", []),
    "w": (squared("mardia-kurt-wh"), "W_k²", [_POLE]),
    "e": (squared("znt"), "E_k²", [_BOUNDED]),
}
_MEASURED = {"ne": large_sample.reference_holds_with_normal_skewness}


def _kim(first: str, second: str) -> Statistic:
    skewness, skewness_symbol, reference, skewness_caveats = _SKEWNESS_TERMS[first]
    kurtosis, kurtosis_symbol, kurtosis_caveats = _KURTOSIS_TERMS[second]
    symbols = f"{skewness_symbol} + {kurtosis_symbol}"
    power = "²" if skewness.squared else ""
    return _omnibus(
        first + second,
        parts=[skewness, kurtosis],
        reference=reference,
        summary=f"Kim's omnibus test {symbols} on Mardia's measures",
        formula=f"{symbols} = {skewness.statistic}{power} + {kurtosis.statistic}²",
        citation=cite("kim-2020"),
        caveats=[
            "The reference takes the two terms as independent, which they are only at large n.",
            *skewness_caveats,
            *kurtosis_caveats,
        ],
        reference_holds=_MEASURED.get(first + second),
    )


@hookimpl
def mvnlab_statistics() -> list[Statistic]:
    nine = [_kim(*letters) for letters in product(_SKEWNESS_TERMS, _KURTOSIS_TERMS)]
    return catalogued(MARDIA, *SKEWNESS, *KURTOSIS, *JARQUE_BERA, *nine)
