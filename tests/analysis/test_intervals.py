"""Confidence intervals for the largest root."""

import numpy as np
import pytest
from reference import binomial_se, walks
from scipy.signal import lfilter

import jaxur as ju


def autoregressions(root, count, nobs):
    shocks = np.random.default_rng(0).normal(size=(count, nobs))
    if abs(root) < 1:
        shocks[:, 0] /= np.sqrt(1 - root**2)
    return lfilter([1], [1, -root], shocks)


@pytest.mark.sweep
@pytest.mark.parametrize(("method", "lags"), [("hansen", 2), ("stock", 1), ("andrews", 0)])
def test_coverage_and_median_unbiasedness_between_grid_points(method, lags):
    count = 10_000
    for root in (1, 0.97, 0.83, 0.3):
        y = autoregressions(root, count, 60)
        found = ju.root_interval(y, lags=lags, method=method, coverage=0.9)
        misses = [(found.lower > root).mean(), (found.upper < root).mean()]
        noise = 4 * np.sqrt(1 + count / 20_000)  # the belts are simulated too
        np.testing.assert_allclose(misses, 0.05, atol=noise * binomial_se(0.05, count))
        assert abs((found.estimate < root).mean() - 0.5) < noise * binomial_se(0.5, count)
        assert (found.lower <= found.upper).all()


@pytest.mark.sweep
def test_a_lag_search_in_a_short_series_errs_on_the_safe_side():
    found = ju.root_interval(autoregressions(0.9, 10_000, 60), coverage=0.9)
    covered = ((found.lower <= 0.9) & (found.upper >= 0.9)).mean()
    assert 0.9 - 4 * binomial_se(0.9, 10_000) < covered < 0.95


def test_padding_bad_series_half_lives_and_display():
    batch = np.vstack([autoregressions(0.5, 1, 64), walks(1, 1, 64), np.ones(64)])
    batch[:, :4] = np.nan
    with pytest.warns(ju.DataWarning):
        found = ju.root_interval(batch, lags=0, method="andrews")
    alone = ju.root_interval(batch[0, 4:], lags=0, method="andrews")
    assert alone.lower == pytest.approx(found.lower[0])
    assert alone.estimate**alone.half_life == pytest.approx(0.5)
    assert found.half_life_upper[1] == np.inf
    assert found.to_frame().iloc[2, :6].isna().all()
    assert "degenerate" in str(found)


@pytest.mark.sweep
def test_coverage_under_short_run_dynamics():
    y = lfilter(
        [1], np.convolve([1, -0.85], [1, -0.5]), np.random.default_rng(0).normal(size=(800, 200))
    )
    found = ju.root_interval(y[:, 100:], coverage=0.9)
    covered = (found.lower <= 0.85) & (found.upper >= 0.85)
    assert abs(covered.mean() - 0.9) < 3.5 * (0.09 / 800) ** 0.5
