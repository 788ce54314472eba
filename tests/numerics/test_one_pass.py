"""The fused pass, on batches that are large enough for it and with optimisation on."""

import warnings
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from arch import unitroot
from scipy.signal import lfilter
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import jaxur as ju
from jaxur.inference import batching

slow, heavy = pytest.mark.slow, pytest.mark.heavy
T, COUNT = 300, 2001
TESTS = {
    "adf": partial(ju.adf, lags=2),
    "adf aic": partial(ju.adf, trend="ct"),
    "adf rho": partial(ju.adf, trend="n", lags=0, statistic="rho"),
    "dfgls": partial(ju.dfgls, trend="ctt", max_lags=4),
    "ers": partial(ju.ers, trend="ct", lags=1, initial="stationary"),
    "ers kernel": partial(ju.ers, kernel="bartlett", bandwidth="hobijn"),
    "ng_perron": partial(ju.ng_perron, max_lags=3),
    "phillips_perron": ju.phillips_perron,
    "phillips_perron ctt": partial(ju.phillips_perron, trend="ctt", kernel="parzen", bandwidth=5),
    "kpss": ju.kpss,
    "kpss ct": partial(ju.kpss, trend="ct", bandwidth=3),
}


def walks(*shape):
    return np.random.default_rng(28).normal(size=shape).cumsum(-1)


def awkward():
    """Series that the pass must either get right or hand on, all of which have a statistic."""
    e = np.random.default_rng(1).normal(size=T)
    walk, time = e.cumsum(), np.arange(T)
    return np.array(
        [
            *(walk + 1e8, walk * 1e150, walk * 1e-150, walk * 1e300, walk + 1e4 * time),
            *(e, np.diff(e, prepend=0), walk.cumsum(), lfilter([1], [1, -1.05], e)),
            *(np.round(walk / 3), np.where(time < 200, 0, walk), e * (time % 149 > 1) * 1e-200),
            *(walk + 1e7 * (time == 0), walk + 1e7 * (time == 77), walk + 1e7 * (time == T - 1)),
        ]
    )


def quietly(test, y, **options):
    with warnings.catch_warnings(action="ignore", category=ju.DataWarning):
        return test(y, pvalue=None, **options)


def assert_same(batch, few, places, tolerance=1e-7):
    for field in ("status", "lags", "nobs"):
        np.testing.assert_array_equal(getattr(batch, field)[places], getattr(few, field))
    np.testing.assert_allclose(batch.stat[places], few.stat, tolerance, 1e-9)


@heavy
@pytest.mark.parametrize("name", [n if n == "adf" else pytest.param(n, marks=slow) for n in TESTS])
def test_a_large_batch_gets_what_its_series_get_on_numpy(name):
    y, odd = walks(COUNT, T), awkward()
    y[500 : 500 + len(odd)] = odd
    y[1, 9], y[2], y[3, 100], y[4], y[5] = np.nan, 1.0, np.inf, np.arange(T), np.arange(T) > 50
    places = np.r_[:12, 500 : 500 + len(odd), 1020:1030, COUNT - 5 : COUNT]
    batch = quietly(TESTS[name], y)
    assert_same(batch, quietly(TESTS[name], y[places]), places)
    assert np.count_nonzero(batch.status[:500]) == 5


@slow
@heavy
@pytest.mark.parametrize("name", ["adf aic", "dfgls", "phillips_perron", "kpss"])
def test_so_does_a_padded_one(name):
    y, rng = walks(COUNT, T), np.random.default_rng(2)
    first, last = rng.integers(0, 100, (2, COUNT, 1))
    y[(np.arange(T) < first) | (np.arange(T) >= T - last)] = np.nan
    y[0], y[1, 3:], y[2, :-14] = np.nan, np.nan, np.nan
    y[2, -14:] = walks(14)
    places = np.r_[:20, 1000:1010, COUNT - 20 : COUNT]
    assert_same(quietly(TESTS[name], y), quietly(TESTS[name], y[places]), places)


@slow
@heavy
@pytest.mark.parametrize("name", ["adf", "dfgls", "phillips_perron", "kpss"])
def test_the_pass_itself_keeps_its_digits_at_a_high_level_and_any_scale(name, monkeypatch):
    monkeypatch.setattr(batching, "_doubtful_again", lambda *_: None)
    high = walks(COUNT, T) + 1e8
    expected = quietly(TESTS[name], high - 1e8).stat  # which is exact
    assert np.isfinite(expected).all()
    for y in (high, (high - 1e8) * 1e150, (high - 1e8) * 1e-150):
        np.testing.assert_allclose(quietly(TESTS[name], y).stat, expected, 1e-9, 1e-9)


@slow
@heavy
@pytest.mark.parametrize(
    ("test", "peer"),
    [
        (TESTS["adf aic"], partial(unitroot.ADF, trend="ct")),
        (ju.dfgls, unitroot.DFGLS),
        (ju.phillips_perron, unitroot.PhillipsPerron),
        (ju.kpss, unitroot.KPSS),
    ],
)
def test_a_large_batch_gets_archs_statistics(test, peer):
    y = walks(COUNT, T)
    expected = [peer(series).stat for series in y[::100]]
    np.testing.assert_allclose(quietly(test, y).stat[::100], expected, 1e-9, 1e-9)


@slow
@heavy
@pytest.mark.parametrize(
    "test",
    [
        ju.johansen,
        partial(ju.johansen, trend="rt", lags=2, period=4),
        partial(ju.engle_granger, max_lags=3),
        partial(ju.phillips_ouliaris, bandwidth=4),
    ],
)
def test_a_large_batch_of_systems_gets_what_each_gets_on_numpy(test):
    y = np.ascontiguousarray(walks(701, 3, T).mT)
    y[1, 9, 1], y[2, :, 2], y[3, :, 0] = np.nan, 1.0, y[3, :, 1]
    y[4], y[5], y[6, :, 0] = (
        y[4] + 1e8,
        y[5] * 1e150,
        y[6, :, 1] + 1e-5 * np.diff(y[7, :, 0], prepend=0),
    )
    places = np.r_[:9, 700]
    batch = quietly(test, y)
    assert_same(batch, quietly(test, y[places]), places)
    if test is ju.johansen:
        np.testing.assert_allclose(batch.stat[300], coint_johansen(y[300], 0, 1).lr1, 1e-8)


@slow
@heavy
@pytest.mark.parametrize("name", ["adf", "phillips_perron", "kpss"])
def test_jit_vmap_and_grad_agree_with_the_host(name, x64):
    def stat(y):
        return TESTS[name](y, pvalue=None).stat

    y, compiled = walks(700, T), jax.jit(stat)  # which is more than one block
    np.testing.assert_allclose(compiled(y), stat(y), 1e-9, 1e-9)
    np.testing.assert_allclose(jax.jit(jax.vmap(stat))(y[:5]), stat(y[:5]), 1e-9, 1e-9)
    y[-15:], y[0, :7], y[300, 5] = awkward(), np.nan, np.nan
    np.testing.assert_allclose(compiled(y), quietly(TESTS[name], y).stat, 1e-7, 1e-9)

    y, direction = walks(700, T), np.random.default_rng(3).normal(size=(700, T))
    slopes = (jax.jit(jax.grad(lambda y: stat(y).sum()))(jnp.asarray(y)) * direction).sum(1)
    differences = (stat(y + 1e-6 * direction) - stat(y - 1e-6 * direction)) / 2e-6
    np.testing.assert_allclose(slopes, differences, 1e-4, 1e-6)
