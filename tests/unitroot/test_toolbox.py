"""The further tests, against arch, statsmodels, published tables, and figures printed by R."""

import warnings
from functools import partial

import numpy as np
import pytest
import reference
from arch import unitroot
from reference import trimmed
from scipy.signal import lfilter
from statsmodels.tsa import stattools
from statsmodels.tsa.arima.model import ARIMA

import jaxur as ju


@pytest.fixture
def unemployment(nelson_plosser):
    return nelson_plosser["unemployment_rate"].dropna().to_numpy()


@pytest.fixture
def production(nelson_plosser):
    return nelson_plosser["industrial_production"].to_numpy()


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize(("bandwidth", "lags"), [("hobijn", None), ("schwert", -1)])
def test_kpss_equals_arch(mixed, trend, bandwidth, lags):
    found = ju.kpss(mixed, trend=trend, bandwidth=bandwidth, pvalue=None)
    for y, stat, width in zip(trimmed(mixed), found.stat, found.bandwidth, strict=True):
        try:
            peer = unitroot.KPSS(y, lags, trend)
            assert peer.lags >= len(y) - 2 or (stat, width) == (
                pytest.approx(peer.stat, rel=1e-8),
                peer.lags,
            )
        except unitroot.unitroot.InfeasibleTestException:  # a pilot estimate below zero
            assert np.isfinite(stat)


@pytest.mark.parametrize(
    ("trend", "lags", "robust"), [("c", 2, True), ("c", 7, False), ("n", 12, True)]
)
def test_variance_ratio_equals_arch(mixed, trend, lags, robust):
    found = ju.variance_ratio(mixed, trend=trend, horizon=lags, robust=robust, pvalue="asymptotic")
    peers = [unitroot.VarianceRatio(y, lags, trend, robust=robust) for y in trimmed(mixed)]
    np.testing.assert_allclose(found.stat, [peer.stat for peer in peers], rtol=1e-8)
    np.testing.assert_allclose(found.ratio, [peer.vr for peer in peers], rtol=1e-8)
    np.testing.assert_allclose(found.pvalue, [peer.pvalue for peer in peers], atol=1e-3)


@pytest.mark.parametrize(("trend", "lags"), [("c", "aic"), ("t", 2), ("ct", 0), ("ct", "bic")])
def test_zivot_andrews_equals_arch(mixed, trend, lags):
    found, compared = ju.zivot_andrews(mixed, trend=trend, lags=lags, pvalue=None), 0
    how = {"method": lags} if isinstance(lags, str) else {"lags": lags}
    for i, y in enumerate(trimmed(mixed)):
        if int(len(y) * 0.15) >= found.lags[i] + 3:  # arch refuses more lags
            peer, compared = unitroot.ZivotAndrews(y, trend=trend, **how), compared + 1
            assert found.stat[i] == pytest.approx(peer.stat, rel=1e-8)
            assert (found.lags[i], found.nobs[i]) == (peer.lags, peer.nobs)
    assert compared > 20


@pytest.mark.parametrize("trend", ["c", "t", "ct"])
def test_the_break_is_the_last_observation_of_the_old_regime(trend):
    since = np.maximum(np.arange(100) - 60, 0)
    y = np.random.default_rng(0).normal(size=100) / 1e3 + (since if trend == "t" else since > 0)
    if trend != "t":  # an innovational break, as the regression has it
        y = lfilter([1], [1, -0.3], y)
    y[:7] = np.nan
    found = ju.zivot_andrews(y, trend=trend, lags=0, pvalue=None)
    assert found.break_index == found.break_date == 60


@pytest.mark.parametrize(
    ("lags", "urca"),
    [
        (0, [5.4931494930, 3.7661941909, 5.6480879030, 3.0904140430, 2.8094078950, -0.6302296769]),
        (3, [6.4806805087, 4.2804944575, 6.3782986027, 3.3176800619, 2.7612277551, -0.2257572844]),
    ],
)
@pytest.mark.slow
def test_tests_on_the_deterministic_terms_equal_urca(unemployment, lags, urca):
    cases = ["c phi1", "ct phi2", "ct phi3", "c t_constant", "ct t_constant", "ct t_trend"]
    run = partial(ju.adf, unemployment, lags=lags, pvalue=None)
    found = [run(trend=case.split()[0], statistic=case.split()[1]).stat for case in cases]
    np.testing.assert_allclose(found, urca, rtol=1e-8)


