"""Rows laid along a parameter that was swept, of a statistic or of an alternative."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from mvnlab.output.tables import grouped
from mvnlab.report import curves
from mvnlab.report.facets import Rows, distinct
from mvnlab.report.panel import SERIES, Chart, together
from mvnlab.report.styles import Styles
from mvnlab.results.parameters import Parameters
from mvnlab.wording import joined

_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?![\w.])")
# Fewer values are more likely a pair to compare than a sweep.
_LEAST_TO_LEAD = 3


@dataclass(frozen=True)
class Sweep:
    """`places` has, for each name in the `field`, the name of its curve and its value."""

    field: str
    parameter: str
    places: Mapping[str, tuple[str, float]]

    @property
    def values(self) -> list[float]:
        return sorted({value for _, value in self.places.values()})


def with_sweep(
    styles: Styles, rows: Rows, parameters: Parameters, ordinate: curves.Ordinate
) -> Styles:
    """The styles and, if a parameter was swept, "sweep". At one n and p it is "curves" too."""
    if not (found := _sweeps_in(rows, parameters)):
        return styles
    charts = dict(styles.charts)
    charts["sweep"] = partial(_chart, rows, found, ordinate)
    if not curves.abscissa(rows) and not _unswept(rows, found, "alternative"):
        charts["curves"] = charts["sweep"]
    return Styles(charts, "sweep" if _leads(rows, found) else styles.default)


def _sweeps_in(rows: Rows, parameters: Parameters) -> list[Sweep]:
    """Those of the statistics if there are any, or else those of the alternatives."""
    found = [*_of_statistics(distinct(rows, "statistic"), parameters.get("statistic", {}))]
    found = found or [
        *_of_alternatives(distinct(rows, "alternative"), parameters.get("alternative", {}))
    ]
    # Families that sweep the same values of a parameter of one name share an axis.
    return [
        replace(alike[0], places={k: v for each in alike for k, v in each.places.items()})
        for alike in grouped(found, lambda each: (each.parameter, *each.values)).values()
    ]


def _leads(rows: Rows, sweeps: Sequence[Sweep]) -> bool:
    """Whether a plot of these rows should run along the sweeps, unless another is asked for."""
    is_long = max(len(each.values) for each in sweeps) >= _LEAST_TO_LEAD
    if sweeps[0].field == "statistic":
        return is_long
    if len(distinct(rows, "statistic")) > len(SERIES):
        return False
    # A suite has some families at several values, among many that are not.
    others = _unswept(rows, sweeps, "alternative")
    return len(others) <= 1 if is_long else not others and not curves.abscissa(rows)


def _chart(rows: Rows, sweeps: Sequence[Sweep], ordinate: curves.Ordinate) -> Chart:
    """A statistic that is not swept is a level line, to judge the others by."""
    level, charts = _unswept(rows, sweeps, "statistic"), []
    for sweep in sweeps:
        along, ends = [], (sweep.values[0], sweep.values[-1])
        for row in rows:
            if place := sweep.places.get(row[sweep.field]):
                along.append(row | {sweep.field: place[0], "swept": place[1]})
            elif row["statistic"] in level:
                along += [row | {"swept": end, "is_level": True} for end in ends]
        charts.append(curves.chart(along, ordinate, "swept", sweep.parameter))
    drawn = charts[0] if len(charts) == 1 else together(charts)
    if absent := _unswept(rows, sweeps, "alternative"):
        return replace(drawn, notes=[*drawn.notes, f"Not swept, so left out: {joined(absent, 6)}."])
    return drawn


def _unswept(rows: Rows, sweeps: Sequence[Sweep], field: str) -> list[str]:
    """The other names in a field that has sweeps."""
    swept = {name for each in sweeps if each.field == field for name in each.places}
    return [name for name in distinct(rows, field) if name not in swept] if swept else []


def _of_statistics(
    names: Sequence[str], known: Mapping[str, Mapping[str, float | str]]
) -> Iterator[Sweep]:
    families = grouped((name for name in names if name in known), lambda s: s.partition(":")[0])
    for family, members in families.items():
        columns = [*known[members[0]]]
        if any([*known[name]] != columns for name in members):
            continue
        table = [[*known[name].values()] for name in members]
        if (at := _swept_column(table)) is not None:
            places = {}
            for name, values in zip(members, table, strict=True):
                others = [
                    f"{column}={value if isinstance(value, str) else format(value, '.10g')}"
                    for k, (column, value) in enumerate(zip(columns, values, strict=True))
                    if k != at and any(f"{column}=" in each for each in members)
                ]
                places[name] = f"{family}:{','.join(others)}".rstrip(":"), float(values[at])
            yield Sweep("statistic", columns[at], places)


def _of_alternatives(
    names: Sequence[str], known: Mapping[str, Mapping[str, float | str]]
) -> Iterator[Sweep]:
    for members in grouped(names, lambda name: _NUMBER.sub("", name)).values():
        numbers = [[*_NUMBER.finditer(name)] for name in members]
        table = [[float(match[0]) for match in line] for line in numbers]
        if (at := _swept_column(table)) is not None:
            columns = [*known.get(members[0], ())]
            parameter = columns[at] if len(columns) == len(table[0]) else "x"
            places = {
                name: (name[: m.start()] + parameter + name[m.end() :], float(m[0]))
                for name, m in zip(members, (line[at] for line in numbers), strict=True)
            }
            yield Sweep("alternative", parameter, places)


def _swept_column(table: Sequence[Sequence[float | str]]) -> int | None:
    """The numeric column with the most values, if the lines are every combination of values."""
    columns = [set(column) for column in zip(*table, strict=True)]
    numeric = [
        at
        for at, values in enumerate(columns)
        if len(values) > 1 and not any(isinstance(value, str) for value in values)
    ]
    if not numeric or math.prod(map(len, columns)) != len(table):
        return None
    return max(numeric, key=lambda at: len(columns[at]))
