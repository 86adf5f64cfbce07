"""`test`: is this table multivariate normal?"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, Unpack

from mvnlab import options as checks
from mvnlab.commands.methods import METHODS, TEST_REPLICATIONS, Method, Rule
from mvnlab.commands.screening import Subject, screened
from mvnlab.commands.sources import DataOptions, data_details, data_record, load_data, split_options
from mvnlab.commands.trial import Chooser, Trial
from mvnlab.commands.verdict import adjust_for_groups, summarise
from mvnlab.engine.streams import DEFAULT_SEED
from mvnlab.errors import InputError, PluginError
from mvnlab.lab import Lab
from mvnlab.options import Levels, Texts
from mvnlab.output.numbers import duration_text
from mvnlab.output.result import Result
from mvnlab.reading import Dataset
from mvnlab.registry.bound import BoundStatistic
from mvnlab.selection import Selection, select, statistic_names
from mvnlab.session.simulator import Order
from mvnlab.store.records import Row

_ANNOUNCED_SECONDS = 30


def test(
    data: Any = None,
    statistic: Texts | None = None,
    *,
    example: str | None = None,
    all: bool = False,
    method: str = "auto",
    alpha: Levels = 0.05,
    replications: int | None = None,
    seed: int | None = None,
    residuals: bool = False,
    **options: Unpack[DataOptions],
) -> Result:
    """Test a table: a file's path, a pandas or Polars frame, an array or a list of rows.

    The p-values are simulated at the table's own n and p, from 20,000 normal samples by default,
    so their size is exact. `method="auto"` spends less on a large table, and says how. Without
    `statistic` or `all`, the combined test runs with its members. `result.verdict` is the closing
    sentence. With `by`, each group is tested, or with `residuals` all rows less their group's mean.
    """
    common, reading = split_options(options)
    request = {
        "statistic": statistic_names(statistic),
        "all": all,
        "method": checks.choice(method, "method", METHODS),
        "alpha": checks.one_level(alpha),
        "replications": checks.replications_or_none(replications),
        "seed": checks.seed_or(seed, DEFAULT_SEED),
        "residuals": residuals,
        "example": example,
        **asdict(reading),
    }
    if residuals and method == "asymptotic":
        raise InputError(
            "Residuals have no asymptotic p-value: the references assume independent rows."
        )
    with Lab(common, store_optional=True) as lab:
        selection = select(lab, statistic_names(statistic), all)
        dataset = load_data(lab, data, example, reading)
        result = lab.record(
            "test",
            request,
            lambda: rows_of_test(lab, request, dataset, selection),
            **data_record(dataset),
        )
    return replace(result, dataset=dataset)


# Or pytest would collect it from any module that imports it.
test.__dict__["__test__"] = False


def rows_of_test(
    lab: Lab,
    request: Mapping[str, Any],
    dataset: Dataset,
    selection: Selection,
    earlier: Sequence[Row] = (),
) -> list[Row]:
    """With the `earlier` rows of the same request, their methods stand in for today's rule."""
    alpha, residuals = request["alpha"], request["residuals"]
    subjects = screened(lab, dataset, residuals)
    checks.check_cells(len(subjects) * len(selection.statistics))
    trials = [Trial(lab, subject, selection, alpha, request["seed"]) for subject in subjects]
    rule = Rule(request["method"], request["replications"], alpha, residuals, selection.is_default)
    for trial in trials:
        trial.choose_methods(_chooser(rule, earlier))
    _announce(lab, trials, rule)
    for combinations in (False, True):
        for trial in trials:
            trial.observe(combinations)
        _require_results(trials, selection)
    _simulate(lab, trials)
    if len(trials) > 1:
        adjust_for_groups(trials, alpha)
    for trial in trials:
        _explain_methods(lab, trial, rule)
    groups, verdict = summarise(trials, alpha, dataset.columns)
    declared = {statistic.name: statistic.declaration for statistic in selection.statistics}
    lab.details |= data_details(dataset) | {
        "alpha": alpha,
        "seed": request["seed"],
        "residuals": residuals,
        "residual_groups": len(subjects[0].sizes),
        "transform": request["transform"],
        "groups": groups,
        "verdict": verdict,
        "citations": {name: each.citation for name, each in declared.items()},
        "summaries": {name: each.summary for name, each in declared.items()},
    }
    return [entry.row for trial in trials for entry in trial.entries.values()]