@pytest.mark.parametrize(
    ("trend", "urca"),
    [("ct", [-3.5343660546, -22.8632261289]), ("ctt", [-3.5994785953, -23.8866032650])],
)
def test_schmidt_phillips_equals_urca_but_for_its_weights(unemployment, trend, urca):
    u = reference.ols(*reference.design(unemployment, trend, 0))[1]
    products = np.correlate(u, u, "full")[len(u) :][:11] / (u @ u)
    lag = np.arange(1, 12)
    theirs, ours = (1 + 2 * w @ products for w in ((2 * (11 - lag) / 11) ** 2, 1 - lag / 12))
    run = partial(ju.schmidt_phillips, unemployment, trend=trend, bandwidth=11, pvalue=None)
    found = [run().stat * np.sqrt(theirs / ours), run(statistic="rho").stat * theirs / ours]
    np.testing.assert_allclose(found, urca, rtol=1e-8)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_ng_perron_equals_numpy(mixed, trend):
    cbar, run = (
        reference.CBAR[trend],
        partial(ju.ng_perron, mixed, trend=trend, lags=2, pvalue=None),
    )
    found = np.transpose([run(statistic=name).stat for name in ("MZa", "MZt", "MSB", "MPT")])
    for y, row in zip(trimmed(mixed), found, strict=True):
        u, n = reference.gls(y, trend, cbar)[0], len(y)
        s2, k = reference.dickey_fuller(u, "n", 2)[2], (u[:-1] ** 2).sum() / n**2
        mza, msb = (u[-1] ** 2 / n - s2) / (2 * k), np.sqrt(k / s2)
        mpt = (cbar**2 * k + (-cbar if trend == "c" else 1 - cbar) * u[-1] ** 2 / n) / s2
        np.testing.assert_allclose(row, [mza, mza * msb, msb, mpt], rtol=1e-8)


@pytest.mark.parametrize(
    ("options", "uroot"),
    [
        (
            {"period": 4, "lags": 2},
            [-0.8782978265, -3.8985029921, 30.7991800075, 27.5868251516, 21.0212643210],
        ),
        (
            {"period": 12, "trend": "ct", "seasonal_dummies": False, "lags": 0},
            [
                -2.3144033890,
                -2.7735578163,
                5.8127233190,
                4.7474772037,
                15.1537263604,
                11.2299769128,
                14.6899662742,
                45.7654145075,
                43.1837954429,
            ],
        ),
        (
            {"period": 7, "seasonal_dummies": False, "lags": 1},
            [
                -0.6281493461,
                9.5484836562,
                9.5028999614,
                15.6760788246,
                12.4415997389,
                10.7536808816,
            ],
        ),
    ],
)
def test_hegy_equals_uroot(production, options, uroot):
    found = ju.hegy(production, pvalue=None, **options)
    order = sorted(found.labels, key=lambda label: label not in ("0", "pi"))  # t-ratios first
    np.testing.assert_allclose([found[label].stat for label in order], uroot, rtol=1e-8)


def test_hegy_chooses_uroots_lags(production):
    found = ju.hegy(np.diff(production), period=4, trend="ct", max_lags=6, pvalue=None)
    assert found.lags == 1
    expected = [-6.6835932960, 30.8403605117, -3.8980279557, 27.6167297203, 35.0747052599]
    np.testing.assert_allclose(found.stat, expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("options", "uroot"),
    [
        ({"period": 4}, [0.2616117518, 0.1799163432, 0.4312445737]),
        (
            {"period": 12, "lags": 1, "bandwidth": 5},
            [
                0.1974537481,
                0.4129488514,
                0.2879450134,
                0.2585455024,
                0.1294665172,
                0.1665594529,
                1.4970096314,
            ],
        ),
        ({"period": 7, "trend": "ct"}, [0.1752479547, 0.2966328485, 0.3424370017, 1.1068310498]),
    ],
)
def test_canova_hansen_equals_uroot(production, options, uroot):
    found = ju.canova_hansen(np.diff(production), pvalue=None, **options)
    np.testing.assert_allclose(found.stat, uroot, rtol=1e-8)


@pytest.mark.parametrize(("trend", "lags"), [("c", 0), ("c", 1), ("ct", 2)])
def test_leybourne_mccabe_equals_statsmodels(trend, lags):
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(6, 120)) + np.arange(6)[:, None] / 8 * rng.normal(size=120).cumsum()
    batch = lfilter([1], [1, -0.5], shocks)
    with warnings.catch_warnings(action="ignore"):
        peers = [stattools.leybourne(y, lags, trend, "mle")[0] for y in batch]
    found = ju.leybourne_mccabe(batch, trend=trend, lags=lags, pvalue=None)
    same = np.isclose(found.stat, peers, rtol=1e-3 if lags else 1e-8)  # their optimiser's precision
    assert same.sum() >= 5
    for y in batch[~same]:  # where it stopped at a lower peak
        ours = ju.fit_arma(y, ar=lags, ma=1, integrated=True, trend=trend).log_likelihood
        theirs = ARIMA(
            y, order=(lags, 1, 1), trend="t" * (trend == "ct") or "n", enforce_invertibility=False
        )
        assert ours > theirs.fit().llf + 0.01


@pytest.mark.parametrize("period", [7, 24])
def test_the_two_bases_of_canova_hansen_agree(period, monkeypatch):
    y = np.random.default_rng(0).normal(size=(3, 200))
    y[1, :13] = np.nan
    found = []
    for few in (0, period):
        monkeypatch.setattr("jaxur.unitroot.canova_hansen.FEW_SEASONS", few)
        found.append(ju.canova_hansen(y, period=period, trend="ct", lags=1, pvalue=None).stat)
    np.testing.assert_allclose(*found, rtol=1e-10)
