"""A step's name, and the keys that say how a package shows it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from mvnlab.commands.extract import UNSAFE
from mvnlab.errors import InputError
from mvnlab.output.journal_latex import Style
from mvnlab.store.records import Row

_TYPES = {
    "digits": (int, "a whole number"),
    "percent": (bool, "true or false"),
    "table": (str, "text"),
    "plot_style": (str, "text"),
    "names": (dict, 'a table, such as { hz = "HZ" }'),
    "tex_names": (dict, "a table, such as { znt = '$Z_{NT}$' }"),
}
KEYS = tuple(_TYPES)
_LONGEST_STEM = 80


def of(given: Mapping[str, Any]) -> Row:
    """The entries `name` and `shown` of a step's request, where it has them."""
    shown = {key: given[key] for key in KEYS if key in given}
    for key, value in shown.items():
        kind, said = _TYPES[key]
        texts = value.values() if isinstance(value, dict) else ()
        if not isinstance(value, kind) or not all(isinstance(each, str) for each in texts):
            raise InputError(f"{key} is {said}.")
    style_of(shown)
    name = given.get("name")
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError('name is text, such as "table-1".')
    return {key: value for key, value in (("name", name), ("shown", shown)) if value}


def style_of(shown: Mapping[str, Any]) -> Style:
    names = shown.get("names"), shown.get("tex_names")
    return Style.of(shown.get("digits"), shown.get("percent", False), *names, shown.get("table"))


def stems(steps: Sequence[Row]) -> list[str]:
    """Each step's name in letters, digits and hyphens, which suit any file system and LaTeX."""
    found = []
    for number, step in enumerate(steps, 1):
        letters = unicodedata.normalize("NFKD", step.get("name", "")).encode("ascii", "ignore")
        stem = re.sub(r"\W+", "-", letters.decode())[:_LONGEST_STEM].strip("-")
        found.append(f"{step['kind']}-{number}" if UNSAFE.search(stem) else stem)
    return found


def require_distinct(steps: Sequence[Row]) -> None:
    names, files = [step.get("name") for step in steps], [s.lower() for s in stems(steps)]
    for at, (name, file) in enumerate(zip(names, files, strict=True)):
        if twins := [k for k in range(at) if files[k] == file or (name and names[k] == name)]:
            raise InputError(
                f"Steps {twins[0] + 1} and {at + 1} have the same name, or names that make the "
                f"same file, {file}.tex. Rename one."
            )


@contextmanager
def in_step(number: int, step: Row) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.after(f"In step {number}, [[{step['kind']}]]: ") from None
