"""The plots of data, their axes and dates, and how a figure is saved."""

import inspect
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import jaxur as ju

close = np.testing.assert_allclose
MONEY, OECD = ju.datasets.danish_money(), np.log(ju.datasets.oecd_consumption())
SERIES = np.log(ju.datasets.nelson_plosser()[["real_gnp", "velocity"]])
QUARTERS = list(MONEY.index.to_timestamp())


@pytest.fixture
def ax():
    yield pyplot.subplots()[1]
    pyplot.close("all")


def times(line):
    return list(pd.DatetimeIndex(line.get_xdata()))


def test_every_plot_takes_an_ax():
    plots = [
        method
        for name in ju.__all__
        if inspect.isclass(kind := getattr(ju, name))
        for own, method in inspect.getmembers(kind, inspect.isfunction)
        if own.startswith("plot")
    ]
    assert len(plots) > 30
    assert all("ax" in inspect.signature(method).parameters for method in plots)


def test_a_series_with_its_break(ax):
    result, gnp = ju.zivot_andrews(SERIES), SERIES["real_gnp"]
    data, trend, mark = result.plot_break(ax, series="real_gnp").lines
    close(data.get_data(), [gnp.index, gnp])
    assert mark.get_xdata()[0] == result.break_date[0] == 1929
    slopes = pd.Series(trend.get_ydata(), gnp.index).diff().dropna()
    close(slopes.drop(1930), slopes.iloc[0])
    assert slopes[1930] < 0
    copy = pickle.loads(pickle.dumps(result))
    with pytest.raises(ValueError, match="give the series as history="):
        copy.plot_break(series=0)
    close(copy.plot_break(series=0, history=gnp).lines[1].get_ydata(), trend.get_ydata())
    with pytest.raises(ValueError, match="'real_gnp', 'velocity'"):
        result.plot_break()
    with pytest.raises(ValueError, match="adf finds no break"):
        ju.adf(gnp).plot_break()


@pytest.mark.parametrize("function", [ju.engle_granger, ju.gregory_hansen, ju.dynamic_ols, ju.ardl])
def test_an_equilibrium_error_has_its_dates(function, ax):
    result = pickle.loads(pickle.dumps(function(MONEY.iloc[::-1, :2])))
    line = result.plot_equilibrium_error(ax).lines[0]
    close(line.get_ydata(), getattr(result, "long_run", result).residuals)
    assert times(line) == QUARTERS


@pytest.mark.parametrize(
    "options", [{"trend": "c"}, {"trend": "rc", "breaks": 30}, {"trend": "rt", "breaks": 30}]
)
def test_a_vecm_adjusts_to_its_equilibrium_errors(options, ax):
    y = np.pad(MONEY.to_numpy(), ((3, 0), (0, 0)), constant_values=np.nan)
    fit, t = ju.vecm(y, rank=2, lags=0, **options), np.r_[5:30, 33:58]
    fixed = np.c_[np.ones(len(t)), t > 30][:, : len(fit.labels)] @ fit.deterministic.T
    expected = fit.equilibrium_errors()[t - 1] @ fit.loadings.T + fixed + fit.residuals[t]
    close(y[t] - y[t - 1], expected, atol=1e-9)
    one, other = fit.plot_equilibrium_error(ax).lines[:2]
    assert one.get_linestyle() != other.get_linestyle()


def test_factors_and_slopes(ax):
    found = ju.panic(OECD["income"], factors=2, standardise=True)
    close(
        found.plot_factors(ax).lines[1].get_data(), [range(1950, 2018), found.common_factors[:, 1]]
    )
    fit = ju.mean_group(OECD)
    slopes, drawn = fit.units.to_frame()["coefficients"].droplevel(1), fit.plot_slopes()
    names = [label.get_text() for label in drawn.get_yticklabels()]
    close(drawn.lines[0].get_xdata(), slopes[names])
    assert names[0] == slopes.idxmax()


def test_a_forecast_follows_the_dates_of_its_history(ax):
    forecast = ju.vecm(MONEY).forecast(4)
    past, ahead = forecast.plot(ax, history=MONEY.iloc[:, ::-1], column="income").lines
    assert (times(past), times(ahead)) == (QUARTERS, list(forecast.dates.to_timestamp()))
    close(past.get_ydata(), MONEY["income"])
    close(ahead.get_ydata(), forecast.mean[:, 1])
    assert times(forecast.plot(column=-1).lines[0]) == times(ahead)
    close(forecast.plot(history=MONEY.to_numpy(), column=1).lines[0].get_ydata(), MONEY["income"])
    with pytest.raises(ValueError, match="column must pick one of the series 'money'"):
        forecast.plot()
    with pytest.raises(ValueError, match="hold the series 'income'"):
        forecast.plot(history=MONEY[["money", "bond_rate"]], column="income")
    with pytest.raises(ValueError, match="hold the series 'income'"):
        forecast.plot(history=MONEY["money"], column="income")


def test_a_forecast_of_held_out_periods_lies_over_them(ax):
    forecast = ju.vecm(MONEY[:-8]).forecast(8)
    assert times(forecast.plot(history=MONEY, column="money").lines[1]) == QUARTERS[-8:]
    drawn = forecast.plot(MONEY["money"][:-8].plot(ax=ax), column="money")
    assert drawn.get_xlim()[1] >= MONEY.index[-1].ordinal


def test_responses_go_on_the_given_axes(ax):
    fit, grid = ju.vecm(MONEY), pyplot.subplots(1, 2)[1]
    values = fit.impulse_response(4)
    fit.plot_impulse_response(4, grid, series="income", shock=[0, "bond_rate"])
    close(grid[1].lines[1].get_ydata(), values[:, 1, 2])
    fit.plot_impulse_response(4, ax, series="money")
    close([line.get_ydata() for line in ax.lines[1:]], values[:, 0].T)
    assert len({str(line._unscaled_dash_pattern) for line in ax.lines[1:]}) == 4
    with pytest.raises(ValueError, match="or 4 by 4 of them"):
        fit.plot_impulse_response(4, grid)


def test_a_figure_is_saved_at_a_column_s_width_and_stays_as_it_was(ax, tmp_path):
    named = SERIES["real_gnp"].rename(r"_$\bad{$")
    ju.zivot_andrews(named).plot_break(ax)
    before, figures = ax.figure.get_size_inches().copy(), pyplot.get_fignums()
    for ending in ("pdf", "svg"):
        ju.save_figure(ax, tmp_path / f"a.{ending}")
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(3.4 * 72)
    assert b"/Type3" not in pdf
    assert b"/Subtype /Image" not in pdf
    assert ElementTree.parse(tmp_path / "a.svg").getroot().get("width") == "244.8pt"
    close(ax.figure.get_size_inches(), before)
    assert (pyplot.get_fignums(), bool(ax.get_legend())) == (figures, True)
    with pytest.raises(FileNotFoundError, match="make the folder"):
        ju.save_figure(ax, tmp_path / "absent" / "a.pdf")
    with pytest.raises(ValueError, match=r"save_figure\(result.plot\(\), path\)"):
        ju.save_figure(ju.adf(named), tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes() == pdf
