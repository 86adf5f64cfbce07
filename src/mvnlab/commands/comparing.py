"""`compare`: methods side by side, within runs and across them."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from mvnlab.commands.history import RunNames, finished_run, run_names, stored_name
from mvnlab.commands.ranking import compare_power
from mvnlab.errors import InputError, suggestion
from mvnlab.lab import Lab
from mvnlab.options import Options
from mvnlab.output.result import Result
from mvnlab.store.records import Row, Run

# What can be compared, the most telling first, and the fields that say where a row stands.
PLACES = {
    "power": ("alternative", "n", "p", "alpha"),
    "size": ("n", "p", "alpha"),
    "test": ("group", "n", "p"),
    "critical": ("n", "p", "alpha"),
}


def compare(
    *runs: RunNames,
    baseline: str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Set the methods of stored runs side by side: p-values, critical values, sizes or power.

    For power, `difference` is from `baseline`, or else from the best, and `se` is its standard
    error: paired where the samples were the same, even across runs. `best` and `tied` mark the
    best and those within two standard errors of it, and each row has its method's ranks.
    """
    given = [one for each in runs for one in run_names(each)]
    names = [name for each in given for name in _runs_behind(each)]
    if not names:
        raise InputError("Name the runs to compare. `mvnlab runs` lists them.")
    with Lab(options, store_optional=True, reads_only=True) as lab:
        request = {
            "runs": list(dict.fromkeys(finished_run(lab, name).id for name in names)),
            "baseline": baseline,
        }
        return lab.record("compare", request, lambda: comparison_rows(lab, request))


def _runs_behind(given: str | Result) -> list[str | Result]:
    """Critical values that were only looked up stand for the runs that made them."""
    if isinstance(given, Result) and given.kind == "critical" and given.run is None:
        return [row["run"] or given for row in given]
    return [given]


def comparison_rows(lab: Lab, request: Mapping[str, Any]) -> list[Row]:
    runs = [finished_run(lab, name) for name in request["runs"]]
    offered = {run.id: _offers(lab, run) for run in runs}
    subject = next(
        (kind for kind in PLACES if all(each.get(kind) for each in offered.values())), None
    )
    if subject is None:
        held = "; ".join(f"{r.id[:8]} has {_noun(r, offered[r.id])}" for r in runs)
        raise InputError(f"These runs cannot be compared, as they share no kind of result: {held}.")
    rows = [row | {"run": run.id} for run in runs for row in offered[run.id][subject]]
    _name_methods(rows, PLACES[subject])
    _check_overlap(lab, runs, rows, subject)
    baseline = request["baseline"] and _baseline(lab, request["baseline"], rows)
    lab.details |= {"of": subject, "runs": request["runs"], "baseline": baseline}
    if subject == "power":
        return compare_power(lab, runs, rows, baseline)
    if baseline:
        lab.note("--baseline gives differences for power only. Here it just leads the table.")
        rows.sort(key=lambda row: baseline not in (row["statistic"], row["name"]))
    return rows


def _offers(lab: Lab, run: Run) -> dict[str, list[Row]]:
    offers: dict[str, list[Row]] = {}
    for row in lab.store.rows(run.id) if run.kind != "compare" else ():
        kind = row.get("kind", run.kind)
        if kind in PLACES and row.get("method") != "skipped" and row.get("target") is None:
            offers.setdefault(kind, []).append(row)
    if run.kind in ("simulate", "study"):
        offers["critical"] = lab.store.critical_values(run.id)
    return offers


def _noun(run: Run, offers: Mapping[str, list[Row]]) -> str:
    nouns = {
        "power": "power",
        "size": "sizes",
        "test": "tests of data",
        "critical": "critical values",
    }
    return (
        " and ".join(nouns[kind] for kind, rows in offers.items() if rows)
        or f"none (it is a {'sample size' if run.request.get('target') else run.kind} run)"
    )


def _name_methods(rows: Sequence[Row], place: Sequence[str]) -> None:
    """Give each row a `name`: the statistic's, and what tells its rows in one cell apart."""
    for row in rows:
        row["name"] = row["statistic"]
    for field in ("critical", "run", "step"):
        seen: dict[tuple[Any, ...], set[Any]] = {}
        for row in rows:
            seen.setdefault((row["name"], *(row[f] for f in place)), set()).add(row.get(field))
        clashing = {key[0] for key, values in seen.items() if len(values) > 1}
        for row in rows:
            if row["name"] in clashing:
                row["name"] += f" ({row['run'][:8] if field == 'run' else row.get(field)})"


def _check_overlap(lab: Lab, runs: Sequence[Run], rows: Sequence[Row], subject: str) -> None:
    place = PLACES[subject]
    cells = [{tuple(row[f] for f in place) for row in rows if row["run"] == run.id} for run in runs]
    common, every = set.intersection(*cells), set.union(*cells)
    if subject == "test":
        if len(set(map(_what_was_tested, runs))) > 1:
            lab.warn("These runs tested different data, so they cannot be compared as methods.")
    elif len(runs) > 1 and sum(map(len, cells)) == len(every):
        raise InputError(f"These runs cannot be compared: no two have the same {', '.join(place)}.")
    elif common != every:
        lab.warn(
            f"Only {len(common)} of the {len(every)} cells ({', '.join(place)}) are in every run. "
            "Elsewhere the runs cannot be compared."
        )
    if subject == "power" and len({row["critical"] for row in rows}) > 1:
        lab.warn(
            "Some power is on asymptotic critical values, whose true size is not alpha: it cannot "
            "be compared fairly with power on simulated ones."
        )
    requests = [each for run in runs for each in run.request.get("steps", [run.request])]
    if (
        len({repr(each["covariance"]) for each in requests if each.get("covariance") is not None})
        > 1
    ):
        lab.warn(
            "These runs stated different covariances, so the statistics that depend on the "
            "covariance cannot be compared."
        )
    versions: dict[str, set[str]] = {}
    for component in (
        component for run in runs for component in run.components if component.package != "mvnlab"
    ):
        versions.setdefault(component.name, set()).add(component.fingerprint)
    for name in (name for name, found in versions.items() if len(found) > 1):
        lab.warn(f"The code of {name} is not the same in all these runs.")


def _what_was_tested(run: Run) -> str:
    sizes = [(group["name"], group["n"]) for group in run.details["groups"]]
    choices = [run.request.get(name) for name in ("where", "transform", "residuals", "sheet")]
    return repr([run.data_sha256, run.details.get("columns"), sizes, *choices])


def _baseline(lab: Lab, text: str, rows: Sequence[Row]) -> str:
    known = list(dict.fromkeys(row[field] for row in rows for field in ("statistic", "name")))
    if text not in known:
        text = stored_name(lab, text)
    if text not in known:
        raise InputError(
            f"The baseline {text!r} is in none of these runs.{suggestion(text, known)}"
        )
    return text
