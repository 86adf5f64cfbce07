"""Tables of plain text, before any format is chosen."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mvnlab.output.numbers import ABSENT
from mvnlab.store.records import Row

Column = Callable[[Row], str]


class Strong(str):
    """A cell to set in bold where the format can."""


class Aside(str):
    """A paragraph that a typeset page leaves out."""


@dataclass(frozen=True)
class Table:
    """The first `stubs` columns name the row, and are repeated if the table must be split.

    The columns in `prose` align left, and may wrap. The rest align right.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    stubs: int = 1
    prose: frozenset[int] = frozenset({0})
    footnote: str = ""

    def part(self, columns: Sequence[int], first: bool, last: bool) -> "Table":
        kept = [*range(self.stubs), *columns]
        return replace(
            self,
            title=self.title if first else "",
            headers=[self.headers[i] for i in kept],
            rows=[[row[i] for i in kept] for row in self.rows],
            prose=frozenset(new for new, old in enumerate(kept) if old in self.prose),
            footnote=self.footnote if last else "",
        )


# A paragraph, whose line breaks are kept, or a table.
Block = str | Table


def text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ABSENT if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def fields(*names: str) -> dict[str, Column]:
    return {name: lambda row, name=name: text(row.get(name)) for name in names}  # type: ignore[misc]


def flat(
    title: str,
    rows: Sequence[Row],
    stubs: Mapping[str, Column],
    columns: Mapping[str, Column],
    footnote: str = "",
) -> Table:
    """A row for each row. A column with nothing in it is left out."""
    cells = {
        header: [column(row) for row in rows] for header, column in {**stubs, **columns}.items()
    }
    cells = {header: each for header, each in cells.items() if set(each) - {ABSENT, ""}}
    prose = frozenset(i for i, each in enumerate(cells.values()) if not all(map(_is_number, each)))
    kept_stubs = sum(header in cells for header in stubs)
    return Table(
        title, list(cells), list(zip(*cells.values(), strict=True)), kept_stubs, prose, footnote
    )


def pivot(
    title: str,
    rows: Sequence[Row],
    stubs: Sequence[str],
    across: Column,
    cell: Column,
    footnote: str = "",
) -> Table:
    """A row for each value of the `stubs` fields, and a column for each value of `across`."""
    headers = list(dict.fromkeys(map(across, rows)))
    stubs = [stub for stub in stubs if any(row.get(stub) is not None for row in rows)]
    body = []
    for key, alike in grouped(rows, *stubs).items():
        cells = {across(row): cell(row) for row in alike}
        body.append([*map(text, key), *(cells.get(header, ABSENT) for header in headers)])
    prose = frozenset(i for i in range(len(stubs)) if not all(_is_number(row[i]) for row in body))
    return Table(title, [*stubs, *headers], body, len(stubs), prose, footnote)


def grouped(rows: Iterable[Row], *names: str) -> dict[tuple[Hashable, ...], list[Row]]:
    groups: dict[tuple[Hashable, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(name) for name in names), []).append(row)
    return groups


def distinct(rows: Iterable[Row], name: str) -> list[Any]:
    return list(dict.fromkeys(row[name] for row in rows if row.get(name) is not None))


def counts(rows: Iterable[Row], name: str = "replications") -> str:
    found = sorted(distinct(rows, name))
    return (
        " to ".join(f"{count:,}" for count in dict.fromkeys([found[0], found[-1]]))
        if found
        else "no"
    )


def _is_number(cell: str) -> bool:
    return cell in (ABSENT, "") or (
        cell.lstrip("<+-±")[:1].isdigit() and not any(c.isalpha() and c != "e" for c in cell)
    )
