"""The parameters of statistics and alternatives, as further columns of a result's rows."""

from collections.abc import Mapping, Sequence

from mvnlab.registry.notation import canonical_name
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


def name_in_rows(written: str, parameters: Parameters) -> str:
    """The statistic that the text stands for, though it may spell out a default; or the text."""
    family, given = _settings(written)
    for name, own in parameters.get("statistic", {}).items():
        every = ",".join(f"{key.removeprefix('parameter_')}={value}" for key, value in own.items())
        bare, needed = _settings(name)
        if bare == family and needed <= given <= needed | _settings(f"{bare}:{every}")[1]:
            return name
    return written


def _settings(name: str) -> tuple[str, set[str]]:
    family, _, settings = canonical_name(name).partition(":")
    return family, set(settings.split(",")) - {""}


def merged(several: Sequence[Parameters]) -> Parameters:
    found: dict[str, dict[str, Mapping[str, float | str]]] = {}
    for parameters in several:
        for field, named in parameters.items():
            found.setdefault(field, {}).update(named)
    return found
