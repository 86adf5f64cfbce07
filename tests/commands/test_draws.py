import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.tally import Piece, Tally

SIZE = {"n": 10, "p": 2, "workers": 1}


def values(statistic, **options):
    return np.array([row[statistic] for row in mvnlab.draws(statistic, **SIZE | options)])


def summarised(draws):
    return Tally().extended(Piece(draws))


@pytest.mark.parametrize(("count", "alpha"), [(1999, 0.05), (24_999, 0.01)])
@pytest.mark.parametrize("statistic", ["hz", "zm", "combined"])
def test_the_quantiles_are_the_critical_values(statistic, count, alpha):
    ordered = np.sort(values(statistic, replications=count, seed=3))
    (row,) = mvnlab.critical(statistic, alpha=alpha, replications=count, seed=3, **SIZE)
    depth = round(alpha * (count + 1) / (2 if statistic == "zm" else 1))
    assert row["upper"] == (None if statistic == "combined" else ordered[-depth])
    assert row["lower"] == (None if statistic == "hz" else ordered[depth - 1])


@pytest.mark.parametrize(("count", "alpha"), [(2000, 0.05), (25_000, 0.01)])
def test_the_rejection_rate_is_the_power(count, alpha):
    options = {"replications": count, "alpha": alpha, **SIZE}
    (bound,) = mvnlab.critical("hz", **options)
    (row,) = mvnlab.power("hz", alternative="t(8)", null_replications=count, **options)
    drawn = values("hz", alternative="t(8)", replications=count)
    assert row["power"] == np.mean(drawn > bound["upper"])


def test_past_the_draws_that_a_run_keeps_they_are_still_its_draws():
    options = {"replications": 45_000, **SIZE}
    null, drawn = values("ne", **options), values("ne", alternative="exponential", **options)
    assert summarised(null).checksum == mvnlab.simulate("ne", **options)[0]["checksum"]
    # In the body of the distribution a run interpolates its summary of them.
    (row,) = mvnlab.power("ne", alternative="exponential", **options)
    bound = mvnlab.critical("ne", **options)[0]["upper"]
    assert row["power"] == Distribution(summarised(drawn)).above(bound) / 45_000
    assert abs(row["power"] - np.mean(drawn > bound)) < 0.1 * row["se"]


def test_a_stated_covariance_is_that_of_power():
    options = {"covariance": 0.9, "replications": 500, **SIZE, "n": 15}
    bound = mvnlab.critical("royston", **options)[0]["upper"]
    (row,) = mvnlab.power("royston", alternative="t(5)", null_replications=500, **options)
    assert row["power"] == np.mean(values("royston", alternative="t(5)", **options) > bound)


def test_a_row_is_a_replicate_whatever_else_is_drawn_and_nothing_is_stored(store_path):
    found = mvnlab.draws("zm,bhep:beta=1,2", alternative="t(3:4)", n=[10, 12], p=2, replications=30)
    frame = found.to_frame()
    assert list(frame) == ["replicate", "alternative", "n", "p", "zm", "bhep", "bhep:beta=2", "nu"]
    own = frame.query("nu == 4 and n == 10")
    assert own.replicate.tolist() == [*range(1, 31)]
    assert own.zm.tolist() == values("zm", alternative="t(4)", replications=50)[:30].tolist()
    assert not store_path.exists()


def test_every_format_but_the_screens_has_every_row():
    found = mvnlab.draws("hz", replications=120, **SIZE)
    drawn = [row["hz"] for row in found]
    assert [float(row["hz"]) for row in csv.DictReader(io.StringIO(found.to_text("csv")))] == drawn
    assert json.loads(found.to_text("json"))["rows"] == found.rows
    assert "| 120 |" in found.to_text("markdown")
    assert "120 &" in found.to_text("latex")
    assert len(found.to_text().splitlines()) < 20
    assert found._repr_html_().count("<tr") < 20
    assert found.report().count("<tr") < 40


def test_an_undefined_draw_is_missing_and_counted_as_power_counts_it():
    options = {"alternative": "gamma(0.002)", "replications": 200, **SIZE}
    with pytest.warns(mvnlab.MvnlabWarning):
        found, (row,) = mvnlab.draws("zm", **options), mvnlab.power("zm", **options)
    assert sum(each["zm"] is None for each in found) == row["singular"] > 0
    assert str(row["singular"]) in found.warnings[0]


