"""The scans of logarithmic depth that a GPU takes over windows, beside least squares on each."""

import jax
import numpy as np
import pytest

from jaxur.numerics import merged_windows
from jaxur.numerics.growing_window import RegressionRows
from jaxur.numerics.series import screen

T, FEWEST = 45, 9


def by_least_squares(y, lags, first, last):
    changes = np.diff(y)
    time = np.arange(lags + first, lags + last + 1)
    x = np.column_stack(
        [y[time] - y[time[0]], *(changes[time - j - 1] for j in range(lags)), time**0]
    )
    q, r = np.linalg.qr(x[:, ::-1] / np.abs(x[:, ::-1]).max(0))
    rss = ((changes[time] - q @ (q.T @ changes[time])) ** 2).sum()
    t = np.sign(r[-1, -1]) * (q[:, -1] @ changes[time]) / np.sqrt(rss / (len(time) - lags - 2))
    return t * abs(t)


@pytest.mark.parametrize("lags", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_merged_windows_are_those_of_least_squares(lags, x64, monkeypatch):
    monkeypatch.setattr(merged_windows, "_STORED", 600)  # two series at a time
    monkeypatch.setattr(merged_windows, "_PASSED", 2000)
    y = np.random.default_rng(0).normal(size=(3, T)).cumsum(1)
    y[1], y[2, 25:] = y[1] + 1e6, y[2, 25:] + 1.6 ** np.arange(T - 25)

    @jax.jit
    def both(y, length, fewest):
        data = RegressionRows.of(screen(y, length, 0, 2e-16), lags)
        scans = merged_windows.from_the_start, merged_windows.ending_at_each_row
        return [scan(data, fewest) for scan in scans]

    forward, backward = both(y.T, np.full(1, T, np.int32), np.full(1, FEWEST, np.int32))
    assert np.isneginf([forward[: FEWEST - 1], backward[: FEWEST - 1]]).all()
    for last in range(FEWEST - 1, T - 1 - lags):
        starts = range(last - FEWEST + 2)
        each = np.array(
            [[by_least_squares(row, lags, first, last) for row in y] for first in starts]
        )
        np.testing.assert_allclose(forward[last], each[0], 1e-7, 1e-9)
        np.testing.assert_allclose(backward[last], each.max(0), 1e-7, 1e-9)
