"""Many cells of one value in a column of measurements: a substituted limit, or an imputed mean."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mvnlab.numerics.floats import Floats, number_text
from mvnlab.reading.cases import Cases
from mvnlab.spelling import option
from mvnlab.wording import counted

_MOST_ROWS, _MOST_GROUPS = 20_000, 20
# With fewer distinct values a column is of ratings or counts, whose piles are their nature.
_LEAST_VALUES, _LEAST_WHOLE_VALUES = 15, 30
_LEAST_CELLS, _LEAST_SHARE = 5, 0.03
# A pile has so many times the cells of any other value, bar one at the other end.
_TIMES_AT_AN_END, _TIMES_WITHIN = 2, 3
_NEIGHBOURS, _GAPS_AWAY = 4, 6
_ABRUPT_WITHIN = 1.4
_FALSE_ALARM = 0.002
_SUBSTITUTES = {2.0: "half of a limit of {}", math.sqrt(2): "a limit of {} over √2"}


@dataclass(frozen=True)
class _Pile:
    """`is_alone` if hardly any true value is expected among its cells."""

    name: str
    value: float
    count: int
    likeness: str
    limit: str = ""
    is_alone: bool = False


def piles(cases: Cases) -> str | None:
    """A warning of the first pile, which says how many more columns have one."""
    found: list[_Pile] = []
    groups = cases.members_among(cases.usable) if 1 < len(cases.members) <= _MOST_GROUPS else []
    rows = slice(None) if cases.usable.all() else np.flatnonzero(cases.usable)
    parts: list[np.ndarray | slice] = [rows, *groups]
    for name, column in zip(cases.names, cases.measured(), strict=True):
        with np.errstate(all="ignore"):
            own = (pile for some in parts for pile in _piles(name, column, some, some is rows))
            found += [pile] if (pile := next(own, None)) else []
    if not found:
        return None
    first, value = found[0], number_text(found[0].value)
    said = f"{first.name!r} is {value} in {first.count:,} rows, which looks like {first.likeness}"
    if others := len(found) - 1:
        said += f"; {counted(others, 'more column')} {'has' if others == 1 else 'have'} a pile too"
    if first.limit:
        return f"{said}. If so, write them as {first.limit} and use {option('censored', True)}."
    keep = option("missing", "keep")
    if first.is_alone and not others:
        return f"{said}. If so, use {option('na', value)} {keep}."
    return f"{said}. If so, test the table as it was before, with {keep}."


def _piles(name: str, column: Floats, rows: np.ndarray | slice, is_whole: bool) -> Iterator[_Pile]:
    if isinstance(rows, slice):
        cells = np.ascontiguousarray(column[:: 1 + len(column) // _MOST_ROWS])
    else:
        cells = column[rows[:: 1 + len(rows) // _MOST_ROWS]]
    least = max(_LEAST_CELLS, int(_LEAST_SHARE * np.count_nonzero(cells == cells)))
    if not _has_ties(cells, least):
        return
    values, counts = np.unique(cells[~np.isnan(cells)], return_counts=True)
    if len(values) < (_LEAST_VALUES if (values % 1).any() else _LEAST_WHOLE_VALUES):
        return
    middle = 1 + int(counts[1:-1].argmax())
    for at in (0, len(values) - 1, middle):
        if counts[at] < least or not _stands_out(counts, at):
            continue
        value, count = float(values[at]), int(np.count_nonzero(column[rows] == values[at]))
        if at == middle:
            if centre := _centre(values, counts, at, column[rows]):
                is_alone = counts[at - 1] + counts[at + 1] <= 3 and centre == "mean" and is_whole
                yield _Pile(name, value, count, f"gaps filled with the {centre}", "", is_alone)
        elif found := _floor(values, counts) if at == 0 else _ceiling(values, counts):
            yield _Pile(name, value, count, *found)


def _has_ties(cells: Floats, count: int) -> bool:
    """Whether some value occurs `count` times."""
    # Equal values have equal bytes, and counting one byte of each is quicker than sorting.
    if len(cells) < count or np.bincount(cells.view(np.uint8)[4::8]).max() < count:
        return False
    ordered = np.sort(cells)
    return bool((ordered[count - 1 :] == ordered[: 1 - count]).any())


def _stands_out(counts: np.ndarray, at: int) -> bool:
    """Above every other value, unlike heaping, and above its neighbours beyond chance."""
    from scipy.special import bdtrc

    others = np.delete(counts, [0, at, len(counts) - 1])
    near = counts[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1]
    # Each of the neighbours has one cell by being there at all.
    chance = bdtrc(counts[at] - 2, near.sum() - len(near), 1 / len(near))
    times = _TIMES_WITHIN if 0 < at < len(counts) - 1 else _TIMES_AT_AN_END
    return bool(counts[at] >= times * others.max() and chance < _FALSE_ALARM)


def _floor(values: Floats, counts: np.ndarray) -> tuple[str, str] | None:
    """What the least value looks like, and the cell to write for it."""
    pile, edge = float(values[0]), float(values[1])
    reach = _reach(values, counts)
    # Counts begin at 0 or 1.
    if pile in (0, 1) and not (values % 1).any():
        return None
    if pile == 0:
        if not (
            edge > 1.5 * reach and counts[0] <= counts[1:].sum() and _is_cut_off(values, counts)
        ):
            return None
        return f"0 put for values below a limit near {edge:g}", f"<{edge:g}"
    for factor, likeness in _SUBSTITUTES.items() if pile > 0 else ():
        # The roundest limit that gives the pile, to the digits that it has.
        limits = (float(f"{factor * pile:.{digits}g}") for digits in (1, 2, 3, 6))
        within = min(_last_place(pile) / 2, 0.02 * pile)
        limit = next((one for one in limits if abs(one / factor - pile) <= within), factor * pile)
        if 0 <= edge - limit <= reach and edge - limit < limit - pile:
            return likeness.format(f"{limit:g}"), f"<{limit:g}"
    if edge - pile > reach:
        return None
    return "a limit put for the values below it", f"<{number_text(pile)}"


def _is_cut_off(values: Floats, counts: np.ndarray) -> bool:
    """Whether the positive values begin as abruptly as a lognormal distribution would, if the
    zeros were its tail. Beside true zeros, such as wages, they have a tail of their own."""
    from scipy.special import ndtri

    shares, below = np.array([0, 0.15, 0.6]), counts[0] / counts.sum()
    found = np.log(np.quantile(np.repeat(values[1:], counts[1:]), shares))
    expected = ndtri(below + (1 - below) * shares)
    found, expected = found - found[0], expected - expected[0]
    return bool(found[1] / found[2] < _ABRUPT_WITHIN * expected[1] / expected[2])


def _reach(values: Floats, counts: np.ndarray) -> float:
    """How far from a limit the values above it may begin: a step, or a few of their own gaps."""
    near = slice(1, 2 + _NEIGHBOURS)
    gap = np.ptp(values[near]) / (counts[near].sum() - 1)
    return float(max(_GAPS_AWAY * gap, 1.01 * np.diff(values[near]).min()))


def _last_place(value: float) -> float:
    return 10.0 ** -next((digits for digits in range(7) if round(value, digits) == value), 7)


def _ceiling(values: Floats, counts: np.ndarray) -> tuple[str, str] | None:
    pile, edge = float(values[-1]), float(values[-2])
    # A share can be whole.
    if pile - edge > _reach(-values[::-1], counts[::-1]) or pile in (0, 1):
        return None
    return "a limit put for the values above it", f">{number_text(pile)}"


def _centre(values: Floats, counts: np.ndarray, at: int, column: Floats) -> str | None:
    """Whether the pile is at the mean or the median of the rest, to the digits that it has."""
    pile = float(values[at])
    rest = column[(column != pile) & ~np.isnan(column)]
    step = min(_last_place(pile), float(np.median(np.diff(values))) * 10)
    # Zeros are common in their own right, so they must be the mean very nearly.
    within = np.clip(step / 2, 1e-6 * rest.std(), (0.05 if pile else 0.001) * rest.std())
    if abs(rest.mean() - pile) <= within:
        return "mean"
    # Some of the pile's cells may be true values, as many as a neighbour has.
    true = max(counts[at - 1], counts[at + 1]) * len(column) / counts.sum()
    excess = abs(np.count_nonzero(rest < pile) - np.count_nonzero(rest > pile))
    return "median" if pile != 0 and excess <= 1.5 * true else None
