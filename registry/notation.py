"""How names are written: `bhep:beta=0.5`, and the distributions `t(5)` or `rotated(laplace)`."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mvnlab.errors import InputError, suggestion
from mvnlab.numerics.floats import Floats, number_text
from mvnlab.registry.alternative import Alternative, Law, Shape
from mvnlab.registry.origin import Origin
from mvnlab.registry.statistic import NAME
from mvnlab.spelling import option

Families = Mapping[str, tuple[Alternative, Origin]]

ROTATED = re.compile(r"rotated\s*\((.*)\)", re.IGNORECASE)
_NUMBERED = re.compile(r"([^@]*)@\s*(\*|\d{1,12})\s*((?::[^@]*)?)")
_TERM = re.compile(rf"({NAME.pattern})(?:\(([^()]*)\))?")


def split_version(text: str) -> tuple[str, str | None]:
    """`mine@2:k=3` is the name `mine:k=3` and the version "2". So is `mine:k=3@2`."""
    if "@" not in text:
        return text, None
    if not (found := _NUMBERED.fullmatch(text.strip())):
        raise InputError(f"Cannot read {text!r}. A version is a number after @, such as mine@2.")
    return found[1] + found[3], found[2]


def with_version(statistic: str, version: int | str | None) -> str:
    name, colon, settings = statistic.partition(":")
    return statistic if version is None else f"{name}@{version}{colon}{settings}"


def canonical_name(text: str) -> str:
    """One spelling of a statistic's name, whatever its case, spaces, order and way with numbers.

    It needs no plugin, and so knows neither aliases nor defaults. Compare it with the canonical
    form of a stored name: it is not itself the name that a run records.
    """
    name, _, settings = text.casefold().partition(":")
    assignments = filter(str.strip, re.split("[:,]", settings))
    written = sorted(_canonical_setting(each) for each in assignments)
    return f"{name.strip()}:{','.join(written)}" if written else name.strip()


def _canonical_setting(assignment: str) -> str:
    parameter, equals, value = (piece.strip() for piece in assignment.partition("="))
    with contextlib.suppress(ValueError):
        value = number_text(float(value))
    return parameter + equals + value


def parse_law(text: str, families: Families, suggest: Callable[[str], str] | None = None) -> Law:
    # A space inside a word stays, so that t(1 0) is not read as t(10).
    written = re.sub(r" ?([(),*]) ?", r"\1", " ".join(text.split()))
    if inner := ROTATED.fullmatch(written):
        if "rotated(" in inner[1].casefold():
            raise InputError(f"Cannot read the alternative {text!r}: rotate it once only.")
        return _rotated(parse_law(inner[1], families, suggest))
    suggest = suggest or (lambda name: suggestion(name, families))
    laws = [_family_law(term, text, families, suggest) for term in written.split("*")]
    if len(laws) == 1:
        return laws[0]
    if len(laws) > 2 or not all(law.families[0][0].univariate for law in laws):
        raise InputError(
            f"Cannot read the alternative {text!r}: F*G joins two univariate laws, as p−1 columns "
            "of F and one of G."
        )
    return _product(*laws)


def rotation(p: int) -> Floats:
    """The fixed rotation: the orthonormal cosine basis (DCT-II), 45° at p = 2."""
    matrix = np.cos(np.pi * np.outer(np.arange(p), np.arange(p) + 0.5) / p)
    matrix /= np.linalg.norm(matrix, axis=1, keepdims=True)
    matrix[-1] *= np.linalg.slogdet(matrix)[0]
    return np.asarray(matrix)


def _family_law(term: str, text: str, families: Families, suggest: Callable[[str], str]) -> Law:
    match = _TERM.fullmatch(term)
    if not match:
        raise InputError(
            f"Cannot read the alternative {text!r}.",
            advice="Write it like t(5), normal*exponential or rotated(beta(1,1)), with one "
            f"{option('alternative')} for each.",
        )
    if match[1].casefold() not in families:
        raise InputError(
            f"Unknown alternative {match[1]!r}.{suggest(match[1])} "
            "`mvnlab list alternatives` shows them all."
        )
    family, origin = families[match[1].casefold()]
    try:
        numbers = [float(word) for word in match[2].split(",")] if match[2] else []
    except ValueError:
        numbers = [math.nan]
    if len(numbers) != len(family.parameters) or not all(map(math.isfinite, numbers)):
        raise InputError(f"Cannot read the alternative {text!r}. It is written {family.written}.")
    name = family.name + (f"({','.join(map(number_text, numbers))})" if numbers else "")
    subject = f"The alternative {name!r}"

    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        with origin.blamed(subject):
            values = np.asarray(family.sample(rng, shape, *numbers))
        if values.dtype.kind not in "fiub":
            raise origin.fault(subject, f"returned values of {values.dtype}, not real numbers")
        if values.shape != shape:
            raise origin.fault(subject, f"returned the shape {values.shape}, not {shape}")
        if np.isnan(values).any():
            raise origin.fault(subject, "returned NaN")
        return values.astype(np.float64, copy=False)

    def obstacle(p: int) -> str | None:
        with origin.blamed(subject):
            return family.check(p, *numbers) if family.check else None

    def variances(p: int) -> list[float | None]:
        with origin.blamed(subject):
            try:
                variance = family.variance(p, *numbers) if family.variance else None
            except OverflowError:
                variance = math.inf
            is_valid = variance is None or variance > 0
        if not is_valid:
            raise origin.fault(subject, f"has the variance {variance}, which is not above 0")
        return [variance] * p

    with origin.blamed(subject):
        is_normal = bool(family.is_normal and family.is_normal(*numbers))
    return Law(
        name,
        draw,
        families=((family, origin),),
        obstacle=obstacle,
        is_normal=is_normal,
        variances=variances,
    )


def _product(first: Law, last: Law) -> Law:
    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        batch, n, p = shape
        return np.concatenate(
            [first.draw(rng, (batch, n, p - 1)), last.draw(rng, (batch, n, 1))], 2
        )

    return Law(
        f"{first.name}*{last.name}",
        draw,
        families=first.families + last.families,
        obstacle=lambda p: first.obstacle(p) or last.obstacle(p),
        factors=(first, last),
        is_normal=first.is_normal and last.is_normal,
        variances=lambda p: first.variances(p)[1:] + last.variances(p)[:1],
    )


def _rotated(law: Law) -> Law:
    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        values = law.draw(rng, shape)
        # A draw past a float's range stays non-finite, and so counts as singular.
        with np.errstate(invalid="ignore", over="ignore"):
            return values @ rotation(shape[2]).T

    return replace(law, name=f"rotated({law.name})", draw=draw, factors=(law,), axes=rotation)
