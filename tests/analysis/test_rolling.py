"""A test on each window is the test on that slice of the data."""

import tracemalloc
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from reference import walks

import jaxur as ju
from jaxur.analysis import moving_windows

close = np.testing.assert_allclose
FRAME = pd.DataFrame(
    walks(0, 3, 90).T, pd.period_range("2000Q1", periods=90, freq="Q"), list("abc")
)


@pytest.fixture(autouse=True)
def _several_slabs(monkeypatch, request):
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(moving_windows, "_VALUES_AT_ONCE", 600)


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize(
    "test",
    [
        ju.adf,
        partial(ju.hegy, period=4),
        ju.zivot_andrews,
        ju.sadf,
        partial(ju.johansen, trend="rc"),
        ju.engle_granger,
        partial(ju.engle_granger, vector=pd.Series({"c": 1, "a": -1, "b": 0})),
    ],
)
def test_each_window_gets_the_test_of_its_rows(test, expanding):
    found = ju.rolling(test, FRAME[::-1], window=50, step=6, expanding=expanding)
    assert found.dates.tolist() == FRAME.index[49::6].tolist()
    for i, stop in enumerate(range(50, 91, 6)):
        one = test(FRAME.iloc[0 if expanding else stop - 50 : stop])
        for name in ("stat", "pvalue", "lags", "nobs", "status"):
            close(getattr(found, name)[..., i], getattr(one, name), rtol=1e-8)
        close(found.critical_value([0.01, 0.1])[..., i, :], one.critical_value([0.01, 0.1]))
        if one.break_index is not None:
            assert found.results.break_date[:, i].tolist() == one.break_date.tolist()
    table = found.to_frame()
    close(
        table.xs(FRAME.index[85], level="date")["stat"]
        if table.index.nlevels > 1
        else table["stat"].iloc[-1],
        np.ravel(one.stat),
    )
    assert all(text in str(found) for text in ("2012Q2", "for one window"))


def test_regressors_are_cut_with_the_series():
    found = ju.rolling(ju.engle_granger, FRAME["a"], x=FRAME[["b"]][::-1], window=60, step=30)
    close(found.results.vector[1], ju.engle_granger(FRAME.iloc[30:, :2]).vector)
    assert found.results.variables == ("a", "b")


def test_bad_windows_draw_one_warning_and_leave_the_rest_alone():
    y = np.where(np.arange(90) == 25, np.nan, walks(1, 90))
    with pytest.warns(ju.DataWarning, match="3 of 7 windows.*\n.*up to 29") as caught:
        found = ju.rolling(ju.kpss, y, window=30, step=10)
    assert len(caught) == 1
    assert found.status.tolist() == [ju.Status.GAP] * 3 + [0] * 4
    assert not found.reject(0.999)[:3].any()


@pytest.mark.parametrize(
    ("test", "settings", "named"),
    [
        (ju.adf, {"window": 91}, "window must be at most the 90"),
        (partial(ju.adf, lags=8), {"window": 12}, "window must be at least 20"),
        (ju.adf, {"window": 30, "step": 0}, "step"),
        (ju.hadri, {"window": 30}, "a series or a system"),
        (np.mean, {"window": 30}, "custom_test"),
    ],
)
def test_a_wrong_argument_is_named(test, settings, named):
    with pytest.raises(ValueError, match=named):
        ju.rolling(test, FRAME, **settings)


def test_the_plot_has_the_statistic_of_the_series_and_label():
    found = ju.rolling(ju.hegy, FRAME, window=60, step=10, period=4)
    ax = found.plot(series="b", label=found.labels[2])
    close(ax.lines[0].get_ydata(), found.stat[1, 2])


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("expanding", [False, True])
def test_jit_and_vmap(expanding, monkeypatch):
    monkeypatch.setattr(moving_windows, "_VALUES_AT_ONCE", 200)
    roll = partial(ju.rolling, partial(ju.adf, lags=1), window=50, step=6, expanding=expanding)
    y = walks(2, 2, 90)
    close(jax.jit(jax.vmap(roll))(y).pvalue, roll(y).pvalue, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.heavy
def test_the_windows_are_never_all_in_memory():
    y, window = walks(3, 22_000), 2000
    tracemalloc.start()
    found = ju.rolling(ju.adf, y, window=window, lags=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * found.stat.size * window / 4
    close(found.stat[-1], ju.adf(y[-window:], lags=0).stat)


@pytest.mark.slow
@pytest.mark.heavy
@pytest.mark.parametrize(
    ("test", "shape", "expanding"),
    [
        (partial(ju.adf, lags=0), (), False),
        pytest.param(partial(ju.adf, lags=0), (), True, marks=pytest.mark.sweep),
        pytest.param(partial(ju.johansen, trend="rc"), (2,), False, marks=pytest.mark.sweep),
    ],
)
def test_the_band_holds_over_all_windows(test, shape, expanding):
    reps = 2000
    y = np.moveaxis(walks(4, reps, *shape, 120), -1, 1)
    found = ju.rolling(test, y, window=40, step=4, expanding=expanding)
    beyond = found.stat > found.band() if shape else found.stat < found.band()
    rates = [
        own.reshape(reps, -1, own.shape[-1])[:, 0].any(1).mean() for own in (beyond, found.reject())
    ]
    assert abs(rates[0] - 0.05) < 3.5 * (0.05 * 0.95 * 2 / reps) ** 0.5
    assert rates[1] > 0.15


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize(
    "estimator", [ju.dynamic_ols, ju.fully_modified_ols, ju.canonical_cointegrating_regression]
)
def test_each_window_gets_the_estimates_of_its_rows(estimator, expanding):
    exog = pd.Series(np.arange(90) % 4 == 0, FRAME.index, float, "spring")
    settings = {"window": 50, "step": 10, "expanding": expanding}
    found = ju.rolling(estimator, FRAME["a"], x=FRAME[["b", "c"]], exog=exog, **settings)
    assert found.labels == ("constant", "b", "c", "spring")
    for i, end in enumerate(range(50, 91, 10)):
        rows = slice(0 if expanding else end - 50, end)
        fit = estimator(FRAME.iloc[rows], exog=exog.iloc[rows])
        close([found.coefficients[:, i], found.se[:, i]], [fit.coefficients, fit.se])
    close(found.plot().lines[0].get_ydata(), found.to_frame().xs("b", level=1)["coefficient"])


def test_a_rolling_vecm_and_ardl_name_their_figures():
    found = ju.rolling(ju.vecm, FRAME, window=50, step=10, lags="aic", expanding=True)
    fit = ju.vecm(FRAME, lags="aic")
    assert found.labels[:3] == ("weight of b", "weight of c", "loading of a")
    close(found.coefficients[:, -1], np.r_[fit.vectors[1:, 0], fit.loadings[:, 0]])
    long_run = ju.rolling(ju.ardl, FRAME, window=30, step=20, expanding=True).results.long_run
    assert long_run.labels == ("constant", "b", "c")
    close(long_run.coefficients[-1], ju.ardl(FRAME).long_run.coefficients)


def test_what_a_rolling_estimator_refuses():
    with pytest.raises(ValueError, match="breaks cannot go with rolling"):
        ju.rolling(ju.vecm, FRAME, window=50, trend="rc", breaks=40)
    with pytest.raises(ValueError, match="window=5 is too short"):
        ju.rolling(ju.dynamic_ols, FRAME, window=5)
