"""Finding the parameters of the statistics and alternatives that an outcome names."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass

from mvnlab.errors import MvnlabError
from mvnlab.kinds import parts_of
from mvnlab.output.tables import distinct
from mvnlab.results.outcome import Outcome
from mvnlab.results.parameters import Parameters
from mvnlab.session import Session
from mvnlab.store.records import Row

Values = Mapping[str, float | str]

# Fields that a row may lack, and that would be read as its own if a parameter had their name.
_RESERVED = frozenset({"kind", "step", "run", "name", "alternative", "group", "target", "offset"})
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_FAMILY = re.compile(rf"([A-Za-z][\w.-]*)\(((?:{_NUMBER}[,)/])+)")


def parameters_of(session: Session, outcome: Outcome, rows: Sequence[Row]) -> Parameters:
    """Those that the outcome already has stay. A column whose name is taken gets a prefix."""
    taken = {*_RESERVED, *(rows[0] if rows else ()), *_typed_fields(outcome)}
    readers: dict[str, tuple[str, Callable[[Session, str], Values]]] = {
        "statistic": ("parameter_", _of_statistic),
        "alternative": ("alternative_", _of_alternative),
    }
    found = {}
    for field, (prefix, read) in readers.items():
        known, named = outcome.parameters.get(field, {}), {}
        for name in distinct(row.get(field) for row in rows):
            if own := known.get(name) or read(session, name):
                named[name] = {_free(key, prefix, taken): value for key, value in own.items()}
        taken |= {column for own in named.values() for column in own}
        if named:
            found[field] = named
    return found


def _typed_fields(outcome: Outcome) -> Iterator[str]:
    for part in parts_of(outcome).values():
        for kind in set(map(type, part.rows)):
            if is_dataclass(kind):
                yield from (field.name for field in fields(kind))


def _free(column: str, prefix: str, taken: set[str]) -> str:
    while column in taken:
        column = prefix + column
    return column


def _of_statistic(session: Session, name: str) -> Values:
    try:
        return session.binder.bind(name).arguments
    except MvnlabError:
        # Without its plugin, only the values that its name gives are known.
        given = re.findall(r"[:,](\w+)=([^,]*)", name)
        return {key: float(text) if re.fullmatch(_NUMBER, text) else text for key, text in given}


def _of_alternative(session: Session, name: str) -> Values:
    """A parameter that comes again, as in t(3)*t(5), is numbered: nu and nu_2."""
    found: dict[str, float] = {}
    for family, numbers in _FAMILY.findall(name):
        declared = session.catalog.alternatives.get(family.casefold())
        keys = declared[0].parameters if declared else ()
        for key, number in zip(keys, re.findall(_NUMBER, numbers), strict=False):
            column, count = key, 1
            while column in found:
                count += 1
                column = f"{key}_{count}"
            found[column] = float(number)
    return found
