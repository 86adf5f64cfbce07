"""The methods in a comparison: their names, the baseline, and whether it is fair to them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mvnlab.calls.stored_runs import stored_name
from mvnlab.calls.versions import one_version
from mvnlab.commands.compare.gathering import COMPARABLE
from mvnlab.commands.compare.outcome import Compared, ComparedPower, Comparison
from mvnlab.commands.compare.ranking import rank_powers
from mvnlab.errors import InputError, suggestion
from mvnlab.output.tables import distinct, grouped
from mvnlab.registry.notation import canonical_name, split_version
from mvnlab.results.outcome import Note
from mvnlab.session import Session
from mvnlab.spelling import option, other_command
from mvnlab.store.records import Run
from mvnlab.wording import joined

_CHOOSE_THE_DATA = ("where", "sheet", "drop_rows")
_PREPARE_THE_DATA = (
    "transform",
    "residuals",
    "covariates",
    "separate_covariances",
    "censored",
    "levels",
)
_CHANGE_THE_QUESTION = ("ordinal", "mean", "covariance")


def cell_of(row: Compared, of: str) -> tuple[object, ...]:
    return tuple(getattr(row, field) for field in COMPARABLE[of][2])


def with_names(rows: list[Compared], of: str, headings: Mapping[str, str]) -> list[Compared]:
    """Add to a statistic's name whatever tells its rows in one cell apart."""
    for field in ("critical", "run", "step"):
        marks = [str(getattr(row, field, None)) for row in rows]
        if field == "run":
            marks = [headings.get(mark, mark[:8]) for mark in marks]
        cells = grouped(zip(rows, marks, strict=True), lambda e: (e[0].name, cell_of(e[0], of)))
        clashing = {name for (name, _), own in cells.items() if len({m for _, m in own}) > 1}
        rows = [
            replace(row, name=f"{row.name} ({mark})") if row.name in clashing else row
            for row, mark in zip(rows, marks, strict=True)
        ]
    return rows


def baseline_of(session: Session, text: str, rows: Sequence[Compared]) -> str:
    """A method's name. A bare one is the latest of its versions here."""
    known = distinct(name for row in rows for name in (row.method_name, row.name))
    if text in known:
        return text
    name, number = split_version(text)
    spellings = canonical_name(name), canonical_name(stored_name(session, name))
    own = [row for row in rows if canonical_name(row.statistic) in spellings]
    own = [row for row in own if number in (None, str(row.version or 1))]
    if number and not own:
        version = one_version(session, text)
        raise InputError(
            f"The baseline {text!r} is in none of these results. "
            f"{other_command(f'query KIND -s {version.written}')} lists the runs that have it: "
            "name one of them too."
        )
    if not own:
        raise InputError(
            f"The baseline {text!r} is in none of these runs.{suggestion(text, known)}"
        )
    if not any(row.version for row in own):
        return own[0].method_name
    latest = [
        v.version for v in session.store.versions([own[0].statistic.partition(":")[0]]) if v.latest
    ]
    return max(own, key=lambda row: (row.version in latest, row.version or 0)).method_name


def unfairness(
    rows: Sequence[Compared], of: str, sources: Sequence[Run], are_several: bool
) -> Iterator[str]:
    """Why the comparison may not be fair. The `sources` are the runs, or steps, of the rows."""
    # A method's results may come from many runs.
    cells = [{cell_of(row, of) for row in own} for own in grouped(rows, lambda r: r.name).values()]
    common, every = set.intersection(*cells), set.union(*cells)
    if of == "test":
        if difference := _difference(sources):
            yield f"These runs {difference}, so they cannot be compared as methods."
    elif are_several and common != every:
        yield (
            f"Only {len(common)} of the {len(every)} cells ({', '.join(COMPARABLE[of][2])}) have "
            "every method. Elsewhere the methods cannot all be compared."
        )
    if len({row.critical == "asymptotic" for row in rows if isinstance(row, ComparedPower)}) > 1:
        yield (
            "Some power is on asymptotic critical values, whose true size is not alpha: it cannot "
            "be compared fairly with power on simulated ones."
        )
    requests = [each for run in sources for each in run.request.get("steps", [run.request])]
    simulations = [each for each in requests if "test" not in (of, each.get("kind"))]
    powers = [row for row in rows if isinstance(row, ComparedPower)]
    given = grouped(powers, lambda row: cell_of(row, of)).values()
    if any(len({row.alternative_covariance for row in cell}) > 1 for cell in given):
        yield (
            "The alternatives had different covariances in these runs, so only affine invariant "
            "statistics can be compared across them."
        )
    elif len({repr(each.get("covariance")) for each in simulations} - {"None"}) > 1:
        yield (
            "These runs stated different covariances, so the statistics that depend on the "
            "covariance cannot be compared."
        )


def _difference(tests: Sequence[Run]) -> str | None:
    def differing(names: Sequence[str]) -> list[str]:
        return [option(n) for n in names if len({repr(run.asked.get(n)) for run in tests}) > 1]

    if len({run.data_sha256 for run in tests}) == 1:
        if options := differing(_CHANGE_THE_QUESTION):
            return f"asked different questions ({joined(options)})"
        if options := differing(_PREPARE_THE_DATA):
            return f"prepared the data differently ({joined(options)})"
    is_same = len(set(map(_what_was_tested, tests))) <= 1 and not differing(_CHOOSE_THE_DATA)
    return None if is_same else "tested different data"


def _what_was_tested(run: Run) -> str:
    sizes = [(group["name"], group["n"]) for group in run.details["groups"]]
    return repr([run.data_sha256, run.details.get("columns"), sizes])


def concluded(
    session: Session, runs: Sequence[Run], rows: Sequence[Compared], found: Comparison
) -> Comparison:
    """The comparison with its rows: powers are ranked, and any others follow the baseline's."""
    if powers := [row for row in rows if isinstance(row, ComparedPower)]:
        return rank_powers(session, runs, powers, found)
    others = [row for row in rows if not isinstance(row, ComparedPower)]
    if not (baseline := found.baseline):
        return replace(found, rows=others)
    said = f"{option('baseline')} gives differences for power only. Here it just leads the table."
    others.sort(key=lambda row: baseline not in (row.method_name, row.name))
    return replace(found, rows=others, remarks=[*found.remarks, Note(said)])