def test_digits_that_a_float_would_lose_have_columns_of_their_own():
    def largest(sample):
        return sample.squared_radii.max(axis=1)

    plugins = [
        mvnlab.Statistic("n", largest),
        mvnlab.Statistic("far", largest, offset=lambda n, p: 1e20),
        mvnlab.Statistic("huge", lambda s: mvnlab.times_exp(largest(s), np.full(s.batch, 800.0))),
    ]
    for row in mvnlab.draws("n,far,huge", plugin=plugins, replications=5, **SIZE):
        assert (row["n"], row["far"], row["huge"]) == (10, 1e20, None)
        assert row["far_excess"] == row["statistic_n"]
        assert row["log_huge"] == pytest.approx(800 + np.log(row["statistic_n"]))


def test_it_says_when_null_rows_are_not_joint_and_its_advice_gives_joint_ones():
    names = ["dxm:whitening=symmetric", "dxm:whitening=cholesky"]
    null, normal = (
        mvnlab.draws(names, alternative=each, replications=20, **SIZE) for each in (None, "normal")
    )
    assert null.notes
    assert all(len({*list(row.values())[4:]}) == 1 for row in null)
    assert all(len({*list(row.values())[4:]}) == 2 for row in normal)
    assert not mvnlab.draws(["hz", "zm", "dxm"], replications=20, **SIZE).notes


def test_too_many_draws_are_refused():
    with pytest.raises(mvnlab.InputError, match="6,000,000 draws"):
        mvnlab.draws("hz,zm", replications=3_000_000, **SIZE)


def curve(result, style, panel=0):
    """The first line after the guide, by its x."""
    return dict(result.plot(style=style).axes[panel].lines[1].get_xydata().tolist())


@pytest.mark.parametrize("command", [mvnlab.size, mvnlab.simulate, mvnlab.draws])
def test_size_discrepancy_and_quantiles_are_those_of_the_draws(command):
    drawn = values("zm", replications=1999)
    found = command("zm", replications=1999, **SIZE)
    for level, gap in curve(found, "size-discrepancy").items():
        size = np.mean(2 * stats.norm.sf(np.abs(drawn)) < level)
        assert gap == pytest.approx(size - level, abs=1e-6)
    points = curve(found, "qq")
    assert len(points) > 15
    for expected, simulated in points.items():
        assert simulated == np.sort(drawn)[round(2000 * stats.norm.cdf(expected)) - 1]


def test_size_power_curves_are_those_of_the_draws():
    null, drawn = values("hz", replications=999), values("hz", alternative="t(3)", replications=999)
    options = {"alternative": "t(3)", "replications": 999, **SIZE}
    stored = mvnlab.show(mvnlab.power("hz", null_replications=999, **options).run)
    points = curve(stored, "size-power")
    assert points == curve(mvnlab.draws("hz", **options), None)
    assert points.pop(1) == 1
    for size, power in points.items():
        bound = np.sort(null)[-1 - round(size * 999)]
        assert power == pytest.approx(np.mean(drawn > bound), abs=1e-6)


def test_each_step_of_a_study_draws_its_own_curve(tmp_path):
    steps = "[[size]]\nseed = 1\n[[size]]\nseed = 2"
    (tmp_path / "s.toml").write_text(
        f'statistic = "zm"\nn = 10\np = 2\nreplications = 500\n{steps}'
    )
    found = mvnlab.study(tmp_path / "s.toml", workers=1)
    assert len(found.plot(style="qq").axes) == 2
    assert curve(found, "qq", 1) == curve(mvnlab.size("zm", replications=500, seed=2, **SIZE), "qq")


def test_a_plot_with_no_curve_says_what_it_needs():
    with pytest.raises(mvnlab.InputError, match="reference"):
        mvnlab.draws("energy", replications=50, **SIZE).plot(style="qq")
    asymptotic = mvnlab.power("zm", alternative="t(3)", critical="asymptotic", **SIZE)
    with pytest.raises(mvnlab.InputError, match="simulated critical values"):
        asymptotic.plot(style="size-power")
