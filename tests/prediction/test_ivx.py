from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import jaxur as ju

sweep, slow = pytest.mark.sweep, pytest.mark.slow


def sample(nobs=120, count=2, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(nobs, 1 + count))
    x = 3 + signal.lfilter([1, 0.3], [1, -0.96], shocks[:, 1:], axis=0) * np.arange(1, count + 1)
    return 1 + 0.05 * np.roll(x[:, 0], 1) - 0.8 * shocks[:, 1] + 0.6 * shocks[:, 0], x


def plain(y, x, horizon):
    """The formulas of Kostakis, Magdalinos and Stamatogiannis (2015), with dense matrices."""
    y, before, after, n = y[1:], x[:-1], x[1:], len(y) - 1
    design = np.c_[np.ones(n), before]
    e = y - design @ np.linalg.lstsq(design, y)[0]
    u = after - before * (after * before).sum(0) / (before**2).sum(0)
    lag = np.subtract.outer(np.arange(n), np.arange(n))
    kernel = np.maximum(1 - np.abs(lag) / (int(n**0.3333333) + 1), 0)
    of_u, cross = u.T @ kernel @ u / n, u.T @ np.tril(kernel) @ e / n
    z = np.where(lag > 0, (1 - n**-0.95) ** (lag - 1.0), 0) @ (after - before)
    window = ((-lag >= 0) & (-lag < horizon))[: (rows := n - horizon + 1)] * 1.0
    sums, z_sums = window - window.mean(0), window @ z
    modified = e @ e / n - cross @ np.linalg.solve(of_u, cross)
    mean = z_sums.mean(0)
    middle = z_sums.T @ z_sums * (e @ e / n) - rows * np.outer(mean, mean) * modified
    inverse = np.linalg.inv(z[:rows].T @ sums @ before)
    slopes, covariance = inverse @ z[:rows].T @ sums @ y, inverse @ middle @ inverse.T
    return slopes, np.diag(covariance) ** 0.5, slopes @ np.linalg.solve(covariance, slopes)


@pytest.mark.parametrize(("nobs", "count", "horizon"), [(65, 1, 1), (120, 2, 6), (200, 5, 24)])
def test_against_plain_numpy(nobs, count, horizon):
    y, x = sample(nobs, count)
    found, (slopes, se, wald) = ju.ivx(y, x, horizon=horizon), plain(y, x, horizon)
    np.testing.assert_allclose(np.r_[found.coefficients, found.se], np.r_[slopes, se], 1e-8)
    np.testing.assert_allclose([found.stat, found.pvalue], [wald, stats.chi2.sf(wald, count)], 1e-8)
    np.testing.assert_allclose(found.wald_pvalue, 2 * stats.norm.sf(np.abs(slopes / se)), 1e-7)
    np.testing.assert_allclose(
        found.critical_value([0.01, 0.05]), stats.chi2.isf([0.01, 0.05], count)
    )
    assert found.nobs == nobs - horizon


def test_a_list_of_horizons_gives_each():
    y, x = sample()
    together = ju.ivx(y, x, horizon=[12, 1, 4])
    for horizon in (1, 4, 12):
        assert repr(together[horizon]) == repr(ju.ivx(y, x, horizon=horizon))
    frame = together.to_frame()
    assert list(frame["nobs"]) == [108, 119, 116]
    np.testing.assert_array_equal(frame["coefficient_x2"], together.coefficients[:, 1])


def test_units_and_the_level_of_y_and_the_order_of_the_predictors():
    y, x = sample()
    usual, found = ju.ivx(y, x), ju.ivx(1e3 + 1e-2 * y, x[:, ::-1] * [1e50, -1e-50])
    np.testing.assert_allclose(found.stat, usual.stat, 1e-8)
    np.testing.assert_allclose(found.coefficients * [1e52, -1e-48], usual.coefficients[::-1], 1e-8)


