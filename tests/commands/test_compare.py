import numpy as np
import pytest

import mvnlab

DESIGN = {"alternative": ["t(5)", "exponential"], "n": 20, "p": 2, "replications": 2000}


def test_a_new_plugin_is_paired_with_an_older_run_as_if_they_ran_together(radius):
    mvnlab.power(["hz", "zm"], **DESIGN, label="field")
    mvnlab.power("mean-radius", **DESIGN, plugin=radius, label="mine")
    together = mvnlab.power(["hz", "zm", "mean-radius"], **DESIGN, plugin=radius)
    across = mvnlab.compare("field", "mine", baseline="zm")
    fields = ["statistic", "alternative", "difference", "se", "paired"]
    within = mvnlab.compare(together, baseline="zm")
    assert across.to_frame()[fields].equals(within.to_frame()[fields])
    assert [row["paired"] for row in across] == [True] * 6
    latex = across.to_text("latex")
    assert all(rule in latex for rule in (r"\toprule", r"\midrule", r"\bottomrule", r"\textbf"))


def test_two_forms_of_one_test_differ_by_nothing_and_are_both_best():
    rows = mvnlab.compare(mvnlab.power(["zm", "zm-star"], **DESIGN), baseline="mardia-kurt").rows
    assert [row["difference"] for row in rows] == [0] * 4
    assert all(row["best"] and row["se"] < row["power_se"] / 100 for row in rows)


def test_runs_on_other_samples_are_unpaired():
    first, second = mvnlab.power("hz", **DESIGN), mvnlab.power("zm", **DESIGN, seed=5)
    result = mvnlab.compare(first, second, baseline="hz")
    row = next(row for row in result if row["statistic"] == "zm")
    assert row["paired"] is False
    assert row["se"] == pytest.approx(np.hypot(first[0]["se"], second[0]["se"]))
    assert "unpaired" in result.notes[0]


def test_methods_are_ranked_by_mean_power_and_worst_shortfall():
    run = mvnlab.power(["hz", "zm", "mardia-skew"], **DESIGN)
    power = run.to_frame().pivot(index="alternative", columns="statistic", values="power")
    shortfall = power.rsub(power.max(axis=1), axis=0).max()
    ranking = mvnlab.compare(run)
    assert {row["statistic"] for row in ranking} == {"hz", "zm", "mardia-skew"}
    for row in ranking:
        name = row["statistic"]
        assert row["mean_power"] == pytest.approx(power[name].mean())
        assert row["rank"] == power.mean().rank(ascending=False)[name]
        assert row["worst_shortfall"] == pytest.approx(shortfall[name])
        assert row["shortfall_rank"] == shortfall.rank()[name]


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda name: mvnlab.simulate(name, n=20, p=2, replications=500), "upper"),
        (lambda name: mvnlab.size(name, n=20, p=2, replications=500), "size"),
        (
            lambda name: mvnlab.test(
                None, name, example="penguins", columns="3,4", replications=99
            ),
            "p_value",
        ),
    ],
)
def test_every_kind_of_run_can_be_set_side_by_side(make, field):
    runs = [make("hz"), make("ne")]
    result = mvnlab.compare(runs)
    assert {(row["statistic"], row["run"]) for row in result} == {
        ("hz", runs[0].run),
        ("ne", runs[1].run),
    }
    assert all(row[field] is not None for row in result)
    assert all(name in result.to_text() for name in ("hz", "ne"))


def test_runs_that_cannot_be_compared_are_said_to_be(normal):
    power = mvnlab.power("hz", **DESIGN)
    with pytest.raises(mvnlab.InputError, match="share no kind"):
        mvnlab.compare(power, mvnlab.size("hz", n=20, p=2, replications=100))
    with pytest.raises(mvnlab.InputError, match="no two have the same"):
        mvnlab.compare(power, mvnlab.power("hz", **DESIGN | {"n": 10}))
    with pytest.raises(mvnlab.InputError, match="baseline 'ne'"):
        mvnlab.compare(power, baseline="ne")
    with pytest.warns(mvnlab.MvnlabWarning, match="different data"):
        mvnlab.compare(mvnlab.test(normal, "zm"), mvnlab.test(normal**3, "zm"))


def test_steps_that_differ_only_in_covariance_keep_their_own_errors(tmp_path):
    steps = "".join(f"[[power]]\ncovariance = {rho}\n" for rho in (0, 0.95))
    top = "statistic='royston'\nalternative='t(5)'\nn=20\np=3\nnull_replications=500\n"
    (tmp_path / "study.toml").write_text(top + steps)
    run = mvnlab.study(tmp_path / "study.toml", replications=500)
    with pytest.warns(mvnlab.MvnlabWarning, match="different covariances"):
        first, second = mvnlab.compare(run)
    assert [row["covariance"] for row in run] == ["identity", "correlation 0.95"]
    assert first["mean_power_se"] == pytest.approx(run[0]["se"])
    assert second["mean_power_se"] == pytest.approx(run[1]["se"])


def test_no_normal_law_counts_towards_the_ranks():
    laws = ["normal", "rotated(normal)", "normal*normal", "nmix(1,0,0.5,0)", "normal*t(5)"]
    run = mvnlab.power("hz", **DESIGN | {"alternative": laws})
    assert mvnlab.compare(run)[0]["mean_power"] == run[4]["power"]


def test_tests_of_different_rows_of_one_table_are_told_apart(normal):
    normal[0, 0] = -7
    with pytest.warns(mvnlab.MvnlabWarning, match="different data"):
        mvnlab.compare(mvnlab.test(normal, "zm"), mvnlab.test(normal, "zm", na="-7"))


def test_critical_values_compare_and_take_a_label_also_when_they_were_stored():
    for _ in range(2):
        both = [mvnlab.critical(name, n=12, p=2, replications=400) for name in ("hz", "ne")]
        assert [row["statistic"] for row in mvnlab.compare(both)] == ["hz", "ne"]
    labelled = mvnlab.critical("hz", n=12, p=2, label="mine", stored_only=True)
    assert mvnlab.show("mine").rows == labelled.rows == both[0].rows
