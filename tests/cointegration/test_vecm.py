"""Johansen's tests, the VECM and the choice of its order, against gretl, urca and statsmodels."""

import numpy as np
import pytest
from statsmodels.tsa.vector_ar import vecm as sm
from systems import cointegrated

import jaxur as ju

close = np.testing.assert_allclose
slow = pytest.mark.slow
DANISH = ju.datasets.danish_money()

# From gretl's johansen on the Danish data: the trace with orders 1 and 3, and the maximum
# eigenvalue with order 2, seasonal dummies and a dummy for 1983Q1.
GRETL = {
    "n": [
        [39.180183324, 19.964862194, 9.557977498, 0.873481520],
        [27.981238575, 12.813883380, 3.821037167, 1.397499250],
        [16.098026992, 7.743383518, 3.340928329, 0.534719340],
    ],
    "rc": [
        [57.274787609, 26.220067840, 10.620528736, 1.036395746],
        [51.358932626, 22.001679565, 8.408424427, 2.089133747],
        [30.182270898, 10.205994202, 6.313641174, 0.557158465],
    ],
    "c": [
        [54.802674242, 25.016785545, 9.992746382, 0.468460580],
        [49.724206956, 20.721624979, 7.163172156, 1.163752514],
        [28.908063541, 10.187601176, 6.067420046, 0.036696930],
    ],
    "rt": [
        [71.359853894, 38.976326593, 17.661619064, 4.030034233],
        [57.676847821, 28.072104114, 14.351418156, 3.361867578],
        [29.408026396, 14.873221606, 8.614316285, 0.447971233],
    ],
    "ct": [
        [69.933344720, 38.272928584, 17.104233970, 3.551412568],
        [56.612239577, 27.065454602, 13.391732237, 2.721369345],
        [29.169682168, 14.734629456, 8.478611931, 0.263440815],
    ],
}


@pytest.mark.parametrize(
    "trend", ["rc", *(pytest.param(t, marks=slow) for t in GRETL if t != "rc")]
)
def test_the_statistics_are_gretls(trend):
    dummy = (DANISH.index == "1983Q1").astype(float)
    cases = [{"lags": 0}, {"lags": 2}, {"period": 4, "exog": dummy, "statistic": "max_eigen"}]
    for options, expected in zip(cases, GRETL[trend], strict=True):
        close(ju.johansen(DANISH, trend=trend, pvalue=None, **options).stat, expected, atol=1e-7)


def test_the_vectors_are_statsmodels_with_a_stated_sign():
    y = cointegrated(0)
    found, peer = ju.johansen(y, lags=2), sm.coint_johansen(y, 0, 2)
    close(found.eigenvalues, peer.eig, 1e-8)
    close(found.vectors, peer.evec * np.sign(peer.evec[:1]), 1e-7)
    assert found.rank() == 1
    assert "The rank chosen at 5% is 1" in str(found)
    assert found["rank <= 1"].pvalue == found.pvalue[1]


CASES = {"n": "n", "rc": "ci", "c": "co", "rt": "coli", "ct": "colo"}


