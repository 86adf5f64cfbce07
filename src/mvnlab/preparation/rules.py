"""The version of the rules by which a test is made. A run records it, and replays by it.

1. A column has one grid in all groups. A subsample of groups is runs of neighbouring rows. Only
   equal floats tie. With a model or coarse rounding, no check sees every row of a large table.
   A row keeps its subsample's method even where such a check gave its p-value.
2. Today's.
"""

RULES = 2
