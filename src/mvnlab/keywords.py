"""Messages are written with the command line's flags. Other callers get their own spelling."""

import contextlib
import re
from collections.abc import Iterator

from mvnlab.context import current
from mvnlab.errors import MvnlabError

_SHORT = {"r": "replications", "s": "statistic", "a": "alternative", "n": "n", "p": "p"}
_SWITCHES = {"all", "header", "totals", "residuals", "separate-covariances", "stored-only", "quick"}
_NOT_KEYWORDS = {"format", "report", "plot", "help"}
# The words that are a flag's value where they follow it, and not the rest of the sentence.
_WORDS = (
    r"keep|none|simulated|asymptotic|log|sqrt|box-cox|yeo-johnson|identity|penguins|overall"
    r"|[A-Z]+(?:!?=[A-Z]+)?"
)
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_FLAG = re.compile(
    rf"`[^`]*`|{_QUOTED}|(?<![\w-])(?:--(?P<no>no-)?(?P<long>[a-z]+(?:-[a-z]+)*)|-(?P<short>[rsanp]))"
    rf"(?![\w-])(?: (?:(?P<literal>{_QUOTED}|\d+(?:\.\d+)?(?!,?\d))"
    rf"|(?P<word>(?:{_WORDS})\b|[.,](?= |$)|\d[\d,]*\d)))?"
)


def spelt(text: str) -> str:
    """With options as the current context spells them. Text in quotes or backticks is unchanged."""
    if current().spelling == "flags" or "-" not in text:
        return text
    return _FLAG.sub(_respelt, text)


@contextlib.contextmanager
def errors_spelt() -> Iterator[None]:
    try:
        yield
    except MvnlabError as error:
        error.args = (spelt(str(error)),)
        raise


def _respelt(found: re.Match[str]) -> str:
    flag = found["long"] or _SHORT.get(found["short"] or "")
    if not flag or flag in _NOT_KEYWORDS:
        return found[0]
    name, rest = flag.replace("-", "_"), found["literal"] or found["word"]
    spelling = current().spelling
    if found["no"] or flag in _SWITCHES:
        is_on = not found["no"]
        switch = spelling(name, is_on) if callable(spelling) else f"{name}={is_on}"
        return f"{switch} {rest}" if rest else switch
    if callable(spelling):
        return spelling(name, rest[1:-1] if rest and rest[0] in "'\"" else rest)
    return f"{name}={found['literal'] or (repr(rest) if rest else '')}"
