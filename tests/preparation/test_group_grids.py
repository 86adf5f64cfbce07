import re

import numpy as np
import pandas as pd
import pytest

import mvnlab
from mvnlab.preparation import PreparationOptions
from mvnlab.preparation.grids import group_grids
from mvnlab.reading import ReadOptions, load
from mvnlab.tables.preparing import prepared

QUICK = {"by": "site", "replications": 199, "store": False, "workers": 1}
POOLED = {"residuals": True}
MODELS = {
    "apart": {},
    "residuals": POOLED,
    "separate": POOLED | {"separate_covariances": True},
    "log": {"transform": "log"},
    "log, residuals": POOLED | {"transform": "log"},
}


def sites(rng, n=150, logs=False):
    """North is in whole units, and south in tenths."""
    x = 1.2 * (rng.standard_normal((2 * n, 3)) + rng.standard_normal((2 * n, 1)))
    x = 30 * np.exp(x / 30) if logs else 30 + rng.random(3) + x
    x = np.vstack([x[:n].round(), x[n:].round(1)])
    return pd.DataFrame(x, columns=list("abc")).assign(site=np.repeat(["north", "south"], n))


def steps_found(steps, sizes, seed=0, spread=2):
    rng = np.random.default_rng(seed)
    parts = [(rng.normal(50, spread, n) / h).round() * h for h, n in zip(steps, sizes, strict=True)]
    return [grid and round(grid.step, 2) for grid in group_grids(np.concatenate(parts), sizes)]


@pytest.mark.parametrize(
    ("steps", "sizes", "expected"),
    [
        ([1, 0.1], [150, 150], [1, 0.1]),
        ([1, 0.1], [900, 100], [1, 0.1]),
        ([1, 0.1], [12, 900], [1, 0.1]),
        ([1, 0.5, 2.54], [60, 60, 60], [1, 0.5, 2.54]),
        ([1, 1e-9], [900, 50], [1, None]),
        ([1, 1e-9], [50, 900], [1, None]),
        ([0.5] * 4, [200, 2, 3, 5], [0.5] * 4),
    ],
)
def test_each_group_has_its_own_grid_or_else_the_columns(steps, sizes, expected):
    assert steps_found(steps, sizes) == expected


@pytest.mark.parametrize(("size", "spread"), [(6, 1), (10, 2), (15, 1), (30, 5)])
def test_chance_gives_no_small_group_a_grid_of_its_own(size, spread):
    assert set(steps_found([1] * 300, [size] * 300, spread=spread)) == {1}


@pytest.mark.parametrize("separate", [False, True])
def test_pooled_null_samples_round_each_row_as_its_group_is(separate, monkeypatch):
    dataset = load(sites(np.random.default_rng(0)), ReadOptions(by=("site",)))
    (whole,) = prepared(dataset, PreparationOptions(residuals=True, separate_covariances=separate))
    for group in (whole, whole.subsample(100, 0)):
        law = group.preparation.null_law("rounded")
        with monkeypatch.context() as patch:
            patch.setattr(type(group.preparation.model), "residuals", lambda self, x: x)
            x = law.draw(np.random.default_rng(0), (20, group.n, 3))
        assert x == pytest.approx(x.round(1))
        assert (np.isclose(x, x.round()).all(axis=(0, 2)) == (group.row_numbers <= 150)).all()


@pytest.mark.parametrize("model", MODELS)
def test_the_steps_are_given_by_group_where_they_differ(model):
    table = sites(np.random.default_rng(1))
    table["c"] = table.c.round()
    result = mvnlab.test(table, "overall", **QUICK, **MODELS[model])
    assert result.details["rounding"] == {"c": 1}
    by_group = {"north": {"a": 1, "b": 1}, "south": {"a": 0.1, "b": 0.1}}
    assert result.details["rounding_by_group"] == by_group
    text = " ".join(result.to_text().split())
    assert dict(re.findall(r"\bb to ([\d.]+) in (north|south)", text)) == {
        "1": "north",
        "0.1": "south",
    }
    assert re.search(r"\bc to 1\b", text)


def test_the_legend_names_the_group_whose_p_values_are_of_another_kind():
    result = mvnlab.test(sites(np.random.default_rng(2), n=40), "overall", **QUICK)
    assert [row["method"] for row in result] == ["rounded", "conditional"]
    assert "For south they are exact" in " ".join(result.to_text().split())


def rejections(model, count):
    rng, options = np.random.default_rng(3), QUICK | MODELS[model]
    tables = (sites(rng, logs="log" in model) for _ in range(count))
    return np.mean(
        [mvnlab.test(x, "overall", seed=k, **options)[0]["reject"] for k, x in enumerate(tables)]
    )


@pytest.mark.parametrize("count", [12, pytest.param(400, marks=pytest.mark.long)])
@pytest.mark.parametrize("model", MODELS)
def test_a_site_in_whole_units_beside_one_in_tenths_keeps_the_level(model, count):
    print(model, rate := rejections(model, count))
    assert rate < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / count)
