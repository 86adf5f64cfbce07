"""Forms: from the fields of a request to a function's keywords, and back.

A request can set no keyword but those of its form's controls.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from markupsafe import Markup, escape
from werkzeug.datastructures import MultiDict

from mvnlab.arguments import DEFAULT_SEED, as_list

Keywords = dict[str, Any]
Fields = list[tuple[str, str]]
Values = MultiDict[str, str]
Kind = Literal[
    "text", "count", "numbers", "date", "names", "lines", "choice", "choices", "switch", "yes/no"
]

YES_NO = {"": "Detect", "yes": "Yes", "no": "No"}
# The name and the address of the page that does what a command does.
_PAGES = {
    "list alternatives": ("List of alternatives", "/alternatives"),
    "list": ("List of statistics", "/statistics"),
    "query": ("Results", "/results"),
    "runs": ("Runs", "/runs"),
    "critical": ("Look up", "/look-up"),
    "size": ("New study", "/study"),
}
_ELSEWHERE = {
    "data": "“Add the file”",
    "details": "“Every check”",
    "example": "“Try the example”",
    "outliers": "“Prepared data”",
    "plugin": "the plugins that the server is started with",
}


@dataclass(frozen=True)
class Control:
    """One keyword on a page. "names" are parted by spaces, and "lines" by line breaks.

    `picks` is a topic of `mvnlab.list` to offer names from. A message that names the control links
    to it. One that `is_use` is also a choice of each column's “Use as”, and is named as that.
    `default` is the value that an empty choice stands for.
    """

    keyword: str
    label: str
    help: str = ""
    kind: Kind = "text"
    options: Mapping[str, str] = field(default_factory=dict)
    example: str = ""
    picks: str = ""
    is_use: bool = False
    default: str = ""

    def value(self, values: Values) -> Any:
        """None where it is left empty."""
        text = values.get(self.keyword, "").strip()
        match self.kind:
            case "switch":
                return bool(text) or None
            case "yes/no":
                return {"yes": True, "no": False}.get(text)
            case "count" if text.isdecimal() and len(text) < 20:
                return int(text)
            case "choices":
                return [*filter(None, values.getlist(self.keyword))] or None
            case "lines":
                return [*filter(None, map(str.strip, text.splitlines()))] or None
            case "names":
                return _names(text) or None
            case "numbers":
                return ",".join(_names(text)) or None
        return text or None

    def texts(self, value: Any) -> list[str]:
        """What its field holds for a value of the keyword."""
        match self.kind:
            case "switch":
                return ["on"] if value else []
            case "yes/no":
                return ["yes" if value else "no"]
            case "choices":
                return entries(value)
            case "lines" | "names":
                return [("\n" if self.kind == "lines" else " ").join(entries(value))]
        return [written(value)]

    def spelt(self, value: str | bool | None) -> str:
        if self.kind == "switch":
            return f"“{self.label}” unticked" if value is False else f"“{self.label}”"
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if self.is_use:
            return f"“Use {f'{value} ' if value else ''}as: {self.label}”"
        if not value:
            return f"“{self.label}”"
        # A transformation may be of some columns only.
        columns, _, chosen = value.rpartition("=") if self.options else ("", "", value)
        chosen = self.options.get("" if chosen == self.default else chosen, chosen)
        return f"“{self.label}{f' {columns}' if columns else ''}: {chosen}”"


class Form:
    """Controls in named parts, which a template lays out. The `unlisted` are only named."""

    def __init__(self, *unlisted: Control, **parts: Sequence[Control]) -> None:
        self.parts = parts
        self.controls = {each.keyword: each for part in parts.values() for each in part}
        self.named = {each.keyword: each for each in unlisted} | self.controls

    def keywords(self, values: Values) -> Keywords:
        found = {name: each.value(values) for name, each in self.controls.items()}
        return {name: value for name, value in found.items() if value is not None}

    def fields(self, keywords: Mapping[str, Any]) -> Fields:
        own = ((name, each) for name, each in self.controls.items() if name in keywords)
        return [(name, text) for name, each in own for text in each.texts(keywords[name])]

    def asked(self, function: Callable[..., Any], request: Mapping[str, Any]) -> Keywords:
        """Those of a stored request's keywords that this form has, less any at its default.

        A store may be anyone's, so it must not name a plugin or a file any more than a request.
        """
        defaults = {k: each.default for k, each in inspect.signature(function).parameters.items()}
        defaults["seed"] = DEFAULT_SEED
        return {
            name: request[name]
            for name, default in defaults.items()
            if name in self.named and as_list(request.get(name)) not in ([], as_list(default))
        }

    def spelling(self, keyword: str, value: str | bool | None) -> str:
        if keyword == "command":
            pages = (name for words, (name, _) in _PAGES.items() if str(value).startswith(words))
            otherwise = _ELSEWHERE.get(str(value), f"`mvnlab {value}`")
            return next((f"“{name}”" for name in pages), otherwise)
        if control := self.named.get(keyword):
            return control.spelt(value)
        return _ELSEWHERE.get(keyword, f"“{keyword.replace('_', ' ')}”")

    def linked(self, message: str) -> Markup:
        """The message as HTML, with a link to each control and page that it names."""
        places = dict(_PAGES.values()) | {c.label: f"#c-{k}" for k, c in self.controls.items()}
        pieces: list[str] = []
        for piece in re.split("(“[^“”]*”)", message):
            place = piece.startswith("“") and places.get(piece[1:-1].partition(":")[0])
            if re.match("“(Use |Transform ).*: ", piece):
                place = "#columns"
            pieces.append(Markup('<a href="{}">{}</a>').format(place, piece) if place else piece)
        return Markup().join(map(escape, pieces))


def entries(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={each}" for name, each in value.items()]
    return [*map(str, as_list(value))]


def written(value: Any) -> str:
    """Numbers as they are typed: 0,1 or a=0,b=1, with a semicolon between a matrix's rows."""
    rows = [*value.values()] if isinstance(value, Mapping) else as_list(value)
    if rows and isinstance(rows[0], Mapping | list):
        return ";".join(map(written, rows))
    return ",".join(entries(value))


def _names(text: str) -> list[str]:
    def pieces() -> Iterator[str]:
        depth = 0
        for mark in text:
            depth += {"(": 1, ")": -1}.get(mark, 0)
            yield "\n" if mark.isspace() and depth <= 0 else mark

    names = (name.strip(",;") for name in "".join(pieces()).split("\n"))
    return [*filter(None, names)]
