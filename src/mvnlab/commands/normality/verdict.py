"""The sentences that end a test, with the level kept over several tests and several groups."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from mvnlab.commands.normality.battery import Battery, Entry
from mvnlab.commands.normality.findings import findings
from mvnlab.commands.normality.outcome import FindingRow, GroupVerdict
from mvnlab.engine.inference import holm, rejects
from mvnlab.output.numbers import level_text, p_text
from mvnlab.reading import Dataset
from mvnlab.wording import counted

_MOST_DRIVERS = 3
_MOST_GROUPS = 6


def adjust_for_groups(batteries: Sequence[Battery], alpha: float) -> None:
    """Give each statistic's rows their Holm-adjusted p-values over the groups."""
    for name in batteries[0].entries:
        entries = [e for each in batteries if (e := each.entries[name]).row.p_value is not None]
        for entry, adjusted in zip(entries, holm([*map(_p_value, entries)]), strict=True):
            decision = _decision(adjusted, alpha, [entry])
            entry.row = replace(entry.row, holm_p=adjusted, holm_reject=decision)


def summarise(
    batteries: Sequence[Battery],
    alpha: float,
    dataset: Dataset,
    advice: Callable[[], str | None],
    leader: Callable[[], str],
) -> tuple[list[GroupVerdict], list[FindingRow], str]:
    """What is said and found of each group, and the closing sentence.

    `advice` gives any to add to a rejection, and `leader` the statistic to recommend.
    """
    judged = {battery: _verdict(battery, alpha, dataset, advice, leader) for battery in batteries}
    groups = {battery: verdict for battery, (verdict, _) in judged.items()}
    tested = {battery: p for battery, group in groups.items() if (p := group.p_value) is not None}
    for battery, adjusted in zip(tested, holm([*tested.values()]), strict=True):
        decision = _decision(adjusted, alpha, _deciding(battery))
        groups[battery] = replace(groups[battery], holm_p=adjusted, holm_reject=decision)
    verdicts, found = list(groups.values()), [row for _, rows in judged.values() for row in rows]
    if len(verdicts) == 1:
        return verdicts, found, verdicts[0].verdict
    first = [own[0] for each, (_, own) in judged.items() if own and groups[each].holm_reject]
    named = "".join(f" In {row.group}, {row.text}." for row in first[:_MOST_DRIVERS])
    return verdicts, found, _over_groups(verdicts, alpha) + named


def _deciding(battery: Battery) -> list[Entry]:
    """The first statistic that leads; without one, all of them by Bonferroni's rule."""
    return [entry for entry in battery.live if entry.statistic.declaration.leads][
        :1
    ] or battery.live


def _p_value(entry: Entry) -> float:
    assert entry.row.p_value is not None
    return entry.row.p_value


def _decision(p_value: float, alpha: float, entries: Sequence[Entry]) -> bool | None:
    """None where no draw was as extreme, and yet there were too few draws to reject."""
    at_floor = any(rejects(_p_value(entry), entry.least_p_value) for entry in entries)
    return rejects(p_value, alpha) or (None if at_floor else False)


def _verdict(
    battery: Battery,
    alpha: float,
    dataset: Dataset,
    advice: Callable[[], str | None],
    leader: Callable[[], str],
) -> tuple[GroupVerdict, list[FindingRow]]:
    group, entries = battery.group, sorted(_deciding(battery), key=_p_value)
    problem = group.problem or "None of these statistics applies."
    untested = GroupVerdict(name=group.name, n=group.n, dropped=group.dropped, verdict=problem)
    if not entries:
        return replace(untested, problem=problem), []
    count, level, names = len(entries), level_text(alpha), [e.statistic.name for e in entries]
    p_value = min(1.0, count * _p_value(entries[0]))
    decision, residuals = _decision(p_value, alpha, entries), group.preparation.model.has_residuals
    test = f"the least of {count} tests, Bonferroni-adjusted" if count > 1 else names[0]
    sentence = (
        f"Normality{' of the residuals' if residuals else ''} is {'' if decision else 'not '}"
        f"rejected at the {level} level ({test}: p {_related(p_value, alpha)})."
    )
    causes = [entry for entry in entries if rejects(count * _p_value(entry), alpha)]
    clues = {entry.statistic: battery.clues(entry) for entry in causes}
    found = findings([*itertools.chain(*clues.values())], group, dataset.columns, dataset.row_unit)
    explained = (battery.drivers(e, dataset.columns) for e in causes if not clues[e.statistic])
    drivers = dict.fromkeys(itertools.chain(*explained))
    fullest = [each for each in drivers if sum(each in other for other in drivers) == 1]
    if evidence := [*(each.text for each in found), *fullest][:_MOST_DRIVERS]:
        more = len(found) - _MOST_DRIVERS
        evidence += [f"and {more} more, which the report and the JSON give"] * (more > 0)
        sentence += f" The evidence: {'; '.join(evidence)}."
    if not decision:
        sentence += " That is a lack of evidence against it, not proof of it."
    if decision and (advised := advice()):
        sentence += f" {advised}"
    if decision is None:
        sentence = (
            f"Undecided at the {level} level: no simulated sample was as extreme, but there were "
            f"too few to allow for {count} tests. Raise -r, or use -s {leader()}."
        )
    checks = [member.name for entry in entries if entry.joint for member in entry.joint.members]
    verdict = replace(untested, verdict=sentence, reject=decision, p_value=p_value)
    return replace(verdict, decided_by=names, checks=checks), found


def _over_groups(groups: Sequence[GroupVerdict], alpha: float) -> str:
    tested, clauses = [group for group in groups if not group.problem], []
    for decision, said in (
        (True, "rejected"),
        (False, "not rejected"),
        (None, "undecided, for want of replications (raise -r),"),
    ):
        chosen = (group for group in tested if group.holm_reject is decision)
        if names := [f"{g.name} (adjusted p {_related(g.holm_p, alpha)})" for g in chosen]:
            more = f" and {len(names) - _MOST_GROUPS} more" * (len(names) > _MOST_GROUPS)
            clauses.append(f"{said} for {', '.join(names[:_MOST_GROUPS])}{more}")
    untested = len(groups) - len(tested)
    return (
        f"With Holm's adjustment for {counted(len(tested), 'group')}, at the "
        f"{level_text(alpha)} level normality is {'; '.join(clauses)}."
        + f" {untested} more could not be tested."
        * bool(untested)
    )


def _related(p_value: float | None, alpha: float) -> str:
    text = p_text(p_value, alpha)
    return f"< {text[1:]}" if text.startswith("<") else f"= {text}"
