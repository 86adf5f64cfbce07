"""Checking ReadOptions before anything is read, and settling their spellings."""

from dataclasses import replace
from typing import Any

from mvnlab.errors import InputError
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.formats import named_format
from mvnlab.reading.transforms import settled_transform
from mvnlab.spelling import option

MISSING = ("drop", "keep")

_MARK_NAMES = {"point": ".", "dot": ".", "comma": ",", "space": " ", "none": ""}


def settled(options: ReadOptions) -> ReadOptions:
    """The same options in the one spelling that the readers expect."""
    decimal = _mark(options.decimal or None, option("decimal"), (".", ","))
    thousands = _mark(options.thousands, option("thousands"), (".", ",", "'", " ", ""))
    if decimal is not None and decimal == thousands:
        raise InputError(f"{option('decimal')} and {option('thousands')} cannot be the same mark.")
    skip = options.skip_rows
    if skip is not None and (not isinstance(skip, int) or not 0 <= skip < 2**31):
        raise InputError(f"{option('skip_rows')} takes a number of rows, 0 or more, not {skip!r}.")
    if options.missing not in (None, *MISSING):
        raise InputError(
            f"{option('missing')} is one of {', '.join(MISSING)}, not {options.missing!r}."
        )
    long = options.subject is not None, options.occasion is not None
    if (any(long) or options.value) and not all(long):
        raise InputError(f"A long table needs both {option('subject')} and {option('occasion')}.")
    if options.value and options.columns:
        raise InputError(
            f"Name the measurements of a long table with {option('value')}, and not "
            f"{option('columns')}."
        )
    return replace(
        options,
        covariates=_entries(options.covariates),
        subject=str(options.subject) if all(long) else None,
        occasion=str(options.occasion) if all(long) else None,
        value=_entries(options.value),
        columns=_entries(options.columns),
        exclude=_entries(options.exclude),
        by=_entries(options.by),
        where=_entries(options.where),
        na=_entries(options.na),
        levels=_entries(options.levels),
        drop_rows=_entries(options.drop_rows),
        transform=settled_transform(options.transform),
        sheet=None if options.sheet in (None, "") else str(options.sheet),
        input_format=named_format(options.input_format) if options.input_format else None,
        sep=options.sep or None,
        decimal=decimal or {".": ",", ",": "."}.get(thousands or ""),
        thousands=thousands,
        encoding=options.encoding or None,
    )


def _entries(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    return (str(given),) if isinstance(given, str | int | float) else tuple(map(str, given))


def _mark(word: str | None, flag: str, allowed: tuple[str, ...]) -> str | None:
    if word is None:
        return None
    mark = _MARK_NAMES.get(word.casefold(), word)
    if mark not in allowed:
        choices = " or ".join(repr(choice or "none") for choice in allowed)
        raise InputError(f"{flag} takes {choices}, not {word!r}.")
    return mark
