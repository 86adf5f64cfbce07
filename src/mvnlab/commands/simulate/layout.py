"""The moments and critical values of null distributions, as text."""

from mvnlab.commands.critical.layout import sides
from mvnlab.commands.simulate.outcome import MomentsRow, NullLaws
from mvnlab.output.numbers import level_text, value_text, with_error
from mvnlab.output.tables import Block, Column, fields, flat, pivot
from mvnlab.wording import span


def simulate_layout(found: NullLaws) -> list[Block]:
    rows, stubs = found.rows, fields("statistic", "n", "p")
    columns: dict[str, Column[MomentsRow]] = {
        "mean": lambda row: value_text(row.mean, row.mean_se),
        "variance": lambda row: with_error(row.variance, row.variance_se),
        "skewness": lambda row: with_error(row.skewness, row.skewness_se),
        "kurtosis": lambda row: with_error(row.kurtosis, row.kurtosis_se),
        "checksum": lambda row: row.checksum[:8],
    }
    count = span(row.replications for row in rows)
    title = f"The null law, from {count} normal samples (seed {rows[0].seed})"
    moments = flat(title, rows, stubs, columns, "± is one Monte Carlo standard error.")
    if not (bounds := sides(found.critical_values)):
        return [moments]
    stubs |= fields("tail") if len({side.tail for side in bounds}) > 1 else {}
    by_level = pivot(
        "Critical values", bounds, stubs, lambda s: level_text(s.alpha), lambda s: s.text
    )
    return [moments, by_level]
