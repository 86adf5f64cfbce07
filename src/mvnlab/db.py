"""The store as a whole: where it is, and moving and deleting runs."""

from pathlib import Path
from typing import Unpack

from mvnlab.commands.history import RunNames, find_run, run_names
from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.options import FilePath, Options
from mvnlab.output.result import Result
from mvnlab.store.location import redact as redact
from mvnlab.store.location import resolve
from mvnlab.store.records import RunFilter


def path(**options: Unpack[Options]) -> Result:
    """Where the store is. A password is not shown."""
    with Lab(options) as lab:
        return lab.result("path", [{"path": redact(resolve(options.get("db")))}])


def export(
    out: FilePath,
    runs: RunNames | None = None,
    *,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Write runs and their draws to a file: those named, those with `label`, or all finished."""
    with Lab(options, reads_only=True) as lab:
        chosen = [find_run(lab, name) for name in run_names(runs)]
        if not chosen:
            wanted = RunFilter(label=options.get("label"), status="finished")
            chosen = [found.run for found in lab.store.list_runs(wanted)]
        if not chosen:
            raise InputError("There is no finished run to export.")
        # A comparison replays only beside the runs that it compared.
        stored = {found.run.id for found in lab.store.list_runs(RunFilter())}
        compared = [each for run in chosen if run.kind == "compare" for each in run.request["runs"]]
        ids = list(
            dict.fromkeys([*(run.id for run in chosen), *(i for i in compared if i in stored)])
        )
        lab.store.export_runs(ids, Path(out), overwrite=overwrite)
        return lab.result("transfer", [{"run": each, "outcome": "exported"} for each in ids])


def import_(file: FilePath, **options: Unpack[Options]) -> Result:
    """Merge an export into the store, all or nothing. Runs already there stay as they are."""
    with Lab(options) as lab:
        added, present = lab.store.import_runs(Path(file))
        rows = [{"run": each, "outcome": "imported"} for each in added]
        return lab.result(
            "transfer", rows + [{"run": each, "outcome": "already there"} for each in present]
        )


def delete(runs: RunNames, **options: Unpack[Options]) -> Result:
    """Delete runs and the draws that no other run uses, and give the space back."""
    with Lab(options, reads_only=True) as lab:
        ids = list(dict.fromkeys(find_run(lab, name).id for name in run_names(runs)))
        if not ids:
            raise InputError("Name the runs to delete.")
        before = lab.store.size_bytes()
        lab.store.delete_runs(ids)
        after = lab.store.size_bytes()
        lab.note(f"The store went from {before / 1000:,.0f} kB to {after / 1000:,.0f} kB.")
        return lab.result("transfer", [{"run": each, "outcome": "deleted"} for each in ids])
