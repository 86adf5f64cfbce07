import numpy as np
import pytest

import mvnlab
from mvnlab.registry.sweeps import swept_alternatives
from mvnlab.session.selection import statistic_names

SMALL = {"n": 12, "p": 2, "replications": 400, "workers": 1}
POWER = {**SMALL, "null_replications": 400}


def farthest(sample, **settings):
    return sample.squared_radii.max(axis=1)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("bhep:beta=0.5,1,2", "bhep:beta=0.5 bhep:beta=1 bhep:beta=2"),
        ("x:a=0.1:0.3:0.1,5", "x:a=0.1 x:a=0.2 x:a=0.3 x:a=5"),
        ("x:a=1,2@3", "x@3:a=1 x@3:a=2"),
        ("x:a=-1:0", "x:a=-1 x:a=0"),
        ("x:a=1,b=2", "x:a=1,b=2"),
        ("x:a=1:b=2", "x:a=1,b=2"),
        ("x:a=1,2,b=3", "x:a=1,b=3 x:a=2,b=3"),
        ("x:a=1:2:b=3,4", "x:a=1,b=3 x:a=1,b=4 x:a=2,b=3 x:a=2,b=4"),
        ("hz,bhep:beta=0.5, 1,energy", "hz bhep:beta=0.5 bhep:beta=1 energy"),
        ("x:a=1,y:a=2,.5", "x:a=1 y:a=2 y:a=.5"),
        (
            "dxm:whitening=pca,cholesky,hz",
            "dxm:whitening=pca dxm:whitening=cholesky hz",
        ),
        ("dxm:whitening=pca,not-loaded", "dxm:whitening=pca not-loaded"),
    ],
)
def test_statistics_expand(text, names):
    assert statistic_names(text) == tuple(names.split())


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("t(3:5)", "t(3) t(4) t(5)"),
        ("nmix(0.5,4,0,0.9)", "nmix(0.5,4,0,0.9)"),
        ("nmix(0.5, 2:4:2,0,0.9)", "nmix(0.5,2,0,0.9) nmix(0.5,4,0,0.9)"),
        ("rotated(t(3:4))", "rotated(t(3)) rotated(t(4))"),
        ("normal*beta(1:2,1)", "normal*beta(1,1) normal*beta(2,1)"),
        ("beta(1:2,1:2)", "beta(1,1) beta(1,2) beta(2,1) beta(2,2)"),
        (r"f(C:\1:2.csv)", r"f(C:\1:2.csv)"),
    ],
)
def test_alternatives_expand(text, names):
    assert swept_alternatives(text) == names.split()


