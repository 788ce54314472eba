"""A few figures from the literature. Each allowance is the published figure's own noise."""

from functools import partial

import numpy as np
import pytest
from reference import binomial_se, walks

import jaxur as ju

LEVELS = np.array([0.01, 0.05, 0.10])


def assert_within_noise(result, published, paths, digit, levels=LEVELS):
    """``published`` was simulated from this many paths, and rounded to this digit."""
    shift = 3.5 * binomial_se(levels, paths) * np.array([[-1], [1]])
    low, high = np.sort(result.critical_value(levels + shift), 0)
    np.testing.assert_array_less(low - digit / 2, published)
    np.testing.assert_array_less(published, high + digit / 2)


@pytest.mark.parametrize(
    ("name", "lags", "rho", "tau"),
    [
        ("real_gnp", 1, 0.825, -2.99),
        ("industrial_production", 5, 0.835, -2.53),
        ("unemployment_rate", 3, 0.706, -3.55),
        ("velocity", 0, 0.941, -1.66),
    ],
)
def test_nelson_and_plosser_1982_table_5(nelson_plosser, name, lags, rho, tau):
    test = partial(ju.adf, trend="ct", lags=lags)
    assert test(nelson_plosser[name]).stat == pytest.approx(tau, abs=0.01)
    fit = ju.regression_of(test, nelson_plosser[name])
    assert 1 + fit.coefficients[2] == pytest.approx(rho, abs=0.001)


@pytest.mark.parametrize(
    ("trend", "tau", "rho"),
    [
        ("n", [-2.60, -1.95, -1.61], [-13.3, -7.9, -5.6]),
        ("c", [-3.51, -2.89, -2.58], [-19.8, -13.7, -11.0]),
        ("ct", [-4.04, -3.45, -3.15], [-27.4, -20.7, -17.5]),
    ],
)
def test_fuller_1976_at_100_observations(trend, tau, rho):
    run = partial(ju.adf, walks(0, 100), trend=trend, lags=0)
    assert_within_noise(run(), tau, 50_000, 0.01)
    # Fuller's normalised bias is T gamma, and jaxur's has the T - 1 of the regression.
    assert_within_noise(run(statistic="rho"), np.array(rho) * 0.99, 50_000, 0.1)


@pytest.mark.parametrize(
    ("trend", "exact"),
    [
        ("n", [-2.56580, -1.94087, -1.61670]),
        ("c", [-3.43035, -2.86157, -2.56679]),
        ("ct", [-3.95868, -3.41045, -3.12702]),
    ],
)
def test_the_exact_limits_of_bao_broda_and_kan_2026(trend, exact):
    found = ju.adf(walks(0, 100), trend=trend, lags=0, pvalue="asymptotic")
    np.testing.assert_allclose(found.critical_value(LEVELS), exact, atol=0.01)


@pytest.mark.parametrize(
    ("test", "published"),
    [
        (ju.ers, [1.95, 3.11, 4.17]),
        (partial(ju.ers, trend="ct"), [4.26, 5.64, 6.79]),
        (partial(ju.dfgls, trend="ct"), [-3.58, -3.03, -2.74]),
    ],
)
def test_elliott_rothenberg_and_stock_1996_table_1(test, published):
    assert_within_noise(test(walks(0, 100), lags=0), published, 20_000, 0.01)


def test_dickey_and_fuller_1981():
    for statistic, trend, value in [
        ("phi1", "c", 4.71),
        ("phi2", "ct", 4.88),
        ("phi3", "ct", 6.49),
    ]:
        found = ju.adf(walks(0, 100), trend=trend, lags=0, statistic=statistic)
        assert_within_noise(found, value, 25_000, 0.01, np.array([0.05]))  # with the table's noise


def test_kpss_1992_table_5(nelson_plosser):
    run = partial(ju.kpss, nelson_plosser["real_gnp"])
    for bandwidth, level, trend in [(0, 5.96, 0.630), (8, 0.78, 0.137)]:
        assert run(bandwidth=bandwidth).stat == pytest.approx(level, abs=0.01)
        assert run(bandwidth=bandwidth, trend="ct").stat == pytest.approx(trend, abs=0.001)
    assert run(pvalue="asymptotic").critical_value(0.05) == pytest.approx(0.4614, abs=2e-4)


def test_hylleberg_et_al_1990_with_seasonal_dummies():
    found = ju.hegy(walks(0, 104), period=4, lags=0)
    # Their t-ratios fit a variance that is not corrected for the regression's 8 coefficients.
    scale = np.sqrt(92 / 100)
    for label, value in [("0", -2.95 * scale), ("pi", -2.94 * scale), ("pi/2", 6.57)]:
        assert_within_noise(found[label], value, 5_000, 0.01, np.array([0.05]))


def test_ng_perron_holds_its_size_under_a_negative_ma_root_where_phillips_perron_does_not():
    shocks = np.random.default_rng(0).normal(size=(4000, 251))
    y = (shocks[:, 1:] - 0.8 * shocks[:, :-1]).cumsum(1)
    assert ju.ng_perron(y, trend="ct").reject().mean() < 0.12
    assert ju.phillips_perron(y, trend="ct").reject().mean() > 0.95