def test_frames_are_matched_by_date_and_named():
    y, x = sample()
    frame = pd.DataFrame(x, pd.period_range("1990", periods=len(y), freq="M"), ["dp", "bill"])
    found = ju.ivx(pd.Series(y, frame.index, name="return")[::-1], frame)
    assert found.variables == ("return", "dp", "bill")
    assert found.stat == pytest.approx(ju.ivx(y, x).stat)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, x: ju.ivx(y, np.c_[x, x @ [1, 2]]), "collinear"),
        (lambda y, x: ju.ivx(np.roll(x[:, 0], 1), x), "degenerate"),
        (lambda y, x: ju.ivx(y, x, horizon=119), "too short"),
        (lambda y, x: ju.ivx(y, x, horizon=0), "horizon must be an integer"),
        (lambda y, x: ju.ivx(y, x, horizon=[2, 2]), "distinct"),
        (lambda y, x: ju.Predictive(correlation=1), "between -1 and 1"),
        (lambda y, x: ju.power_curve(ju.ivx, 50, 0, size_adjusted=True), "slope = 0 at any c"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        change(*sample())


@slow
def test_the_process_has_its_parameters():
    process = ju.Predictive(c=-2000, slope=0.3, correlation=-0.6, count=2)
    y, x, other = np.asarray(process.sample(0, 20_000), float).T
    e, u = x[1:] - 0.9 * x[:-1], y[1:] - 0.3 * x[:-1]
    shocks = np.c_[u, e, other[1:] - 0.9 * other[:-1]]
    expected = [[1, -0.6, 0], [-0.6, 1, 0], [0, 0, 1]]
    np.testing.assert_allclose(np.cov(shocks.T), expected, atol=4 * (2 / 20_000) ** 0.5)


@slow
def test_a_study_counts_the_rejections_that_data_would_get():
    process = ju.Predictive(slope=0.1, correlation=-0.9, count=2)
    paths = ju.simulate(lambda y: y, 50, process=process, reps=500).stat
    curve = ju.power_curve(ju.ivx, 50, 0, process=process, reps=500)
    assert curve.power == ju.ivx(paths).reject().mean()


@sweep
@pytest.mark.parametrize("c", [0, -10, -100])
def test_its_size_is_near_the_level_at_any_root(c):
    found = ju.size_curve(ju.ivx, 500, 0.05, process=ju.Predictive(c, 0, -0.95), reps=40_000)
    assert abs(found.size - 0.05) < 0.015 + 4 * found.se  # the limit is reached slowly


@sweep
def test_the_worst_size_is_sought_over_c():
    process = ju.Predictive(slope=1.0, correlation=-0.95)
    worst = ju.worst_case_size(ju.ivx, 100, process, bounds={"c": (-60, 0)}, reps=20_000, steps=5)
    at_it = ju.size_curve(ju.ivx, 100, 0.05, process=ju.Predictive(worst.params["c"], 0, -0.95))
    assert abs(worst.size - at_it.size) < 4 * np.hypot(worst.se, at_it.se)
    assert worst.params["c"] > -30


@sweep
def test_a_robust_pvalue_allows_for_changing_volatility():
    shocks = np.random.default_rng(0).normal(size=(2000, 200, 2))
    shocks *= np.where(np.arange(200) < 160, 1, 4)[:, None]
    y, x = -0.9 * shocks[..., 1] + 0.19**0.5 * shocks[..., 0], shocks[..., 1].cumsum(1)
    usual, robust = (ju.ivx(y, x, pvalue=kind).reject().mean() for kind in ("finite", "robust"))
    error = 4 * (0.05 * 0.95 / 2000) ** 0.5
    assert abs(robust - 0.05) < error < usual - 0.05


@slow
def test_the_gradient_is_that_of_differences(x64):
    y, x = sample(60)
    stat, step = partial(ju.ivx, y, pvalue=None), 1e-6 * np.cos(np.arange(120)).reshape(60, 2)
    slope = (jax.grad(lambda x: stat(x).stat)(x) * step).sum()
    assert slope == pytest.approx((stat(x + step).stat - stat(x - step).stat) / 2, rel=1e-5)


@slow
def test_a_robust_result_never_passes_a_chi_squared_pvalue_for_its_own():
    y, x = sample()
    one, two = (ju.ivx(y, x[:, :count], pvalue="robust") for count in (1, 2))
    assert one.wald_pvalue == [one.pvalue]
    assert "Each predictor's own is chi-squared" in repr(two)
