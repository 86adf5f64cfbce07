"""The quick factorisations give what the usual one does."""

import numpy as np
import pytest

from mvnlab import Sample
from mvnlab.engine.conditional import conditional
from mvnlab.engine.null_laws import NULL
from mvnlab.numerics.many_columns import ByProducts
from mvnlab.numerics.whitening import WHITENINGS
from mvnlab.toolbox.columns import leading_component, residuals


def views(sample):
    whitened = [sample.whitened(kind) for kind in WHITENINGS]
    return [*whitened, sample.squared_radii, residuals(sample), leading_component(sample)]


def table(n, p, apart=1.0):
    """Its last two columns differ by `apart` standard deviations."""
    rng = np.random.default_rng(p)
    x = rng.standard_normal((n, p)) + rng.standard_normal((n, 1))
    x[:, -1] = x[:, -2] + apart * rng.standard_normal(n)
    return (x + 100) * 10.0 ** rng.uniform(-4, 4, p)


@pytest.mark.parametrize(
    ("p", "apart", "unit"), [(100, 1, 1), (9, 1e-4, 1), (9, 1e-7, 1), (9, 1, 1e-200), (9, 1, 1e200)]
)
def test_products_agree_with_householders_qr_at_any_scale_and_near_dependence(p, apart, unit):
    x = table(130, p, apart) * unit
    quick, usual = Sample(x, factoriser=ByProducts()), Sample(x)
    for own, expected in zip(views(quick), views(usual), strict=True):
        assert own == pytest.approx(expected, abs=1e-7)
    y = quick.whitened()[0]
    assert y.T @ y / len(y) == pytest.approx(np.eye(p), abs=1e-11)


def test_a_dependent_column_is_still_singular():
    assert Sample(table(50, 5, 0), factoriser=ByProducts()).factors.singular.all()


@pytest.mark.parametrize(("n", "apart"), [(130, 1), (130, 1e-5), (40, 1)])
def test_conditional_samples_that_share_the_tables_factors_are_the_usual_ones(n, apart):
    x = table(n, 100, apart)
    laws = conditional(x, NULL, factoriser=ByProducts()), conditional(x, NULL)
    quick, usual = (
        Sample(
            law.draw(np.random.default_rng(0), (2, n, 100)),
            same_covariance=law is laws[0],
            factoriser=law.factoriser,
        )
        for law in laws
    )
    seen = views if n > 100 else lambda sample: [leading_component(sample)]
    for own, expected in zip(seen(quick), seen(usual), strict=True):
        assert np.abs(own - expected).max() < 1e-8 / apart
