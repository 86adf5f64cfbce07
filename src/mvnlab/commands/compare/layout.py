"""A comparison as text."""

from collections.abc import Sequence

from mvnlab.commands.compare.outcome import ComparedTest, Comparison, RankedPower
from mvnlab.commands.critical.layout import sides
from mvnlab.commands.normality.layout import p_value_text, true_size
from mvnlab.commands.power.layout import covariance_basis, power_tables
from mvnlab.commands.size.layout import size_layout
from mvnlab.commands.size.outcome import SizeRow, Sizes
from mvnlab.output.numbers import p_text, rate_text, value_text, with_error
from mvnlab.output.tables import (
    Block,
    Column,
    Strong,
    Verbatim,
    fields,
    flat,
    grouped,
    pivot,
)
from mvnlab.registry.notation import with_version
from mvnlab.results.outcome import CriticalRow
from mvnlab.simulation.rows import ERRORS
from mvnlab.wording import counted


def compare_layout(found: Comparison) -> list[Block]:
    return [*_tables(found), *found.changes, *([Verbatim(found.diff)] if found.diff else [])]


def _tables(found: Comparison) -> list[Block]:
    if powers := [row for row in found.rows if isinstance(row, RankedPower)]:
        return _powers(powers, found.baseline, found.ranked_cells)
    if true_sizes := [row for row in found.rows if isinstance(row, SizeRow)]:
        return size_layout(Sizes(rows=true_sizes), "method")
    if bounds := sides([row for row in found.rows if isinstance(row, CriticalRow)]):
        stubs = fields("n", "p", "alpha", "tail")
        return [
            pivot("Critical values", bounds, stubs, lambda s: s.statistic, lambda s: s.text, ERRORS)
        ]
    columns: dict[str, Column[ComparedTest]] = {
        "run": lambda row: found.headings.get(row.run, row.run[:8]),
        **fields("n"),
        "value": lambda row: value_text(row.whole_value),
        "p-value": p_value_text,
        "asymptotic p": lambda row: p_text(row.asymptotic_p),
        "true size": true_size,
    }
    tests = [row for row in found.rows if isinstance(row, ComparedTest)]
    together = [
        row
        for group in grouped(tests, lambda row: row.group).values()
        for alike in grouped(group, lambda row: row.statistic).values()
        for row in alike
    ]
    stubs = {**fields("group"), "statistic": lambda row: row.method_name}
    return [flat("Statistics and p-values", together, stubs, columns)]


def _powers(rows: Sequence[RankedPower], baseline: str | None, ranked_cells: int) -> list[Block]:
    def marked(row: RankedPower) -> str:
        shown = f"{row.power:.3f}{'*' if row.best else '†' if row.tied else ' '}"
        return Strong(shown) if row.tied else shown

    footnote = (
        "* is the best, and † is within two standard errors of the difference from it. Standard "
        f"errors of power are at most {max(row.power_se for row in rows):.3f}."
    ) + covariance_basis(rows)
    blocks = power_tables("Power", rows, marked, footnote, "method")
    others = [
        r
        for r in rows
        if r.difference is not None and (r.se or with_version(r.statistic, r.version) != r.baseline)
    ]
    if baseline and others:
        where = "" if all(row.paired for row in others) else " where the samples were the same"
        blocks += power_tables(
            f"Power less that of {baseline}",
            others,
            lambda row: rate_text(row.difference or 0, row.se or 0, signed=True),
            f"± is one standard error, paired{where}.",
            "method",
        )
    if ranked_cells:
        methods = sorted({row.name: row for row in rows}.values(), key=lambda row: row.rank or 0)
        columns: dict[str, Column[RankedPower]] = {
            "mean power": lambda row: with_error(row.mean_power, row.mean_power_se),
            **fields("rank"),
            "worst shortfall": lambda row: with_error(
                row.worst_shortfall, round(row.worst_shortfall_se or 0, 6)
            ),
            "rank ": lambda row: str(row.shortfall_rank),
        }
        title = f"Ranks over the {counted(ranked_cells, 'non-normal cell')} with every method"
        footnote = "A shortfall is from the best in the same cell."
        blocks.append(flat(title, methods, {"method": lambda row: row.name}, columns, footnote))
    return blocks
