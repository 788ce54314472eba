"""The toolkit gives the built-in statistics, on NumPy and under every transform."""

import inspect
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import reference
import term_references as plain
from arch.covariance.kernel import Bartlett, Parzen
from arch.unitroot import ADF
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import jaxur as ju
from jaxur import toolkit as tk

T = 90
Y, OTHER = plain.series(1), plain.series(2)
SYSTEM = np.c_[Y, OTHER, Y + np.random.default_rng(0).normal(size=T)]
DATED = pd.Series(Y, pd.period_range("1990", periods=T, freq="Q"))


def johansen_fit(y):
    dy = y[1:] - y[:-1]
    xp = jnp if isinstance(y, jax.Array) else np
    return tk.reduced_rank_regression(dy[1:], y[1:-1], xp.c_[xp.ones(len(y) - 2), dy[:-1]])


def changes(y):
    return y[1:] - y[:-1]


# A call of each function on a system, with the power of the data's scale in its figure
CALLS = {
    "ols_detrend": (lambda y: tk.ols_detrend(y[:, 0], "ct"), 1),
    "ols_detrend with data": (lambda y: tk.ols_detrend(y[:, 0], regressors=y[:, 1:]), 1),
    "gls_detrend": (lambda y: tk.gls_detrend(y[:, 0], "ct"), 1),
    "gls_detrend with a break": (
        lambda y: tk.gls_detrend(y[:, 0], regressors=lambda t: t > 0.5),
        1,
    ),
    "lagged_regression": (lambda y: tk.lagged_regression(y[:, 0], max_lags=3).t, 0),
    "lagged_regression's residuals": (lambda y: tk.lagged_regression(y[:, 0], lags=2).residuals, 1),
    "lagged_regression with data": (
        lambda y: tk.lagged_regression(y[:, 0], max_lags=3, regressors=y[:, 1]).rss,
        2,
    ),
    "lagged_regression with a level": (
        lambda y: tk.lagged_regression(y[:, 0], lags=1, level=y[:, 2], lagged=y[:, 1]).coefficient,
        0,
    ),
    "long_run_variance": (lambda y: tk.long_run_variance(changes(y)[:, 0]), 2),
    "long_run_covariance": (lambda y: tk.long_run_covariance(changes(y)).one_sided, 2),
    "reduced_rank_regression": (lambda y: johansen_fit(y).loadings, 1),
}
each_call = pytest.mark.parametrize(("call", "power"), CALLS.values(), ids=CALLS)


def test_every_function_has_a_call():
    assert {name for name in tk.__all__ if inspect.isfunction(getattr(tk, name))} <= set(CALLS)


@each_call
@pytest.mark.parametrize("scale", [1e-70, 1e70])
def test_the_scale_comes_through(call, power, scale):
    np.testing.assert_allclose(call(scale * SYSTEM) / scale**power, call(SYSTEM), 1e-8, 1e-10)


@pytest.mark.slow
@each_call
def test_nested_vmaps_and_gradients_agree_with_numpy(call, power, x64):
    batch = SYSTEM + np.random.default_rng(1).normal(size=(2, 3, *SYSTEM.shape))
    expected = [[call(y) for y in row] for row in batch]
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.vmap(call)))(batch), expected, 1e-8, 1e-10)
    step = np.random.default_rng(2).normal(size=batch[0].shape)
    slope = jax.jit(jax.grad(lambda y: (jax.vmap(call)(y) ** 2).sum()))(batch[0])
    ends = [sum((call(y) ** 2).sum() for y in batch[0] + h * step) for h in (1e-6, -1e-6)]
    assert (slope * step).sum() == pytest.approx((ends[0] - ends[1]) / 2e-6, 1e-5)


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
def test_the_lagged_regression_is_that_of_arch(trend):
    fit = tk.lagged_regression(Y, trend, lags="bic", max_lags=6)
    peer = ADF(Y, trend=trend, max_lags=6, method="bic")
    assert (fit.t, fit.lags, fit.nobs) == (pytest.approx(peer.stat), peer.lags, peer.nobs)
    assert fit.rss == pytest.approx(peer.regression.ssr)
    np.testing.assert_allclose(fit.residuals[fit.lags + 1 :], peer.regression.resid, atol=1e-9)
    assert fit.long_run_variance == pytest.approx(reference.dickey_fuller(Y, trend, fit.lags)[2])


def test_the_blocks_rebuild_other_tests():
    x = tk.gls_detrend(Y, "ct")
    assert tk.lagged_regression(x, "n", lags=2).t == pytest.approx(
        ju.dfgls(Y, trend="ct", lags=2).stat
    )
    x = tk.ols_detrend(Y)
    assert tk.lagged_regression(x, "n", level=x**3, max_lags=12).t == pytest.approx(ju.kss(Y).stat)
    eta = (x.cumsum() ** 2).sum() / T**2 / tk.long_run_variance(x, bandwidth=5)
    assert eta == pytest.approx(ju.kpss(Y, bandwidth=5).stat)
    fourier = tk.lagged_regression(Y, regressors=plain.wave(T, 1))
    assert fourier.t == pytest.approx(ju.fourier_adf(Y, frequency=1).stat)


