"""The objectives and settings that the search and its kernel share."""

SKEWNESS, KURTOSIS, LESS_KURTOSIS, CURVATURE, TRANSFORM = range(5)
MOST_STARTS, MOST_MOVES = 200, 2000
# The step grows after a move that gains, and halves after one that does not.
GROWTH = 1.5
TINY, NO_SPREAD, INSIDE = 1e-300, 1e-9, 1 - 1e-12
