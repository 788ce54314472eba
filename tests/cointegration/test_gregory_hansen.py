"""The Gregory-Hansen tests, against arch on the residuals of each date and against their paper."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from arch.unitroot import ADF
from arch.unitroot.cointegration import phillips_ouliaris
from break_references import shifted_residuals
from reference import walks

import jaxur as ju

close = np.testing.assert_allclose
plain = partial(ju.gregory_hansen, pvalue=None)


@pytest.mark.parametrize("model", ["level", "trend", "regime", "regime-trend"])
def test_the_statistic_is_the_least_over_the_dates(model):
    y, *x = walks(1, 3, 50)
    residuals = list(shifted_residuals(y, np.transpose(x), model))
    stat, date = min((ADF(u, trend="n", max_lags=3).stat, date) for date, u in residuals)
    found = plain(y, np.transpose(x), model=model, lags="aic", max_lags=3)
    close(found.stat, stat, rtol=1e-9)
    assert found.break_index == date - 1


@pytest.mark.parametrize("statistic", ["zt", "za"])
def test_the_z_statistics_are_those_of_phillips_and_ouliaris(statistic):
    y, x = walks(2, 2, 50)
    settings = {"trend": "n", "test_type": statistic.title(), "bandwidth": 3}
    # The residuals are orthogonal to x, so arch's own regression leaves them as they are.
    each = (phillips_ouliaris(u, x, **settings).stat for _, u in shifted_residuals(y, x, "regime"))
    close(plain(y, x, model="regime", statistic=statistic, bandwidth=3).stat, min(each), rtol=1e-9)


def test_it_finds_and_dates_a_shift_that_hides_the_relation():
    x, noise = walks(3, 120), np.diff(walks(4, 121))
    frame = pd.DataFrame({"y": x + 12 * (np.arange(120) >= 70) + noise, "x": x}, range(1900, 2020))
    frame.iloc[:5, 1] = np.nan
    found = ju.gregory_hansen(frame["y"], frame[["x"]])
    assert (found.pvalue < 0.001, found.break_date, found.pvalue_source) == (True, 1969, "table")
    assert not ju.engle_granger(frame).reject()


def test_limits_are_near_those_of_the_papers():
    """Their 5% points, as tspdlib transcribes them."""
    published = {
        "level": (-4.61, -4.92),
        "trend": (-4.99, -5.29),
        "regime": (-4.95, -5.50),
        "regime-trend": (-5.50, -5.96),
    }
    for model, values in published.items():
        for dim, value in enumerate(values, 2):
            found = ju.gregory_hansen(walks(0, dim, 40).T, model=model, pvalue="asymptotic")
            assert abs(found.critical_value() - value) < 0.15


@pytest.mark.parametrize(
    ("bad", "named"),
    [
        ({"model": "C"}, "model"),
        ({"bandwidth": 4}, "statistic must be 'zt' or 'za'"),
        ({"statistic": "zt", "lags": 2}, "statistic must be 'adf'"),
    ],
)
def test_an_option_that_does_not_apply_is_named(bad, named):
    with pytest.raises(ValueError, match=named):
        plain(walks(0, 2, 50).T, **bad)


@pytest.mark.sweep
def test_size_between_the_lengths_of_the_table():
    reps = 10_000
    found = ju.gregory_hansen(walks(8, reps, 2, 53).mT, model="regime")
    assert abs(found.reject().mean() - 0.05) < 3.5 * (0.05 * 0.95 * (1 / reps + 1 / 20_000)) ** 0.5


def test_a_regressor_that_hardly_moves_in_one_regime_is_flagged_and_a_flat_one_is_not():
    z = np.random.default_rng(1).normal(size=(60, 2)).cumsum(0)
    stepped, pegged = z + 1e7 * np.outer(np.arange(60) > 30, [0, 1]), z.copy()
    pegged[:20, 1] = pegged[20, 1]
    test = partial(ju.gregory_hansen, lags=0, pvalue=None)
    with pytest.raises(ValueError, match="collinear"):
        test(stepped, model="regime")
    assert test(stepped, model="level").status == test(pegged, model="regime").status == 0
