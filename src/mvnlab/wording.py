"""Counts and lists of names in a sentence."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from mvnlab.digests import digest


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(items: Iterable[object], most: int | None = None) -> str:
    """Such as "a, b and c", or "a, b and 3 more" past `most`."""
    words = [str(item) for item in items]
    if most is not None and len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(names: Iterable[object], most: int | None = 5) -> str:
    return joined(map(repr, names), most)


def and_in_other_groups(said: Sequence[str]) -> str:
    """The first of several groups' like sentences, and how many more there are."""
    if len(said) == 1:
        return said[0]
    return f"{said[0]} Much the same holds in {counted(len(said) - 1, 'more group')}."


def span(counts: Iterable[int | None]) -> str:
    """Such as "500" or "500 to 2,000"."""
    known = sorted(filter(None, counts))
    return " to ".join(f"{count:,}" for count in dict.fromkeys(known[:1] + known[-1:])) or "no"


def covariance_text(covariance: float | list[list[float]]) -> str:
    if isinstance(covariance, float):
        return f"correlation {covariance!r}" if covariance else "identity"
    return f"matrix {digest(repr(covariance))[:8]}"


def has_words(text: str, query: str) -> bool:
    """Whether each word of the query starts a word of the text, whatever its case and accents."""
    known, wanted = _words(text), _words(query)
    return bool(wanted) and all(any(each.startswith(word) for each in known) for word in wanted)


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def listed(names: Sequence[str], most: int = 12) -> str:
    """With commas. A long list is cut short before its last name."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 1])}, … {names[-1]} ({len(names)} in all)"


def file_name(path: str) -> str:
    """The last part of a path, whichever system wrote it."""
    return path.replace("\\", "/").rpartition("/")[2]
