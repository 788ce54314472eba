"""Confidence intervals for the largest root."""

import numpy as np
import pytest
from reference import binomial_se, walks
from scipy.signal import lfilter

import jaxur as ju
from jaxur.analysis import intervals


def autoregressions(root, count, nobs):
    shocks = np.random.default_rng(0).normal(size=(count, nobs))
    if abs(root) < 1:
        shocks[:, 0] /= np.sqrt(1 - root**2)
    return lfilter([1], [1, -root], shocks)


def use_the_belts_alone(monkeypatch):
    monkeypatch.setattr(intervals, "_checked", lambda ends, *_: np.vstack([ends, ends[1] * np.nan]))


@pytest.mark.sweep
@pytest.mark.parametrize(("method", "lags"), [("hansen", 2), ("stock", 1), ("andrews", 0)])
def test_coverage_and_median_unbiasedness_between_grid_points(method, lags, monkeypatch):
    """Of the belts alone, whose tails are exact."""
    use_the_belts_alone(monkeypatch)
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
def test_a_needless_lag_seldom_passes_for_a_cycle_and_costs_no_coverage(monkeypatch):
    """The cycles are the series in the belts' lower tail, where those reach -1 and miss anyway."""
    count, given = 4000, {"lags": 1, "method": "stock", "coverage": 0.9}
    found = ju.root_interval(y := autoregressions(0.3, count, 60), **given)
    use_the_belts_alone(monkeypatch)
    belts = ju.root_interval(y, **given)
    cycle, blind = (found.period > 2) & np.isfinite(found.period), belts.lower <= -1
    assert cycle.mean() < 0.05 + 4 * binomial_se(0.05, count)
    assert (cycle & ~(blind & (belts.estimate < 0))).mean() < 0.01
    covered, by_belts = ((r.lower <= 0.3) & (r.upper >= 0.3) for r in (found, belts))
    assert covered.mean() >= by_belts.mean() > 0.9 - 4 * binomial_se(0.9, count)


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


def with_polynomial(polynomial, count, nobs, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(count, nobs + 100))
    return lfilter([1], polynomial, shocks)[:, 100:]


@pytest.mark.parametrize("method", ["stock", pytest.param("hansen", marks=pytest.mark.sweep)])
def test_a_cycle_gets_the_modulus_of_its_roots(method):
    """The roots are 0.75 +- 0.487i, and the least-squares modulus has a deviation of 0.024."""
    y = with_polynomial([1, -1.5, 0.8], 1, 200)[0]
    found = ju.root_interval(y, lags=1, method=method, reps=4000)
    x = np.c_[np.ones(198), y[1:-1], y[:-2]]
    _, first, second = np.linalg.lstsq(x, y[2:])[0]
    size, error = np.sqrt(-second), np.sqrt((1 - second**2) / 198 / (-4 * second))
    assert found.status == 0
    assert found.lower < np.sqrt(0.8) < found.upper
    assert abs(found.estimate - size) < error / 2
    assert found.upper - found.lower == pytest.approx(2 * 1.96 * error, rel=0.2)
    assert found.estimate**found.half_life == pytest.approx(0.5)
    assert found.period == pytest.approx(2 * np.pi / np.arccos(first / (2 * size)))
    assert "its modulus is shown" in str(found)

    batch = np.pad([1e150 * (y + 7), walks(0, 200)], ((0, 0), (3, 5)), constant_values=np.nan)
    other = ju.root_interval(batch, lags=1, method=method, reps=4000).to_frame()
    np.testing.assert_allclose(
        other.iloc[0, :6].astype(float), found.to_frame().iloc[0, :6].astype(float)
    )
    assert other["period"][1] == np.inf


def test_a_root_beyond_the_grid_or_below_zero_gets_finite_figures():
    shocks = np.random.default_rng(0).normal(size=200)
    polynomials = [1, -1.1], [1, 1.1], np.poly([-0.9, 0.5]), [1, -1.6, 1.1]
    y = np.array([lfilter([1], own, shocks) for own in polynomials])
    found = ju.root_interval(y, lags=1, method="stock", reps=4000)
    roots = np.array([1.1, -1.1, -0.9, np.sqrt(1.1)])
    np.testing.assert_allclose(found.estimate[[0, 1, 3]], roots[[0, 1, 3]], atol=1e-3)
    assert found.lower[2] < roots[2] < found.upper[2] < -0.7
    assert np.isfinite([found.lower, found.upper]).all()
    assert found.half_life.tolist() == [np.inf, np.inf, 0, np.inf]


def test_a_negative_root_with_a_needless_lag_is_not_put_at_minus_one():
    y = lfilter([1], [1, 0.9], np.random.default_rng(1).normal(size=(16, 100)))
    found = ju.root_interval(y, lags=1, reps=2000)
    assert abs(np.median(found.estimate) + 0.9) < 0.05
    assert (found.upper - found.lower > 0.02).all()
    assert ((found.lower < -0.9) & (found.upper > -0.9)).sum() >= 13  # of 16, at 95%


def test_a_short_series_with_many_lags_gets_finite_figures():
    found = ju.root_interval(walks(0, 40, 33), lags=9, method="stock", reps=400)
    assert not found.status.any()
    assert np.isfinite([found.lower, found.estimate, found.upper]).all()
    assert ((found.lower <= found.estimate) & (found.estimate <= found.upper)).all()


@pytest.mark.sweep
@pytest.mark.parametrize(
    "roots", [np.roots([1, -1.5, 0.8]), [0.97j, -0.97j], [-0.9, 0.5], [0.5, 0.9j, -0.9j]]
)
def test_coverage_when_the_largest_root_is_not_positive(roots):
    count, largest = 400, max(roots, key=abs)
    largest = abs(largest) if largest.imag else largest
    y = with_polynomial(np.poly(roots).real, count, 200)
    found = ju.root_interval(y, lags=len(roots) - 1, method="stock", coverage=0.9, reps=16_000)
    noise = 3.5 * np.sqrt(1 + count / 400)  # all series share the bootstrap's 400 paths
    covered = (found.lower <= largest) & (largest <= found.upper)
    assert abs(covered.mean() - 0.9) < noise * binomial_se(0.9, count)
    assert abs((found.estimate < largest).mean() - 0.5) < noise * binomial_se(0.5, count)


@pytest.mark.sweep
def test_coverage_under_short_run_dynamics():
    y = lfilter(
        [1], np.convolve([1, -0.85], [1, -0.5]), np.random.default_rng(0).normal(size=(800, 200))
    )
    found = ju.root_interval(y[:, 100:], coverage=0.9)
    covered = (found.lower <= 0.85) & (found.upper >= 0.85)
    assert abs(covered.mean() - 0.9) < 3.5 * (0.09 / 800) ** 0.5
