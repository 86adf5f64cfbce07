"""Statistics that draw from `sample.rng`."""

import contextlib
import zlib

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.engine import blocks
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import FineStream, Stream
from mvnlab.errors import PluginError
from mvnlab.kit import run_checks
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.session.orders import quantity_of
from mvnlab.store import location
from mvnlab.store.database import Store
from mvnlab.toolbox.nulls import null_values

LEVEL = 1e-6
ALONE = {"workers": 1, "store": False}


def skewness_along(y, u):
    return (((y @ (u / np.linalg.norm(u, axis=-2, keepdims=True))) ** 3).mean(-2) ** 2).max(-1)


@mvnlab.measure
def directions(sample):
    return sample.rng.standard_normal((sample.batch, sample.p, 4))


def projected(sample):
    return skewness_along(sample.whitened("any"), directions(sample))


@mvnlab.per_sample
def projected_singly(sample):
    return skewness_along(sample.whitened("any"), sample.rng.standard_normal((sample.p, 4)))


def projected_together(sample):
    u = np.array([rng.standard_normal((sample.p, 4)) for rng in sample.rngs])
    return skewness_along(sample.whitened("any"), u)


def after_directions(sample):
    return directions(sample)[:, 0, 0] + sample.rng.random()


def noise(sample):
    return np.array([rng.random() for rng in sample.rngs])


def swallowing(sample):
    with contextlib.suppress(BaseException):
        return sample.rng.random(sample.batch)
    return np.zeros(sample.batch)


def choosy(sample):
    if (sample.squared_radii.max(axis=1) > 7).any():
        raise mvnlab.NotApplicableError("a row is far out")
    return noise(sample)


PLUGIN = [
    mvnlab.Statistic("projected", projected),
    mvnlab.Statistic("singly", projected_singly),
    mvnlab.Statistic("together", projected_together),
    mvnlab.Statistic("after", after_directions),
    mvnlab.Statistic("noise", noise, explain=lambda s, names: f"drew {s.rng.random():.9f}"),
    mvnlab.Statistic("swallowing", swallowing),
    mvnlab.Statistic("choosy", choosy),
    mvnlab.Statistic("raw", lambda s: noise(s) + 1e-3 * s.values[:, 0, 0]),
    mvnlab.Statistic("either", members=["noise", "mardia-skew"]),
    mvnlab.Statistic("ranked", members=["raw", "mardia-skew"], ranked=True),
]
BINDER = Binder(Catalog(PLUGIN))


def on_block(names, chosen, stream=None, index=0):
    stream = stream or Stream(NULL, 12, 2, 1)
    quantities = [quantity_of(BINDER.bind(name), stream.n, stream.p) for name in names]
    return blocks.evaluate_block(stream, index, quantities, None, np.array(chosen))


def test_a_replicates_numbers_are_those_of_the_documented_generator():
    stream = Stream(NULL, 12, 2, 1)
    expected = [stream.generator(stream.block_size + at, 2).random() for at in (0, 7)]
    for found in on_block(["noise", "swallowing"], [0, 7], index=1):
        assert found.tolist() == expected


def test_the_three_ways_to_write_it_agree():
    first, *others = on_block(["projected", "singly", "together"], range(30))
    assert len(set(first)) == 30
    np.testing.assert_allclose(others, [first, first], rtol=1e-10)


@pytest.mark.parametrize("name", ["projected", "singly", "after"])
def test_they_depend_on_neither_the_batch_nor_the_other_statistics(name, monkeypatch):
    (alone,) = on_block([name], range(30))
    assert np.array_equal(on_block(["noise", "after", "projected", name], range(30))[-1], alone)
    assert np.array_equal(on_block(["after", "projected", name], [17])[-1], alone[[17]])
    assert np.array_equal(on_block([name], [3], FineStream(NULL, 12, 2, 1), 2)[0], alone[[23]])
    monkeypatch.setattr(blocks, "_LARGEST_SQUARE_ARRAY", 7 * 12**2)
    assert np.array_equal(on_block([name], range(30))[0], alone)


def test_samples_that_are_singular_or_declined_move_no_others_numbers():
    def sometimes_flat(rng, shape):
        return rng.standard_normal(shape) * (rng.random((shape[0], 1, 1)) < 0.7)

    (law,) = Catalog([mvnlab.Alternative("flat", sometimes_flat)]).laws("flat")
    stream = Stream(law, 12, 2, 1)
    plain, picked = on_block(["noise", "choosy"], range(100), stream)
    kept = np.flatnonzero(np.isfinite(picked)).tolist()
    assert 0 < len(kept) < np.isfinite(plain).sum() < 100
    assert picked[kept].tolist() == [stream.generator(at, 2).random() for at in kept]


def test_they_are_uniform_and_independent_of_the_rows():
    (found,) = on_block(["noise"], range(2000))
    assert stats.kstest(found, "uniform").pvalue > LEVEL
    first = Stream(NULL, 12, 2, 1).block(0)[:, 0, 0]
    assert stats.spearmanr(found, first).pvalue > LEVEL


