"""The sup ADF tests: their statistics, laws, episodes and bootstraps."""

import pickle
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from break_references import sup_adf_sequences
from reference import walks

import jaxur as ju
from jaxur.runtime import small_calls

close = np.testing.assert_allclose
slow, heavy, sweep = pytest.mark.slow, pytest.mark.heavy, pytest.mark.sweep


def hard_series():
    e, time = np.random.default_rng(0).normal(size=80), np.arange(80)
    grown = [10.0]
    for t, shock in enumerate(e[1:]):
        grown.append(grown[-1] * (1.33 if 20 <= t < 70 else 1) + shock)
    flat = np.where((time > 20) & (time < 55), 0, e).cumsum()
    straight = np.where((time > 20) & (time < 55), 0.1, e).cumsum()
    quiet = np.where(time > 40, 1e-5 * e, e).cumsum()
    return np.stack([e.cumsum(), 1e6 + e.cumsum() / 100, grown, flat, straight, quiet])


def with_two_bubbles():
    process = ju.Bubble(c=16, start=(0.3, 0.7), end=(0.42, 1.0), initial=30)
    values = np.asarray(ju.simulate(lambda y: y, 200, process=process, reps=1).stat[0])
    return pd.Series(values, pd.period_range("1990-01", periods=200, freq="M"), name="price")


@pytest.mark.parametrize("lags", [0, 1, 3])
@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=slow)])
def test_every_window_keeps_eight_digits_on_hard_series(lags, compiled, monkeypatch):
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0 if compiled else 100)
    y = hard_series()
    assert y[2].max() > 1e6 * y[2, 0]
    forward, backward = (t(y, min_window=11, lags=lags, pvalue=None) for t in (ju.sadf, ju.gsadf))
    for i, row in enumerate(y):
        expected = sup_adf_sequences(row, 11, lags)
        for found, own in zip((forward, backward), expected, strict=True):
            close(found.sequence[i], own, rtol=1e-8, atol=1e-8)
            close(found.stat[i], np.nanmax(own), rtol=1e-8, atol=1e-8)


def test_the_statistics_are_those_of_exuber(nelson_plosser):
    """From pyexuber 0.1.0, which shares its core with the R package."""
    prices = np.exp(nelson_plosser["stock_prices"].dropna())
    for lags, expected in [(0, (4.9524557722, 5.858028226)), (2, (4.0801037751, 4.7458666688))]:
        found = [test(prices, lags=lags, pvalue=None) for test in (ju.sadf, ju.gsadf)]
        close([r.stat for r in found], expected, rtol=1e-9)
        assert found[0].min_window == 19


def test_the_default_window_is_exact_at_a_whole_number():
    y = np.where(np.arange(400) < np.array([[100], [225], [400], [399]]), walks(0, 400), np.nan)
    assert ju.sadf(y, pvalue=None).min_window.tolist() == [19, 29, 40, 39]


@slow
@heavy
@pytest.mark.parametrize(
    ("test", "length"),
    [
        (ju.gsadf, 60),
        (ju.sadf, 250),
        pytest.param(ju.gsadf, 250, marks=sweep),
        pytest.param(partial(ju.gsadf, lags=1, min_window=27), 150, marks=sweep),
        pytest.param(partial(ju.sadf, lags=4, min_window=9), 120, marks=sweep),
    ],
)
def test_the_size_of_the_test_and_of_each_date(test, length):
    reps = 20_000
    found = test(walks(11, reps, length))
    se = (0.05 * 0.95 * (1 / reps + 1 / 40_000)) ** 0.5  # the check's noise, and the table's
    assert abs(found.reject().mean() - 0.05) < 3.5 * se
    rates = (found.sequence > found.critical_sequence())[:, ~np.isnan(found.sequence[0])].mean(0)
    assert abs(rates - 0.05).max() < 4.5 * se
    episodes = found.episodes(min_duration=1, familywise=True)
    assert set(episodes["series"]) == set(np.flatnonzero(found.reject()))


def test_episodes_are_dated_by_the_frame_in_any_order_of_its_rows():
    y = with_two_bubbles()
    found = ju.gsadf(y)
    table = found.episodes(familywise=True)
    first, second = table.itertuples()
    assert y.index[60] <= first.start <= first.peak <= first.end == y.index[83]
    assert y.index[140] <= second.start < second.end == y.index[-1]
    assert table["ongoing"].tolist() == [False, True]
    assert first.duration == len(y[first.start : first.end])
    assert (second.stat, second.series) == (found.stat, "price")
    assert len(found.episodes(familywise=True, min_duration=first.duration + 1)) == 1
    padded = y.reindex(pd.period_range("1989-01", periods=230, freq="M"))[::-1]
    for other in (ju.gsadf(padded), pickle.loads(pickle.dumps(found))):
        pd.testing.assert_frame_equal(other.episodes(), found.episodes())
    assert ju.gsadf(y.to_numpy()).episodes(familywise=True)["end"].tolist() == [83, 199]
    assert ju.gsadf(np.diff(walks(0, 2, 90))).episodes().empty


