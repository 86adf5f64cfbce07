"""Which impacts a test gives, on which rows, and that they are stored and replayed."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mvnlab
from mvnlab.commands.normality import procedure
from mvnlab.commands.normality.impacts.references import citation_of
from mvnlab.commands.normality.outcome import ImpactRow
from mvnlab.commands.normality.purposes import PURPOSES, checked_purposes
from mvnlab.output.references import in_text

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]


@pytest.fixture
def skewed(lab):
    return np.exp(lab.draw("normal", np.random.default_rng(1), 60, 4))


@pytest.fixture
def grouped(skewed):
    return pd.DataFrame(skewed, columns=[*"abcd"]).assign(g=["u"] * 20 + ["v"] * 40)


def impacts(data, statistic="zm", **keywords):
    return mvnlab.test(data, statistic, replications=39, store=False, workers=1, **keywords).impacts


def numbers(rows):
    rows = [row if isinstance(row, dict) else vars(row) for row in rows]
    return [row[key] for row in rows for key in ("estimate", "lower", "upper")]


@pytest.mark.parametrize(
    ("given", "factors", "purposes"),
    [
        (None, None, ()),
        ("MANOVA", None, ("means",)),
        ("Hotelling's T²", None, ("means",)),
        ("sem, Control Chart,pca", None, ("covariances", "factors", "limits")),
        (["cfa", "EFA", "ellipse"], None, ("factors", "limits")),
        ("Box's M", None, ("means", "covariances")),
        ("all", None, tuple(PURPOSES)),
        ("mancova", "2", ("means", "factors")),
    ],
)
def test_usual_names_stand_for_purposes(given, factors, purposes):
    assert checked_purposes(given, factors) == (purposes, factors and int(factors))


@pytest.mark.parametrize(
    ("given", "factors", "said"),
    [
        ("manvoa", None, "'manova'"),
        (3, None, "means"),
        ("cfa", 0, "at least 1"),
        ("", 1.5, "whole"),
    ],
)
def test_a_wrong_purpose_or_count_is_refused(given, factors, said):
    with pytest.raises(mvnlab.InputError, match=said):
        checked_purposes(given, factors)


def test_unasked_only_a_default_test_that_rejects_has_impacts(skewed, without_kernels):
    found = impacts(skewed, None)
    assert [row["purpose"] for row in found] == ["means", "covariances"]
    assert max(len(row["text"]) for row in found) <= 150
    assert impacts(np.log(skewed), None) == impacts(skewed) == []


def test_a_sentence_has_its_rows_numbers_and_a_citation(grouped):
    for row in impacts(grouped, by="g", purpose="all"):
        assert in_text(citation_of(ImpactRow(**row)))
        shown = [float(each) / 100 for each in re.findall(r"([\d.]+)%", row["text"])]
        if row["purpose"] == "factors":
            assert f"{row['estimate']:.2f}" in row["text"]
        elif "Box" not in row["measure"]:
            own = [row[key] for key in ("nominal", "estimate", "lower", "upper")] + [0.95]
            assert len(shown) > 1
            assert all(
                min(abs(each - min(value, 0.99)) for value in own) <= 0.005 for each in shown
            )


def test_means_are_of_the_whole_design_however_the_groups_are_tested(lab, grouped, skewed):
    apart = impacts(grouped, by="g", purpose="manova,pca")
    pooled = impacts(grouped, by="g", purpose="manova,pca", residuals=True)
    assert apart[:2] == pooled[:2]
    assert numbers(apart[:1]) == pytest.approx(numbers(lab.measure("means", skewed, (20, 40))[:1]))
    assert [row["group"] for row in apart] == [None, None, "u", "v"]
    assert [row["group"] for row in pooled] == [None] * 3
    own = impacts(grouped, by="g", purpose="pca", residuals=True, separate_covariances=True)
    assert own == apart[2:]


def test_covariates_are_taken_out(lab, grouped, skewed):
    found = impacts(grouped, by="g", covariates="d", residuals=True, purpose="mancova")
    expected = lab.measure("means", skewed[:, :3], (20, 40), skewed[:, 3:])
    assert numbers(found[:1]) == pytest.approx(numbers(expected[:1]))
    assert "MANCOVA" in found[0]["text"]


def test_the_rows_are_transformed_and_complete(skewed):
    logged = impacts(skewed, transform="log", purpose="all")
    assert numbers(logged) == pytest.approx(numbers(impacts(np.log(skewed), purpose="all")))
    gapped = skewed.copy()
    gapped[:5, 0] = np.nan
    kept = impacts(gapped, missing="keep", purpose="all")
    assert numbers(kept) == pytest.approx(numbers(impacts(skewed[5:], purpose="all")))
    assert all("complete rows" in row["text"] for row in kept)


def test_a_wide_table_gets_the_reason(skewed):
    found = impacts(skewed.reshape(12, 20), None, purpose="means,covariances")
    assert [(row["matters"], row["estimate"]) for row in found] == [(None, None)] * 2
    assert all("26 rows" in row["text"] for row in found)


@pytest.mark.parametrize(("alpha", "nominal"), [(0.01, 0.01), (0.001, 0.05)])
def test_the_analysis_has_the_tests_level_if_that_is_a_usual_one(skewed, alpha, nominal):
    found = mvnlab.test(
        skewed, "zm", method="asymptotic", alpha=alpha, purpose="means", store=False
    )
    assert found.impacts[0]["nominal"] == nominal


def test_impacts_are_seeded_stored_and_compared_in_a_replay(grouped, monkeypatch):
    def run(**keywords):
        return mvnlab.test(grouped, "zm", by="g", replications=39, purpose="all", **keywords)

    result = run(workers=1)
    assert result.impacts == run(workers=2).impacts != run(seed=2).impacts
    assert mvnlab.show(result).impacts == result.impacts
    assert mvnlab.replay(result, data=grouped)[0]["outcome"] == "identical"

    measured = procedure.impacts_of
    monkeypatch.setattr(procedure, "impacts_of", lambda *given: [])
    without = run()
    monkeypatch.setattr(
        procedure, "impacts_of", lambda *given: [replace(r, upper=2.0) for r in measured(*given)]
    )
    assert mvnlab.replay(without, data=grouped)[0]["outcome"] == "identical"
    assert "upper" in mvnlab.replay(result, data=grouped)[0]["difference"]
