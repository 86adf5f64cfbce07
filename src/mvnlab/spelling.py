"""How a message names an option or a command, for the caller that will read it."""

import re
import shlex
import sys
from collections.abc import Iterable

from mvnlab.context import current

_SHORT = {"replications": "-r", "statistic": "-s", "alternative": "-a", "n": "-n", "p": "-p"}
_PLAIN_WORD = re.compile(r"[\w@%+=:,./-]+")
# What sh, or bash's history, reads even between double quotes.
_READ_BY_SH = re.compile(r'["$`]|\\(\\|\n|\Z)|!(?![= ])')


def option(keyword: str, value: str | float | None = None, *, quote: bool = False) -> str:
    """Such as `--missing keep` in a terminal, and `missing='keep'` in Python.

    True and False turn a switch on and off. Text that a shell could misread is quoted, and with
    `quote` any text is. Call it while the message is being made, and never as a module is
    imported.
    """
    spelling = current().spelling
    if callable(spelling):
        return spelling(keyword, value if isinstance(value, bool | None) else str(value))
    if spelling == "keywords":
        return f"{keyword}=" if value is None else f"{keyword}={value!r}"
    name = keyword.replace("_", "-")
    if value is False:
        return f"--no-{name}"
    flag = _SHORT.get(keyword, f"--{name}")
    if value is None or value is True:
        return flag
    return f"{flag} {_quoted(str(value)) if quote else shell_word(str(value))}"


def other_command(words: str) -> str:
    """Such as `mvnlab list papers`, unless the caller has a name of its own for it."""
    spelling = current().spelling
    return spelling("command", words) if callable(spelling) else f"`mvnlab {words}`"


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(shell_word, words))


def shell_word(text: str) -> str:
    return text if _PLAIN_WORD.fullmatch(text) else _quoted(text)


def _quoted(text: str) -> str:
    """In double quotes, which both sh and cmd.exe strip; or else for this system's shell."""
    if not _READ_BY_SH.search(text):
        return f'"{text}"'
    if sys.platform != "win32":
        return shlex.quote(text)
    # On Windows a backslash escapes only where it leads to a quote.
    escaped = re.sub(r'\\+(?="|\Z)', r"\g<0>\g<0>", text).replace('"', '""')
    return f'"{escaped}"'
