"""Functionals of a vector Brownian motion, against the published limits of the rank tests."""

import numpy as np
import pytest
from statsmodels.tsa.coint_tables import c_sja, c_sjt

import jaxur as ju

pytestmark = [pytest.mark.slow, pytest.mark.heavy]


def rate_beyond(draws, critical):
    return (draws > critical).mean(), 4 * np.sqrt(0.05 * 0.95 / len(draws))


@pytest.mark.parametrize(("trend", "order"), [("n", -1), ("c", 0), ("ct", 1)])
@pytest.mark.parametrize("dim", [1, 3])
def test_the_limits_are_those_of_mackinnon_haug_and_michelis(trend, order, dim):
    f = ju.vector_functionals(10_000, dim, trend=trend)
    for draws, table in ((f.trace, c_sjt), (f.max_eigen, c_sja)):
        rate, allowed = rate_beyond(draws, table(dim, order)[1])
        assert rate == pytest.approx(0.05, abs=allowed)


@pytest.mark.parametrize("trend", ["rc", "rt"])
def test_a_restricted_term_gives_the_limit_of_johansen(trend):
    y = np.random.default_rng(0).normal(size=(50, 2)).cumsum(0)
    critical = ju.johansen(y, trend=trend, pvalue="asymptotic").critical_value()[0]
    f = ju.vector_functionals(10_000, 2, trend=trend)
    rate, allowed = rate_beyond(f.trace, critical)
    assert rate == pytest.approx(0.05, abs=allowed)
    products = f.ito.mT @ np.linalg.solve(f.square, f.ito)
    np.testing.assert_allclose(np.trace(products, axis1=1, axis2=2), f.trace, 1e-8)


def test_one_series_has_the_moments_of_an_ornstein_uhlenbeck_process():
    f = ju.vector_functionals(20_000, 1, c=-3)
    square, ito = f.square[:, 0, 0], f.ito[:, 0, 0]
    expected = 1 / 6 - (1 - np.exp(-6)) / 36
    assert square.mean() == pytest.approx(expected, abs=4 * square.std() / 20_000**0.5)
    assert ito.mean() == pytest.approx(0, abs=4 * ito.std() / 20_000**0.5)
    np.testing.assert_allclose(f.trace, (ito - 3 * square) ** 2 / square, 1e-7, 1e-10)
