"""The rules by which a test is made. A run records their version, and replays by it."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Rules:
    # A group may have a rounding grid of its own.
    grids_by_group: bool = True
    # A subsample of groups takes rows at random within them, and not runs of neighbours.
    subsamples_in_lots: bool = True
    # Values that differ by floating-point error alone count as equal.
    near_ties: bool = True
    # Even with a model or coarse rounding, some checks see every row of a large table.
    checks_every_row: bool = True
    # A row whose p-value came from such a check says so, in place of its subsample's method.
    names_p_value_source: bool = True
    # Noise is added to a column whose ties no one grid explains.
    hides_uneven_precision: bool = True
    # Groups of one size share the null draws of the statistics that are affine invariant.
    groups_share_draws: bool = True
    # A default test of rating items also asks whether a normal distribution lies behind them.
    tests_behind_items: bool = True
    # The number of completions follows the size of the whole table, and not that of each group.
    groups_share_completions: bool = True
    # Many columns are factorised by matrix products, and null samples share what they can.
    factorises_by_products: bool = True
    # A large table's completion warms up only until it settles, and serves its subsample too.
    completes_quickly: bool = True
    # With hundreds of columns, more than the check for one outlying cell sees every row.
    checks_many_columns: bool = True


RULES = 3
BY_VERSION = {
    1: Rules(*[False] * len(fields(Rules))),
    2: Rules(
        hides_uneven_precision=False,
        groups_share_draws=False,
        tests_behind_items=False,
        groups_share_completions=False,
        factorises_by_products=False,
        completes_quickly=False,
        checks_many_columns=False,
    ),
    RULES: Rules(),
}
