"""The tables of `compare` and `reproduce`."""

from collections.abc import Sequence
from functools import partial

from mvnlab.output import layout_simulations as simulations
from mvnlab.output.numbers import ABSENT, field_text, p_text, rate_text, with_error
from mvnlab.output.result import Result
from mvnlab.output.tables import Block, Column, Strong, distinct, fields, flat, grouped, pivot
from mvnlab.store.records import Row


def compare(result: Result) -> list[Block]:
    rows = [row | {"method": row["name"]} for row in result.rows]
    subject = result.details["of"]
    if subject == "power":
        return _power(rows, result.details["baseline"], result.details["ranked_cells"])
    if subject == "size":
        return simulations.size(rows, "method")
    if subject == "critical":
        bounds = [
            row | {"tail": side, "text": field_text(row, side)}
            for row in rows
            for side in ("lower", "upper")
        ]
        bounds = [row for row in bounds if row["text"] != ABSENT]
        stubs = ["n", "p", "alpha", "tail"]
        return [
            pivot(
                "Critical values",
                bounds,
                stubs,
                lambda r: r["method"],
                lambda r: r["text"],
                "± is one standard error.",
            )
        ]
    columns: dict[str, Column] = {
        "run": lambda row: row["run"][:8],
        **fields("n"),
        "value": partial(field_text, name="value"),
        "p-value": lambda row: p_text(row["p_value"], row["alpha"]),
        "asymptotic p": lambda row: p_text(row["asymptotic_p"]),
    }
    together = [
        row
        for group in grouped(rows, "group").values()
        for alike in grouped(group, "statistic").values()
        for row in alike
    ]
    return [flat("Statistics and p-values", together, fields("group", "statistic"), columns)]


def reproduce(result: Result) -> list[Block]:
    rows, blocks = result.rows, list[Block]([result.details["citation"]])
    columns: dict[str, Column] = {
        "printed": lambda row: row["printed_text"],
        "computed": lambda row: with_error(row["computed"], row["se"]),
        "agrees": lambda row: ("yes" if row["agrees"] else "no") + "†" * bool(row["erratum"]),
    }
    for (table,), own in grouped(rows, "table").items():
        names = ("quantity", "statistic", "alternative", "n", "p", "alpha")
        fixed = [
            f"{name} = {found[0]}" if name in ("n", "p", "alpha") else str(found[0])
            for name in names
            if len(found := distinct(own, name)) == 1
        ]
        stubs = fields(*(name for name in names if len(distinct(own, name)) > 1))
        notes = [f"† {_place(row)}: {row['erratum']}" for row in own if row["erratum"]]
        blocks.append(
            flat(", ".join([f"Table {table}", *fixed]), own, stubs, columns, "\n".join(notes))
        )
    if errata := result.details["errata"]:
        blocks.append("\n".join(["Errata:", *(f"- {erratum}" for erratum in errata)]))
    disputed = [row for row in rows if row["erratum"]]
    agreeing = sum(row["agrees"] for row in rows if not row["erratum"])
    summary = (
        f"{agreeing:,} of {len(rows) - len(disputed):,}{' undisputed' * bool(disputed)} cells "
        "agree, within 4 standard errors plus the printed rounding."
    )
    if disputed:
        upheld = sum(row["agrees"] for row in disputed)
        summary += f" Of the {len(disputed)} disputed ones (†), {upheld} do."
    return [*blocks, summary]


def _place(row: Row) -> str:
    named = [row["statistic"], row["alternative"], f"n = {row['n']}", f"p = {row['p']}"]
    return ", ".join(filter(None, named))


def _power(rows: Sequence[Row], baseline: str | None, ranked_cells: int) -> list[Block]:
    def marked(row: Row) -> str:
        shown = f"{row['power']:.3f}{'*' if row['best'] else '†' if row['tied'] else ' '}"
        return Strong(shown) if row["tied"] else shown

    footnote = (
        "* is the best, and † is within two standard errors of the difference from it. Standard "
        f"errors of power are at most {max(row['power_se'] for row in rows):.3f}."
    )
    blocks: list[Block] = [*simulations.power_tables("Power", rows, "method", marked, footnote)]
    others = [
        row
        for row in rows
        if row["difference"] is not None and (row["se"] or row["statistic"] != row["baseline"])
    ]
    if baseline and others:
        pairing = (
            "paired"
            if all(row["paired"] for row in others)
            else "paired where the samples were the same"
        )
        blocks += simulations.power_tables(
            f"Power less that of {baseline}",
            others,
            "method",
            lambda row: rate_text(row["difference"], row["se"], signed=True),
            f"± is one standard error, {pairing}.",
        )
    if ranked_cells:
        methods = sorted({row["method"]: row for row in rows}.values(), key=lambda row: row["rank"])
        columns: dict[str, Column] = {
            "mean power": partial(field_text, name="mean_power"),
            **fields("rank"),
            "worst shortfall": partial(field_text, name="worst_shortfall"),
            "rank ": lambda row: str(row["shortfall_rank"]),
        }
        cells = f"{ranked_cells} non-normal cell{'s' * (ranked_cells > 1)}"
        title = f"Ranks over the {cells} with every method"
        blocks.append(
            flat(
                title,
                methods,
                fields("method"),
                columns,
                "A shortfall is from the best in the same cell.",
            )
        )
    return blocks