@pytest.mark.parametrize(
    "trend", ["rc", *(pytest.param(t, marks=slow) for t in CASES if t != "rc")]
)
def test_the_estimates_are_statsmodels(trend):
    y, x = cointegrated(1, 120, 4), np.random.default_rng(0).normal(size=(125, 1))
    fit = ju.vecm(y, rank=2, trend=trend, lags=2, period=4, exog=x[:120])
    peer = sm.VECM(
        y, x[:120], k_ar_diff=2, coint_rank=2, deterministic=CASES[trend], seasons=4
    ).fit()
    forecast = fit.forecast(5, exog=x[120:], coverage=0.9)
    # statsmodels lists these by rows and then fills its matrix by columns.
    peer_se = peer.stderr_coint[2:].ravel("F").reshape(-1, 2)
    pairs = [
        (fit.loadings, peer.alpha),
        (fit.loadings_se, peer.stderr_alpha),
        (fit.vectors, peer.beta),
        (np.vstack([fit.vectors_se, fit.restricted_se])[2:], peer_se),
        (np.hstack(fit.short_run), peer.gamma),
        (np.hstack(fit.short_run_se), peer.stderr_gamma),
        (fit.restricted, peer.det_coef_coint),
        (fit.deterministic[:, -1], peer.det_coef[:, -1]),
        (fit.deterministic_se[:, -1], peer.stderr_det_coef[:, -1]),
        (fit.covariance, peer.sigma_u),
        (fit.log_likelihood, peer.llf),
        (fit.residuals[3:], peer.resid),
        (fit.to_var(), peer.var_rep),
        (fit.impulse_response(6), peer.ma_rep(6)),
        (fit.impulse_response(6, orthogonal=True), peer.orth_ma_rep(6)),
        (fit.raw_loadings @ fit.raw_vectors.T, peer.alpha @ peer.beta.T),
        ((forecast.mean, forecast.lower, forecast.upper), peer.predict(5, 0.1, x[120:])),
    ]
    if trend == "c":
        pairs.append((fit.deterministic_se[:, 0], peer.stderr_det_coef[:, 0]))
    for i, (ours, theirs) in enumerate(pairs):
        close(ours, theirs, 1e-6, 1e-8, err_msg=str(i))
    assert fit.to_frame().loc[("y2", "d y3 lag 2"), "coefficient"] == fit.short_run[1, 1, 2]
    assert "vector 2" in str(fit)


@slow
@pytest.mark.parametrize("rank", [0, 3])
def test_the_extreme_ranks_are_vars(rank):
    from statsmodels.tsa.api import VAR

    y = cointegrated(2)
    fit, peer = ju.vecm(y, rank=rank), VAR(y).fit(2) if rank else VAR(np.diff(y, axis=0)).fit(1)
    close(fit.to_var() if rank else fit.short_run, peer.coefs, 1e-7)
    close(fit.log_likelihood, peer.llf)
    close(fit.long_run_impact(), fit.impulse_response(20_000)[-1], atol=1e-7)
    assert fit.common_trends().shape == (120, 3 - rank)
    assert "Rank" in str(fit)


@slow
def test_two_steps_are_two_regressions():
    y = cointegrated(3)
    fit, first = ju.vecm(y, method="two-step", trend="rc", lags=0), ju.engle_granger(y, pvalue=None)
    close(fit.vectors[:, 0], first.vector)
    close(fit.restricted[0], -first.deterministic)
    error = first.residuals[:-1]
    close(fit.loadings[:, 0], error @ np.diff(y, axis=0) / (error @ error))
    assert np.isnan(fit.vectors_se).all()


def test_restrictions_are_urcas():
    """blrtest, alrtest, ablrtest and bh5lrtest on ca.jo(ecdet="const", K=2, season=4)."""
    fit = ju.vecm(DANISH, rank=2, trend="rc", period=4)
    h, a = np.array([[1, -1, 0, 0], [0, 0, 1, -1]]).T, np.eye(4)[:, :3]
    cases = [
        ({"vectors": h}, 8.850441647, 4),
        ({"loadings": a}, 6.235587173, 2),
        ({"vectors": h, "loadings": a}, 14.454856768, 6),
        ({"known": [1, -1, 5, -5, -6]}, 8.522642184, 3),
    ]
    for restriction, stat, df in cases:
        found = fit.test_restriction(**restriction)
        close(found.stat, stat, 1e-7)
        assert found.df == df
    close(found.pvalue, 0.03635933239, 1e-7)
    own = fit.test_restriction(known=np.vstack([fit.vectors, fit.restricted]))
    close(own.stat, 0, atol=1e-8)
    close(own.loadings, fit.loadings, 1e-7)
    assert not fit.test_restriction(loadings=a).loadings[3].any()
    with pytest.raises(ValueError, match="at least 2 columns"):
        fit.test_restriction(loadings=a[:, :1])


