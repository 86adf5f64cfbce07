"""Stored critical values of one version of a statistic, so that a table never mixes two."""

from collections.abc import Sequence
from dataclasses import replace

from mvnlab.calls.versions import listed, one_version, split_version, versions_named
from mvnlab.commands.critical.outcome import SourcedCriticalRow
from mvnlab.commands.critical.unchecked import stored_uses, unchecked_rows
from mvnlab.results.outcome import Caution, Note
from mvnlab.session import Session
from mvnlab.simulation.design import Design


def rows_of_version(
    session: Session, text: str, design: Design, any_seed: bool
) -> tuple[list[SourcedCriticalRow], Sequence[Note | Caution]]:
    """Of the version that the text names, or of the latest. The rows are named by the text."""
    (name, number), version = split_version(text), one_version(session, text)
    uses = stored_uses(session, version.name + "".join(name.partition(":")[1:]), design, any_seed)
    its_runs = {
        run.id
        for run in session.store.get_runs(use.run_id for use in uses)
        for part in run.components
        if (part.bare_name, part.statistic_version) == (version.name, version.version)
    }
    own = [use for use in uses if use.run_id in its_runs]
    rows = [replace(row, statistic=text) for row in unchecked_rows(session, own, design)]
    said = "so its values are as they were last stored, and are not rechecked against its code"
    if number:
        return rows, [Note(f"{text} is a stored version, {said}.")]
    remarks: list[Note | Caution] = [Caution(f"The plugin of {text} is not loaded, {said}.")]
    if others := [each for each in versions_named(session, text) if each != version]:
        said = f"{text} is its latest version, {version.written}."
        remarks.append(Note(f"{said} The store also has {listed(others)}."))
    return rows, remarks
