"""True sizes as text."""

from mvnlab.commands.size.outcome import SizeRow, Sizes
from mvnlab.output.numbers import with_error
from mvnlab.output.tables import Block, Column, distinct, fields, flat, pivot
from mvnlab.simulation.rows import ERRORS, name_of
from mvnlab.wording import joined, span


def size_layout(found: Sizes, heading: str = "statistic") -> list[Block]:
    rows, methods = found.rows, distinct(row.method or "asymptotic" for row in found.rows)
    title = f"The true size of the {' or '.join(methods)} test"
    footnote = f"From {span(row.replications for row in rows)} normal samples. {ERRORS}"
    if len(methods) > 1:
        footnote += f" Conditional: {joined(distinct(name_of(r) for r in rows if r.method))}."
    columns: dict[str, Column[SizeRow]] = {
        "size": lambda row: with_error(row.size, row.se),
        "delta": lambda row: with_error(row.delta, row.delta_se),
    }
    if len(set(map(name_of, rows))) == 1 or len({(row.n, row.p) for row in rows}) == 1:
        stubs: dict[str, Column[SizeRow]] = {heading: name_of, **fields("n", "p", "alpha")}
        return [flat(title, rows, stubs, columns, footnote)]
    ordered, stubs = sorted(rows, key=lambda row: -row.alpha), fields("alpha", "p", "n")
    blocks: list[Block] = [pivot(title, ordered, stubs, name_of, columns["size"], footnote)]
    if two_sided := [row for row in ordered if row.delta is not None]:
        title = "Kurita's δ: the two tails' errors, added"
        blocks.append(pivot(title, two_sided, stubs, name_of, columns["delta"]))
    return blocks
