import pytest
from hypothesis import given
from hypothesis import strategies as st

import mvnlab
from mvnlab.kinds import KINDS, outcome_of
from mvnlab.results.outcome import CriticalRow
from mvnlab.results.parameters import with_parameters
from mvnlab.results.plain import Value, plain, typed

SMALL = {"n": 12, "p": 2, "replications": 200}


@given(st.floats(-1e302, 1e302), st.sampled_from([0.0, 4.0, 1e9]))
def test_a_value_comes_back_from_its_plain_row_in_every_form(computed, offset):
    value, place = Value.of(computed, offset), {"statistic": "s", "n": 9, "p": 2, "alpha": 0.05}
    sides = dict.fromkeys(["lower", "upper", "asymptotic_lower", "asymptotic_upper"], value)
    row = CriticalRow(**place, **sides, lower_se=None, upper_se=0.1, replications=9, seed=1)
    assert typed(CriticalRow, plain(row)) == row


@pytest.mark.parametrize(
    "command",
    [
        lambda: mvnlab.test(example="penguins", statistic="zm", columns="3,4", replications=99),
        lambda: mvnlab.simulate("hz", n=45, p=40, replications=200),
        lambda: mvnlab.power("zm", alternative="cauchy", target=0.5, **SMALL),
        lambda: mvnlab.compare(mvnlab.critical("zm", **SMALL)),
        lambda: mvnlab.compare(mvnlab.size("zm", **SMALL)),
    ],
)
def test_typing_a_results_rows_again_loses_nothing(command):
    result = command()
    outcome = outcome_of(result)
    assert with_parameters(outcome.plain_rows(), outcome.parameters) == result.rows
    details = outcome.plain_details() | {"parameters": outcome.parameters}
    assert details == {"parameters": {}, **result.details}


def test_a_kind_that_has_a_report_has_charts_or_parts_that_do():
    assert all(kind.charts or kind.parts for kind in KINDS.values() if kind.title)
