"""The command and the Python that repeat what a form asked for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import mvnlab
from mvnlab import Context
from mvnlab.arguments import as_list
from mvnlab.context import activated
from mvnlab.spelling import command_line, option
from mvnlab.web.forms import entries, written

_NUMBERS = ("n", "p", "alpha", "mean", "covariance")
_LISTS = ("columns", "exclude", "by", "ordinal", "value", "purpose", "drop_rows")
_WIDTH = 80


def command(name: str, arguments: Sequence[str], keywords: Mapping[str, Any]) -> str:
    # A file's name that starts with a dash would be taken for an option.
    words = ["mvnlab", name, *(f"./{each}" if each.startswith("-") else each for each in arguments)]
    with activated(Context(spelling="flags")):
        return " ".join([command_line(words), *_flags(keywords)])


def python(name: str, arguments: Sequence[str], keywords: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        return value[0] if isinstance(value, list) and len(value) == 1 else value

    given = [*map(repr, arguments)]
    given += [
        f"{k}={(v if k in ('mean', 'covariance') else plain(v))!r}" for k, v in keywords.items()
    ]
    call = f"result = mvnlab.{name}({', '.join(given)})"
    if len(call) > _WIDTH:
        call = "\n".join([f"result = mvnlab.{name}(", *(f"    {each}," for each in given), ")"])
    return f"import mvnlab\n\n{call}\nprint(result)"


def plugin_files(context: Context, keywords: Mapping[str, Any]) -> dict[str, list[str]]:
    """The server's own, unless the keywords name only what is built in."""
    files = [str(each) for each in as_list(context.plugin) if str(each).endswith(".py")]
    named = [*entries(keywords.get("statistic")), *entries(keywords.get("alternative"))]
    if not (files and (named or keywords.get("all"))):
        return {}
    words = {
        word for each in named for word in re.findall(r"\b[a-z][\w.-]*", each.split(":")[0].lower())
    }
    listed = mvnlab.list(context=context)
    built_in = {row["name"] for row in listed if row["plugin"].startswith("mvnlab.")}
    built_in |= {
        row["name"] for row in mvnlab.list("alternatives", context=replace(context, plugin=None))
    }
    return {"plugin": files} if keywords.get("all") or words - built_in else {}


def _flags(keywords: Mapping[str, Any]) -> Iterator[str]:
    for keyword, value in keywords.items():
        if isinstance(value, bool):
            yield option(keyword, value)
        elif keyword in _NUMBERS or (keyword in _LISTS and "," not in "".join(entries(value))):
            yield option(keyword, written(value))
        else:
            yield from (option(keyword, each) for each in entries(value))
