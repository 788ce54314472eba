"""The F test with the trend left free, and Phillips and Perron's tests on the terms."""

from functools import partial

import numpy as np
import pytest
import term_references as plain
from reference import long_run_variance, ols

import jaxur as ju
from jaxur.unitroot.deterministic_terms import TRENDS

Y = plain.series(4) + 0.2 * np.arange(90)
Z = np.arange(90.0)[:, None] ** [0, 1]
each_statistic = pytest.mark.parametrize(
    ("statistic", "trend"), [(name, trend) for name, trends in TRENDS.items() for trend in trends]
)


@pytest.mark.parametrize("lags", [0, 3])
def test_the_f_ratio_of_the_root_and_the_constant_keeps_the_trend(lags):
    found = ju.adf(Y, trend="ct", lags=lags, statistic="phi_constant", pvalue=None).stat
    assert found == pytest.approx(plain.f_ratio(*plain.design(Y, Z, lags), [0, -2]))


@each_statistic
def test_with_no_correction_they_are_dickey_and_fullers(statistic, trend):
    options = {"trend": trend, "statistic": statistic, "pvalue": None}
    found = ju.phillips_perron(Y, bandwidth=0, **options).stat
    assert found == pytest.approx(ju.adf(Y, lags=0, **options).stat)


@each_statistic
def test_they_are_wald_statistics_of_the_corrected_estimates(statistic, trend):
    target, x = plain.design(Y, Z[:, : len(trend)], 0)
    (b, e), n, inverse = ols(target, x), len(target), np.linalg.inv(x.T @ x)
    variance = long_run_variance(e, "bartlett", 6)
    b = b - inverse[0] * (n * variance - e @ e) / 2
    covariance = inverse * variance * n / (n - len(b))
    tested = {"t_constant": [1], "t_trend": [2], "phi2": [0, 1, 2], "phi3": [0, 2]}.get(
        statistic, [0, 1]
    )
    wald = b[tested] @ np.linalg.solve(covariance[np.ix_(tested, tested)], b[tested]) / len(tested)
    expected = wald if tested[1:] else np.sign(b[tested[0]]) * wald**0.5
    found = ju.phillips_perron(Y, trend=trend, bandwidth=5, statistic=statistic, pvalue=None).stat
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("statistic", "trend", "urca"), [("t_constant", "c", 2.168), ("t_trend", "ct", -1.4625)]
)
def test_the_t_ratios_are_urcas_in_a_long_series(statistic, trend, urca):
    """``ur.pp`` takes the moments of y_t for those of y_{t-1}, which differ by the order of 1/T."""
    y = plain.series(3, 5000)
    found = ju.phillips_perron(y, trend=trend, bandwidth=6, statistic=statistic, pvalue=None).stat
    assert found == pytest.approx(urca, 2 / len(y))


@pytest.mark.sweep
@each_statistic
def test_the_correction_restores_the_size_in_a_long_series(statistic, trend):
    options, process = {"trend": trend, "statistic": statistic}, ju.LocalToUnity(ma=0.8)
    test = partial(ju.phillips_perron, bandwidth=30, pvalue="asymptotic", **options)
    size = ju.size_curve(test, 10_000, 0.05, process=process, reps=10_000)
    assert size.size == pytest.approx(0.05, abs=4 * size.se)
    size = ju.size_curve(partial(ju.phillips_perron, **options), 83, 0.05, reps=50_000)
    assert size.size == pytest.approx(0.05, abs=4 * np.sqrt(2) * size.se)
