"""What the report of any outcome about a table has: its verdict, and how the data were read."""

from dataclasses import replace

from mvnlab.report.page import Page, PageFacts, facts_of
from mvnlab.store.records import Run
from mvnlab.tables.outcome import TableOutcome
from mvnlab.wording import counted, file_name

# The fields of how a file was read, where their own names would say little.
READING = {
    "sep": "separator",
    "skip_rows": "lines skipped",
    "decimal": "decimal mark",
    "thousands": "thousands mark",
    "totals": "row of totals",
    "lambdas": "fitted λ",
    "header": "header row",
}


def table_page(page: Page, found: TableOutcome, run: Run) -> Page:
    (results,) = page.results
    # The first paragraph describes the data, which have a section of their own here.
    results = replace(results, printed=results.printed[1:], tables_first=True)
    return replace(
        page,
        results=[results],
        subject=file_name(found.source),
        verdict=found.verdict,
        warnings=[*found.doubts, *page.warnings],
        reading=_reading(found, run),
    )


def _reading(found: TableOutcome, run: Run) -> PageFacts:
    return facts_of(
        ("data", run.data_path or found.source),
        ("columns used", found.columns),
        ("columns left out", [f"{name} ({why})" for name, why in found.left_out.items()]),
        ("groups by", run.request.get("by")),
        ("only rows with", run.request.get("where")),
        ("rows left out", found.rows_left_out_text),
        ("also read as missing", run.request.get("na")),
        *(step.fact for step in found.described() if step.fact),
        ("missing values", f"{counted(found.dropped, 'row')} dropped" if found.dropped else "none"),
        *((READING.get(name, name), value) for name, value in run.shown_reading.items()),
        ("SHA-256", run.data_sha256),
    )
