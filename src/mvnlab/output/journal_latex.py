"""Typesetting a journal's table with booktabs."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mvnlab.arguments import as_list, integer
from mvnlab.errors import InputError, suggestion
from mvnlab.output import escaping
from mvnlab.output.markup import latex_number
from mvnlab.output.numbers import value_text
from mvnlab.output.tables import distinct, grouped
from mvnlab.results.parameters import Parameters, name_in_rows
from mvnlab.results.plain import Value
from mvnlab.spelling import option

Names = Mapping[str, str] | Sequence[str] | str | None

_MOST_DIGITS = 8
_RATE_DIGITS = 3
# What fits the text of an `article`, at the small size: characters across, and lines down.
_WIDTH, _HEIGHT = 74, 42
_STUBS = {"α": r"$\alpha$", "p": "$p$", "n": "$n$"}


@dataclass(frozen=True)
class Entry:
    """A number, on the line of its `place` and in the column of its `name` and `part`.

    With `text`, it writes itself, given the decimals that the user asked for, if any.
    """

    place: dict[str, Any]
    name: str
    part: str
    value: Value
    se: float | None = None
    mark: str = ""
    is_count: bool = False
    text: Callable[[int | None], str] | None = None


@dataclass(frozen=True)
class JournalTable:
    """`{baseline}` in the title stands for that statistic's display name.

    The parts of a name have the same decimals, unless they are `unlike_parts`.
    """

    kind: str
    title: str
    entries: Sequence[Entry]
    note: str
    are_rates: bool = True
    is_signed: bool = False
    baseline: str | None = None
    unlike_parts: bool = False


# The tables that an outcome offers, by name. Each is built only if it is chosen.
JournalTables = dict[str, Callable[[], JournalTable]]


@dataclass(frozen=True)
class Style:
    """The user's choices. `names` are in LaTeX, by the name of a statistic or an alternative."""

    digits: int | None = None
    percent: bool = False
    names: Mapping[str, str] = field(default_factory=dict)
    table: str | None = None

    @classmethod
    def of(
        cls,
        digits: Any = None,
        percent: bool = False,
        name: Names = None,
        tex_name: Names = None,
        table: str | None = None,
    ) -> "Style":
        names = {old: escaping.latex(new) for old, new in _pairs(name)} | dict(_pairs(tex_name))
        digits = None if digits is None else integer(digits, "digits", 0, _MOST_DIGITS)
        return cls(digits, percent, names, table)

    def respelt(self, parameters: Parameters) -> "Style":
        """With statistics named as the rows have them: bhep, and not a sweep's bhep:beta=1."""
        names = {name_in_rows(name, parameters): text for name, text in self.names.items()}
        return replace(self, names=names)

    def chosen(self, offered: JournalTables) -> JournalTable | None:
        """The table that was asked for, or else the first. None if none is offered."""
        if not offered:
            return None
        if self.table not in (None, *offered):
            raise InputError(
                f"{option('table')} is {' or '.join(offered)} here, not {self.table!r}."
            )
        return offered[self.table or next(iter(offered))]()

    def shown(self, name: str) -> str:
        return self.names.get(name) or escaping.latex(name)

    def require_known(self, tables: Sequence[JournalTable]) -> None:
        places = (each for t in tables for e in t.entries for each in (e.name, *e.place.values()))
        known = distinct(
            [*(each for each in places if isinstance(each, str)), *(t.baseline for t in tables)]
        )
        for name in self.names.keys() - known:
            raise InputError(f"The table has no {name!r} to rename.{suggestion(name, known)}")


def _pairs(given: Names) -> Iterator[tuple[str, str]]:
    if isinstance(given, Mapping):
        yield from ((str(old), str(new)) for old, new in given.items())
        return
    for text in as_list(given):
        # Each parameter of a name, as in bhep:beta=0.5, has an = of its own.
        found = re.fullmatch(r"([^:=]+(?::[^=]+=[^=,]+(?:,[^=]+=[^=,]+)*?)?)=(.+)", str(text))
        if not found:
            raise InputError(f"Write a display name as NAME=TEXT, such as hz=HZ, not {text!r}.")
        yield found[1].strip(), found[2].strip()