def _chooser(rule: Rule, earlier: Sequence[Row]) -> Chooser:
    pinned = {
        (r["statistic"], r["group"]): Method(r["method"], r["replications"], r["note"])
        for r in earlier
    }

    def choose(statistic: BoundStatistic, subject: Subject) -> Method:
        return pinned.get((statistic.name, subject.name)) or rule.choose(
            statistic, subject.n, subject.p
        )

    return choose


def _require_results(trials: Sequence[Trial], selection: Selection) -> None:
    """A statistic that the user named must apply to some group, and something must apply."""
    tested = [trial for trial in trials if not trial.subject.problem]
    for name in tested[0].entries:
        refusal = tested[0].entries[name].refusal
        nowhere = not any(trial.entries[name].refusal is None for trial in tested)
        if refusal and nowhere and (name in selection.named or not any(t.live for t in tested)):
            raise refusal


def _simulate(lab: Lab, trials: Sequence[Trial]) -> None:
    # Groups of one size share a null law. A bootstrap is each group's own.
    waiting: dict[object, tuple[Order, list[Trial]]] = {}
    for trial in trials:
        for order in trial.orders():
            wanted = tuple((quantity.name, count) for quantity, count in order.wanted)
            key = (trial if order.stream.law.private else order.stream.n, wanted)
            waiting.setdefault(key, (order, []))[1].append(trial)
    orders = [order for order, _ in waiting.values()]
    deliveries = lab.simulator.fill(orders, "Simulating the null law")
    for delivery, (_, sharing) in zip(deliveries, waiting.values(), strict=True):
        for trial in sharing:
            trial.conclude(delivery, keeps_critical_values=trial is sharing[0])


def _announce(lab: Lab, trials: Sequence[Trial], rule: Rule) -> None:
    orders = {(o.stream.n, o.stream.law.name): o for trial in trials for o in trial.orders()}
    seconds = sum(order.nanoseconds for order in orders.values()) / 1e9 / lab.workers
    if seconds > _ANNOUNCED_SECONDS and rule.method == "auto" and rule.replications is None:
        lab.announce(
            f"Exact p-values take about {duration_text(seconds)} at this size, unless they are "
            "stored. --method asymptotic is quick, but its size is not known to be right here."
        )


def _explain_methods(lab: Lab, trial: Trial, rule: Rule) -> None:
    """Say what was skipped, and where the automatic rule departed from the usual."""
    subject, rows = trial.subject, [entry.row for entry in trial.entries.values()]

    def say(names: list[str], text: str) -> None:
        if names:
            lab.note(text.format(", ".join(names), size=f"n = {subject.n:,}, p = {subject.p}"))

    for entry in trial.entries.values():
        if isinstance(entry.refusal, PluginError):
            lab.warn(f"Skipped: {entry.refusal}")
        elif entry.refusal and not rule.is_default_set:
            lab.note(subject.about(f"Skipped: {entry.refusal}"))
    if rule.method == "asymptotic":
        doubtful = [
            e
            for e in trial.live
            if not e.statistic.reference_holds(subject.n, subject.p, rule.alpha)
        ]
        if doubtful:
            lab.warn(
                "Asymptotic p-values can be far off at this size. `mvnlab size` measures by how "
                "much, and --method simulated gives exact ones."
            )
    elif rule.method == "auto" and rule.replications is None and not subject.problem:
        say(
            [
                row["statistic"]
                for row in rows
                if 0 < (row["replications"] or 0) < TEST_REPLICATIONS
            ],
            "To stay quick at {size}, fewer replications were used for {}; the size is still "
            f"exact. -r {TEST_REPLICATIONS} asks for them all.",
        )
        say(
            [row["statistic"] for row in rows if row["method"] == "asymptotic"],
            "At {size} the asymptotic law was used for {}: its size was measured to be right "
            "there. --method simulated simulates instead.",
        )
        say(
            [
                e.statistic.name
                for e in trial.entries.values()
                if e.row["method"] == "skipped" and not e.refusal
            ],
            "Left out as too slow at {size}: {}. Name one with -s to run it.",
        )
