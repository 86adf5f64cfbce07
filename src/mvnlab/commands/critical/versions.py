"""Stored null draws of one version of a statistic, so that a table never mixes two."""

from collections.abc import Sequence

from mvnlab.calls.versions import listed, one_version, versions_named
from mvnlab.commands.critical.unchecked import stored_uses
from mvnlab.registry.notation import split_version
from mvnlab.results.outcome import Caution, Note
from mvnlab.session import Session
from mvnlab.simulation.design import Design
from mvnlab.store.records import CellUse


def uses_of_version(
    session: Session, text: str, design: Design, any_seed: bool
) -> tuple[list[CellUse], Sequence[Note | Caution]]:
    """Of the version that the text names, or of the latest, with what to say of that."""
    (name, number), version = split_version(text), one_version(session, text)
    uses = stored_uses(session, name, design, any_seed)
    its_runs = {
        run.id
        for run in session.store.get_runs(use.run_id for use in uses)
        for part in run.components
        if (part.bare_name, part.statistic_version) == (version.name, version.version)
    }
    own = [use for use in uses if use.run_id in its_runs]
    said = "so its values are as they were last stored, and are not rechecked against its code"
    if number:
        return own, [Note(f"{text} is a stored version, {said}.")]
    remarks: list[Note | Caution] = [Caution(f"The plugin of {text} is not loaded, {said}.")]
    if others := [each for each in versions_named(session, text) if each != version]:
        said = f"{text} is its latest version, {version.written}."
        remarks.append(Note(f"{said} The store also has {listed(others)}."))
    return own, remarks
