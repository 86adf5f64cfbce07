"""Messages are written with the command line's flags. For a caller in Python they get keywords."""

import contextlib
import re
from collections.abc import Iterator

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


def with_keywords(text: str) -> str:
    """Names in quotes and commands in backticks stay as they are."""
    return _FLAG.sub(_keyword, text) if "-" in text else text


@contextlib.contextmanager
def errors_with_keywords() -> Iterator[None]:
    try:
        yield
    except MvnlabError as error:
        error.args = (with_keywords(str(error)),)
        raise


def _keyword(found: re.Match[str]) -> str:
    flag = found["long"] or _SHORT.get(found["short"] or "")
    if not flag or flag in _NOT_KEYWORDS:
        return found[0]
    name, rest = flag.replace("-", "_"), found["literal"] or found["word"]
    if found["no"] or flag in _SWITCHES:
        return f"{name}={not found['no']}{f' {rest}' if rest else ''}"
    return f"{name}={found['literal'] or (repr(rest) if rest else '')}"
