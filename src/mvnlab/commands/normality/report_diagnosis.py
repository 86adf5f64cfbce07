"""The sections of a test's page that show, group by group, how the data depart from normality."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mvnlab.commands.normality.outcome import Tests
from mvnlab.commands.normality.report_findings import finding_block, finding_title
from mvnlab.commands.normality.report_items import Answers, answers_of, item_panels, pairs_chart
from mvnlab.errors import InputError
from mvnlab.numerics.mahalanobis import squared_distances
from mvnlab.numerics.robust_distances import RobustDistances
from mvnlab.output.tables import Table, grouped
from mvnlab.preparation import PreparedGroup
from mvnlab.preparation.ordinal import ItemPreparation
from mvnlab.report.blocks import Block, Section, figure_block
from mvnlab.report.histograms import histogram_panel
from mvnlab.report.panel import Chart
from mvnlab.report.quantiles import SHAPIRO_ROWS, Shape, column_panel, distance_chart, shape_of
from mvnlab.report.scatter_matrix import scatter_chart
from mvnlab.spelling import option, other_command
from mvnlab.tables.outlier_search import find
from mvnlab.wording import counted, joined

# Budgets for the whole page, which keep it quick to make and small to send.
MOST_GROUPS, MOST_DETAILED = 30, 6
MOST_PANELS = 60
MOST_LISTED = 20
MOST_FINDINGS = 8


def picture_sections(
    tests: Tests, prepared: Sequence[PreparedGroup]
) -> tuple[list[Section], list[str]]:
    """A section for each group, and notes on what was left out. The least normal have priority."""
    data = {group.name: group for group in prepared if not group.problem}
    usable = [group for group in tests.groups if not group.problem]
    by_need = [group.name for group in sorted(usable, key=lambda g: g.p_value or 0)]
    shown, detailed = by_need[:MOST_GROUPS], by_need[:MOST_DETAILED]
    sections = []
    for group in usable:
        name, blocks = group.name, []
        panels = MOST_PANELS // len(detailed) if name in detailed else 0
        if name in data and name in shown:
            blocks += _data_blocks(tests, data[name], panels)
        if panels and (histograms := _null_laws(tests, name, panels)):
            title = "Null distributions" if name is None else f"Null distributions in {name}"
            sections.append(Section(title, histograms, is_folded=True))
        if name in data and name in shown and data[name].preparation.has_gaps:
            cells = "censored cells and any gaps" if tests.censored else "gaps"
            said = f"The figures show the table with its {cells} filled at random."
            if answers_of(tests, data[name]):
                said += " Those of an item's answers leave them out."
            blocks.insert(0, Block("", said))
        if blocks:
            title = "The residuals" if tests.residuals or tests.covariates else "The data"
            sections.append(Section(f"{title if name is None else name} in pictures", blocks))
    return sections, _omissions(len(usable), bool(data))


def finding_sections(tests: Tests, prepared: Sequence[PreparedGroup]) -> list[Section]:
    """The picture of each finding, those that the verdicts name first."""
    data = {group.name: group for group in prepared}
    drawable = [each for each in tests.findings if data and each.view != "none"]
    by_group = grouped(drawable, lambda found: found.group)
    places = sorted(
        (place, k) for k, own in enumerate(by_group.values()) for place in range(len(own))
    )
    chosen = sorted((k, place) for place, k in places[:MOST_FINDINGS])
    drawn = [[*by_group.values()][k][place] for k, place in chosen]
    blocks = [finding_block(each, data[each.group], tests) for each in drawn]
    if rest := [finding_title(each) for each in tests.findings if each not in drawn]:
        blocks.append(Block("", f"{'Also found' if drawn else 'Found'}: {'; '.join(rest)}."))
    return [Section("What was found", blocks)] if blocks else []


def _omissions(groups: int, with_data: bool) -> list[str]:
    if groups <= MOST_DETAILED:
        return []
    note = (
        f"Of {groups:,} groups, {MOST_DETAILED} are shown in full, those with the least p-values."
    )
    if with_data:
        others = "The others" if groups <= MOST_GROUPS else f"Another {MOST_GROUPS - MOST_DETAILED}"
        note += f" {others} have their Q–Q plot of distances and their outlying rows."
    return [f"{note} For all of a group's figures, test it alone with {option('where')}."]


def _data_blocks(tests: Tests, group: PreparedGroup, panels: int) -> list[Block]:
    values = group.preparation.values
    p, names, sizes = group.p, tests.columns, group.preparation.model.sizes
    answers, has_items = answers_of(tests, group), isinstance(group.preparation, ItemPreparation)
    # The distances of items are not those of a normal distribution, whatever lies behind them.
    if group.n < group.preparation.least_n or has_items:
        if not panels:
            return []
        shapes = [shape_of(name, values[:, j]) for j, name in enumerate(names)]
        blocks = [_columns(shapes, group.n, panels, tests, answers)]
        if has_items:
            blocks.append(figure_block("Pairs of columns", pairs_chart(tests, group, names)))
        return blocks
    found, outlying = _outlying(tests, group)
    try:
        known = found is not None and not np.isnan(found.classical[0])
        classical = found.classical if found and known else squared_distances(values, values)
    except InputError as error:
        return [outlying if found else Block("The data", f"No figures can be drawn. {error}")]
    quantiles = distance_chart(classical, p, sizes)
    blocks = [figure_block("Distances from the centre", quantiles, half=True)]
    if not panels:
        return [*blocks, replace(outlying, half=True)]
    shapes = [shape_of(name, values[:, j]) for j, name in enumerate(names)]
    flagged: NDArray[np.intp] = found.flagged if found else np.arange(0)
    if p > 1:
        pairs = scatter_chart(values, shapes, flagged, answers)
        blocks.append(figure_block("Pairs of columns", pairs, half=True))
    return [*blocks, outlying, _columns(shapes, len(values), panels, tests, answers)]


def _outlying(tests: Tests, group: PreparedGroup) -> tuple[RobustDistances | None, Block]:
    title = "Outlying rows"
    try:
        found, method = find(group.preparation, tests.alpha)
    except InputError as error:
        return None, Block(title, f"Not sought. {error}")
    count = len(found.flagged)
    if not count:
        return found, Block(title, f"No row is flagged. {method}")
    cells = tuple(
        (str(group.row_numbers[i]), _distance(found.distances[i]), _distance(found.classical[i]))
        for i in found.flagged[:MOST_LISTED]
    )
    footnote = f"The {MOST_LISTED} furthest are listed; {other_command('outliers')} lists them all."
    headers = (tests.row_unit, "robust distance²", "classical distance²")
    table = Table("", headers, cells, 1, frozenset(), footnote if count > MOST_LISTED else "")
    return found, Block(title, f"Flagged: {counted(count, 'row')}. {method}", table)


def _distance(value: float) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:,.2f}" if value < 1e7 else f"{value:.3g}"


def _columns(shapes: Sequence[Shape], n: int, most: int, tests: Tests, answers: Answers) -> Block:
    tested = shapes[0].w is not None
    headers = ("column", "skewness", "excess kurtosis", "Shapiro–Wilk W", "p-value")
    headers_used = headers if tested else headers[:3]
    footnote = "Skewness and excess kurtosis are 0 for a normal distribution. "
    if tested:
        footnote += "The p-values are not adjusted for the number of columns"
        footnote += (
            ", and for residuals they are approximate."
            if tests.residuals or tests.covariates
            else "."
        )
        if tests.ordinal:
            footnote += " They are of the raw values, and say nothing of what lies behind an item."
        elif tests.rounding or tests.rounding_by_group:
            footnote += " Unlike the verdict, they take no account of rounding."
    else:
        footnote += (
            f"Shapiro–Wilk's test is left out: it holds for 3 to {SHAPIRO_ROWS:,} rows only."
        )
    table = Table("", headers_used, tuple(map(_column_cells, shapes)), footnote=footnote)

    drawn, bars, notes = shapes, item_panels(answers), []
    has_quantiles = len(bars) < len(shapes)
    if has_quantiles:
        notes.append("A normal column follows the dotted line.")
    if len(shapes) > most:
        drawn = sorted(shapes, key=lambda shape: -shape.departure)[:most]
        notes.append(
            f"Of {len(shapes)} columns, the {most} least normal by skewness and kurtosis are drawn."
        )
    if has_quantiles and (points := len(shapes[0].expected)) < n:
        notes.append(f"Each plot has {points} of {n:,} values, closest together in the tails.")
    panels = [bars.get(shape.name) or column_panel(shape) for shape in drawn]
    return figure_block("Each column", Chart(panels, notes), table=table)


def _column_cells(shape: Shape) -> tuple[str, ...]:
    cells = shape.name, f"{shape.skewness:z.2f}", f"{shape.excess_kurtosis:z.2f}"
    if shape.p_value is None:
        return cells
    return *cells, f"{shape.w:.4f}", f"{shape.p_value:.4f}" if shape.p_value >= 1e-4 else "<0.0001"


def _null_laws(tests: Tests, group: str | None, most: int) -> list[Block]:
    tested = [row.statistic for row in tests.shown if row.group == group]
    own = {h.statistic: h for h in tests.histograms if h.group == group}
    entries = [own[name] for name in tested if name in own]
    if not entries:
        return []
    notes = ["Each histogram is the statistic's distribution in normal samples of this size."]
    if any(row.null.is_ordinal for row in tests.shown):
        notes.append("The samples were cut at the items' thresholds.")
    elif any(row.null.is_simulated and not row.null.is_storable for row in tests.shown):
        notes.append("Where it depends on the covariance, the samples have the data's.")
    if any(entry.reference for entry in entries):
        notes.append("The curve is the reference that an asymptotic p-value would use.")
    if absent := [name for name in tested if name not in own]:
        notes.append(f"No simulated null distribution to draw for {joined(absent, most=8)}.")
    panels = [histogram_panel(entry, ["statistic"]) for entry in entries]
    chart = Chart([replace(panel, size=(1.7, 1.15), right=0.1) for panel in panels], notes)
    return [figure_block("", chart.first(most))]
