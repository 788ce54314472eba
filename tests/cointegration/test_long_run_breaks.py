"""Shifts in a relation: regressors for them, their estimates, and the rank tests with breaks."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from arch.unitroot.cointegration import CanonicalCointegratingReg
from lag_references import ols

import jaxur as ju
from jaxur.cointegration.rank import break_law
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.runtime.pytree import Static

close = partial(np.testing.assert_allclose, rtol=1e-7)
MONEY = ju.datasets.danish_money()
EFFICIENT = (ju.dynamic_ols, ju.fully_modified_ols, ju.canonical_cointegrating_regression)


def walks(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape).cumsum(-2)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_canonical_regression_is_that_of_arch(trend):
    peer = CanonicalCointegratingReg(MONEY["money"], MONEY.iloc[:, 1:], trend).fit(bandwidth=3)
    fit = ju.canonical_cointegrating_regression(MONEY, trend=trend, bandwidth=3)
    close(fit.coefficients[-3:], peer.params.iloc[:3])
    close(fit.se[-3:], peer.std_errors.iloc[:3])


@pytest.mark.parametrize("estimator", EFFICIENT)
def test_a_shift_in_y_goes_wholly_to_its_dummy(estimator):
    step = (MONEY.index > "1983Q1") * 1.0
    before, after = (
        estimator(MONEY.assign(money=MONEY["money"] + size * step), exog=step) for size in (0, 2)
    )
    close(after.coefficients - before.coefficients, [0, 0, 0, 0, 2], atol=1e-7)
    close(after.se, before.se)


def test_dynamic_ols_gives_exog_no_leads_or_lags():
    y, step, t = walks(0, 60, 2), np.arange(60) > 30, np.arange(2, 59)
    changes = np.diff(y[:, 1], prepend=0)
    x = np.c_[np.ones(57), y[t, 1], step[t], changes[t - 1], changes[t], changes[t + 1]]
    close(ju.dynamic_ols(y, lags=1, exog=step).coefficients, ols(y[t, 0], x)[0][:3])


@pytest.mark.parametrize(("model", "shifting"), [("level", 1), ("regime", 3)])
def test_gregory_hansen_gives_the_relation_at_its_date(model, shifting):
    y = walks(1, 70, 3) + 10
    result = ju.gregory_hansen(y, model=model, pvalue=None)
    x = np.c_[np.ones(70), y[:, 1:]]
    after = (np.arange(70) > result.break_index)[:, None]
    b, _, errors = ols(y[:, 0], np.c_[x, x[:, :shifting] * after])
    close(result.coefficients, b)
    close(result.residuals, errors, atol=1e-9)


def test_johansen_and_vecm_with_a_break_are_those_of_gretl():
    """gretl had the shift as a restricted regressor, and dummies for the two periods after it."""
    traces = {"rc": [62.498, 26.815, 13.116, 5.5980], "rt": [78.307, 41.292, 18.260, 6.6742]}
    for trend, expected in traces.items():
        found = ju.johansen(MONEY, trend=trend, breaks="1983Q1", pvalue=None)
        close(found.stat, expected, rtol=5e-5)
    fit = ju.vecm(MONEY, trend="rt", breaks=[36])
    close(fit.vectors[:, 0], [1, -41.284, -276.35, -55.122], rtol=5e-5)
    close(fit.restricted[:, 0], [0.50577, -1.5296], rtol=5e-5)
    close(fit.log_likelihood, 656.53967)


@pytest.mark.parametrize("trend", ["rc", "rt"])
def test_the_rank_tests_ignore_the_shifts_that_they_allow(trend):
    y, time = walks(2, 80, 3), np.arange(80)[:, None]
    shifted = y + 5 * (time > 25) * [[1, -2, 3]] + (trend == "rt") * np.maximum(time - 50, 0)
    test = partial(ju.johansen, trend=trend, breaks=[25, 50], lags=2, pvalue=None)
    close(test(shifted).stat, test(y).stat)
    padded = np.pad(y, ((4, 2), (0, 0)), constant_values=np.nan)
    close(test(padded, breaks=[29, 54]).stat, test(y).stat)


@pytest.mark.parametrize("trend", ["rc", "rt"])
def test_a_forecast_goes_on_from_the_last_regime(trend):
    y = walks(3, 61, 2)
    fit, time = ju.vecm(y[:-1], trend=trend, breaks=30), 60
    tied = [1, 1] if trend == "rc" else [time, time - 30]
    error = y[-2] @ fit.vectors + tied @ fit.restricted
    change = fit.loadings @ error + fit.short_run[0] @ (y[-2] - y[-3]) + fit.deterministic.sum(1)
    close(fit.forecast(1).mean[0], y[-2] + change)


@pytest.mark.parametrize("trend", ["rc", "rt"])
def test_the_simulation_computes_the_statistic_of_the_test(trend):
    y, model = walks(4, 3, 50, 2), Terms(trend, breaks=Static((15, 30)))
    gains = break_law.null_statistics(model, 1, np.zeros((0, 50)), np.diff(y, axis=1, prepend=0).mT)
    found = ju.johansen(y, trend=trend, breaks=[15, 30], pvalue=None)
    close(gains[0, -1] * found.nobs, found.stat[:, 0])


@pytest.mark.heavy
@pytest.mark.sweep
@pytest.mark.parametrize("trend", ["rc", "rt"])
def test_the_size_with_a_break(trend):
    size = ju.johansen(walks(5, 6000, 40, 3), trend=trend, breaks=15).reject()[:, 0].mean()
    close(size, 0.05, atol=3 * (0.0475 * (1 / 6000 + 1 / 40_000)) ** 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": "1983Q1", "trend": "c"}, "with breaks, trend must be"),
        ({"breaks": "1999Q1"}, "from 1974Q1 to 1987Q3"),
        ({"breaks": ["1980Q1", "1980Q3"]}, "a regime of 2 observations"),
        ({"breaks": [20, 20]}, "distinct"),
    ],
)
@pytest.mark.parametrize("function", [ju.johansen, ju.vecm])
def test_a_bad_break_is_named(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(MONEY, **{"trend": "rc"} | options)


@pytest.mark.parametrize("date", ["1983Q1", pd.Period("1983Q1")])
@pytest.mark.parametrize("frequency", ["QS", "QS-OCT", "QE"])
def test_a_quarter_is_the_calendar_s_whatever_the_index(frequency, date):
    dated = MONEY.set_axis(pd.date_range("1974-01-01", periods=55, freq=frequency, tz="CET"))
    found, expected = (ju.vecm(y, trend="rc", breaks=at) for y, at in ((dated, date), (MONEY, 36)))
    close(found.log_likelihood, expected.log_likelihood)


def test_a_dummy_outside_the_sample_of_a_lag_search_does_not_change_its_choice():
    steps = np.random.default_rng(0).normal(size=(200, 2))
    x, time = steps[:, 1].cumsum(), np.arange(200)
    y = x + 2 * np.roll(steps[:, 1], 2) + 2 * np.roll(steps[:, 1], -2) + 0.3 * steps[:, 0]
    for exog in (time >= 190, time == 5, np.c_[time > 8, time > 5, time > 100]):
        fit = ju.dynamic_ols(y, x, exog=exog)
        assert (fit.lags, fit.leads) == (2, 2)
    early = np.arange(55) == 3
    assert ju.vecm(MONEY, lags="aic", exog=early).lags == ju.vecm(MONEY, lags="aic").lags == 1
    assert ju.johansen(MONEY, lags="aic", exog=early, pvalue=None).lags == 1
    assert ju.ardl(MONEY, order="bic", exog=early, pvalue=None).order.tolist() == [3, 1, 0, 0]


@pytest.mark.slow
def test_the_bounds_are_simulated_with_such_a_dummy_beside_a_step():
    exog = np.c_[np.arange(55) == 3, np.arange(55) > 36]
    assert np.isfinite(ju.ardl(MONEY, order="bic", exog=exog).bounds.pvalues).all()


@pytest.mark.parametrize("function", [ju.ardl, ju.vecm, *EFFICIENT])
@pytest.mark.parametrize("place", [0, -1])
def test_a_dummy_that_the_fit_never_sees_is_named(function, place):
    strike = pd.Series(np.arange(55) == place, MONEY.index, float, "strike")
    with pytest.raises(ValueError, match="'strike' of exog: it does not vary"):
        function(MONEY, exog=strike)