def test_a_run_is_extended_rechecked_and_replayed_whatever_the_workers():
    design = {"n": 200, "p": 5, "plugin": PLUGIN}
    mvnlab.simulate("together", replications=600, workers=2, **design)
    extended = mvnlab.simulate("together", replications=1200, workers=2, **design)
    fresh = mvnlab.simulate("together", replications=1200, **design, **ALONE)
    assert extended[0]["checksum"] == fresh[0]["checksum"]
    assert mvnlab.replay(extended, plugin=PLUGIN)[0]["outcome"] == "identical"
    again = mvnlab.simulate("together", replications=1200, **design)
    with Store.open(location.resolve(None)) as store:
        cells = [[use.cell.id for use in store.cells_of(r.run)] for r in (extended, again)]
    assert cells[0] == cells[1] != []


@pytest.mark.parametrize("name", ["noise", "either", "raw", "ranked"])
def test_the_size_is_exact(name, monkeypatch):
    monkeypatch.setattr("mvnlab.session.simulator.calibration_size", lambda n, p: 500)
    conditional = name in ("raw", "ranked")
    samples, null_samples = (400, 19) if conditional else (4000, 4000)
    counts = {"replications": samples, "null_replications": null_samples}
    design = {"alternative": "normal", "n": 10, "p": 2, "alpha": 0.25}
    (row,) = mvnlab.power(name, **design, **counts, plugin=PLUGIN, **ALONE)
    assert (row.get("method") == "conditional") == conditional
    variance = 0.25 * 0.75 / row["replications"] * (1 if conditional else 2)
    assert abs(row["power"] - 0.25) < stats.norm.isf(LEVEL / 2) * variance**0.5


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
def test_on_real_data_they_follow_the_seed(normal):
    def tested(seed, **options):
        return mvnlab.test(normal, statistic="noise", seed=seed, plugin=PLUGIN, **options)

    rows = [tested(seed, replications=199, **ALONE)[0] for seed in range(30)]
    assert len({row["value"] for row in rows}) == 30
    assert stats.kstest([row["p_value"] for row in rows], "uniform").pvalue > LEVEL
    stored = tested(3, replications=199, alpha=0.5)
    assert stored[0]["value"] == rows[3]["value"]
    assert mvnlab.replay(stored, data=normal, plugin=PLUGIN)[0]["outcome"] == "identical"


def test_an_explanation_has_the_numbers_of_the_measure(normal):
    statistic, sample = BINDER.bind("noise"), mvnlab.Sample(normal)
    value = statistic.evaluate(sample).value[0]
    assert statistic.explain(sample, "abc") == f"drew {value:.9f}"


def test_null_values_give_each_sample_its_own():
    found = null_values(mvnlab.Sample(np.zeros((600, 20))), noise)
    assert len(set(found)) == len(found)


def outcomes(statistic):
    rows = run_checks(Catalog([statistic]), statistic.name, quick=True)
    return {row["check"]: row for row in rows if row["outcome"] == "failed"}


@pytest.mark.parametrize("measure", [projected, projected_singly, projected_together])
def test_an_invariance_in_distribution_passes_the_checks(measure):
    assert not outcomes(mvnlab.Statistic("mine", measure))


def test_a_claim_of_affine_invariance_is_held_to_the_distribution():
    def true(sample):
        return skewness_along(mvnlab.Sample(sample.values).whitened(), directions(sample))

    def false(sample):
        return (sample.values @ directions(sample)).var(axis=1).mean(axis=1)

    sound, unsound = (mvnlab.Statistic("mine", m, invariance="affine") for m in (true, false))
    design = {"n": 20, "p": 2, "replications": 200, **ALONE}
    assert mvnlab.simulate("mine", plugin=[sound], **design)
    with pytest.raises(PluginError, match="affine"):
        mvnlab.simulate("mine", plugin=[unsound], **design)
    assert [*outcomes(unsound)] == ["invariance"]


@mvnlab.per_sample
def seeded_by_data(sample):
    return np.random.default_rng(zlib.crc32(sample.whitened().tobytes())).random()


@pytest.mark.parametrize(
    "measure",
    [
        lambda sample: stats.norm.rvs(size=sample.batch),
        lambda sample: np.random.default_rng(0).random(sample.batch),
        seeded_by_data,
    ],
)
def test_any_other_generator_is_refused_with_a_pointer(measure):
    statistic = mvnlab.Statistic("mine", measure)
    with pytest.raises(PluginError, match=r"sample\.rng") as refusal:
        mvnlab.simulate("mine", n=20, p=2, plugin=[statistic], **ALONE)
    assert "kernel" not in str(refusal.value)
    assert "sample.rng" in outcomes(statistic)["batch"]["detail"]


def test_the_pointers_advice_for_scipy_works():
    def advised(sample):
        return stats.norm.rvs(size=sample.batch, random_state=sample.rng)

    assert not outcomes(mvnlab.Statistic("mine", advised))
