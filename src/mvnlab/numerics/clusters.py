"""Setting aside distant clusters of rows, which can capture a robust fit that starts among them."""

import math

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.mahalanobis import SingularError, new_row_limit, squared_distances, unit_of

Mask = NDArray[np.bool_]

# In robust standard deviations. Rows further out would only upset the arithmetic.
FAR = 1e6
_LEAST_SHARE = 0.55
# The chance that a normal sample has even one row as far out as all of a cluster must be.
_LEVEL = 1e-3
_MOST_ROWS, _SPLITS_TRIED, _TURNS = 5000, 4, 6


def robust_scores(x: Floats) -> Floats:
    """By the median and its absolute deviation, or the mean one where half the values tie."""
    scaled = x / unit_of(x)
    centred = scaled - np.median(scaled, axis=0)
    spread = np.median(np.abs(centred), axis=0)
    spread = np.where(spread > 0, spread, np.abs(centred).mean(axis=0))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.nan_to_num(centred / spread).clip(-FAR, FAR))


def main_body(x: Floats, rng: np.random.Generator) -> Mask:
    """The rows that are left, over half of all, when every cluster that lies apart is removed."""
    n, p = x.shape
    most = max(_MOST_ROWS, 5 * p)
    rows = x if n <= most else x[rng.choice(n, most, replace=False)]
    body, least = np.arange(len(rows)), max(math.ceil(_LEAST_SHARE * len(rows)), p + 2)
    while len(body) > least and (inside := _inside(rows[body], least)) is not None:
        body = body[inside]
    if len(body) == len(rows):
        return np.ones(n, dtype=bool)
    if rows is x:
        return np.isin(np.arange(n), body)
    distances = squared_distances(x, rows[body])
    nearest = squared_distances(np.delete(rows, body, axis=0), rows[body]).min()
    return np.asarray(distances < nearest)


def _inside(x: Floats, least: int) -> Mask | None:
    """The larger side of the clearest gap, if all the other side is far from it."""
    n, p = x.shape
    scores = _views(robust_scores(x), least)
    ordered = np.sort(scores, axis=1)
    gaps = np.diff(ordered, axis=1)[:, least - 1 :]
    counts = least + gaps.argmax(axis=1)
    edges = ordered[np.arange(len(scores)), counts - 1]
    clarity = gaps.max(axis=1) / np.maximum(edges - ordered[:, 0], 1e-300)
    for view in np.argsort(-clarity, kind="stable")[:_SPLITS_TRIED]:
        inside = np.asarray(scores[view] <= edges[view])
        try:
            nearest = squared_distances(x[~inside], x[inside]).min() if not inside.all() else 0
        except SingularError:
            continue
        if nearest > new_row_limit(int(inside.sum()), p, _LEVEL / n):
            return inside
    return None


def _views(z: Floats, least: int) -> Floats:
    """Scores in which a cluster would be at the top: radii, columns, and directions of a split."""
    n = len(z)
    left, values, _ = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
    y = left[:, values > 1e-9 * values[0]] * math.sqrt(n)
    radii = np.square(y).sum(axis=1)
    # A cluster makes its direction skewed, or else the flattest or the most peaked of all.
    by_kurtosis = np.linalg.eigh(y.T * radii @ y)[1][:, [0, -1]].T
    directions = np.vstack([radii @ y, by_kurtosis, np.eye(len(y.T))[[0, -1]]])
    scores, counts = np.vstack([directions, -directions]) @ y.T, np.arange(least, n)
    for _ in range(_TURNS):
        # Two means: cut each view where the sides differ most, and turn it towards their
        # difference.
        ordered = np.sort(scores, axis=1)
        sums = ordered.cumsum(axis=1)[:, least - 1 : -1]
        cuts = least - 1 + (sums**2 / (counts * (n - counts))).argmax(axis=1)
        scores = (scores > ordered[np.arange(len(scores)), cuts][:, None]) @ y @ y.T
    return np.vstack([np.linalg.norm(z, axis=1), z.T, -z.T, scores])