def test_the_plot_shades_the_episodes():
    found = ju.gsadf(with_two_bubbles().to_frame())
    ax = found.plot(familywise=True)
    close(ax.lines[0].get_ydata(), found.sequence[0])
    assert len(ax.patches) == 2


@pytest.mark.parametrize(
    "bad", [{"min_window": 0.1}, {"min_window": 4, "lags": 2}, {"lags": "aic"}, {"lags": -1}]
)
def test_a_wrong_option_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ju.gsadf(walks(0, 50), **bad)


def test_a_window_longer_than_the_series_and_a_study_of_the_limit_are_refused():
    assert np.isfinite(ju.gsadf(walks(0, 50), min_window=49).pvalue)
    with pytest.raises(ValueError, match="too short"):
        ju.gsadf(walks(0, 50), min_window=50)
    with pytest.raises(ValueError, match="finite nobs"):
        ju.power_curve(ju.sadf, np.inf, [0, 3], reps=1000)


def test_a_still_stretch_is_named_in_the_printout():
    frame = pd.DataFrame(hard_series()[[0, 1, 3, 4]].T, columns=["walk", "high", "flat", "filled"])
    assert "Series 'flat', 'filled' have a flat" in str(ju.sadf(frame, pvalue=None))


def test_a_bubble_is_never_taken_for_stationarity():
    for call in (
        partial(ju.battery, tests=[ju.gsadf, ju.kpss]),
        partial(ju.integration_order, test=ju.sadf),
    ):
        with pytest.raises(ValueError, match="tests for a bubble"):
            call(walks(0, 50))


@pytest.mark.usefixtures("x64")
def test_the_process_follows_its_recursion():
    settings = {"start": (0.2, 0.58), "end": (0.29, 0.7), "collapse": 0.3, "initial": 5}
    walk, y = (np.r_[5, ju.Bubble(c=c, **settings).sample(3, 100)] for c in (0, 8))
    close(walk[1:], 5 + ju.LocalToUnity().sample(3, 100))
    excess = y - walk
    for t in range(1, 101):
        growing = 20 < t <= 29 or 58 < t <= 70
        expected = excess[t - 1] + 0.08 * y[t - 1] if growing else 0.7 * excess[t - 1]
        close(excess[t], expected, atol=1e-10)
    with pytest.raises(ValueError, match="end must be after start"):
        ju.Bubble(start=0.7)


@slow
@heavy
def test_the_wild_bootstrap_holds_its_size_when_volatility_rises():
    reps, rising = 1000, np.where(np.arange(60) < 40, 1, 4)
    y = (np.diff(walks(5, reps, 61)) * rising).cumsum(1)
    y[0, :7] = np.nan
    found = ju.bootstrap(ju.sadf, y, method="gaussian-wild", reps=99)
    assert ju.sadf(y).reject().mean() > 0.3
    assert abs(found.reject().mean() - 0.05) < 3.5 * (0.05 * 0.95 / reps) ** 0.5
    critical = found.critical_sequence()
    np.testing.assert_array_equal(np.isnan(critical), np.isnan(found.sequence))
    assert np.median(critical[:, 44]) > np.median(critical[:, 39]) + 0.5


@sweep
@pytest.mark.usefixtures("x64")
def test_a_bootstrap_under_jit_has_the_same_pvalue():
    y, test = walks(2, 2, 64), partial(ju.gsadf, pvalue="robust")
    close(jax.jit(test)(y).pvalue, test(y).pvalue)


@sweep
def test_a_power_curve_is_against_a_bubble():
    reps = 4000
    curve = ju.power_curve(ju.gsadf, 100, [0, 10], reps=reps)
    paths = ju.simulate(lambda y: y, 100, process=ju.Bubble(c=10), reps=reps, key=1).stat
    rate = ju.gsadf(paths).reject().mean()
    assert rate > 0.3
    assert abs(curve.power[1] - rate) < 3.5 * (curve.se[1] ** 2 + 0.25 / reps) ** 0.5
