"""Reading `bhep:beta=0.5,1,2` and `t(3:10)` as the names that they stand for."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence

from mvnlab.arguments import number_range
from mvnlab.errors import InputError, suggestion
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.notation import split_version, with_version

MOST_SWEPT = 1000

_NUMERIC = re.compile(r"[-+.\d]")
# A comma or a colon comes before each parameter.
_NEXT_PARAMETER = re.compile(r"[,:](?=[^,:]*=)")
_RANGE_ARGUMENT = re.compile(r"(?<=[(,])\s*([-+.\d][-+.\deE ]*:[-+.\deE :]*)(?=[,)/])")


def swept_statistics(text: str, catalog: Callable[[], Catalog]) -> list[str]:
    """The statistics of a list, one for each combination of the values of its parameters.

    The `catalog` is loaded only to tell words apart, as in `x:whitening=pca,cholesky,hz`.
    """
    return [name for each in _listed(text, catalog) for name in _variants(each)]


def swept_alternatives(text: str) -> list[str]:
    """One for each combination of the values in its ranges. Commas only part its parameters."""
    pieces = _RANGE_ARGUMENT.split(text)
    choices = [_values(piece, text) if k % 2 else [piece] for k, piece in enumerate(pieces)]
    return ["".join(each) for each in _combinations(choices, text)]


def _listed(text: str, catalog: Callable[[], Catalog]) -> list[str]:
    listed: list[str] = []
    for word in filter(None, map(str.strip, text.split(","))):
        if listed and _continues(listed[-1], word, catalog):
            listed[-1] += f",{word}"
        else:
            listed.append(word)
    return listed


def _continues(statistic: str, word: str, catalog: Callable[[], Catalog]) -> bool:
    if "=" in word.partition(":")[0]:
        return True
    name, *assignments = _NEXT_PARAMETER.split(statistic)
    if not assignments:
        return False
    parameter, _, values = (piece.strip() for piece in assignments[-1].partition("="))
    if _NUMERIC.match(word):
        return True
    return not _NUMERIC.match(values) and _is_value(catalog(), name, parameter, word)


def _is_value(catalog: Catalog, statistic: str, parameter: str, word: str) -> bool:
    family, other = (re.split("[:@]", each)[0].strip().casefold() for each in (statistic, word))
    if family not in catalog.statistics or other in (*catalog.statistics, *catalog.papers):
        return False
    settings = Binder(catalog).bind(family).declaration.settings
    choices = next((each.choices for each in settings if each.name == parameter), ())
    # A misspelt value is then refused as one.
    return not choices or bool(suggestion(other, choices))


def _variants(text: str) -> list[str]:
    bare, version = split_version(text)
    name, *assignments = _NEXT_PARAMETER.split(bare)
    choices = []
    for assignment in assignments:
        parameter, _, listed = assignment.rstrip(": ").partition("=")
        values = (value for word in listed.split(",") for value in _values(word, text))
        choices.append([f"{parameter}={value}" for value in values])
    if not choices or ":" not in text:
        return [text]
    return [
        with_version(f"{name}:{','.join(each)}", version) for each in _combinations(choices, text)
    ]


def _values(word: str, text: str) -> list[str]:
    try:
        return number_range(word, MOST_SWEPT, "0.5:2:0.25")
    except InputError as error:
        raise error.after(f"In {text}: ") from None


def _combinations(choices: Sequence[Sequence[str]], text: str) -> Iterator[tuple[str, ...]]:
    if (count := math.prod(map(len, choices))) > MOST_SWEPT:
        raise InputError(
            f"{text} has {count:,} combinations of values, which is past the limit of "
            f"{MOST_SWEPT:,} for one sweep. Take longer steps."
        )
    return itertools.product(*choices)
