"""A paper's printed and computed values, as text."""

from mvnlab.commands.reproduce.outcome import ReproducedRow, Reproduction
from mvnlab.output.numbers import with_error
from mvnlab.output.tables import Block, Column, distinct, fields, flat, grouped

_PLACE = ("quantity", "statistic", "alternative", "n", "p", "alpha")


def reproduce_layout(found: Reproduction) -> list[Block]:
    blocks: list[Block] = [found.citation]
    columns: dict[str, Column[ReproducedRow]] = {
        "printed": lambda row: row.printed_text,
        "computed": lambda row: with_error(row.computed, row.se),
        "agrees": lambda row: ("yes" if row.agrees else "no") + ("†" if row.erratum else ""),
    }
    for table, own in grouped(found.rows, lambda row: row.table).items():
        values = {name: distinct(getattr(row, name) for row in own) for name in _PLACE}
        fixed = [
            each[0] if isinstance(each[0], str) else f"{name} = {each[0]}"
            for name, each in values.items()
            if len(each) == 1
        ]
        stubs = fields(*(name for name, each in values.items() if len(each) > 1))
        notes = "\n".join(f"† {_place(row)}: {row.erratum}" for row in own if row.erratum)
        blocks.append(flat(", ".join([f"Table {table}", *fixed]), own, stubs, columns, notes))
    if found.errata:
        blocks.append("\n".join(["Errata:", *(f"- {erratum}" for erratum in found.errata)]))
    return [*blocks, agreement(found)]


def _place(row: ReproducedRow) -> str:
    return ", ".join(filter(None, [row.statistic, row.alternative, f"n = {row.n}", f"p = {row.p}"]))


def agreement(found: Reproduction) -> str:
    disputed = [row.agrees for row in found.rows if row.erratum]
    others = [row.agrees for row in found.rows if not row.erratum]
    said = (
        f"{sum(others):,} of {len(others):,} {'undisputed cells' if disputed else 'cells'} agree, "
        "within 4 standard errors plus the printed rounding."
    )
    if disputed:
        said += f" Of the {len(disputed)} disputed ones (†), {sum(disputed)} do."
    return said
