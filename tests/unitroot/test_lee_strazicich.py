"""The minimum LM test, against one regression at a time and against its papers."""

from functools import partial

import break_references as reference
import jax
import numpy as np
import pytest
from reference import walks
from scipy.signal import lfilter

import jaxur as ju
from jaxur.runtime import small_calls
from jaxur.unitroot.lee_strazicich import _pair

close = np.testing.assert_allclose
plain = partial(ju.lee_strazicich, pvalue=None)


@pytest.mark.parametrize("breaks", [1, 2])
@pytest.mark.parametrize("model", ["crash", "break"])
@pytest.mark.parametrize(("lags", "search"), [(0, False), (3, False), (2, True)])
def test_the_statistic_is_the_least_of_all_regressions(breaks, model, lags, search):
    y = walks(lags, 36) + 300 * (np.arange(36) > 20)
    tuning = {"max_lags": lags, "lags_by_date": True} if search else {"lags": lags}
    found = plain(y, breaks=breaks, model=model, **tuning)
    stat, chosen, dates = reference.lee_strazicich(y, breaks, model, lags, search)
    close(found.stat, stat, rtol=1e-8)
    assert (found.lags, np.ravel(found.break_index + 1).tolist()) == (chosen, list(dates))


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_each_series_of_a_batch_gets_its_own_lags_and_dates(compiled, monkeypatch):
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0 if compiled else 100)
    dynamics = ([1], [1, -0.7], [1, 0, 0, -0.7])
    y = np.stack([lfilter([1], ar, walks(i, 50)) for i, ar in enumerate(dynamics)])
    y[1, :6] = np.nan
    found = plain(y, breaks=2, model="break", max_lags=4)
    assert found.lags.tolist() == ju.adf(y, trend="ct", lags="bic", max_lags=4).lags.tolist()
    assert sorted(np.digitize(found.lags, [1, 3])) == [0, 1, 2]
    for i, row in enumerate(y):
        stat, _, dates = reference.lee_strazicich(row[~np.isnan(row)], 2, "break", found.lags[i])
        close(found.stat[i], stat, rtol=1e-8)
        assert found.break_index[i].tolist() == [d - 1 + np.isnan(row).sum() for d in dates]


def test_the_dates_of_a_frame_are_its_last_years_before_each_break(nelson_plosser):
    frame = nelson_plosser[["real_gnp", "employment"]]
    found = plain(frame, breaks=2, lags=2)
    table = found.to_frame()[["stat", "break_date_1", "break_date_2"]]
    for row, name in zip(table.to_numpy(float), frame, strict=True):
        y = frame[name].dropna()
        stat, _, dates = reference.lee_strazicich(y.to_numpy(), 2, "crash", 2)
        close(row, [stat, *y.index[np.subtract(dates, 1)]], rtol=1e-8)
        assert f"{row[1]:.0f}" in str(found)


@pytest.mark.parametrize(("breaks", "published"), [(1, -3.566), (2, -3.842)])
def test_critical_values_beside_the_papers(breaks, published):
    """Lee and Strazicich's 5% points for the crash model, as tspdlib transcribes them.

    The allowance is three standard errors of a point that is simulated from 5,000 paths.
    """
    found = ju.lee_strazicich(walks(0, 100), breaks=breaks, lags=0)
    assert abs(found.critical_value() - published) < 3 * 0.025


@pytest.mark.parametrize("breaks", [1, 2])
@pytest.mark.parametrize("model", ["crash", "break"])
def test_the_shortest_series_have_a_pvalue(breaks, model):
    y = np.where(np.arange(16) < np.arange(10, 17)[:, None], walks(1, 7, 16), np.nan)
    assert np.isfinite(ju.lee_strazicich(y, breaks=breaks, model=model).pvalue).all()


def test_an_exactly_broken_line_is_degenerate():
    line = np.where(np.arange(50) < 20, 0.3, -0.1).cumsum()
    with pytest.raises(ValueError, match="degenerate"):
        plain(line, model="break", lags=0)


def test_pairs_are_numbered_exactly_in_single_precision():
    later = np.r_[1:50, 39_950:40_000].astype(np.int32)
    for earlier in (0 * later, later):
        found = _pair(jax.numpy.asarray(later * (later + 1) // 2 + earlier), np.float32)
        np.testing.assert_array_equal(found, (earlier, later))


@pytest.mark.parametrize("bad", [{"breaks": 3}, {"breaks": True}, {"model": "A"}, {"trim": 0.4}])
def test_a_wrong_option_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        plain(walks(0, 50), **bad)


@pytest.mark.sweep
@pytest.mark.parametrize(("breaks", "model"), [(1, "crash"), (2, "break")])
def test_size_between_the_lengths_of_the_table(breaks, model):
    reps = 10_000
    found = ju.lee_strazicich(walks(8, reps, 53), breaks=breaks, model=model)
    assert abs(found.reject().mean() - 0.05) < 3.5 * (0.05 * 0.95 * (1 / reps + 1 / 20_000)) ** 0.5
