"""The verdict on rating items: as it was asked for, or beside that of a default test."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from mvnlab.commands.normality.outcome import GroupVerdict, Tests
from mvnlab.commands.normality.request import Request
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.output.numbers import p_statement
from mvnlab.preparation import PreparationOptions
from mvnlab.preparation.ordinal import Ordinal
from mvnlab.preparation.rules import BY_VERSION
from mvnlab.preparation.step import Fields
from mvnlab.reading import Dataset
from mvnlab.results.outcome import Caution, Note
from mvnlab.session import Session
from mvnlab.session.selection import Selection, leaders
from mvnlab.spelling import option
from mvnlab.tables.rating_items import MOST_ANSWERS, few_valued, many_valued, rating_items
from mvnlab.tables.value_remarks import HANDFUL
from mvnlab.wording import counted, joined

_MOST_NAMED = 4
_BIASED = " Polychoric correlations and WLSMV may be biased."


def items_explained(preparing: PreparationOptions, dataset: Dataset, is_default: bool) -> list[str]:
    """The rating items that a test speaks of without being asked."""
    speaks = is_default and BY_VERSION[preparing.rules].tests_behind_items
    return rating_items(dataset) if speaks and not preparing.ordinal else []


def options_of(request: Request, preparing: PreparationOptions, dataset: Dataset) -> Fields:
    """Those that may stand in the way of testing items."""
    censored = any(group.limits for group in dataset.groups)
    return (
        vars(request) | vars(preparing) | {"covariates": dataset.covariates, "censored": censored}
    )


def items_selection(session: Session) -> Selection:
    """The verdict on items, alone."""
    return Selection((leaders(session, ordinal=True)[0],), frozenset(), True, frozenset())


def as_asked(outcome: Tests, dataset: Dataset) -> Tests:
    """An outcome of `--ordinal`, whose sentences say which normality was tested."""
    few = {dataset.columns[k] for k in few_valued(dataset, MOST_ANSWERS)}
    qualifier = _behind(outcome)
    if not (has_items := bool(few & {*outcome.ordinal})):
        is_all = len(outcome.ordinal) == len(outcome.columns)
        which = "each column" if is_all else joined(outcome.ordinal, _MOST_NAMED)
        qualifier = f" after some increasing transformation of {which}"

    def worded(said: str, rejected: Collection[str | None]) -> str:
        own, ending = qualifier, ""
        if _are_at_fault(outcome, rejected):
            own = _behind(outcome, is_brief=True) if has_items else qualifier
            ending = _BIASED if has_items else " No such transformation can help."
        return re.sub("(?<=[Nn]ormality)(?= is )", lambda _: own, said, count=1) + ending

    groups = [
        replace(each, verdict=worded(each.verdict, [each.name] if each.reject else []))
        for each in outcome.groups
    ]
    verdict = worded(outcome.verdict, [each.name for each in groups if each.holm_reject])
    remarks = [*outcome.remarks]
    many = {dataset.columns[k] for k in many_valued(dataset)} if has_items else set()
    if measured := [name for name in outcome.ordinal if name in many]:
        said = f"Taken as ordinal, though with many values: {joined(measured, _MOST_NAMED)}."
        remarks.append(
            Caution(f"{said} Only the order of those values is tested, not their shape.")
        )
    return replace(
        outcome,
        groups=groups,
        verdict=verdict,
        remarks=remarks,
        has_continuous_ordinal=not has_items or None,
    )


def _are_at_fault(outcome: Tests, rejected: Collection[str | None]) -> bool:
    """Whether the ordinal columns are, and not only the measurements beside them."""
    blamed = [{*each.columns} for each in outcome.findings if each.group in rejected]
    is_elsewhere = blamed and all(own and own.isdisjoint(outcome.ordinal) for own in blamed)
    return bool(rejected) and not is_elsewhere


def with_second_verdict(
    outcome: Tests,
    session: Session,
    request: Request,
    preparing: PreparationOptions,
    dataset: Dataset,
    test: Callable[..., Tests],
    stored: Tests | None,
) -> Tests:
    """A default test's outcome. If it is of rating items, they get a `test` of their own."""
    items = stored.ordinal if stored else items_explained(preparing, dataset, is_default=True)
    if not items:
        return outcome
    # A code beside the items would fail as a measurement, and is taken as ordinal too.
    codes = [dataset.columns[k] for k in few_valued(dataset, HANDFUL)]
    ordinal, selection = replace(preparing, ordinal=(*items, *codes)), items_selection(session)
    (lead,) = selection.statistics
    # As a named statistic with no purpose, it is spared the impacts.
    alone = replace(request, statistic=(lead.name,), purpose=())
    try:
        Ordinal.check(options_of(request, ordinal, dataset))
        second = test(alone, ordinal, selection=selection)
    except (InputError, NotApplicableError) as error:
        note = Note(f"What lies behind the items was not tested. {error.problem}")
        outcome = replace(outcome, remarks=[*outcome.remarks, note])
        return _with_sentences(outcome, _never_normal(outcome, dataset, outcome.verdict))
    session.uses(lead)
    said = outcome.verdict
    if len(items) == len(dataset.columns):
        # The decision is enough. What is found of items alone is only their shapes.
        said = re.split(r"(?<=\)\.) ", said)[0]
    said = _never_normal(outcome, dataset, said)
    return _joined(_with_sentences(outcome, f"{said} {_second_sentence(second)}"), second)


