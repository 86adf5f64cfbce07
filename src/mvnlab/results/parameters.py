"""The parameters of statistics and alternatives, as further columns of a result's rows."""

from collections.abc import Mapping, Sequence

from mvnlab.store.records import Row

# By the field that has the name ("statistic" or "alternative"), then by name, then by column.
Parameters = Mapping[str, Mapping[str, Mapping[str, float | str]]]


def with_parameters(rows: list[Row], parameters: Parameters) -> list[Row]:
    """Each row with every parameter's column at its end, None where it has no such parameter."""
    blank = dict.fromkeys(k for named in parameters.values() for own in named.values() for k in own)
    if not blank:
        return rows
    filled = [row | blank for row in rows]
    for field, named in parameters.items():
        for row in filled:
            row.update(named.get(row.get(field) or "", {}))
    return filled


def merged(several: Sequence[Parameters]) -> Parameters:
    found: dict[str, dict[str, Mapping[str, float | str]]] = {}
    for parameters in several:
        for field, named in parameters.items():
            found.setdefault(field, {}).update(named)
    return found
