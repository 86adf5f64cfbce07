import json

import pytest
from click.testing import CliRunner
from scipy import stats

import mvnlab
from mvnlab.cli import main

AT = {"n": 12, "p": 2, "replications": 2000}


@pytest.mark.parametrize("name", ["ne", "hz", "zm", "ve", "combined"])
def test_it_is_the_p_value_that_test_gives(normal, name):
    same = {"replications": 1999, "store": False}
    (tested,) = (r for r in mvnlab.test(normal, name, **same) if r["statistic"] == name)
    (row,) = mvnlab.pvalue(name, value=tested["value"], n=30, p=3, **same)
    assert (row["p_value"], row["p_value_se"]) == (tested["p_value"], tested["p_value_se"])


def test_it_reads_the_draws_of_a_default_test(normal, drawn):
    (tested,) = made = mvnlab.test(normal, "zm")
    drawn.clear()
    found = mvnlab.pvalue("zm", value=tested["value"], n=30, p=3)
    assert (found[0]["p_value"], found[0]["run"], found.run) == (tested["p_value"], made.run, None)
    assert drawn == []


def test_two_sided_p_values_follow_a_known_distribution(first_radius):
    known = stats.beta(1, 4.5)
    values = known.ppf([0.01, 0.2, 0.7, 0.98])
    found = mvnlab.pvalue("first-radius", value=values, **AT, plugin=first_radius)
    for row, expected in zip(found, [0.02, 0.4, 0.6, 0.04], strict=True):
        assert abs(row["p_value"] - expected) < 4 * row["p_value_se"]
    assert mvnlab.replay(found, plugin=first_radius)[0]["outcome"] == "identical"


def test_the_least_p_value_is_a_bound_with_no_error():
    found = mvnlab.pvalue("zm", value="−50,0,50", **AT)
    assert [row["bound"] for row in found] == ["at most", None, "at most"]
    assert (found[0]["p_value"], found[0]["p_value_se"]) == (2 / 2001, None)
    assert "≤0.00100" in found.to_text()
    assert mvnlab.show(found.run).rows == found.rows


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
def test_stored_draws_serve_without_the_plugin(tail):
    mine = mvnlab.Statistic("mine", "b2", tail=tail, offset=lambda n, p: -30.0)
    expected = mvnlab.pvalue("mine", value=[-24.5, -22], **AT, plugin=mine)
    assert all(0.01 < row["p_value"] < 0.99 for row in expected)
    with pytest.warns(mvnlab.MvnlabWarning, match="not rechecked"):
        found = mvnlab.pvalue("mine", value=[-24.5, -22], n=12, p=2)
    assert found.rows == [row | {"rechecked": False} for row in expected]
    with pytest.raises(mvnlab.MvnlabError, match="Nothing is stored for mine at n = 13"):
        mvnlab.pvalue("mine", value=1, n=13, p=2)


def test_an_older_definition_is_never_used_silently():
    old, new = mvnlab.Statistic("mine", "b2"), mvnlab.Statistic("mine", "b1")
    first = mvnlab.pvalue("mine", value=3, **AT, plugin=old)
    mvnlab.simulate("mine", n=13, p=2, replications=100, plugin=new)
    with pytest.raises(mvnlab.MvnlabError, match="also has mine@1"):
        mvnlab.pvalue("mine", value=3, **AT)
    assert mvnlab.pvalue("mine@1", value=3, **AT)[0]["run"] == first.run
    second = mvnlab.pvalue("mine", value=3, **AT, plugin=new)
    assert second[0]["p_value"] < 0.5 < first[0]["p_value"]


def test_rough_draws_are_passed_over():
    mvnlab.simulate("ne", n=8, p=2, replications=300)
    assert "Rough" in mvnlab.pvalue("ne", value=3, n=8, p=2, stored_only=True).notes[0]
    assert mvnlab.pvalue("ne", value=3, n=8, p=2)[0]["replications"] == 100_000


def test_a_statistic_with_no_table_needs_a_covariance():
    with pytest.raises(mvnlab.InputError, match="covariance="):
        mvnlab.pvalue("royston", value=3, **AT)
    (bound,) = mvnlab.critical("royston", **AT, covariance=0.5)
    (row,) = mvnlab.pvalue("royston", value=bound["upper"] * 1.000001, **AT, covariance=0.5)
    assert row["p_value"] == pytest.approx(0.05, abs=1 / 2000)
    with pytest.raises(mvnlab.InputError, match="no table"):
        mvnlab.pvalue("overall", value=0.1, **AT)


@pytest.mark.parametrize("value", ["seven", "nan", float("inf"), True, [], [[1, 2]], 10**400])
def test_a_value_that_is_no_number_is_refused(value):
    with pytest.raises(mvnlab.InputError, match="value"):
        mvnlab.pvalue("ne", value=value, **AT)


def test_the_command_takes_negative_values_in_every_format():
    command = ["pvalue", "-s", "zm", "--value", "-1.25,0.5", "-n", "12", "-p", "2", "-r", "500"]
    printed = {
        format: CliRunner().invoke(main, [*command, "--format", format]).stdout
        for format in ("json", "table", "csv", "markdown", "latex")
    }
    assert [row["value"] for row in json.loads(printed["json"])["rows"]] == [-1.25, 0.5]
    assert all("1.25" in text for text in printed.values())