def _never_normal(outcome: Tests, dataset: Dataset, verdict: str) -> str:
    is_binary = len(few_valued(dataset, 2)) == len(dataset.columns)
    said = f"{'Columns of two values' if is_binary else 'Rating items'} are never normal"
    if any(row.null.is_rounded for row in outcome.rows):
        link = "Rounding aside"
    elif any(each.holm_reject for each in outcome.groups):
        return f"{said}. {verdict}"
    else:
        link = "Even so"
    return f"{said}. {link}, {verdict[0].lower()}{verdict[1:]}"


def _behind(outcome: Tests, is_brief: bool = False) -> str:
    if len(outcome.ordinal) < len(outcome.columns):
        return " behind the items and in the other columns"
    if is_brief:
        return " behind the items"
    return " behind the items, which polychoric correlations assume,"


def _with_sentences(outcome: Tests, verdict: str) -> Tests:
    """One group's verdict is the closing sentence."""
    groups = outcome.groups
    groups = [replace(groups[0], verdict=verdict)] if len(groups) == 1 else groups
    return replace(outcome, verdict=verdict, groups=groups)


def _second_sentence(second: Tests) -> str:
    tested = [each for each in second.groups if not each.problem]
    rejected = {each.name for each in tested if each.holm_reject}
    is_biased = _are_at_fault(second, rejected)
    said = f"Normality{_behind(second, is_brief=is_biased)} is {_decision(second, tested)}"
    if found := next((each for each in second.findings if each.group in rejected), None):
        said += (
            f": {found.text}" if found.group is None else f": in group {found.group}, {found.text}"
        )
    return f"{said}.{_BIASED if is_biased else ''}"


def _joined(outcome: Tests, second: Tests) -> Tests:
    notes = [each for each in second.remarks if isinstance(each, Note)]
    return replace(
        outcome,
        rows=[*outcome.rows, *second.tested],
        findings=[*outcome.findings, *second.findings],
        histograms=[*outcome.histograms, *second.histograms],
        remarks=[*outcome.remarks, *(each for each in notes if each not in outcome.remarks)],
        labels={**outcome.labels, **second.labels} if outcome.labels else {},
        citations={**outcome.citations, **second.citations},
        summaries={**outcome.summaries, **second.summaries},
        ordinal=second.ordinal,
    )


def _decision(second: Tests, tested: Sequence[GroupVerdict]) -> str:
    least = min(tested, key=lambda each: each.holm_p or 0)
    (row,) = (row for row in second.tested if row.group == least.name)
    p_value = p_statement(least.holm_p, second.alpha, bool(row.p_value_is_bound))
    if len(second.groups) == 1:
        return f"{'rejected' if least.reject else 'not rejected'} ({row.statistic}: {p_value})"
    source = f"({row.statistic}: least adjusted {p_value})"
    if rejected := [each.name for each in tested if each.holm_reject]:
        groups = "group" if len(rejected) == 1 else "groups"
        return f"rejected for {groups} {joined(rejected, _MOST_NAMED)} {source}"
    if any(each.holm_reject is None for each in tested):
        return f"undecided, for want of replications (raise {option('replications')})"
    enough = "" if len(tested) == len(second.groups) else " that could be tested"
    return f"not rejected in the {counted(len(tested), 'group')}{enough} {source}"
