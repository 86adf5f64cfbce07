"""How a replay's rows differ from the stored ones, and what has changed that could explain it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mvnlab.commands.normality.outcome import Tests
from mvnlab.commands.replay.outcome import ReplayRow
from mvnlab.commands.surface.outcome import Surface, Surfaces
from mvnlab.kinds import parts_of
from mvnlab.results.outcome import Outcome
from mvnlab.results.plain import plain
from mvnlab.session.provenance import environment
from mvnlab.store.records import Component, Row, Run

OUTCOMES = ("identical", "close", "differs")

_ROUNDING = 1e-8
# Text that a later version may word better, and the id of a run that a replay does not make.
_NOT_RESULTS = ("run", "note", "erratum", "text")
_PLACE = ("step", "table", "quantity", "statistic", "group", "alternative", "n", "p", "alpha")
_IMPACT_PLACE = ("purpose", "measure", "group")


def compare_rows(differs: ReplayRow, stored: Sequence[Row], again: Sequence[Row]) -> ReplayRow:
    """The run's row with its outcome, how many rows differ, and the first difference."""
    if len(again) != len(stored):
        said = f"There are {len(again)} rows, and there were {len(stored)}."
        return replace(differs, difference=said)
    worst, differing, first = 0, 0, None
    # By place, since a replay may list the statistics in another order.
    for old, new in zip(sorted(stored, key=_place), sorted(again, key=_place), strict=True):
        ranks = {
            field: _rank(field, old, new.get(field)) for field in old if field not in _NOT_RESULTS
        }
        field = max(ranks, key=ranks.__getitem__)
        differing += ranks[field] == 2
        if ranks[field] > worst:
            worst = ranks[field]
            first = f"At {_place(old)}: {field} is {new.get(field)}, and was {old[field]}."
    return replace(differs, outcome=OUTCOMES[worst], differing=differing, difference=first)


def compare_impacts(differs: ReplayRow, stored: Outcome, again: Outcome) -> ReplayRow:
    """A test that was stored without impacts, as by an earlier release, has none to compare."""
    found = [replace(differs, outcome="identical", differing=0)]
    for old, new in zip(parts_of(stored).values(), parts_of(again).values(), strict=False):
        if isinstance(old, Tests) and isinstance(new, Tests) and old.impacts:
            found.append(compare_rows(differs, plain(old.impacts), plain(new.impacts)))
    return worst_of(found)


def compare_surfaces(differs: ReplayRow, stored: Outcome, again: Outcome) -> ReplayRow:
    """A surface's formula and held-out errors are printed, but are in no row."""
    then, now = _surfaces(stored), _surfaces(again)
    if len(then) != len(now):
        said = f"There are {len(now)} surfaces, and there were {len(then)}."
        return replace(differs, difference=said)
    found = [replace(differs, outcome="identical", differing=0)]
    for old, new in zip(then, now, strict=True):
        was, fitted = dict(_leaves(plain(old), "")), dict(_leaves(plain(new), ""))
        # A coefficient near zero is rounded as the largest is.
        largest = max(abs(each) for line in new.formula.coefficients for each in line)
        for field in was | fitted:
            first, second = was.get(field), fitted.get(field)
            if first == second or field.startswith("definition"):
                continue
            margin = _ROUNDING * largest if field.startswith("formula.coefficients") else 0
            is_close = (
                isinstance(first, float)
                and isinstance(second, float)
                and math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=margin)
            )
            said = f"In the surface of {new.statistic}: {field} is {second}, and was {first}."
            found.append(
                replace(differs, outcome="close" if is_close else "differs", difference=said)
            )
    return worst_of(found)


def _surfaces(outcome: Outcome) -> list[Surface]:
    parts = (each for each in parts_of(outcome).values() if isinstance(each, Surfaces))
    return [each for part in parts for each in sorted(part.surfaces, key=lambda s: s.statistic)]


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _leaves(each, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list | tuple):
        for at, each in enumerate(value):
            yield from _leaves(each, f"{path}[{at}]")
    else:
        yield path, value


def worst_of(outcomes: Sequence[ReplayRow]) -> ReplayRow:
    return max(outcomes, key=lambda each: OUTCOMES.index(each.outcome))


def changes(record: Run, components: Sequence[Component]) -> list[str]:
    """What is not as the run recorded it, the likeliest cause first."""
    now, then = environment(), record.environment
    current = {(each.role, each.name): each for each in components}
    found = []
    for old in record.components:
        new = current.get((old.role, old.name), old)
        if new.fingerprint != old.fingerprint:
            # A plugin that is not installed has only a fingerprint in place of a version.
            is_numbered = all(each.package not in (each.plugin, "object") for each in (old, new))
            is_other = is_numbered and old.version != new.version
            versions = f" (version {old.version}, now {new.version})" if is_other else ""
            whose = "mvnlab's own code" if old.package == "mvnlab" else f"The plugin {old.plugin}"
            found.append(f"{whose} changed{versions}.")
    found.sort(key=lambda text: text.startswith("mvnlab"))
    if now["stream"] != then.get("stream"):
        found.insert(
            0, f"NumPy's random stream changed (NumPy {then.get('numpy')}, now {now['numpy']})."
        )
    drew = any(each.role == "alternative" for each in record.components)
    if drew and then.get("samplers", now["samplers"]) != now["samplers"]:
        found.insert(0, "NumPy's samplers give other bits, so an alternative's samples may differ.")
    for name in ("numpy", "scipy", "numba", "pandas", "processor"):
        if now[name] != then.get(name):
            found.append(f"{name} was {then.get(name)}, and is {now[name]}.")
    return list(dict.fromkeys(found))


def _place(row: Row) -> str:
    names = _IMPACT_PLACE if "purpose" in row else _PLACE
    return ", ".join(f"{name} {row[name]}" for name in names if row.get(name) is not None)


def _rank(field: str, old: Row, new: Any) -> int:
    """0 for the same value, 1 for the same to rounding, 2 for another."""
    was = old[field]
    if was == new:
        return 0
    if field == "checksum":
        return 1
    if not all(isinstance(each, float) for each in (was, new)):
        return 2
    # A mean near zero keeps fewer digits than its terms, and a far tail fewer than its statistic.
    margin = 1e-5 * (old.get(f"{field}_se") or 0.0)
    relative = 100 * _ROUNDING if field.endswith(("se", "_p", "p_value")) else _ROUNDING
    return 1 if math.isclose(was, new, rel_tol=relative, abs_tol=margin) else 2
