"""Least squares, test regressions and detrending, against statsmodels and arch."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference
import statsmodels.api as sm
from arch.unitroot import ADF
from reference import walks
from statsmodels.stats.diagnostic import acorr_ljungbox

import jaxur as ju


@pytest.mark.parametrize(
    ("covariance", "bandwidth", "theirs"),
    [
        ("classical", None, {}),
        ("white", None, {"cov_type": "HC0"}),
        ("newey-west", 7, {"cov_type": "HAC", "cov_kwds": {"maxlags": 7}}),
        ("newey-west", None, {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}}),
    ],
)
def test_ols_equals_statsmodels(covariance, bandwidth, theirs):
    y, x = walks(0, 3, 110), walks(1, 2, 110).T.copy()
    y[0, :20], y[1, 80:], x[-15:, 0] = np.nan, np.nan, np.nan
    found = ju.ols(y, x, trend="ct", covariance=covariance, bandwidth=bandwidth)
    assert found.labels == ("constant", "trend", "x1", "x2")
    for i, (start, stop) in enumerate([(20, 95), (0, 80), (0, 95)]):
        z = np.column_stack([np.ones(stop - start), np.arange(stop - start), x[start:stop]])
        peer = sm.OLS(y[i, start:stop], z).fit(**theirs)
        np.testing.assert_allclose(found.coefficients[i], peer.params, rtol=1e-8)
        np.testing.assert_allclose(found.covariance[i], peer.cov_params(), rtol=1e-8)
        np.testing.assert_allclose(found.pvalue[i], peer.pvalues, rtol=1e-7)
        np.testing.assert_allclose(found.residuals[i, start:stop], peer.resid, atol=1e-9)
        assert found.nobs[i] == np.isfinite(found.fitted[i]).sum() == stop - start
    assert "x2" in str(found)


@pytest.mark.usefixtures("x64")
def test_ols_flags_collinearity_ignores_units_and_differentiates():
    y, x = walks(0, 3, 50), walks(1, 50)
    y[0, :5] = np.nan
    both = np.stack([np.c_[x, x**2], np.c_[x * 1e12, x**2 * 1e-12], np.c_[x, 2 * x + 1]])
    with pytest.warns(ju.DataWarning, match="collinear"):
        found = ju.ols(y[1], both)
    np.testing.assert_allclose(found.t[1], found.t[0], rtol=1e-9)
    assert found.status.tolist() == [0, 0, ju.Status.COLLINEAR]
    gradient = jax.jit(jax.grad(lambda y: jnp.nansum(ju.ols(y, both).coefficients[:, 1])))(y)
    np.testing.assert_allclose(gradient[0, 5:], np.linalg.pinv(np.c_[x**0, both[0]][5:])[1], 1e-7)
    assert np.isfinite(gradient).all()


def test_the_adf_regression_and_its_ljung_box_equal_the_peers(nelson_plosser):
    found = ju.regression_of(partial(ju.adf, trend="ct"), nelson_plosser)
    check = found.ljung_box(6)
    for i, name in enumerate(nelson_plosser):
        peer = ADF(nelson_plosser[name].dropna().to_numpy(), trend="ct")
        fit, own = peer.regression, slice(2, 3 + peer.lags)
        np.testing.assert_allclose(found.coefficients[i, own], fit.params.iloc[:-2], rtol=1e-7)
        np.testing.assert_allclose(found.se[i, own], fit.bse.iloc[:-2], rtol=1e-7)
        np.testing.assert_allclose(found.residuals[i, -peer.nobs :], fit.resid, atol=1e-9)
        assert np.isnan(found.coefficients[i, own.stop :]).all()
        theirs = acorr_ljungbox(fit.resid, [6 + peer.lags], model_df=peer.lags).iloc[0]
        np.testing.assert_allclose([check.stat[i], check.pvalue[i]], theirs, rtol=1e-7)


@pytest.mark.parametrize(
    ("test", "label"),
    [
        (partial(ju.dfgls, trend="ct"), "level"),
        (partial(ju.zivot_andrews, trend="t", lags=2), "level"),
        (partial(ju.zivot_andrews, trend="ct", lags=0), "level"),
        (partial(ju.schmidt_phillips, bandwidth=0), "level"),
        (partial(ju.hegy, period=4, lags=2), "level 0"),
    ],
)
def test_a_regression_has_its_tests_t_ratio(mixed, test, label):
    fit, stat = ju.regression_of(test, mixed), test(mixed, pvalue=None).stat
    np.testing.assert_allclose(fit.t[:, fit.labels.index(label)], stat.reshape(30, -1)[:, 0], 1e-7)


def test_detrending_keeps_the_frame(nelson_plosser):
    by_ols, by_gls = (ju.detrend(nelson_plosser, trend="ct", method=m) for m in ("ols", "gls"))
    y = nelson_plosser["wages"].dropna()
    expected = reference.ols(y.to_numpy(), reference.trend_terms(len(y), "ct"))[1]
    np.testing.assert_allclose(by_ols["wages"][y.index], expected, atol=1e-10)
    np.testing.assert_allclose(
        by_gls["wages"].dropna(), reference.gls(y.to_numpy(), "ct", -13.5)[0], atol=1e-10
    )
    sums = ju.partial_sums(nelson_plosser.to_numpy(), trend="ct", axis=0)[-len(y) :, 8]
    np.testing.assert_allclose(sums, expected.cumsum() / len(y) ** 0.5, atol=1e-10)


def test_an_exact_fit_has_coefficients_and_no_t_ratios():
    with pytest.warns(ju.DataWarning, match="fits y exactly"):
        found = ju.ols(3.3 + 0.1 * np.arange(40), trend="ct")
    np.testing.assert_allclose(found.coefficients, [3.3, 0.1])
    assert found.status == ju.Status.DEGENERATE
    assert np.isnan([found.t, found.pvalue]).all()
