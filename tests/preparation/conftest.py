import warnings

import pytest

import mvnlab


@pytest.fixture(autouse=True)
def quiet():
    """The results have their warnings as fields."""
    with warnings.catch_warnings(action="ignore", category=mvnlab.MvnlabWarning):
        yield
