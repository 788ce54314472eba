"""Rows are paired by date and columns by name, and forecasts and responses keep both."""

import pickle
from functools import partial

import chex
import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from systems import cointegrated

import jaxur as ju

slow = pytest.mark.slow
QUARTERS = pd.period_range("1990Q1", periods=120, freq="Q")
FRAME = pd.DataFrame(cointegrated(0), QUARTERS, list("abc"))
EXOG = pd.DataFrame(np.random.default_rng(1).normal(size=(120, 2)), QUARTERS, ["u", "v"])


def assert_same(found, expected):
    chex.assert_trees_all_close(jax.tree.leaves(found), jax.tree.leaves(expected), rtol=1e-9)


def with_exog(function):
    return lambda y, exog: function(y, exog=exog)


def dated(data):
    return data.set_axis(data.index.to_timestamp().rename("date"))


@pytest.mark.parametrize(
    ("function", "y", "x"),
    [
        (ju.engle_granger, FRAME["a"], FRAME[["b", "c"]]),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                (ju.ols, FRAME["a"], EXOG),
                (ju.phillips_ouliaris, FRAME["a"], FRAME[["b", "c"]]),
                (ju.dynamic_ols, FRAME["a"], FRAME[["b", "c"]]),
                (ju.fully_modified_ols, FRAME["a"], FRAME[["b", "c"]]),
                (with_exog(ju.johansen), FRAME, EXOG),
                (with_exog(ju.vecm), FRAME, EXOG),
                (with_exog(ju.select_order), FRAME, EXOG),
                (lambda y, x: ju.bootstrap(partial(ju.johansen, exog=x), y, reps=19), FRAME, EXOG),
            ]
        ),
    ],
)
def test_rows_stay_paired_as_given(function, y, x):
    expected = function(y.to_numpy(), x.to_numpy())
    for rows in (slice(None, None, -1), np.random.default_rng(0).permutation(120)):
        own, other = y.iloc[rows], x.iloc[rows]
        in_a_column = dated(other).reset_index()
        for pair in [
            (own, other.to_numpy()),
            (own.to_numpy(), other),
            (own, x),
            (own, pl.from_pandas(other)),
            (own.reset_index(drop=True), in_a_column),
            (xr.DataArray(dated(own)), other.to_numpy()),
        ]:
            assert_same(function(*pair), expected)
    for other in (x.shift(freq="Q"), x.reset_index(drop=True)):
        with pytest.raises(ValueError, match="same index"):
            function(y, other)


@slow
def test_lists_of_dated_series_are_paired_or_refused():
    y, x = [FRAME["a"][::-1], FRAME["b"][::-1]], EXOG[::-1].to_numpy()
    assert_same(ju.ols(y, x), ju.ols(FRAME[["a", "b"]], EXOG))
    with pytest.raises(ValueError, match="different orders"):
        ju.ols([FRAME["a"], y[1]], x)


@slow
def test_future_exog_is_matched_by_name():
    fit, future = ju.vecm(FRAME, exog=EXOG), EXOG[:4].shift(120, freq="Q")
    expected = fit.forecast(4, exog=future.to_numpy())
    for given in (future[["v", "u"]], future[::-1].assign(w=1.0)[["w", "v", "u"]]):
        assert_same(fit.forecast(4, exog=given), expected)
    with pytest.raises(ValueError, match="each of the names 'u', 'v'"):
        fit.forecast(4, exog=future.rename(columns={"u": "w"}))
    with pytest.warns(ju.DataWarning, match="starts at 1990Q1"):
        fit.forecast(4, exog=EXOG[:4])
    with pytest.warns(ju.DataWarning, match="taken in order"):
        fit.forecast(4, exog=future.add_prefix("next "))


@slow
def test_weights_and_fitted_models_are_matched_by_name():
    weights, fit = pd.Series({"c": 0.5, "a": 1, "b": -1}), ju.vecm(FRAME)
    assert_same(*(ju.engle_granger(FRAME, vector=v) for v in (weights, [1, -1, 0.5])))
    assert_same(*(fit.test_restriction(known=v) for v in (weights, [1, -1, 0.5])))
    models = ju.fit_arma(FRAME, ar=1, integrated=True, method="least-squares")
    turned = models.forecast(FRAME[["c", "a", "b"]], 2)
    np.testing.assert_allclose(turned.upper[[1, 2, 0]], models.forecast(FRAME, 2).upper)
    assert turned.to_frame().loc[("a", pd.Period("2020Q2")), "mean"] == turned.mean[1, 1]


@slow
def test_a_vecm_of_a_frame_labels_its_forecasts_and_responses():
    fit = pickle.loads(pickle.dumps(ju.vecm(FRAME[::-1])))
    mean, _, _, upper = forecast = fit.forecast(3)
    assert forecast.names == ("a", "b", "c")
    assert forecast.dates.equals(pd.period_range("2020Q1", periods=3, freq="Q"))
    assert forecast.to_frame().loc[(pd.Period("2020Q2"), "c"), "upper"] == upper[1, 2]
    np.testing.assert_array_equal(jax.device_get(forecast).to_frame(), forecast.to_frame())
    drawn = forecast.plot(history=FRAME["b"][::-1], column="b").lines
    np.testing.assert_array_equal(
        np.r_[drawn[0].get_ydata(), drawn[1].get_ydata()], [*FRAME["b"], *mean[:, 1]]
    )

    responses = pickle.loads(pickle.dumps(fit.impulse_response(4)))
    assert responses.to_frame().loc[(3, "a"), "b"] == responses[3, 0, 1]
    assert {type(a) for a in (responses[1:], 2 * responses, responses.sum(0))} == {np.ndarray}
    assert fit.long_run_impact().to_frame().loc["a", "c"] == fit.long_run_impact()[0, 2]
    assert fit.common_trends().to_frame().index.equals(QUARTERS)


@pytest.mark.parametrize(
    "dates",
    [
        pd.Index(pd.date_range("2000-01-31", periods=32, freq="ME").tolist()),
        pd.Index(pd.date_range("2000-01-01", periods=32, freq="MS") + pd.Timedelta(days=14)),
        pd.Index(pd.bdate_range("2020-01-01", periods=32).tolist()),
        pd.Index(range(1800, 1960, 5), name="year"),
        pd.MultiIndex.from_product([range(2000, 2008), range(1, 5)], names=["year", "quarter"]),
    ],
)
@slow
def test_forecasts_are_dated_from_the_last_observation(dates):
    y, model = pd.Series(np.arange(30.0), dates[:30]), ju.ARMA(ar=0.5)
    assert list(model.forecast(y, 2).dates) == list(dates[30:])
    assert list(model.forecast(y.mask(y > 28), 2).dates) == list(dates[29:31])
    assert model.forecast(pd.DataFrame({"a": y, "b": y.mask(y > 28)}), 2).dates is None
