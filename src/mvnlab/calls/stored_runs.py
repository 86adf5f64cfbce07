"""Finding a stored run by what a user calls it."""

from collections.abc import Iterable, Sequence

from mvnlab.arguments import as_list
from mvnlab.errors import InputError
from mvnlab.result import Result
from mvnlab.results.parameters import with_parameters
from mvnlab.session import Session
from mvnlab.store.errors import StoreInputError
from mvnlab.store.records import Row, Run, RunFilter

LAST = "last"
NULL_ONLY = (
    "The stated covariance served only for critical values, and the alternatives kept their own. "
    "A rate on such critical values is a power only where the two agree. A new run gives it "
    "to both, where that is possible."
)

RunNames = str | Result | Iterable[str | Result]


def run_names(runs: RunNames | None) -> list[str | Result]:
    """A result is one run here, though it iterates over its rows."""
    return [runs] if isinstance(runs, Result) else as_list(runs)


def find_run(session: Session, name: str | Result) -> Run:
    if isinstance(name, Result):
        if name.run is None:
            raise InputError(f"This {name.kind} result is not a stored run.")
        name = name.run
    if not isinstance(name, str) or not name.strip():
        raise InputError("Name a run by its id or the start of it, by its label, or as `last`.")
    # A whole id means its own run, whatever another is labelled.
    if same := session.store.get_runs([name]):
        return same[0]
    labelled = session.store.list_runs(RunFilter(label=name, status="finished"))
    if len(labelled) > 1:
        session.announce(f"{len(labelled)} runs have the label {name!r}. The newest is used.")
    if not labelled and name == LAST:
        labelled = session.store.list_runs(RunFilter(limit=1))
    try:
        return labelled[0].run if labelled else session.store.get_run(name)
    except StoreInputError as error:
        raise InputError(str(error)) from None


def finished_run(session: Session, name: str | Result) -> Run:
    record = find_run(session, name)
    if record.status != "finished":
        raise InputError(
            f"Run {record.id[:8]} is {record.status}, so it has no results. To finish it, give its "
            f"command again: {record.command}"
        )
    return record


def stored_name(session: Session, text: str) -> str:
    """An alias as the name that runs record. A name that is no longer registered stays as it is."""
    try:
        return session.binder.bind(text).name
    except InputError:
        return text


def stored_result(session: Session, run: Run) -> Result:
    details = dict(run.details)
    notes, warnings = tuple(details.pop("notes", ())), tuple(details.pop("warnings", ()))
    if "verdict" in details and "doubts" not in details:
        # Earlier releases repeated these warnings at the end of the verdict.
        verdict, _, caution = details["verdict"].rpartition("\nCaution: ")
        if verdict and (doubts := [each for each in warnings if each in caution]):
            details |= {"verdict": verdict, "doubts": doubts}
    if run.status != "finished":
        said = "so it has no results. Its command goes on from where it stopped."
        warnings += (f"This run is {run.status}, {said}",)
    warnings += tuple(_renumbered(session, run))
    rows, bounds = session.store.rows(run.id), session.store.critical_values(run.id)
    if is_null_only(run, rows):
        claim = "Its numbers hold only for"
        notes = tuple(note.replace(claim, "Its null samples had") for note in notes)
        warnings += (NULL_ONLY,)
    rows = with_parameters(rows, details.get("parameters", {}))
    return Result(run.kind, rows, run.id, notes, warnings, details, bounds, run, recalled=True)


def _renumbered(session: Session, run: Run) -> list[str]:
    """An imported comparison keeps the numbers that its versions had where it was made."""
    then = run.request.get("versions")
    if not isinstance(then, dict):
        return []
    said = (
        f"What this run calls {name}@{there} is {name}@{part.statistic_version} in this store."
        for each in session.store.get_runs(then)
        for part in each.components
        if part.statistic_version and (there := then[each.id].get(name := part.bare_name))
        if there != part.statistic_version
    )
    return list(dict.fromkeys(said))


def is_null_only(run: Run, rows: Sequence[Row]) -> bool:
    """Whether a run has power from a release that gave a stated covariance to the null alone."""
    steps = run.request.get("steps", [run.request])
    return any(
        steps[row.get("step", 1) - 1].get("covariance") is not None
        for row in rows
        if row.get("kind", run.kind) == "power" and not row.get("alternative_covariance")
    )
