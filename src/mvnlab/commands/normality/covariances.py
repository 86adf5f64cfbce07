"""Whether unequal covariances between the groups explain a rejection of their residuals."""

from collections.abc import Callable
from dataclasses import replace

from mvnlab.commands.normality.outcome import Tests
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.preparation import PreparationOptions, PreparedGroup
from mvnlab.reading import Dataset
from mvnlab.spelling import option
from mvnlab.tables.doubts import has_unequal_covariances

# With covariates each group needs a simulation of its own. Past this many, the advice is too slow.
_MOST_TESTED_APART = 20


def covariance_advice(
    group: PreparedGroup,
    dataset: Dataset,
    preparing: PreparationOptions,
    test: Callable[[PreparationOptions], Tests],
) -> str | None:
    """Given only if the covariances differ, and a second `test`, as advised, does not reject."""
    if dataset.covariates:
        way = f"Without {option('residuals', True)} each group"
        advised = replace(preparing, residuals=False)
    else:
        way = f"With {option('separate_covariances', True)} each"
        advised = replace(preparing, separate_covariances=True)
    is_slow = dataset.covariates and len(dataset.groups) > _MOST_TESTED_APART
    if advised == preparing or is_slow or not has_unequal_covariances(group):
        return None
    try:
        verdicts = test(advised).groups
    except (InputError, NotApplicableError):
        return None
    if any(each.holm_reject is not False for each in verdicts):
        return None
    return f"Unequal covariances between the groups are a likely cause. {way} has its own."