def test_other_series_enter_with_their_lags():
    dv, z = np.diff(OTHER, prepend=0), np.c_[np.ones(T), np.roll(OTHER, 1)]
    fit = tk.lagged_regression(Y, lags=2, regressors=z[:, 1], lagged=dv)
    target, x = plain.design(Y, np.c_[z, np.roll(dv, 1), np.roll(dv, 2)], 2)
    b, e = reference.ols(target, x)
    assert (fit.t, fit.lag_sum) == pytest.approx((plain.t_ratio(target, x), b[1:3].sum()))
    np.testing.assert_allclose(fit.residuals, np.r_[0, 0, 0, e], atol=1e-9)


@pytest.mark.parametrize(("kernel", "peer"), [("bartlett", Bartlett), ("parzen", Parzen)])
def test_the_long_run_covariance_is_that_of_arch(kernel, peer):
    u = changes(SYSTEM)
    found, expected = (
        tk.long_run_covariance(u, bandwidth=4, kernel=kernel),
        peer(u, 4, center=False),
    )
    for name in ("long_run", "one_sided", "short_run"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected.cov, name), 1e-9)
    variance = tk.long_run_variance(u[:, 1], bandwidth=4, kernel=kernel)
    assert variance == pytest.approx(found.long_run[1, 1])


def test_the_reduced_rank_regression_is_johansens():
    fit, peer = johansen_fit(SYSTEM), coint_johansen(SYSTEM, 0, 1)
    np.testing.assert_allclose(fit.eigenvalues, peer.eig, 1e-8)
    np.testing.assert_allclose(fit.vectors, peer.evec * np.sign(peer.evec[0]), 1e-6)
    impact = fit.loadings[:, :1] @ fit.vectors[:, :1].T
    np.testing.assert_allclose(impact, ju.vecm(SYSTEM, rank=1, lags=1).model.impact, 1e-6)


def test_more_dependent_variables_than_regressors_give_ols_at_full_rank():
    fit = tk.reduced_rank_regression(changes(SYSTEM), SYSTEM[:-1, :2])
    expected = reference.ols(changes(SYSTEM), SYSTEM[:-1, :2])[0]
    np.testing.assert_allclose(fit.vectors @ fit.loadings.T, expected, 1e-8)


@pytest.mark.slow
def test_a_traced_break_date_and_cbar_map(x64):
    def detrended(date, cbar):
        return tk.gls_detrend(Y, cbar=cbar, regressors=jnp.arange(T) > date)

    found = jax.vmap(detrended)(jnp.array([30, 50, T]), jnp.array([-5.0, -20.0, -7.0]))
    expected = plain.gls_detrended(Y, np.c_[np.ones(T), np.arange(T) > 50], -20)
    np.testing.assert_allclose(found[1], expected, atol=1e-9)
    assert np.isnan(found[2]).all()


def test_a_first_difference_may_begin_with_nan():
    other = DATED.diff() ** 2
    given, filled = (
        tk.lagged_regression(DATED, lags=1, lagged=v).t for v in (other, other.fillna(9))
    )
    assert given == pytest.approx(filled)


def test_a_singular_regression_gives_nan():
    assert np.isnan(tk.lagged_regression(np.arange(30.0)).t)
    assert np.isnan(tk.lagged_regression(Y, lags=1, lagged=np.diff(Y, prepend=0)).t)
    assert np.isnan(tk.reduced_rank_regression(SYSTEM, np.c_[Y, 2 * Y]).eigenvalues).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (partial(tk.ols_detrend, SYSTEM), r"y must have shape \(T,\); got \(90, 3\).*vmap"),
        (partial(tk.ols_detrend, np.r_[np.nan, Y]), "y must be finite"),
        (partial(tk.gls_detrend, Y, regressors=OTHER[1:]), r"regressors must have shape \(90,\)"),
        (partial(tk.ols_detrend, Y, regressors=np.c_[OTHER, OTHER]), "column 1 follows from"),
        (partial(tk.lagged_regression, Y[:9], lags=4), "has 9 observations, and .* need 12"),
        (partial(tk.lagged_regression, Y, level=Y[1:]), r"level must have shape \(90,\)"),
        (partial(tk.lagged_regression, DATED[::-1]), "y must run from old to new"),
        (partial(tk.lagged_regression, DATED, level=DATED.shift(1, "Q")), "same index"),
        (partial(tk.ols_detrend, Y, regressors=pd.Series(Y // 5, dtype="category")), "categorical"),
        (partial(tk.long_run_covariance, SYSTEM.T), "time down the rows"),
        (partial(tk.reduced_rank_regression, SYSTEM, SYSTEM[1:]), r"x must have shape \(90,\)"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.slow
@pytest.mark.heavy
def test_a_rebuilt_adf_is_the_built_in_one_on_large_batches_and_in_studies():
    def own(y, lags="bic"):
        return tk.lagged_regression(y, "ct", lags=lags, max_lags=4).t

    test = ju.custom_test(own, name="own")
    usual = partial(ju.adf, trend="ct", lags="bic", max_lags=4, pvalue=None)
    y = reference.walks(0, 6000, 100)
    y[5] += 1e4 * np.arange(100) ** 2  # which one pass cannot vouch for
    np.testing.assert_allclose(test(y, pvalue=None).stat, usual(y).stat, 1e-7)
    for lags in ("bic", 2):
        found, expected = (ju.simulate(partial(f, lags=lags), 50, reps=500) for f in (test, usual))
        np.testing.assert_allclose(found.stat, expected.stat, 1e-8)