def typeset(table: JournalTable, style: Style, label: str) -> str:
    """One float; or one longtable, if it would pass the foot of a page."""
    if style.percent and not table.are_rates:
        raise InputError(
            f"{option('percent', True)} is for sizes and powers. These numbers are not shares."
        )
    cells = _cells(table, style)
    lines = _lines(table.entries)
    heads = [h for h in lines[0] if h != "α" or len({line[h] for line in lines}) > 1]
    stubs = [*_stubs(lines, heads, style)]
    room = _WIDTH - sum(max(_width(s[k]) for s in stubs) + 2 for k in range(len(heads)))
    headings = {name: style.shown(name) for name, _ in cells}
    stacked = {name: _stacked(name, style) for name in headings}
    panels = _panels(cells, headings, room)
    if len(fewer := _panels(cells, stacked, room)) < len(panels):
        headings, panels = stacked, fewer
    width = max(sum(map(len, panel.values())) for panel in panels)
    body = []
    for panel in panels:
        columns = [(name, part) for name, parts in panel.items() for part in parts]
        body.append((_header(heads, panel, headings), list[str]()))
        for line, stub in zip(lines, stubs, strict=True):
            own = [cells[column].get(tuple(line.values())) for column in columns]
            if any(own):
                gap = line is not lines[0] and _starts_group(heads, stub, stubs)
                text = _line([*stub, *(cell or "--" for cell in own)])
                body[-1][1].append(rf"\addlinespace {text}" if gap else text)
    spec = "".join("r" if head in _STUBS else "l" for head in heads) + "r" * width
    statistics = distinct(line["statistic"] for line in lines if "statistic" in line)
    label = label or "-".join((statistics or [*panels[0]])[:3])
    slug = re.sub(r"[^A-Za-z0-9]+", "-", f"{table.kind}-{label}").strip("-")
    caption = rf"\caption{{{_caption(table, style)}}}\label{{tab:{slug}}}"
    return "\n".join(_assembled(caption, spec, body)) + "\n"


def _assembled(caption: str, spec: str, panels: list[tuple[list[str], list[str]]]) -> list[str]:
    inner = [each for head, rows in panels for each in (r"\midrule", *head, r"\midrule", *rows)][1:]
    # Bold digits of the ordinary width keep the decimal points in line.
    setup = r"\small\setlength{\tabcolsep}{5pt}\renewcommand{\bfdefault}{b}"
    # An added space is half a line, and a heading takes as many as its tallest stack.
    height = sum(len(rows) + "".join(rows).count(r"\add") / 2 for _, rows in panels)
    height += sum(
        len(head) + max(c.count(r"\\") for c in head[-1].split("&")) for head, _ in panels
    )
    if height <= _HEIGHT:
        return [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}[htbp]",
            rf"\centering{setup}",
            caption,
            r"\smallskip",
            rf"\begin{{tabular}}{{{spec}}}",
            *(r"\toprule", *inner, r"\bottomrule"),
            r"\end{tabular}",
            r"\end{table}",
        ]
    head = panels[0][0]
    repeated = [r"\toprule", *head, r"\midrule", r"\endhead"] if len(panels) == 1 else []
    return [
        r"% Needs \usepackage{booktabs,longtable}",
        rf"\begingroup{setup}\setlength{{\LTcapwidth}}{{\textwidth}}",
        rf"\begin{{longtable}}{{{spec}}}",
        *(rf"{caption}\\", r"\toprule", *head, r"\midrule", r"\endfirsthead", *repeated),
        *(*inner[len(head) + 1 :], r"\bottomrule"),
        r"\end{longtable}",
        r"\endgroup",
    ]


def _caption(table: JournalTable, style: Style) -> str:
    title = escaping.latex(f"{table.title}, in percent" if style.percent else table.title)
    title = title.replace(r"\{baseline\}", style.shown(table.baseline or ""))
    worst = max(table.entries, key=lambda entry: entry.se or 0)
    if not worst.se:
        return f"{title}. {escaping.latex(table.note)}"
    error = latex_number(
        f"{worst.se * (100 if style.percent else 1):#.2g}".replace(".e", "e").rstrip(".")
    )
    several = not table.are_rates and len({entry.name for entry in table.entries}) > 1
    whose = f", for {style.shown(worst.name)}" if several else ""
    if table.unlike_parts:
        whose = f", for the {worst.part} of {style.shown(worst.name)}"
    return f"{title}. {escaping.latex(table.note)} The largest standard error is {error}{whose}."