@pytest.mark.parametrize(
    ("statistic", "alternative", "cause"),
    [
        ("bhep:beta=2:1", "t(5)", "range '2:1'"),
        ("bhep:beta=1:2:0", "t(5)", "range '1:2:0'"),
        ("bhep:beta=1:2:1e-9", "t(5)", "at most 1,000"),
        ("bhep:beta=0:1", "t(5)", "above 0"),
        ("dxm:whitening=pca,cholesy", "t(5)", "not 'cholesy'"),
        ("hz", "t(10:3)", "range '10:3'"),
        ("hz", "t(3:)", "range '3:'"),
        ("hz", "beta(1:100,1:100)", "10,000 combinations"),
        ("hz", "gamma(5,1)", r"gamma\(shape\)"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_cause(statistic, alternative, cause):
    with pytest.raises(mvnlab.InputError, match=cause):
        mvnlab.power(statistic, alternative=alternative, **POWER)


def test_a_sweep_is_its_names_one_by_one_and_shows_compares_and_replays():
    swept = mvnlab.power("hz,bhep:beta=0.5:1:0.5", alternative="t(3:4)", **POWER)
    names = ["hz", "bhep:beta=0.5", "bhep"]
    assert swept.rows == mvnlab.power(names, alternative=["t(3)", "t(4)"], **POWER).rows
    expected = [(beta, nu) for nu in (3, 4) for beta in (None, 0.5, 1)]
    assert [(row["beta"], row["nu"]) for row in swept] == expected
    assert list(swept.to_frame())[-3:] == ["covariance", "beta", "nu"]
    assert mvnlab.show(swept.run).rows == swept.rows
    assert {(row["beta"], row["nu"]) for row in mvnlab.compare(swept)} == set(expected)
    assert mvnlab.replay(swept)[0]["outcome"] == "identical"


@pytest.mark.parametrize("command", [mvnlab.simulate, mvnlab.critical, mvnlab.size])
def test_every_simulation_has_the_column(command):
    for _ in ("simulated", "looked up"):
        assert [row["ddof"] for row in command("zm:ddof=0,1", **SMALL)] == [0, 1]


def test_a_test_and_a_check_take_a_sweep():
    found = mvnlab.test(
        np.random.default_rng(0).normal(size=(12, 2)), "bhep:beta=1,2", replications=99
    )
    assert [row["beta"] for row in found] == [1, 2]
    checked = {row["statistic"] for row in mvnlab.check_plugin("zm:ddof=0,1", quick=True)}
    assert checked == {"zm", "zm:ddof=1"}


def test_a_mixtures_weight_is_swept_and_a_query_takes_sweeps():
    found = mvnlab.power("bhep:beta=1:3", alternative="mix(0.1:0.3:0.1,t(3),normal)", **POWER)
    assert {(row["w"], row["nu"]) for row in found} == {(0.1, 3), (0.2, 3), (0.3, 3)}
    asked = {"statistic": "bhep:beta=1,2", "alternative": "mix(0.1:0.2:0.1,t(3),normal)"}
    assert sorted(row["beta"] for row in mvnlab.query(kind="power", **asked)) == [1, 1, 2, 2]


def test_a_study_has_the_columns_last_and_replays(tmp_path):
    (tmp_path / "s.toml").write_text(
        'statistic = "bhep:beta=1,2"\nn = 12\np = 2\nreplications = 200\n[[simulate]]\n'
        '[[power]]\nalternative = "t(3:4)"\nnull_replications = 200'
    )
    found = mvnlab.study(tmp_path / "s.toml", workers=1)
    lasts = [list(row.values())[-2:] for row in found]
    assert lasts == [[beta, nu] for nu in (None, 3, 4) for beta in (1, 2)]
    assert mvnlab.replay(found)[0]["outcome"] == "identical"


def test_a_parameter_takes_no_other_columns_name():
    settings = {"alpha": 2.0, "method": "slow", "kind": "a", "a": 7}
    mine = mvnlab.Statistic("mine", farthest, parameters=settings)
    found = mvnlab.power(
        "mine:method=slow,quick", alternative="beta(1,2)*beta(3,4)", plugin=mine, **POWER
    )
    assert [row["parameter_method"] for row in found] == ["slow", "quick"]
    expected = {"alpha": 0.05, "parameter_alpha": 2, "parameter_kind": "a", "a": 7}
    expected |= {"alternative_a": 1, "b": 2, "a_2": 3, "b_2": 4}
    assert found[0].items() >= expected.items()
    assert "conditional" not in found.to_text()
    # The defaults are known without the plugin.
    assert mvnlab.show(found.run).rows == found.rows
    assert mvnlab.compare(found)[0]["parameter_alpha"] == 2


def lines(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def test_power_is_drawn_against_a_statistics_parameter_beside_the_other_statistics():
    found = mvnlab.power("bhep:beta=2,0.5,1,hz", alternative="t(3)", **POWER | {"n": [12, 15]})
    for axes, n in zip(found.plot().axes, (12, 15), strict=True):
        *swept, other = (row for row in found if row["n"] == n)
        assert axes.get_xlabel() == "beta"
        assert sorted([row["beta"], row["power"]] for row in swept) in lines(axes)
        assert [[0.5, other["power"]], [2, other["power"]]] in lines(axes)
    assert found.plot(style="curves").axes[0].get_xlabel() == "sample size n"


def test_power_is_drawn_against_an_alternatives_parameter_but_not_for_a_suite():
    found = mvnlab.power("zm", alternative="rotated(beta(1:2,1:3))", **POWER)
    for axes, a in zip(found.plot().axes, (1, 2), strict=True):
        assert axes.get_xlabel() == "b"
        assert [[row["b"], row["power"]] for row in found if row["a"] == a] in lines(axes)
    assert len(mvnlab.power("zm", alternative="kim", **POWER).plot().axes[0].texts) == 23
