"""PANIC, against plain NumPy and the paper's critical values."""

import numpy as np
import pandas as pd
import panel_references as plain
import pytest
from arch.unitroot import ADF

import jaxur as ju
from experiments.figures import size_of_relations
from jaxur.distributions import curve
from jaxur.panel.factors import common_trends
from jaxur.panel.factors.components import CRITERIA

close = np.testing.assert_allclose


def sample(units=30, length=80):
    """Two factors are random walks, and the third is noise."""
    rng = np.random.default_rng(1)
    factors = rng.normal(size=(3, length))
    factors[:2] = factors[:2].cumsum(1)
    return rng.normal(size=(units, 3)) @ factors + 0.5 * rng.normal(size=(units, length)).cumsum(1)


@pytest.mark.parametrize(("trend", "shape"), [("c", (30, 80)), ("ct", (60, 40))])
def test_it_is_the_papers_procedure(trend, shape):
    y, terms = sample(*shape), len(trend)
    found, (count, factors, own) = ju.panic(y, trend=trend, lags=1), plain.panic(y, terms, 8)
    assert found.factors == count == 3
    close(abs(found.common_factors[1:]), abs(factors), atol=1e-8)
    close(found.idiosyncratic[:, 1:], own, atol=1e-8)
    close(found.units.stat, [ADF(e, 1, "n").stat for e in own], 1e-7)
    close(found.unadjusted, (-np.log(found.units.pvalue) - 1).sum() / len(y) ** 0.5)
    left = np.diff(y - found.loadings @ found.common_factors.T - found.idiosyncratic)
    close(left, left[:, :1] * (terms > 1) + 0 * left, atol=1e-8)
    for kind in common_trends.STATISTICS:
        expected = [
            plain.common_trends(found.common_factors, terms, m, kind == "filtered")
            for m in (3, 2, 1)
        ]
        close(found.trend_tests(kind).stat, expected, 1e-7)
    assert found.pvalue_source == found.trend_tests().pvalue_source == "table"


def test_it_finds_the_factors_and_their_trends():
    y = sample(60, 200)
    found = ju.panic(pd.DataFrame(y.T))
    assert (found.factors, found.common_trends()) == (3, 2)
    assert "3, with 2 stochastic trends at 5%" in str(found)
    assert found.factor_tests.stat.shape == (3,)
    assert [ju.panic(y, factors=rule, pvalue=None).factors for rule in CRITERIA[:2]] == [3, 3]
    assert ju.panic(y, factors="bic3").factors == 3
    assert "the most factors" in str(ju.panic(y, max_factors=2))
    none = ju.panic(y, factors=0)
    assert (none.common_trends(), none.loadings.shape) == (0, (60, 0))
    with pytest.raises(ValueError, match="factors must be at most 30"):
        ju.panic(y, factors=40)


def test_an_unbalanced_panel_has_the_least_squares_factors():
    y = sample()
    y[:8, :25], y[8:12, 60:] = np.nan, np.nan
    found = ju.panic(y)
    assert found.factors == 3
    assert (np.isnan(found.idiosyncratic) == np.isnan(y)).all()
    residuals = np.nan_to_num(np.diff(found.idiosyncratic))
    close(residuals @ np.diff(found.common_factors, axis=0), 0, atol=1e-4)
    close(found.loadings.T @ residuals, 0, atol=1e-4)


def test_a_batch_has_each_panels_own_factors():
    y, rng = sample(), np.random.default_rng(0)
    one = rng.normal(size=(30, 1)) * y[0] + rng.normal(size=y.shape).cumsum(1)
    found = ju.panic(np.stack([y, one]))
    assert found.factors.tolist() == found.to_frame()["factors"].tolist() == [3, 1]
    assert np.isnan(found.loadings[1, :, 1:]).all()
    close(found.stat, [ju.panic(own).stat for own in (y, one)], 1e-8)
    assert found.common_trends().tolist() == [ju.panic(own).common_trends() for own in (y, one)]


@pytest.mark.parametrize(
    ("trend", "published"),
    [("c", (-13.730, -23.535, -32.296)), ("ct", (-21.313, -31.356, -40.180))],
)
def test_the_trend_tests_near_the_papers_5_percent_points(trend, published):
    """Bai and Ng's Table I, as Carrion-i-Silvestre's GAUSS library transcribes it.

    Ours are extrapolated in 1/T to the limit, which leaves them a standard error of about 1.3%.
    """

    def points(length):
        laws = (common_trends.law(m, trend, "filtered", length).knots for m in (1, 2, 3))
        return np.array([curve.quantile(knots, 0.05, False) for knots in laws])

    close(points(419) + (points(419) - points(110)) * 110 / (419 - 110), published, rtol=0.04)


@pytest.mark.sweep
@pytest.mark.parametrize("root", [1, 0.5])
def test_size_in_an_unbalanced_panel(root):
    def draw(rng, shape):
        y = size_of_relations.with_factors(rng, shape, root)
        y[:, :10, :20], y[:, 10:15, 45:] = np.nan, np.nan
        return y

    size = size_of_relations.size(ju.panic, draw, (40, 60), 1500)
    assert abs(size - 0.05) < 0.005 + 3 * (0.0475 / 1500) ** 0.5