def _lines(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """The table's lines in order: levels descend, other numbers ascend, names stay as given."""
    places = list({tuple(entry.place.values()): entry.place for entry in entries}.values())
    names = distinct(each for place in places for each in place.values() if isinstance(each, str))

    def rank(head: str, value: Any) -> float:
        return names.index(value) if isinstance(value, str) else -value if head == "α" else value

    return sorted(places, key=lambda place: [rank(*each) for each in place.items()])


def _stubs(
    lines: Sequence[dict[str, Any]], heads: Sequence[str], style: Style
) -> Iterator[list[str]]:
    """What a line has in common with the one above is left blank."""

    def text(value: Any) -> str:
        if isinstance(value, str):
            return style.shown(value)
        return r"$\infty$" if value == math.inf else latex_number(str(value))

    for above, line in zip([None, *lines], lines, strict=False):
        new = next(k for k, head in enumerate(heads) if not above or above[head] != line[head])
        yield [text(line[head]) if k >= new else "" for k, head in enumerate(heads)]


def _starts_group(
    heads: Sequence[str], stub: Sequence[str], stubs: Sequence[Sequence[str]]
) -> bool:
    """Whether a line starts a new level or p. If every line does, none counts."""
    outer = sum(head in ("α", "p") for head in heads)
    return any(stub[:outer]) and not all(any(each[:outer]) for each in stubs)


def _cells(table: JournalTable, style: Style) -> dict[tuple[str, str], dict[tuple[Any, ...], str]]:
    """By column and line. A column has one number of decimals, so its points align."""
    cells: dict[tuple[str, str], dict[tuple[Any, ...], str]] = {}
    rate_digits = _RATE_DIGITS - 2 if style.percent else _RATE_DIGITS
    alike = grouped(table.entries, lambda e: (e.name, e.part if table.unlike_parts else ""))
    for (name, _), own in alike.items():
        digits = rate_digits if table.are_rates else _justified_digits(own)
        digits = digits if style.digits is None else style.digits
        for entry in own:
            if entry.text:
                text = latex_number(escaping.latex(entry.text(style.digits)))
            else:
                text = _number(entry, digits, style.percent, table.is_signed)
            if entry.mark:
                mark = r"\dagger" if entry.mark == "†" else entry.mark
                text = rf"\textbf{{{text}}}\rlap{{$^{mark}$}}"
            cells.setdefault((name, entry.part), {})[tuple(entry.place.values())] = text
    return cells


def _justified_digits(entries: Sequence[Entry]) -> int:
    """Decimals down to the second significant digit of the median standard error."""
    errors = sorted(entry.se for entry in entries if entry.se) or [0.01]
    return min(max(1 - math.floor(math.log10(errors[len(errors) // 2])), 0), _MOST_DIGITS)


def _number(entry: Entry, digits: int, percent: bool, signed: bool) -> str:
    value = entry.value
    if value.number is None or value.excess is not None or abs(value.number) >= 1e7:
        return latex_number(value_text(value).replace(" - ", " − ")).replace("−", "$-$")
    if entry.is_count:
        return f"{value.number:.0f}"
    return latex_number(
        f"{value.number * (100 if percent else 1):{'+' if signed else ''}z.{digits}f}"
    )


def _width(latex: str) -> int:
    markup = r"\\rlap\{.*\}|\\[A-Za-z]+(\[r\])?|[\\${}^_]"
    return max(len(re.sub(markup, "", line)) for line in latex.split(r"\\"))


def _panels(
    cells: Mapping[tuple[str, str], Mapping[Any, str]], headings: Mapping[str, str], room: int
) -> list[dict[str, list[str]]]:
    """The parts of each name. Names that do not fit across go on in a panel below."""
    parts = {name: [p for _, p in own] for name, own in grouped(cells, lambda c: c[0]).items()}

    def width(name: str, part: str) -> int:
        heading = _width(headings[name]) // len(parts[name])
        return 2 + max(heading, *map(_width, [part, *cells[name, part].values()]))

    for count in range(len(parts), 0, -1):
        names = [*parts]
        panels = [
            {k: parts[k] for k in names[at : at + count]} for at in range(0, len(names), count)
        ]
        # The panels share their columns.
        widths = ([width(k, part) for k in panel for part in panel[k]] for panel in panels)
        if sum(map(max, itertools.zip_longest(*widths, fillvalue=0))) <= room:
            break
    return panels


def _stacked(name: str, style: Style) -> str:
    pieces = map(escaping.latex, re.split(r"(?<=[-:=])(?=.)", name))
    return style.names.get(name) or r"\shortstack[r]{" + r"\\".join(pieces) + "}"


def _header(
    heads: Sequence[str], panel: Mapping[str, list[str]], headings: Mapping[str, str]
) -> list[str]:
    stubs = [_STUBS.get(head, head) for head in heads]
    if all(len(parts) == 1 for parts in panel.values()):
        return [_line([*stubs, *(headings[name] for name in panel)])]
    upper, lower, rules = [""] * len(stubs), stubs, ""
    for name, parts in panel.items():
        if len(parts) == 1:
            upper, lower = [*upper, ""], [*lower, headings[name]]
            continue
        rules += rf"\cmidrule(lr){{{len(lower) + 1}-{len(lower) + len(parts)}}}"
        upper.append(rf"\multicolumn{{{len(parts)}}}{{c}}{{{headings[name]}}}")
        lower = [*lower, *parts]
    return [_line(upper), rules, _line(lower)]


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
