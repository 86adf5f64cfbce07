"""How names are written: `bhep:beta=0.5`, and the distributions `t(5)` or `rotated(laplace)`."""

import contextlib
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from mvnlab.errors import InputError, suggestion
from mvnlab.numerics.floats import Floats, number_text
from mvnlab.registry.alternative import Alternative, Law, Shape
from mvnlab.registry.mixture import Weight, mixture
from mvnlab.registry.origin import Origin
from mvnlab.registry.resampling import Reader, resampled
from mvnlab.registry.statistic import NAME
from mvnlab.spelling import option, other_command
from mvnlab.wording import joined

Families = Mapping[str, tuple[Alternative, Origin]]

ROTATED = re.compile(r"rotated\s*\((.*)\)", re.IGNORECASE)
_NUMBERED = re.compile(r"([^@]*)@\s*(\*|\d{1,12})\s*((?::[^@]*)?)")
_TERM = re.compile(rf"({NAME.pattern})(?:\(([^()]*)\))?")
_CALL = re.compile(rf"({NAME.pattern})\((.*)\)")
_RESAMPLE = re.compile(r"(?<![\w.-])resample\s*\(", re.IGNORECASE)
_QUOTED = re.compile(r"""\s*(["'])(.*?)\1\s*\)""")
_OVER_ROOT_N = re.compile(r"/ ?(?:sqrt\(n\)|√n)$", re.IGNORECASE)
_MIX_FORMS = "it is written mix(w,A,B) with w from 0 to 1, or mix(c/sqrt(n),A,B)"
_MOST_BRACKETS, _LARGEST_LOCAL = 50, 1e6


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


def parse_law(
    text: str,
    families: Families,
    suggest: Callable[[str], str] | None = None,
    read: Reader | None = None,
) -> Law:
    """Without `read`, no file is opened and `resample` is refused."""
    bare, paths = _without_paths(text) if _is_ours("resample", families) else (text, [])
    # A space inside a word stays, so that t(1 0) is not read as t(10).
    written = re.sub(r" ?([(),*]) ?", r"\1", " ".join(bare.split()))
    advise = suggest or (lambda name: suggestion(name, families))

    def refusal(why: str) -> InputError:
        return InputError(f"Cannot read the alternative {text!r}: {why}.")

    def whole(part: str) -> Law:
        laws = [term(each) for each in _split(part, "*")]
        if len(laws) == 1:
            return laws[0]
        if len(laws) > 2 or any(law.factors or not law.families[0][0].univariate for law in laws):
            raise refusal("F*G joins two univariate laws, as p−1 columns of F and one of G")
        return _product(*laws)

    def term(part: str) -> Law:
        call = _CALL.fullmatch(part)
        name, inside = (call[1].casefold(), call[2]) if call else ("", "")
        if name == "rotated":
            if ROTATED.fullmatch(inside):
                raise refusal("rotate it once only")
            return _rotated(whole(inside))
        if name == "mix" and _is_ours(name, families):
            first, *laws = _split(inside, ",")
            if len(laws) != 2 or not (weight := _weight(first)):
                raise refusal(_MIX_FORMS)
            return mixture(families[name], weight, *map(whole, laws))
        if name == "resample" and _is_ours(name, families) and inside.isdecimal():
            if read is None:
                raise refusal("no table is read here")
            return resampled(families[name], read(paths[int(inside)]))
        return _family_law(part, text, families, advise)

    if written.count("(") > _MOST_BRACKETS:
        raise refusal(f"it has more than {_MOST_BRACKETS} pairs of brackets")
    return whole(written)


def _is_ours(name: str, families: Families) -> bool:
    """A plugin's own `mix` or `resample` takes numbers, as any family does."""
    return name in families and families[name][1].kind == "built-in"


def _outside_brackets(text: str) -> Iterator[int]:
    """The places in no pair of brackets. A bracket that closes no pair is one of them."""
    depth = 0
    for at, character in enumerate(text):
        if depth == 0 and character != "(":
            yield at
        else:
            depth += {"(": 1, ")": -1}.get(character, 0)


def _split(text: str, mark: str) -> list[str]:
    cuts = [-1, *(at for at in _outside_brackets(text) if text[at] == mark), len(text)]
    return [text[start + 1 : stop] for start, stop in itertools.pairwise(cuts)]


def _without_paths(text: str) -> tuple[str, list[str]]:
    """The text with a number in place of each file's path, which may have any character."""
    done, rest, paths = "", text, list[str]()
    while opening := _RESAMPLE.search(rest):
        done, rest = f"{done}{rest[: opening.end()]}{len(paths)})", rest[opening.end() :]
        if quoted := _QUOTED.match(rest):
            path, end = quoted[2], quoted.end()
        else:
            end = next((at + 1 for at in _outside_brackets(rest) if rest[at] == ")"), 0)
            path = rest[: end - 1].strip() if end else ""
        if not path:
            raise InputError(
                f"Cannot read the alternative {text!r}. It is written resample(FILE), with the "
                "path in quotes if its brackets are not in pairs."
            )
        paths.append(path)
        rest = rest[end:]
    return done + rest, paths


def _weight(text: str) -> Weight | None:
    number, local = _OVER_ROOT_N.subn("", text)
    try:
        weight = Weight(float(number), bool(local))
    except ValueError:
        return None
    return weight if 0 <= weight.number <= (_LARGEST_LOCAL if local else 1) else None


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
            f"{other_command('list alternatives')} shows them all."
        )
    family, origin = families[match[1].casefold()]
    try:
        numbers = [float(word) for word in match[2].split(",")] if match[2] else []
    except ValueError:
        numbers = [math.nan]
    if len(numbers) != len(family.parameters) or not all(map(math.isfinite, numbers)):
        how = f", with a number for {joined(family.parameters)}" if family.parameters else ""
        raise InputError(
            f"Cannot read the alternative {text!r}. It is written {family.written}{how}."
        )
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

    def variances(n: int, p: int) -> list[float | None]:
        with origin.blamed(subject):
            try:
                variance = family.variance(p, *numbers) if family.variance else None
            except OverflowError:
                variance = math.inf
            is_valid = variance is None or variance > 0
        if not is_valid:
            raise origin.fault(subject, f"has the variance {variance}, which is not above 0")
        return [variance] * p

    def means(n: int, p: int) -> list[float | None]:
        with origin.blamed(subject):
            try:
                mean = family.mean(p, *numbers) if family.mean else None
            except OverflowError:
                mean = None
            return [None if mean is None else float(mean)] * p

    with origin.blamed(subject):
        is_normal = bool(family.is_normal and family.is_normal(*numbers))
    return Law(
        name,
        draw,
        families=((family, origin),),
        obstacle=obstacle,
        is_normal=is_normal,
        variances=variances,
        means=means,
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
        variances=lambda n, p: first.variances(n, p)[1:] + last.variances(n, p)[:1],
        means=lambda n, p: first.means(n, p)[1:] + last.means(n, p)[:1],
    )


def _rotated(law: Law) -> Law:
    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        values = law.draw(rng, shape)
        # A draw past a float's range stays non-finite, and so counts as singular.
        with np.errstate(invalid="ignore", over="ignore"):
            return values @ rotation(shape[2]).T

    return replace(law, name=f"rotated({law.name})", draw=draw, factors=(law,), axes=rotation)
