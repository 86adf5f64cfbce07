"""`--covariates`: from terms such as `dose`, `factor(site)` and `sex*age` to a design matrix."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvnlab.arguments import MOST_NUMBERS
from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.reading.grouping import labels_of
from mvnlab.reading.names import find_column, is_column
from mvnlab.reading.parsing import DATES, NUMBERS, Parser
from mvnlab.reading.table import Mask, RawTable
from mvnlab.spelling import option

_AS_FACTOR = re.compile(r"\s*(?:factor|C)\((.*)\)\s*")


@dataclass(frozen=True)
class Variable:
    position: int
    is_factor: bool


Term = tuple[Variable, ...]


def find_terms(entries: Sequence[str], table: RawTable, parser: Parser) -> list[Term]:
    """An interaction brings its main effects, and all the interactions within it."""

    def parts(text: str, marks: str) -> list[str]:
        return (
            [text] if is_column(text, table.names) else [*filter(str.strip, re.split(marks, text))]
        )

    def variable(word: str) -> Variable:
        forced = None if is_column(word, table.names) else _AS_FACTOR.fullmatch(word)
        position = find_column(forced[1] if forced else word, table.names, option("covariates"))
        kind, meanings = parser.kind(position), table.value_labels.get(position)
        if kind == DATES and not forced:
            raise InputError(
                f"{option('covariates')}: {word!r} holds dates. Give a number of days, or write "
                f"factor({word}) for a mean on each date."
            )
        return Variable(
            position, bool(forced or kind != NUMBERS or (meanings and parser.is_coded(position)))
        )

    written = [
        tuple(dict.fromkeys(map(variable, parts(term, "[*:]"))))
        for entry in entries
        for term in parts(entry, "[,+]")
    ]
    within = (itertools.combinations(term, k + 1) for term in written for k in range(len(term)))
    return [*{frozenset(term): term for term in itertools.chain(*within)}.values()]


def design_matrix(
    terms: Sequence[Term], table: RawTable, parser: Parser, rows: Mask
) -> tuple[Floats, list[str]]:
    """A row for each of the table's, with NaN where a covariate is missing; and the terms' names.

    It has a column for every level of a factor. The fit sees for itself which are redundant.
    """
    coded = {each: _coded(each, table, parser, rows) for term in terms for each in term}
    widths = [int(np.prod([coded[each][1] for each in term], dtype=float)) for term in terms]
    if sum(widths) * len(rows) > MOST_NUMBERS:
        raise InputError(
            f"{option('covariates')} would have {sum(widths):,} coefficients, too many for this "
            "table. Is one of them an identifier?"
        )
    matrix, names = np.zeros((len(rows), sum(widths))), []
    for term, start in zip(terms, np.cumsum([0, *widths]), strict=False):
        places, entries = np.zeros(len(rows), dtype=np.intp), np.ones(len(rows))
        for each in term:
            levels, count, numbers = coded[each]
            places, entries = places * count + levels, entries * numbers
        matrix[np.arange(len(rows)), start + places] = entries
        name = " × ".join(table.names[each.position] for each in term)
        if len(term) == 1 and term[0].is_factor:
            name += f" ({coded[term[0]][1]} levels)"
        names.append(name)
    return matrix, names


def _coded(
    variable: Variable, table: RawTable, parser: Parser, rows: Mask
) -> tuple[np.ndarray, int, Floats]:
    """Each row's level, the number of levels, and each row's entry."""
    levels = np.zeros(len(rows), dtype=np.intp)
    if not variable.is_factor:
        numbers = np.where(rows, parser.parse(variable.position).values, np.nan)
        numbers -= np.nanmedian(numbers)
        return levels, 1, numbers / (np.nanmax(np.abs(numbers)) or 1)
    codes = labels_of(table, parser, variable.position)[0]
    known = rows & (codes >= 0)
    present, levels[known] = np.unique(codes[known], return_inverse=True)
    return levels, max(len(present), 1), np.where(known, 1.0, np.nan)
