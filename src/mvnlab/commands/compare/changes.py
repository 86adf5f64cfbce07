"""What changed between the versions of a statistic."""

import difflib
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mvnlab.calls.filters import facts_of
from mvnlab.numerics.floats import number_text
from mvnlab.output.tables import grouped
from mvnlab.session import Session
from mvnlab.store.records import Files, Version
from mvnlab.wording import joined

_FACTS = "measure", "transformation", "reference", "tail", "members", "invariance"


def successive(versions: Iterable[Version]) -> list[tuple[Version, Version]]:
    by_name = grouped(versions, lambda each: each.name).values()
    return [pair for own in by_name for pair in itertools.pairwise(own)]


def change(session: Session, old: Version, new: Version) -> str:
    start = f"From {old.written} to {new.written}"
    facts = facts_of(session, old), facts_of(session, new)
    if unknown := [each.written for each, own in zip((old, new), facts, strict=True) if not own]:
        return (
            f"{start}, the fingerprint of the plugin's code changed. No definition was recorded "
            f"for {joined(unknown)}, so what changed is not known, and it may be only a comment."
        )
    said = [*_changed_facts(*facts)]
    files = [session.store.source_of(each)[1] for each in (old, new)]
    if not all(files):
        said.append(
            "the store lacks the source to say more" if said else "its code or data changed"
        )
    elif edited := [path for _, path, before, after in _paired(*files) if before != after]:
        said.append(f"the source differs in {joined(edited, 5)}")
    elif not said:
        said.append("its source is the same, but something that it reads or calls changed")
    return f"{start}, {'; '.join(said)}."


def difference(session: Session, old: Version, new: Version) -> str | None:
    """A unified diff of the source of their first runs, if the store has both."""
    files = [session.store.source_of(each)[1] for each in (old, new)]
    if not all(files):
        return None
    return "\n".join(
        line
        for was, path, before, after in _paired(*files)
        for line in difflib.unified_diff(
            before.splitlines(),
            after.splitlines(),
            f"{old.written}/{was}",
            f"{new.written}/{path}",
            lineterm="",
        )
    )


def _paired(old: Files, new: Files) -> Iterator[tuple[str, str, str, str]]:
    """Each file's two names and two texts. The plugin's own file may have been renamed."""
    (was, *helpers), (path, *more) = old, new
    yield was, path, old[was], new[path]
    for each in dict.fromkeys([*helpers, *more]):
        yield each, each, old.get(each, ""), new.get(each, "")


def _changed_facts(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    before, after = old.get("defaults", {}), new.get("defaults", {})
    for name in before | after:
        if name not in after:
            yield f"the parameter {name} was removed"
        elif name not in before:
            yield f"the parameter {name} was added, with the default {_text(after[name])}"
        elif before[name] != after[name]:
            yield f"the default of {name} went from {_text(before[name])} to {_text(after[name])}"
    for name in _FACTS:
        if old.get(name) != new.get(name):
            yield f"the {name} went from {_text(old.get(name))} to {_text(new.get(name))}"


def _text(value: float | str | None) -> str:
    if isinstance(value, int | float):
        return number_text(value)
    return (value or "none").replace("\n", ", ")
