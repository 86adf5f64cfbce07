"""Column names: making them distinct, and finding the columns that an option means."""

import re
from collections.abc import Iterable, Sequence

from mvnlab.errors import InputError, suggestion
from mvnlab.reading.cells import tidy
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.table import Account
from mvnlab.spelling import option
from mvnlab.wording import quoted


def distinct_names(header: Sequence[object], account: Account) -> tuple[list[str], frozenset[int]]:
    """Give every column a name of its own. Also return the positions of those that had none."""
    given = ["" if cell is None else tidy(cell) for cell in header]
    reserved = set(given)
    names: dict[str, None] = {}
    renamed = []
    for position, name in enumerate(given):
        stem = candidate = name or f"V{position + 1}"
        copy = 1
        while candidate in names or (candidate != name and candidate in reserved):
            copy += 1
            candidate = f"{stem}_{copy}"
        names[candidate] = None
        if name and candidate != name:
            renamed.append(candidate)
    if renamed:
        account.notes.append(f"Repeated column names were numbered: {quoted(renamed)}.")
    return list(names), frozenset(position for position, name in enumerate(given) if not name)


def _loosely(name: str) -> str:
    return re.sub(r"[\s_.]+", "_", name.casefold())


def _matches(word: str, names: list[str]) -> list[int]:
    word = tidy(word)
    for key in (str, str.casefold, _loosely):
        if found := [position for position, name in enumerate(names) if key(name) == key(word)]:
            return found
    return []


def is_column(word: str, names: list[str]) -> bool:
    return bool(_matches(word, names))


def find_column(word: str, names: list[str], flag: str) -> int:
    """The position of the column with this name, in any letter case, or this 1-based number."""
    found = _matches(word, names)
    if len(found) > 1:
        raise InputError(
            f"{flag}: {word!r} could be any of {quoted([names[i] for i in found])}. "
            "Write it exactly, or give its position."
        )
    if found:
        return found[0]
    if re.fullmatch(r"\s*\d{1,9}\s*", word):
        if 1 <= int(word) <= len(names):
            return int(word) - 1
        raise InputError(
            f"{flag}: there is no column {int(word)}. Positions run from 1 to {len(names)}."
        )
    raise InputError(
        f"{flag}: there is no column {word!r}.{suggestion(word, names)} "
        f"The columns are {quoted(names, 20)}."
    )


def find_columns(entries: Iterable[object], names: list[str], flag: str) -> list[int]:
    """The positions that entries such as "a,b", "3" and "2-5" stand for, each once, in order."""
    positions: list[int] = []
    for entry in map(str, entries):
        words = [entry] if _matches(entry, names) else entry.split(",")
        if not any(word.strip() for word in words):
            raise InputError(f"{flag} needs the name or the position of a column.")
        for word in filter(str.strip, words):
            span = re.fullmatch(r"\s*(\d+)[-:](\d+)\s*", word)
            if span and not _matches(word, names):
                first, last = sorted(find_column(end, names, flag) for end in span.groups())
                positions.extend(range(first, last + 1))
            else:
                positions.append(find_column(word, names, flag))
    return list(dict.fromkeys(positions))


def find_condition(condition: str, names: list[str]) -> tuple[int, bool, str]:
    """Take COLUMN=VALUE or COLUMN!=VALUE apart: the position, whether it is =, and the value."""
    signs = list(re.finditer(r"!=|==?", condition))
    # A column's name may itself hold an equals sign.
    named = [sign for sign in signs if _matches(condition[: sign.start()], names)]
    if not signs or (not named and re.search("[<>]=", condition)):
        raise InputError(
            f"{option('where')} takes COLUMN=VALUE or COLUMN!=VALUE, not {condition!r}."
        )
    sign = (named or signs)[0]
    position = find_column(condition[: sign.start()], names, option("where"))
    return position, sign[0] != "!=", tidy(condition[sign.end() :])


def label_columns(options: ReadOptions, names: list[str]) -> set[int]:
    """The columns whose cells are labels, in which 1.1 and 1.10 must stay apart."""
    selecting = {find_condition(condition, names)[0] for condition in options.where}
    long = {"subject": options.subject, "occasion": options.occasion}
    selecting |= {find_column(word, names, option(key)) for key, word in long.items() if word}
    return selecting | set(find_columns(options.by, names, option("by")))
