"""A row at the mean has no direction, which leaves some statistics undefined."""

import numpy as np

from mvnlab import NotApplicableError, Sample

_SUSPECT_BELOW = 1e-6
_ROUNDING = 4 * float(np.finfo(np.float64).eps)


def refuse_central_row(sample: Sample, consequence: str) -> None:
    """Raise NotApplicableError if a row equals the mean, to the rounding of the data."""
    radii = sample.squared_radii
    suspects = radii.min(axis=1) < _SUSPECT_BELOW
    if not suspects.any():
        return
    values = sample.values[suspects]
    largest = np.abs(values).max(axis=1, keepdims=True)
    centred = values / largest
    for _ in range(2):
        centred -= centred.mean(axis=1, keepdims=True)
    if (np.abs(centred) <= _ROUNDING).all(axis=2).any() or not radii.all():
        raise NotApplicableError(f"a row equals the mean, {consequence}")
