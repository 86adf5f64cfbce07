"""A remedy's options give its p-value when they are passed back."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mvnlab
from mvnlab.cli import main

QUICK = {"replications": 199, "store": False}

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]


def normal(n=150):
    values = np.random.default_rng(3).multivariate_normal([0] * 3, 0.4 + 0.6 * np.eye(3), n)
    return pd.DataFrame(values, columns=["a", "b", "c c"])


def skewed(function):
    return lambda frame: frame.assign(b=function(frame.b))


def with_outlier(frame):
    return frame.assign(a=frame.a.mask(frame.index == 40, 11))


def in_sites(frame):
    site = np.arange(len(frame)) % 2
    return frame.assign(a=frame.a + 7 * site, site=np.array(["north", "south"])[site], ward="x")


FAULTS = {
    "log": (skewed(np.exp), {"transform": {"b": "log"}}),
    "root": (skewed(lambda b: (b - b.min()) ** 2), {"transform": {"b": "sqrt"}}),
    "reciprocal": (skewed(lambda b: 1 / (b + 3.2)), {"transform": {"b": "reciprocal"}}),
    "all": (np.exp, {"transform": "log"}),
    "row": (with_outlier, {"drop_rows": [41]}),
    "groups": (in_sites, {"by": ["site"], "residuals": True}),
    "both": (
        lambda frame: with_outlier(skewed(np.exp)(frame)),
        {"transform": {"b": "log"}, "drop_rows": [41]},
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_best_remedy_undoes_the_fault_and_gives_the_p_value_that_it_says(fault):
    spoil, undoing = FAULTS[fault]
    table = spoil(normal())
    best = mvnlab.test(table, **QUICK).remedies[0]
    assert best["options"] == undoing
    again = mvnlab.test(table, "overall", **QUICK, **best["options"])
    assert again[0]["p_value"] == best["p_value"] > 0.05
    assert f"{best['p_value']:.4f}" in best["text"]
    assert "flatters" in best["text"]
    assert ("only to pass" in best["text"]) == ("drop_rows" in undoing)


def test_that_holds_where_the_number_of_draws_is_left_to_the_rule():
    table = in_sites(normal(60))
    (best,) = mvnlab.test(table, store=False).remedies
    assert mvnlab.test(table, store=False, **best["options"])[0]["p_value"] == best["p_value"]


@pytest.mark.parametrize("alpha", [0.01, 0.9])
def test_rating_items_have_ordinal_as_their_remedy_unless_that_is_rejected_too(alpha):
    table = normal(400).apply(lambda column: 1 + np.digitize(column, [-1.7, -1.1, -0.4, 0.7]))
    options = QUICK | {"alpha": alpha}
    asked = mvnlab.test(table, ordinal="all", **options)[0]
    found = [(each["options"], each["p_value"]) for each in mvnlab.test(table, **options).remedies]
    assert found == ([] if asked["reject"] else [({"ordinal": "all"}, asked["p_value"])])


def test_the_printed_flags_work_on_piped_data():
    text = np.exp(normal()[["c c"]]).join(normal().a).to_csv(index=False)
    command = ["test", "-", "-r", "199"]
    printed = " ".join(CliRunner().invoke(main, command, input=text).stdout.split())
    flags = shlex.split(printed[printed.index("(--transform") + 1 :].partition("), it is")[0])
    assert "is not rejected at" in CliRunner().invoke(main, command + flags, input=text).stdout


def test_a_stream_is_read_once_and_still_gets_remedies():
    stream = io.StringIO(with_outlier(normal()).to_csv(index=False))
    assert mvnlab.test(stream, **QUICK).remedies[0]["options"] == {"drop_rows": [42]}


def test_rows_that_were_left_out_stay_out():
    found = mvnlab.test(with_outlier(normal()), drop_rows=3, **QUICK)
    assert found.remedies[0]["options"] == {"drop_rows": [3, 41]}


def test_a_transformation_joins_those_that_were_asked_for():
    table = normal().assign(a=lambda f: np.exp(f.a), b=lambda f: np.exp(f.b))
    (best,) = mvnlab.test(table, transform="a=log", **QUICK).remedies
    assert best["options"] == {"transform": {"a": "log", "b": "log"}}


def test_a_group_that_cannot_be_tested_hides_no_remedy():
    table = with_outlier(normal(63)).assign(g=["many"] * 60 + ["few"] * 3)
    assert mvnlab.test(table, by="g", **QUICK).remedies[0]["options"] == {"drop_rows": [41]}


def test_where_nothing_helps_it_says_so():
    table = np.random.default_rng(1).uniform(1, 2, (200, 3))
    result = mvnlab.test(table, **QUICK)
    assert (result[0]["reject"], result.remedies) == (True, [])
    assert "no remedy" in result.to_text().casefold()


def test_a_stored_run_keeps_its_remedies_and_replays():
    table = with_outlier(normal())
    result = mvnlab.test(table, replications=199)
    assert mvnlab.show(result).remedies == result.remedies != []
    mended = mvnlab.test(table, replications=199, **result.remedies[0]["options"])
    outcomes = [mvnlab.replay(each, data=table)[0]["outcome"] for each in (result, mended)]
    assert outcomes == ["identical"] * 2
