"""The sentences that end a test, with the level kept over several tests and several groups."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.commands.trial import Entry, Trial
from mvnlab.engine.inference import least_p_value, rejects
from mvnlab.output.numbers import level_text, p_text
from mvnlab.selection import LEADER
from mvnlab.store.records import Row

_MOST_DRIVERS = 3
_RESIDUALS = "Unequal covariances between the groups also cause a rejection."


@dataclass(frozen=True)
class Verdict:
    """`p_value` allows for the number of `tests`. At the `floor`, no draw was as extreme."""

    p_value: float
    tests: int
    floor: bool
    deciding: Entry
    drivers: tuple[str, ...] = ()

    def decision(self, alpha: float, adjusted: float | None = None) -> bool | None:
        """None where there were too few replications for a rejection to be possible."""
        return rejects(adjusted or self.p_value, alpha) or (None if self.floor else False)


def holm(p_values: Sequence[float]) -> list[float]:
    adjusted, highest = [0.0] * len(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = adjusted[index] = max(highest, min(1.0, (len(p_values) - rank) * p_values[index]))
    return adjusted


def adjust_for_groups(trials: Sequence[Trial], alpha: float) -> None:
    """Give each statistic's rows their Holm-adjusted p-values over the groups."""
    for name in trials[0].entries:
        entries = [e for trial in trials if (e := trial.entries[name]).row["p_value"] is not None]
        for entry, adjusted in zip(entries, holm([e.row["p_value"] for e in entries]), strict=True):
            decision = rejects(adjusted, alpha) or (None if _at_floor(entry) else False)
            entry.row |= {"holm_p": adjusted, "holm_reject": decision}


def verdict_of(trial: Trial, alpha: float, columns: Sequence[str]) -> Verdict | None:
    """The leading combination's result; without it, the smallest p-value by Bonferroni's rule."""
    entries = [e for e in trial.live if e.statistic.declaration.name == LEADER][:1] or trial.live
    if not entries:
        return None
    best = min(entries, key=lambda entry: entry.row["p_value"])
    adjusted = min(1.0, len(entries) * best.row["p_value"])
    causes = [e for e in entries if rejects(len(entries) * e.row["p_value"], alpha)]
    causes.sort(key=lambda entry: entry.row["p_value"])
    drivers = dict.fromkeys(phrase for entry in causes for phrase in trial.drivers(entry, columns))
    fullest = [each for each in drivers if sum(each in other for other in drivers) == 1]
    floor = any(map(_at_floor, entries))
    return Verdict(adjusted, len(entries), floor, best, tuple(fullest[:_MOST_DRIVERS]))


def summarise(
    trials: Sequence[Trial], alpha: float, columns: Sequence[str]
) -> tuple[list[Row], str]:
    """What is said of each group, and the closing sentence."""
    verdicts = {trial: found for trial in trials if (found := verdict_of(trial, alpha, columns))}
    adjusted = dict(zip(verdicts, holm([v.p_value for v in verdicts.values()]), strict=True))
    groups = []
    for trial in trials:
        subject, verdict = trial.subject, verdicts.get(trial)
        problem = None if verdict else subject.problem or "None of these statistics applies."
        groups.append(
            {
                "name": subject.name,
                "n": subject.n,
                "dropped": subject.dropped,
                "verdict": _sentence(verdict, alpha, bool(subject.sizes)) if verdict else problem,
                "reject": verdict and verdict.decision(alpha),
                "p_value": verdict and verdict.p_value,
                "holm_p": adjusted.get(trial),
                "holm_reject": verdict and verdict.decision(alpha, adjusted[trial]),
                "problem": problem,
            }
        )
    return groups, str(groups[0]["verdict"]) if len(groups) == 1 else _over_groups(groups, alpha)


def _at_floor(entry: Entry) -> bool:
    replications = entry.row["replications"]
    return bool(replications) and rejects(
        entry.row["p_value"], least_p_value(replications, entry.statistic.tail)
    )


def _sentence(verdict: Verdict, alpha: float, residuals: bool) -> str:
    subject = "Normality of the residuals" if residuals else "Normality"
    level, decision = level_text(alpha), verdict.decision(alpha)
    test = (
        f"the least of {verdict.tests} tests, Bonferroni-adjusted"
        if verdict.tests > 1
        else verdict.deciding.statistic.name
    )
    evidence = f"({test}: p {_related(verdict.p_value, alpha)})"
    if decision is None:
        return (
            f"Undecided at the {level} level: no simulated sample was as extreme, but there were "
            f"too few to allow for {verdict.tests} tests. Raise -r, or use -s {LEADER}."
        )
    if not decision:
        sentence = (
            f"{subject} is not rejected at the {level} level {evidence}. "
            "That is a lack of evidence against it, not proof of it."
        )
    else:
        driven = f" The evidence: {'; '.join(verdict.drivers)}." if verdict.drivers else ""
        sentence = f"{subject} is rejected at the {level} level {evidence}.{driven}"
    return f"{sentence} {_RESIDUALS}" if residuals else sentence


def _over_groups(groups: list[Row], alpha: float) -> str:
    tested = [group for group in groups if not group["problem"]]

    def named(decision: bool | None) -> str:
        chosen = [group for group in tested if group["holm_reject"] is decision]
        shown = [f"{g['name']} (adjusted p {_related(g['holm_p'], alpha)})" for g in chosen[:6]]
        return ", ".join(shown) + (f" and {len(chosen) - 6} more" if len(chosen) > 6 else "")

    clauses = [
        f"{said} for {names}"
        for said, names in (
            ("rejected", named(True)),
            ("not rejected", named(False)),
            ("undecided, for want of replications (raise -r),", named(None)),
        )
        if names
    ]
    untested = len(groups) - len(tested)
    return (
        f"With Holm's adjustment for {len(tested)} group{'s' * (len(tested) > 1)}, at the "
        f"{level_text(alpha)} level normality is {'; '.join(clauses)}."
        + (f" {untested} more could not be tested." if untested else "")
    )


def _related(p_value: float, alpha: float) -> str:
    text = p_text(p_value, alpha)
    return f"< {text[1:]}" if text.startswith("<") else f"= {text}"
