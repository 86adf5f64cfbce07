import numpy as np
import pytest
from scipy import optimize, stats

import mvnlab
from mvnlab.errors import InputError
from mvnlab.preparation.curves import LAMBDA_BOUND

# The fitted parameter is rounded to four decimals.
ROUNDING = 6e-5


@pytest.fixture
def skewed():
    return np.random.default_rng(4).gamma(2, size=(80, 3)) * [1, 10, 0.1]


@pytest.mark.parametrize(("name", "function"), [("log", np.log), ("sqrt", np.sqrt)])
def test_a_fixed_transformation_is_recorded_and_needs_no_warning(read, skewed, name, function):
    dataset = read(skewed / 100, transform=name)
    np.testing.assert_array_equal(dataset.groups[0].values, function(skewed / 100))
    assert (dataset.reading["transform"], dataset.warnings) == (name, ())


@pytest.mark.parametrize(
    ("name", "peer", "shift"),
    [
        ("box-cox", stats.boxcox, 0),
        ("yeo-johnson", stats.yeojohnson, 0),
        ("yeo-johnson", stats.yeojohnson, -15),
        ("yeo-johnson", stats.yeojohnson, -100),
    ],
)
def test_a_fitted_transformation_agrees_with_scipy(read, skewed, name, peer, shift):
    values = skewed[:, 1:2] + shift
    dataset = read(values, transform=name)
    powers = dataset.reading["lambdas"].values()
    for raw, found, power in zip(values.T, dataset.groups[0].values.T, powers, strict=True):
        assert power == pytest.approx(peer(raw)[1], abs=ROUNDING)
        np.testing.assert_allclose(found, peer(raw, power), rtol=1e-10)


def test_groups_share_the_parameter_that_maximises_their_joint_likelihood(read, skewed):
    first, second = skewed[:, 0], skewed[:, 1]
    dataset = read(
        {"g": ["x"] * 80 + ["y"] * 80, "v": [*first, *second]}, by="g", transform="box-cox"
    )
    best = optimize.minimize_scalar(
        lambda x: -stats.boxcox_llf(x, first) - stats.boxcox_llf(x, second)
    )
    assert dataset.reading["lambdas"]["v"] == pytest.approx(best.x, abs=ROUNDING)


def test_box_cox_keeps_its_digits_where_the_power_is_tiny(read):
    values = 1e6 * np.random.default_rng(5).normal(10, 2, 60) ** (-1 / 3)
    dataset = read(values, transform="box-cox")
    exact = -((values / 1e6) ** dataset.reading["lambdas"]["V1"])
    assert np.corrcoef(dataset.groups[0].values[:, 0], exact)[0, 1] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("name", "value"), [("log", 0), ("sqrt", -1), ("box-cox", 0)])
def test_a_value_outside_the_domain_is_an_error_with_its_place(read, lines, name, value):
    with pytest.raises(InputError, match=f"Line 15, column 'b' is {value}.*yeo-johnson"):
        read(f"a,b,c\n{lines}NA,-5,1\n1,{value},1\n", transform=name)


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
@pytest.mark.parametrize("stops", ["first", "second"])
def test_only_the_fit_that_is_used_is_said_to_have_stopped(stops):
    rng = np.random.default_rng(0)
    tail, error, other = rng.exponential(size=80), rng.normal(size=80), rng.normal(50, 5, 80)
    if stops == "first":
        # The long tail belongs to the covariate, and leaves with it.
        x = 10 * tail**2
        y = 1000 + x + error / 10
    else:
        x = np.repeat([0.0, 1.0], 40)
        y = np.where(x, 20 + error / 1000, 10 + error)
    table = {"y": y, "other": other, "x": x}
    options = {"transform": "box-cox", "replications": 19, "store": False}
    stopped = {}
    for fit, given in (("first", {"exclude": "x"}), ("second", {"covariates": "x"})):
        result = mvnlab.test(table, "hz", **options, **given)
        stopped[fit] = abs(result.details["lambdas"]["y"]) == LAMBDA_BOUND
        assert sum("'y' stopped" in note for note in result.notes) == stopped[fit]
    assert stopped == {fit: fit == stops for fit in stopped}
