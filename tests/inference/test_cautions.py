"""Figures that are computed as asked, with a word on why they should not be trusted."""

import copy
import pickle
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from arch.unitroot import ADF
from reference import walks

import jaxur as ju


def test_a_default_search_in_a_short_series_warns_and_is_still_archs():
    y = walks(0, 200, 19)
    with pytest.warns(ju.DataWarning, match="takes 7 lags of 19 observations.*max_lags=3"):
        found = ju.adf(y)
    worst = y[found.stat.argmin()]
    assert found.stat.min() == pytest.approx(ADF(worst).stat)
    assert found.stat.min() < -7 < -5 < ju.adf(y, max_lags=3).stat.min()
    assert ju.adf(worst, lags=7).lags == 7  # as asked
    for test in (ju.adf, ju.verdict):
        with pytest.warns(ju.DataWarning, match="in y, lags='aic' takes 7 lags"):
            test(y[found.lags == 7][0])


@pytest.mark.parametrize("place", [0, 17, 39])
def test_one_huge_value_is_named(place):
    rates = pd.DataFrame(5 + walks(1, 8, 40).T / 5, pd.RangeIndex(1980, 2020, name="year"))
    rates = rates.add_prefix("r")
    rates.iloc[place, 2] = 8934567
    cause = f"'r2', the value 8934567 at {1980 + place}"
    with pytest.warns(ju.DataWarning, match=cause):
        panel = ju.im_pesaran_shin(rates, lags=0)
    assert panel.units.status[2] == ju.Status.OUTLIER
    assert panel.stat == pytest.approx(ju.im_pesaran_shin(rates.drop(columns="r2"), lags=0).stat)
    for test in (partial(ju.adf, lags=0), ju.kpss, ju.johansen):
        with pytest.warns(ju.DataWarning, match=cause):
            assert "serial correlation" not in str(test(rates))


@pytest.mark.parametrize("test", [ju.cips, ju.panic, ju.pesaran_cd, partial(ju.hadri, demean=True)])
def test_a_unit_with_a_code_for_missing_has_no_say_in_the_others(test):
    y = walks(2, 12, 40)
    y[0, [5, 9]] = -9999
    with pytest.warns(ju.DataWarning, match="in unit 0, the value -9999 at position 5"):
        found = test(y)
    assert found.stat == pytest.approx(test(np.where(y[:, 5:6] < -999, np.nan, y)[1:]).stat, 1e-2)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_it_is_left_out_under_jit_too():
    y = walks(2, 8, 40)
    y[0, 0] = 1e7
    found = jax.jit(partial(ju.breitung, lags=0, pvalue=None))(y)
    assert found.units.status[0] == ju.Status.OUTLIER
    assert float(found.stat) == pytest.approx(ju.breitung(y[1:], lags=0).stat)


@pytest.mark.parametrize("codes", [(-999, -99), (-99, -88), (999, 998), (-999, 9999)])
def test_two_codes_do_not_hide_each_other(codes):
    y = 0.05 + walks(2, 12, 40) / 500
    y[3, [0, 20]] = codes
    with pytest.warns(ju.DataWarning, match=f"in unit 3, the value {codes[0]} at position 0"):
        assert ju.im_pesaran_shin(y, lags=0).count == 11


@pytest.mark.slow
@pytest.mark.parametrize(
    "function",
    [
        partial(ju.root_interval, lags=0, reps=500),
        partial(ju.regression_of, ju.adf),
        partial(ju.fit_arma, ar=1, method="least-squares"),
        *(ju.ljung_box, ju.ols, ju.dynamic_ols, ju.vecm, ju.select_order, ju.screen_pairs),
    ],
)
def test_the_estimators_name_it_too(function):
    frame = pd.DataFrame(walks(1, 2, 40).T, columns=["a", "b"])
    frame.loc[7, "b"] = 8934567
    with pytest.warns(ju.DataWarning, match="'b', the value 8934567 at 7"):
        function(frame)


def test_a_large_batch_has_its_most_extreme_series_looked_at():
    y = walks(3, 700, 100)
    y[456, 0] = 1e7
    with pytest.warns(ju.DataWarning, match="in series 456, the value 10000000 at position 0"):
        ju.adf(y, lags=0)


def test_jumps_spikes_and_heavy_tails_are_no_outliers():
    time, y = np.arange(100), walks(4, 100)
    tails = np.random.default_rng(0).standard_t(2, (50, 100))
    shapes = [y + 1e5 * (time > 50), y * 2.0**time, 1.0 * (time % 40 == 0)]
    assert (ju.kpss(np.vstack([shapes, tails])).status == 0).all()


def with_ma_errors(*shape):
    return walks(5, *shape) + 4 * np.diff(walks(6, *shape[:-1], shape[-1] + 1))


@pytest.mark.parametrize(
    "run",
    [
        lambda: ju.adf(with_ma_errors(3, 100), lags=0),
        lambda: ju.verdict(with_ma_errors(100), lags=0),
        lambda: ju.im_pesaran_shin(with_ma_errors(8, 60), lags=0),
        lambda: ju.johansen(with_ma_errors(2, 100).T)["rank <= 0"],
        lambda: ju.engle_granger(with_ma_errors(2, 100).T, vector=[1, -1], lags=0),
        lambda: ju.westerlund(*with_ma_errors(2, 8, 60), lags=0, statistic="all"),
    ],
)
def test_the_advice_of_a_robust_pvalue_outlasts_a_copy(run):
    for clone in (copy.deepcopy, copy.copy, lambda r: pickle.loads(pickle.dumps(r))):
        twice = clone(clone(result := run()))
        assert 'use pvalue="robust"' in str(twice)
        assert str(twice) == str(result)


def test_a_pickle_holds_none_of_the_data():
    y = with_ma_errors(100)
    assert y[50].tobytes() not in pickle.dumps(ju.adf(y, lags=0))


def test_the_advice_for_a_short_series_names_options_that_the_function_has():
    with pytest.raises(ValueError, match="use more observations, or a smaller bandwidth"):
        ju.kpss(walks(0, 8), bandwidth=7)
    with pytest.raises(ValueError, match=r"use more observations \(it has 3"):
        ju.adf(walks(0, 3), lags=0)