@slow
def test_a_model_converts_and_simulates():
    model = ju.VECM([-0.3, 0.1, 0], [1, -2, 0.5], 0.3 * np.eye(3), np.eye(3) + 0.5, [0.1, 0, 0.2])
    back = ju.VECM.from_var(model.to_var())
    close(back.impact, model.impact, atol=1e-14)
    close(back.short_run, model.short_run, atol=1e-14)
    assert back.loadings.shape == (3, 1)
    close(model.long_run_impact(), model.impulse_response(300)[-1], atol=1e-10)

    y = ju.simulate(lambda y: y, 5000, process=model, reps=1).stat[0]
    fit = ju.vecm(y)
    for name in ("loadings", "vectors", "short_run"):
        assert (
            abs(getattr(fit, name) - getattr(model, name)) <= 4 * getattr(fit, f"{name}_se")
        ).all()
    close(fit.covariance, model.covariance, atol=4 * 1.5 * (2 / 5000) ** 0.5)
    # Less its common trends, and its drift, each series is stationary.
    assert ju.adf((y[:, 1:] - fit.common_trends()).T, trend="ct", lags=4).reject(0.001).all()
    with pytest.raises(ValueError, match="rank must be at least 1"):
        ju.VECM.from_var(model.to_var(), rank=0)
    with pytest.raises(ValueError, match="positive definite"):
        ju.VECM([-0.5, 0], [1, -1], covariance=np.ones((2, 2)))


def _plain_criteria(y, lags, rank, most):
    """The formulas of select_order, with a constant."""
    y, m = y[most - lags :], y.shape[1]
    fit, dy = (
        sm.VECM(y, k_ar_diff=lags, coint_rank=rank, deterministic="co").fit(),
        np.diff(y, axis=0),
    )
    n, levels, precision = len(y) - 1 - lags, y[lags:-1], np.linalg.inv(fit.sigma_u)
    u = np.hstack([levels @ fit.beta, *(dy[lags - j : -j] for j in range(1, lags + 1))])
    u, y2 = u - u.mean(0), (levels - levels.mean(0))[:, rank:]
    parts = (
        fit.sigma_u,
        np.kron(precision, u.T @ u),
        np.kron(fit.alpha.T @ precision @ fit.alpha, y2.T @ y2),
    )
    omega, first, second = (np.linalg.slogdet(part)[1] for part in parts)
    k = m * rank + rank * (m - rank) + m**2 * lags
    return omega + 2 * k / n, omega + k * np.log(n) / n, omega + (first + second) / n


def test_the_criteria_are_their_formulas():
    y = cointegrated(4) * [1, 30, 0.01]
    found = ju.select_order(y, max_lags=3)
    for lags, rank in np.ndindex(4, 4):
        if lags or rank:
            ours = [grid[lags, rank] for grid in (found.aic, found.bic, found.pic)]
            close(ours, _plain_criteria(y, lags, rank, 3), 1e-7, 1e-9)
    assert found.bic[found.lags, found.rank] == found.bic.min()
    assert found.to_frame().shape == (16, 4)
    assert "PIC" in str(found)


@slow
@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_a_lag_rule_picks_the_order_of_the_var(rule):
    from statsmodels.tsa.api import VAR

    batch = np.stack([cointegrated(seed) for seed in range(8)])
    found, fit = ju.johansen(batch, lags=rule, max_lags=3), ju.vecm(batch, lags=rule, max_lags=3)
    for i, y in enumerate(batch):
        lags = int(np.argmin(VAR(y).select_order(4).ics[rule][1:]))
        assert found.lags[i] == fit.lags[i] == lags
        close(found.pvalue[i], ju.johansen(y, lags=lags).pvalue, 1e-7)
        close(fit.forecast(3).mean[i], ju.vecm(y, lags=lags).forecast(3).mean, 1e-7)
