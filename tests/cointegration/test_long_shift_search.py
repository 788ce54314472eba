"""Gregory and Hansen's search by running sums, beside the one that writes each date out."""

import numpy as np
import pytest

import jaxur as ju
from jaxur.cointegration.residual import shift_search

slow, T = pytest.mark.slow, 270


def systems():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(4, T, 2)).cumsum(1)
    y[1, :, 0] = y[1, :, 1] + rng.normal(size=T) + 1e5 * (np.arange(T) > 100)
    y[2, :, 0] = y[2, :, 1] * (1 + (np.arange(T) > 150)) + rng.normal(size=T) + 1e7
    y[3, :-30] = np.nan
    return y


@pytest.mark.parametrize(
    "options",
    [
        {"max_lags": 2},
        {"lags": 0, "model": "regime-trend"},
        {"statistic": "zt", "model": "regime"},
        {"statistic": "za", "kernel": "parzen", "bandwidth": 3, "model": "trend"},
        {"statistic": "zt", "bandwidth": 0},
    ],
)
def test_running_sums_give_the_statistic_of_the_residuals(options, monkeypatch):
    monkeypatch.setattr("jaxur.runtime.small_calls.CALLS_ON_NUMPY", 10**6)
    by_sums = ju.gregory_hansen(systems(), pvalue=None, **options)
    monkeypatch.setattr(shift_search, "_SHORT", 2**20)
    written_out = ju.gregory_hansen(systems(), pvalue=None, **options)
    np.testing.assert_allclose(by_sums.stat, written_out.stat, 1e-9)
    for field in ("break_index", "lags", "nobs", "status"):
        np.testing.assert_array_equal(getattr(by_sums, field), getattr(written_out, field))


@slow
@pytest.mark.parametrize("options", [{"max_lags": 2}, {"statistic": "zt"}])
def test_and_compiled_they_give_the_same(options, request):
    on_numpy = ju.gregory_hansen(systems(), pvalue=None, **options)
    request.getfixturevalue("compiled_alone")
    np.testing.assert_allclose(
        ju.gregory_hansen(systems(), pvalue=None, **options).stat, on_numpy.stat, 1e-9
    )
