"""The report of a test: the general page, with its findings, pictures of the data and methods."""

from dataclasses import replace

from mvnlab.commands.normality.layout import every_check
from mvnlab.commands.normality.outcome import GroupVerdict, Tests
from mvnlab.commands.normality.report_diagnosis import finding_sections, picture_sections
from mvnlab.commands.normality.short_answer import (
    OF_OBSERVED_VALUES,
    closing,
    consequences,
    deciding_rows,
    reported_table,
)
from mvnlab.commands.normality.write_up import write_up_blocks
from mvnlab.context import current
from mvnlab.errors import InputError
from mvnlab.kinds import PlainResult
from mvnlab.numerics.blas import one_blas_thread
from mvnlab.output.emphasis import rendered
from mvnlab.output.escaping import visible
from mvnlab.output.tables import distinct
from mvnlab.preparation import PreparedGroup
from mvnlab.report.blocks import Block, Section
from mvnlab.report.page import Page, Results
from mvnlab.tables.at_hand import table_of
from mvnlab.tables.page import table_page

_NO_DATA = "The report has no pictures of the data, which the store never holds."


def tests_page(page: Page, found: Tests, result: PlainResult) -> Page:
    assert result.provenance is not None
    data, why_no_data = list[PreparedGroup](), []
    try:
        data = table_of(result)[1] if page.drawn else []
    except InputError as error:
        why_no_data.append(f"{_NO_DATA} {error.problem}")
        current().announce(why_no_data[0])
    with one_blas_thread():
        findings = finding_sections(found, data)
        pictures, omissions = picture_sections(found, data) if page.drawn else ([], [])
    page = table_page(page, found, result.provenance)
    if found.labels and found.symbols:
        checks = Results("Every check", every_check(found), (), is_folded=True)
        usual = [
            Results("The usual tests", [table, *_scope(found)], ())
            for table in reported_table(found)
        ]
        page = replace(page, results=[*usual, checks])
    verdicts = [closing(found), *(visible(group.verdict) for group in found.groups)]
    names = distinct(row.statistic for row in found.shown)
    impacts = [Block("", impact.text) for impact in found.impacts]
    return replace(
        page.without_paragraphs(*verdicts, *consequences(found, every=True)),
        outcomes=[*map(_outcome, found.groups)] if len(found.groups) > 1 else [],
        findings=findings,
        consequences=[Section("Does it matter?", impacts)] if impacts else [],
        remedies=[each.text for each in found.remedies],
        no_remedy=found.no_remedy,
        omissions=[*why_no_data, *omissions],
        pictures=pictures,
        summaries=[(name, text) for name in names if (text := found.summaries[name])],
        write_up=rendered(write_up_blocks(found, result, data), "html"),
    )


def _scope(found: Tests) -> list[str]:
    """Under the usual tests, where the verdict is about what lies behind the values."""
    has_usual = any(found.reported(group.name) for group in found.groups)
    if has_usual and deciding_rows(found, found.groups)[0].null.is_ordinal:
        return [f"The usual tests have no part in the verdict. They {OF_OBSERVED_VALUES}"]
    return []


def _outcome(group: GroupVerdict) -> tuple[str | None, str, str]:
    """A group's name, its result after Holm's adjustment, and what is said of it alone."""
    if group.problem:
        return group.name, "not tested", group.problem
    outcome = {True: "rejected", False: "not rejected", None: "undecided"}[group.holm_reject]
    if group.reject and not group.holm_reject:
        outcome += " after adjustment"
    return group.name, outcome, f"Taken alone: {group.verdict}"
