"""The report of a test: the general page, with its findings, pictures of the data and methods."""

from collections.abc import Sequence
from dataclasses import replace

from mvnlab.commands.normality.layout import closing
from mvnlab.commands.normality.outcome import GroupVerdict, Tests
from mvnlab.commands.normality.report_diagnosis import finding_sections, picture_sections
from mvnlab.commands.normality.report_methods import methods
from mvnlab.context import current
from mvnlab.errors import DataChangedError, InputError
from mvnlab.kinds import PlainResult
from mvnlab.numerics.blas import one_blas_thread
from mvnlab.output.escaping import visible
from mvnlab.output.tables import distinct
from mvnlab.preparation import PreparationOptions, PreparedGroup
from mvnlab.report.page import Page
from mvnlab.spelling import option
from mvnlab.tables.data import stored_data
from mvnlab.tables.page import table_page
from mvnlab.tables.screening import screened

_NO_DATA = "The report has no pictures of the data, which the store never holds."


def tests_page(page: Page, found: Tests, result: PlainResult) -> Page:
    assert result.provenance is not None
    data, why_no_data = _data(result)
    if why_no_data:
        current().announce(why_no_data)
    with one_blas_thread():
        findings = finding_sections(found, data)
        pictures, omissions = picture_sections(found, data)
    verdicts = [closing(found), *(visible(group.verdict) for group in found.groups)]
    names = distinct(row.statistic for row in found.shown)
    return replace(
        table_page(page, found, result.provenance).without_paragraphs(*verdicts),
        outcomes=[*map(_outcome, found.groups)] if len(found.groups) > 1 else [],
        findings=findings,
        omissions=[*filter(None, [why_no_data]), *omissions],
        pictures=pictures,
        summaries=[(name, text) for name in names if (text := found.summaries[name])],
        methods=methods(found, result.provenance.environment["mvnlab"]),
    )


def _outcome(group: GroupVerdict) -> tuple[str | None, str, str]:
    """A group's name, its result after Holm's adjustment, and what is said of it alone."""
    if group.problem:
        return group.name, "not tested", group.problem
    outcome = {True: "rejected", False: "not rejected", None: "undecided"}[group.holm_reject]
    if group.reject and not group.holm_reject:
        outcome += " after adjustment"
    return group.name, outcome, f"Taken alone: {group.verdict}"


def _data(result: PlainResult) -> tuple[Sequence[PreparedGroup], str | None]:
    """The rows that were tested, or why they cannot be shown."""
    assert result.provenance is not None
    try:
        dataset = result.dataset or stored_data(result.provenance, result.data_source)
        preparing = PreparationOptions.of_run(result.provenance.request)
        return screened(dataset, preparing, whitened=False)[0], None
    except DataChangedError:
        return (), (
            f"{_NO_DATA} The table is not the data that was tested: its SHA-256 differs. Give the "
            f"original with {option('data')}."
        )
    except InputError as error:
        return (), f"{_NO_DATA} {error.problem}"
