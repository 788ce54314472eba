"""The statistics and the chosen lags, against arch, statsmodels and plain NumPy."""

import numpy as np
import pytest
import reference
from arch.covariance import kernel as arch_kernels
from arch.unitroot import ADF, DFGLS, PhillipsPerron
from reference import CBAR, trimmed
from statsmodels.tsa.stattools import adfuller

import jaxur as ju

TRENDS = ["n", "c", "ct", "ctt"]
RULES = ["aic", "bic", "t-stat", 3]


def arch_lags(rule):
    return {"method": rule} if isinstance(rule, str) else {"lags": rule}


def assert_equal_results(found, peers):
    np.testing.assert_allclose(found.stat, [peer.stat for peer in peers], rtol=1e-8, atol=1e-8)
    np.testing.assert_array_equal(found.nobs, [peer.nobs for peer in peers])
    tuning = found.lags if found.bandwidth is None else found.bandwidth
    np.testing.assert_array_equal(tuning, [peer.lags for peer in peers])


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", TRENDS)
@pytest.mark.parametrize("rule", RULES)
def test_adf_equals_arch_and_statsmodels(mixed, trend, rule):
    found = ju.adf(mixed, trend=trend, lags=rule)
    assert_equal_results(found, [ADF(y, trend=trend, **arch_lags(rule)) for y in trimmed(mixed)])
    if rule != "t-stat":  # where the two peers differ from each other
        how = {"autolag": rule} if isinstance(rule, str) else {"autolag": None, "maxlag": rule}
        peers = np.array([tuple(adfuller(y, regression=trend, **how))[:4] for y in trimmed(mixed)])
        np.testing.assert_allclose(found.stat, peers[:, 0], atol=1e-8)
        np.testing.assert_array_equal(found.lags, peers[:, 2])


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("rule", RULES)
def test_dfgls_equals_arch(mixed, trend, rule):
    peers = [DFGLS(y, trend=trend, **arch_lags(rule)) for y in trimmed(mixed)]
    assert_equal_results(ju.dfgls(mixed, trend=trend, lags=rule), peers)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize(("statistic", "bandwidth"), [("t", "schwert"), ("rho", 4)])
def test_phillips_perron_equals_arch(mixed, trend, statistic, bandwidth):
    how = {"lags": None if bandwidth == "schwert" else bandwidth, "trend": trend}
    kind = "tau" if statistic == "t" else "rho"
    peers = [PhillipsPerron(y, test_type=kind, **how) for y in trimmed(mixed)]
    found = ju.phillips_perron(mixed, trend=trend, statistic=statistic, bandwidth=bandwidth)
    assert_equal_results(found, peers)


@pytest.mark.filterwarnings("ignore:.*too few degrees of freedom")
def test_short_series_get_archs_default_max_lags():
    batch = reference.walks(3, 12, 30)
    for i, row in enumerate(batch):
        row[12 + i :] = np.nan
    peers = [ADF(y, trend="ct") for y in trimmed(batch)]
    assert_equal_results(ju.adf(batch, trend="ct"), peers)


@pytest.mark.parametrize(("rule", "trend"), [("hqic", "c"), ("maic", "ct"), ("mbic", "n")])
def test_other_lag_rules_and_the_normalised_bias_equal_numpy(mixed, rule, trend):
    found = ju.adf(mixed, trend=trend, lags=rule, max_lags=7, statistic="rho")
    for y, lags, stat in zip(trimmed(mixed), found.lags, found.stat, strict=True):
        assert lags == reference.chosen_lags(y, trend, rule, 7)
        assert stat == pytest.approx(reference.dickey_fuller(y, trend, lags)[1], rel=1e-8)


@pytest.mark.parametrize("trend", ["c", "ctt"])
def test_ers_equals_numpy_with_lags_from_ols_detrended_data(mixed, trend):
    found = ju.ers(mixed, trend=trend, lags="maic", max_lags=6)
    assert 0 in found.lags
    for y, lags, stat in zip(trimmed(mixed), found.lags, found.stat, strict=True):
        by_ols = reference.ols(y, reference.trend_terms(len(y), trend))[1]
        assert lags == reference.chosen_lags(by_ols, "n", "maic", 6)
        (detrended, s_a), s_1 = reference.gls(y, trend, CBAR[trend]), reference.gls(y, trend, 0)[1]
        variance = reference.dickey_fuller(detrended, "n", lags)[2] if lags else s_1 / len(y)
        assert stat == pytest.approx((s_a - (1 + CBAR[trend] / len(y)) * s_1) / variance, rel=1e-8)


@pytest.mark.parametrize("rule", [5, "newey-west", "andrews"])
@pytest.mark.parametrize("kernel", ["bartlett", "parzen", "quadratic-spectral"])
def test_long_run_variance_equals_numpy_at_archs_or_andrews_bandwidth(mixed, kernel, rule):
    found = ju.phillips_perron(mixed, kernel=kernel, bandwidth=rule, statistic="rho")
    peer = getattr(arch_kernels, kernel.title().replace("-", ""))
    bounded = int(kernel != "quadratic-spectral")
    for y, stat, bandwidth in zip(trimmed(mixed), found.stat, found.bandwidth, strict=True):
        dy, x = reference.design(y, "c", 0)
        (b, u), n = reference.ols(dy, x), len(dy)
        if rule == "andrews":
            width = reference.andrews_width(u, kernel)
        else:
            width = 5 + bounded if rule == 5 else peer(u, center=False).opt_bandwidth
        width = max(min(width, n - 1), bounded)
        assert bandwidth + bounded == pytest.approx(width, rel=1e-8)
        excess = reference.long_run_variance(u, kernel, bandwidth + bounded) - u @ u / n
        assert stat == pytest.approx(n * b[0] - n * excess / 2 / x[:, 0].var(), rel=1e-8)


def test_real_gnp_has_urcas_statistics(nelson_plosser):
    """From urca 1.3.4: ur.df, ur.ers, ur.kpss and ur.za, each with a trend and 4 lags."""
    y, options = nelson_plosser["real_gnp"], {"trend": "ct", "pvalue": None}
    found = [
        ju.adf(y, lags=4, **options).stat,
        ju.dfgls(y, lags=4, **options).stat,
        ju.kpss(y, bandwidth=4, **options).stat,
        ju.zivot_andrews(y, lags=4, **options).stat,
    ]
    np.testing.assert_allclose(found, [-2.43298449, -2.07927219, 0.17290535, -4.43114637], 1e-7)


def test_urcas_pu_is_scaled_by_one_observation_fewer(nelson_plosser):
    """From urca 1.3.4: ca.po(demean="constant", type="Pu"), whose bandwidth here is 3."""
    pair = nelson_plosser[["real_gnp", "nominal_gnp"]].dropna()
    found = ju.phillips_ouliaris(pair, statistic="pu", bandwidth=3, pvalue=None)
    np.testing.assert_allclose(found.stat * (len(pair) - 1) / len(pair), 17.76195401, 1e-8)
