"""`power --covariance` gives the alternatives that covariance, or refuses."""

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.engine.streams import Stream

SIGMA = np.array([[4, 1.2, -0.3], [1.2, 1, 0.1], [-0.3, 0.1, 0.25]])
QUICK = {"n": 20, "p": 3, "replications": 200, "null_replications": 400}
# With finite fourth moments, so that a sample covariance has a standard error.
UNCORRELATED = (
    "normal logistic laplace exponential halfnormal t(9) chi2(5) beta(1,2) betaprime(2,12) "
    "gamma(0.5) weibull(1.5) lognormal(1,0.4) invgauss(2,5) skewnormal(-3) mvt(9) mvlaplace "
    "pearson2(1) pearson7(7) contaminated(0.1,3) nmix(0.5,0,0.4,-0.4) gumbel(1) tcopula(4,0) "
    "normal*chi2(5) rotated(exponential) rotated(beta(1,1)*chi2(5))"
)


def linked(rng, shape):
    return rng.standard_normal(shape) + rng.standard_normal((*shape[:2], 1))


def signs(rng, shape):
    return rng.choice([-3.0, 3.0], shape)


@pytest.fixture
def rows_drawn(monkeypatch):
    blocks, draw = [], Stream.block

    def block(stream, index, count=None):
        values = draw(stream, index, count)
        if stream.law.families:
            blocks.append(values.reshape(-1, stream.p).copy())
        return values

    monkeypatch.setattr(Stream, "block", block)
    return lambda: np.concatenate(blocks)


def assert_has_covariance(rows, expected):
    centred = rows - rows.mean(axis=0)
    products = centred[:, :, None] * centred[:, None, :]
    assert (abs(products.mean(axis=0) - expected) < 4.5 * stats.sem(products)).all()


@pytest.mark.parametrize("alternative", UNCORRELATED.split())
def test_the_samples_have_the_covariance(alternative, rows_drawn):
    design = QUICK | {"replications": 2000, "covariance": SIGMA, "store": False}
    (row,) = mvnlab.power("mardia-skew", alternative=alternative, **design)
    assert row["alternative"] == alternative
    assert_has_covariance(rows_drawn(), SIGMA)


@pytest.mark.parametrize(
    ("declared", "factor"), [({"variance": lambda p: 9}, 1), ({"univariate": True}, 9)]
)
def test_so_have_an_authors(declared, factor, rows_drawn):
    plugin = mvnlab.Alternative("signs", signs, **declared)
    result = mvnlab.power("hz", alternative="signs", covariance=SIGMA, plugin=plugin, **QUICK)
    assert_has_covariance(rows_drawn(), factor * SIGMA)
    assert any("signs" in note for note in result.notes) == (factor != 1)


@pytest.mark.parametrize("covariance", [0.9, SIGMA], ids=["0.9", "matrix"])
def test_normal_samples_are_rejected_at_the_level(covariance):
    (row,) = mvnlab.power("royston", alternative="normal", n=30, p=3, covariance=covariance)
    assert abs(row["power"] - 0.05) < 4 * row["se"]


@pytest.mark.parametrize(
    ("alternatives", "reason"),
    [
        ("cauchy t(2) mvt(2) pearson7(2.5) betaprime(1,2) rotated(normal*cauchy)", "not finite"),
        ("applied curve clayton(3) tcopula(4,0.5) nmix(0.5,4,0,0) rotated(fan)", "definition"),
        ("linked", "declares no"),
    ],
)
def test_what_cannot_have_it_is_refused_and_runs_without_it(alternatives, reason):
    design = QUICK | {"plugin": mvnlab.Alternative("linked", linked), "replications": 5}
    for alternative in alternatives.split():
        with pytest.raises(mvnlab.InputError, match=reason):
            mvnlab.power("royston", alternative=alternative, covariance=0.5, **design)
    assert mvnlab.power("royston", alternative=alternative, **design)[0]["method"] == "conditional"


def test_the_identity_leaves_independent_columns_alone_and_refuses_correlated_ones():
    given, plain = (
        mvnlab.power("zm", alternative="cauchy", covariance=c, **QUICK) for c in (0, None)
    )
    assert (given[0]["power"], given[0]["alternative_covariance"]) == (plain[0]["power"], "own")
    assert mvnlab.replay(given)[0]["outcome"] == "identical"
    with pytest.raises(mvnlab.InputError, match="definition"):
        mvnlab.power("royston", alternative="one-flat", covariance="identity", **QUICK)


@pytest.mark.parametrize("alternative", ["cauchy", "clayton(3)", "applied", "beyond"])
def test_affine_invariant_statistics_need_no_alternative_to_have_it(alternative):
    design = QUICK | {"alternative": alternative, "replications": 50}
    given, plain = (mvnlab.power(["zm", "hz"], covariance=c, **design) for c in (0.5, None))
    assert [row["power"] for row in given] == [row["power"] for row in plain]
    assert "own" in {row["alternative_covariance"] for row in given}
    assert mvnlab.replay(given)[0]["outcome"] == "identical"


def test_one_statistic_that_depends_on_it_is_enough_for_a_refusal():
    with pytest.raises(mvnlab.InputError, match="not finite"):
        mvnlab.power(["hz", "royston"], alternative="cauchy", covariance=0.5, **QUICK)


def test_a_suite_names_those_that_it_skips():
    result = mvnlab.power("royston", alternative="beyond", covariance=0.5, **QUICK)
    assert len(result) == 14 - 3
    assert any(all(x in note for x in ("clayton", "gumbel", "tcopula")) for note in result.notes)


def test_stored_draws_are_kept_apart_and_still_paired():
    def power(covariance, **where):
        design = QUICK | {"alternative": "exponential", "critical": "asymptotic"}
        return mvnlab.power(["royston", "hz"], covariance=covariance, **design, **where)

    plain, given = power(None), power(0.9)
    assert given.rows == power(0.9, store=False).rows
    # Weighted sums of exponentials are less skewed, and Royston's test sees only the margins.
    assert plain[0]["power"] > given[0]["power"]
    # An affine invariant statistic sees the same samples.
    assert plain[1]["power"] == given[1]["power"]
    compared = mvnlab.compare(given)
    assert [row["paired"] for row in compared] == [True] * len(given)
    for result in (given, compared):
        assert mvnlab.replay(result)[0]["outcome"] == "identical"
        assert all("correlation 0.9" in result.to_text(each, 200) for each in ("table", "latex"))
    with pytest.warns(mvnlab.MvnlabWarning, match="different covariances"):
        mvnlab.compare(plain, given)


@pytest.mark.parametrize(
    "options",
    [
        {"statistic": "royston", "target": 0.3, "n": 30},
        {"statistic": "royston", "critical": "asymptotic"},
        {"statistic": "overall", "replications": 20},
    ],
    ids=["target", "asymptotic", "conditional"],
)
def test_every_way_of_measuring_draws_with_it(options, rows_drawn):
    result = mvnlab.power(alternative="exponential", covariance=SIGMA, **QUICK | options)
    assert_has_covariance(np.unique(rows_drawn(), axis=0), SIGMA)
    assert mvnlab.replay(result)[0]["outcome"] == "identical"
