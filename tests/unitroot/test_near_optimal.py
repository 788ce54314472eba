"""The likelihood-ratio test and the point-optimal tests of a drawn start and of stationarity."""

from functools import partial

import covariate_references as plain
import numpy as np
import pytest
from panel_references import bartlett, fit, trends
from reference import walks
from scipy.signal import lfilter

import jaxur as ju

close = np.testing.assert_allclose


@pytest.mark.parametrize(("terms", "trend"), list(enumerate(("n", "c", "ct", "ctt"))))
def test_the_likelihood_ratio_is_its_maximum(terms, trend):
    shocks = np.random.default_rng(0).normal(size=80)
    y = np.stack([lfilter([1, 0.4], [1, -root], shocks) for root in (-0.3, 0.8, 0.97, 1.03)])
    for lags in (0, 2):
        found = ju.likelihood_ratio(y, trend=trend, lags=lags, pvalue=None)
        close(found.stat, [plain.likelihood_ratio(own, terms, lags) for own in y], 1e-7, 1e-9)


def test_the_likelihood_ratios_limit_is_half_the_squared_dickey_fuller_ratio():
    """With a constant, as Jansson and Nielsen show. The table has 500,000 paths."""
    y, levels = walks(0, 100), np.array([0.01, 0.05, 0.2])
    ratios = ju.adf(y, trend="n", pvalue="asymptotic").critical_value(levels)
    close(ju.likelihood_ratio(y, pvalue="asymptotic").critical_value(levels), ratios**2 / 2, 0.02)
    explosive = ju.likelihood_ratio(1.05 ** np.arange(100) + y)
    assert explosive.stat == 0
    assert explosive.pvalue > 0.6


@pytest.mark.parametrize(("terms", "trend"), [(1, "c"), (2, "ct")])
def test_a_drawn_start_weighs_the_first_observation(terms, trend):
    y, root = walks(1, 60) + 4, 1 - 9 / 60

    def squares(root, k):
        own = lfilter([1.0, -root], 1, np.c_[y, trends(60, terms)], axis=0)
        own[0] /= (1 + k * root**2 / (1 - root**2)) ** 0.5 if k else 1
        return (fit(own[:, 0], own[:, 1:])[1] ** 2).sum()

    test = partial(ju.ers, y, trend=trend, lags=0, cbar=-9, pvalue=None)
    for initial, k in (("zero", 0), (0, 0), ("stationary", 1), (2.5, 2.5)):
        close(test(initial=initial).stat, 60 * (squares(root, k) / squares(1, 0) - root), 1e-9)


@pytest.mark.parametrize(("terms", "trend"), [(1, "c"), (2, "ct")])
def test_the_stationarity_test_is_kings_with_janssons_correction(terms, trend):
    y, walk, z = np.diff(walks(2, 61)), np.tril(np.ones((60, 60))), trends(60, terms)
    whitener = np.linalg.inv(np.linalg.cholesky(np.eye(60) + (9 / 60) ** 2 * walk @ walk.T))
    theta = np.roots([1, -2 - (9 / 60) ** 2, 1]).min()
    e, filtered = fit(y, z)[1], (fit(whitener @ y, whitener @ z)[1] ** 2).sum() / theta
    for q in (0, 3):
        long_run = bartlett(e, q)
        expected = 60 * (e @ e - filtered - (1 - theta) * (long_run - e @ e)) / long_run
        found = ju.stationarity_point_optimal(y, trend=trend, bandwidth=q, cbar=9, pvalue=None)
        close(found.stat, expected, 1e-9)


def test_the_panel_test_is_the_mean_of_the_units_own():
    y = walks(3, 8, 60)
    each = ju.ers(y, cbar=-0.5, max_lags=4, pvalue=None)
    found = ju.panel_point_optimal(y)
    close(found.unadjusted, each.stat.mean(), 1e-9)
    assert found.pvalue_source == "table"
