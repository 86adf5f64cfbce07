"""`annotate`: a stored run's label and note."""

from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.calls.stored_runs import RunNames, find_run, run_names
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.output.tables import Block, distinct, fields, flat
from mvnlab.result import Result
from mvnlab.results.outcome import Facts
from mvnlab.session import Session
from mvnlab.spelling import option


class Annotations(Facts):
    kind = "annotate"


@public(
    runs="The runs to change.",
    label="The new label. Empty text removes the old one.",
    note="A note, which `show` and `runs` print. Empty text removes the old one.",
)
def annotate(
    runs: RunNames,
    *,
    note: str | None = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Relabel stored runs, or give them a note.

    Returns
    -------
    A row for each run, with its `label` and `note`.

    Examples
    --------
    >>> run = mvnlab.size("zm", n=20, p=2, replications=500)
    >>> _ = mvnlab.annotate(run, label="table-1", note="As sent to the journal.")
    >>> mvnlab.show("table-1").provenance.note
    'As sent to the journal.'
    """
    texts = {name: text for name, text in (("label", label), ("note", note)) if text is not None}
    if not texts or not all(isinstance(text, str) for text in texts.values()):
        raise InputError(f"Give the text of {option('label')}, {option('note')} or both.")
    with Session(reads_only=True) as session:
        if not (ids := distinct(find_run(session, name).id for name in run_names(runs))):
            raise InputError("Name the runs to change. `mvnlab runs` lists them.")
        session.store.annotate(ids, texts)
        changed = session.store.get_runs(ids)
        rows = [{"run": run.id, "label": run.label, "note": run.note} for run in changed]
        return unrecorded(session, Annotations(rows=rows))


def _layout(found: Facts) -> list[Block]:
    return [flat("", found.rows, {"run": lambda row: str(row["run"])[:8]}, fields("label", "note"))]


register(Kind(Annotations, _layout))
