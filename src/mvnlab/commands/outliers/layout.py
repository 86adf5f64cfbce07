"""Outlying rows as text."""

from mvnlab.commands.outliers.outcome import OutlierRow, Outliers
from mvnlab.output.escaping import visible
from mvnlab.output.numbers import number
from mvnlab.output.tables import Block, Column, fields, flat, grouped
from mvnlab.tables.layout import group_title, table_heading


def outliers_layout(found: Outliers) -> list[Block]:
    by_group = grouped(found.rows, lambda row: row.group)
    blocks: list[Block] = [table_heading(found, [group.dropped for group in found.groups])]
    columns: dict[str, Column[OutlierRow]] = {
        "robust distance²": lambda row: number(row.distance, 4),
        "classical distance²": lambda row: number(row.classical_distance, 4),
        **fields("outlier"),
    }
    for group in found.groups:
        title, flagged = group_title(found, group.name, group.n, group.dropped), group.flagged
        lying = f"{flagged:,} rows lie" if flagged > 1 else f"{flagged or 'No'} row lies"
        said = f"{lying} past the cut-off. {group.method}"
        if group.problem:
            blocks.append(visible(f"{title}. Not searched. {group.problem}"))
        elif rows := by_group.get(group.name):
            blocks.append(flat(title, rows, {found.row_unit: lambda r: str(r.row)}, columns, said))
        else:
            blocks.append(f"{visible(title)}\n{said}")
    return blocks
