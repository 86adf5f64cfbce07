"""`show`: a stored run, read again."""

from dataclasses import replace
from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.calls.stored_runs import find_run, finished_run, stored_result
from mvnlab.calls.tabulating import finish_migration
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.result import Result
from mvnlab.session import Session
from mvnlab.spelling import option


@public(
    data="Where a report finds the run's data, if it has moved or was never a file.",
    before="The test of the same table that this one followed, as with a remedy. The write-up then "
    "reports both.",
)
def show(
    run: str | Result,
    *,
    data: Any = None,
    before: str | Result | None = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Read a stored run again. It needs none of the run's plugins.

    Returns
    -------
    The run's own result, with its `provenance`.

    Examples
    --------
    >>> run = mvnlab.size("zm", n=20, p=2, replications=500, label="mine")
    >>> mvnlab.show("mine").rows == run.rows
    True
    """
    with Session(reads_only=True) as session:
        found = stored_result(session, find_run(session, run))
        finish_migration(session)
        first = None if before is None else stored_result(session, finished_run(session, before))
        if first and (
            first.run == found.run or _table(first) != _table(found) or not _table(found)
        ):
            raise InputError(f"{option('before')} takes another test of the same table.")
        return replace(found, data_source=data, before=first)


def _table(result: Result) -> str | None:
    return result.provenance.data_sha256 if result.kind == "test" and result.provenance else None
