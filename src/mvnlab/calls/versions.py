"""Versions of a statistic as users write them, such as `mine@2`."""

from collections.abc import Iterable, Sequence

from mvnlab.errors import InputError
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.notation import canonical_name, split_version
from mvnlab.session import Session
from mvnlab.session.provenance import component, definition
from mvnlab.spelling import other_command
from mvnlab.store.records import Component, Version
from mvnlab.wording import joined

EVERY = "*"


def versions_named(session: Session, text: str) -> list[Version]:
    """All that the store has of a statistic, whatever its parameters, version and letter case."""
    name = canonical_name(split_version(text)[0]).partition(":")[0]
    store = session.recorder.store
    return [each for each in store.versions() if each.name.casefold() == name] if store else []


def chosen_versions(stored: Sequence[Version], number: str | None) -> list[Version]:
    """Of one statistic's versions: the latest, the one with a number, or `EVERY` one."""
    if number is None:
        return [each for each in stored if each.latest]
    return [each for each in stored if number == EVERY or int(number) == each.version]


def one_version(session: Session, text: str) -> Version:
    name, number = split_version(text)
    if not (stored := versions_named(session, text)):
        raise InputError(
            f"The store has no version of {name!r}, as no run in it used that name. "
            f"{other_command('query')} shows what it holds."
        )
    found = chosen_versions(stored, number) if number else chosen_versions(stored, None) or stored
    if not found or number == EVERY:
        raise InputError(f"{text} is not a version in the store, which has {listed(stored)}.")
    return found[-1]


def version_of(statistic: BoundStatistic, stored: Iterable[Version]) -> Version | None:
    """The one that a loaded statistic is, at its defaults."""
    own, _ = definition(statistic)
    code = component("statistic", statistic.name, statistic.declaration, statistic.origin)
    digests = own.digest, code.fingerprint, own.released
    return next((each for each in stored if each.digest in digests), None)


def listed(versions: Iterable[Version]) -> str:
    return joined((each.written for each in versions), 8)


def ambiguous(versions: Iterable[Version]) -> set[str]:
    """The names that are to be written with their versions."""
    return {each.name for each in versions if each.version > 1}


def version_notes(session: Session, parts: Iterable[Component]) -> list[str]:
    """Which version was used, of each statistic that has had another definition."""
    used = {(part.bare_name, part.statistic_version) for part in parts if part.statistic_version}
    stored = session.store.versions([name for name, _ in used]) if used else []
    several, latest = ambiguous(stored), {each.name: each for each in stored if each.latest}
    notes = []
    for each in (v for v in stored if v.name in several and (v.name, v.version) in used):
        said = f"This version of {each.name} is {each.written}."
        if (newest := latest.get(each.name, each)) != each:
            said += f" The latest, which a bare name means in a query, is {newest.written}."
        notes.append(said)
    return notes
