import sqlite3

import numpy as np
import pytest
from scipy import stats

import mvnlab

AT = {"n": 12, "p": 2, "replications": 30_000}


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("mean(axis=-1)", "max(axis=-1)"),
        ("(value - m)", "(value - 1.0001 * m)"),
        # Only the most extreme draws change, and none of the first.
        ("(value - m)", "(np.maximum(value, 1.05) - m)"),
    ],
)
def test_a_changed_plugin_is_never_served_its_old_values(radius, old, new):
    before = mvnlab.simulate("mean-radius", **AT, plugin=radius)
    edit(radius, old, new)
    with pytest.raises(mvnlab.MvnlabError, match="version of its code"):
        mvnlab.critical("mean-radius", n=12, p=2, plugin=radius, stored_only=True)
    after = mvnlab.simulate("mean-radius", **AT, plugin=radius)
    assert after.rows == mvnlab.simulate("mean-radius", **AT, plugin=radius, store=False).rows
    assert after.rows != before.rows
    assert mvnlab.show(before).rows == before.rows


def test_a_change_that_alters_no_value_keeps_the_tables(radius):
    before = mvnlab.critical("mean-radius", **AT, plugin=radius)
    edit(radius, "def mean_radius", "# Now with a comment.\ndef mean_radius")
    after = mvnlab.critical("mean-radius", n=12, p=2, plugin=radius, stored_only=True)
    assert after.rows == before.rows


def test_damaged_draws_are_computed_again(store_path):
    before = mvnlab.simulate("zm", **AT)
    with sqlite3.connect(store_path) as connection:
        connection.execute("UPDATE draws SET content = zeroblob(length(content))")
    with pytest.warns(mvnlab.MvnlabWarning, match="damaged"):
        assert mvnlab.simulate("zm", **AT).rows == before.rows


def rarely_nan(sample):
    first = sample.squared_radii[:, 0]
    return np.where(first > 8, np.nan, first)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (rarely_nan, "NaN"),
        (lambda sample: sample.squared_radii, "shape"),
        (lambda _: 1 / 0, "Zero"),
    ],
)
def test_a_faulty_plugin_is_named_stores_nothing_and_spares_the_rest(measure, message, store_path):
    faulty = mvnlab.Statistic("faulty", measure)
    with pytest.raises(mvnlab.PluginError, match=f"'faulty'.*{message}"):
        mvnlab.simulate("faulty", **AT, plugin=faulty)
    with pytest.warns(mvnlab.MvnlabWarning, match="faulty"):
        result = mvnlab.simulate(all=True, n=12, p=2, replications=4000, plugin=faulty)
    assert {"hz", "faulty"} & {row["statistic"] for row in result} == {"hz"}
    query = "SELECT count(*) FROM cells WHERE statistic = 'faulty'"
    assert sqlite3.connect(store_path).execute(query).fetchone() == (0,)


def test_a_statistic_of_the_raw_values_gets_the_conditional_null(normal):
    raw = mvnlab.Statistic("raw", lambda sample: np.ptp(sample.values[..., 0], axis=-1))
    small, large = (mvnlab.test(normal * unit, "raw", plugin=raw)[0] for unit in (1, 1024))
    assert small["method"] == "conditional"
    assert large["p_value"] == small["p_value"]


def test_a_plugin_can_declare_a_combination():
    mine = mvnlab.Statistic("mine", members=["mardia-skew", "zm-star", "dh"])
    (row,) = mvnlab.power("mine", alternative="nmix(1,0,0.8,0)", n=15, p=3, plugin=mine)
    assert abs(row["power"] - 0.05) < 4 * row["se"]


def test_a_combination_of_two_whitenings_has_no_table(normal):
    mixed = mvnlab.Statistic("mixed", members=["dxm", "dh"])
    with pytest.raises(mvnlab.InputError, match="depends on the covariance"):
        mvnlab.critical("mixed", n=15, p=3, plugin=mixed)
    assert mvnlab.test(normal, "mixed", plugin=mixed, replications=99)[0]["method"] == "conditional"


def test_an_alternative_that_changed_inside_a_library_object_is_drawn_anew():
    def power(df, **options):
        law = stats.multivariate_t(shape=np.eye(2), df=df)
        mine = mvnlab.Alternative("mine", lambda rng, shape: law.rvs(shape[:2], rng))
        return mvnlab.power(
            "hz", alternative="mine", n=30, p=2, replications=500, plugin=mine, **options
        )

    assert power(30).rows != power(3).rows == power(3, store=False).rows
