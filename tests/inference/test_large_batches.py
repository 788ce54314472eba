"""Batches that are large enough for programs of their own, or that lie on disk."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

import jaxur as ju
from jaxur import unitroot
from jaxur.inference import batching
from jaxur.runtime import blocks, threads

slow = pytest.mark.slow


def walks(*shape):
    return np.random.default_rng(4).normal(size=shape).cumsum(-1)


@pytest.mark.parametrize(
    "name",
    [n if n == "kpss" else pytest.param(n, marks=slow) for n in unitroot.TESTS if "ley" not in n],
)
def test_series_of_one_length_get_what_each_gets_alone(name, monkeypatch):
    test = unitroot.TESTS[name]
    test = partial(test, period=4) if name in ("hegy", "canova_hansen") else test
    y = walks(300, 275)
    y[1, 9], y[2] = np.nan, 1.0
    monkeypatch.setattr(batching, "LARGE", y.size)
    with pytest.warns(ju.DataWarning, match="2 of 300"):
        found = test(y)
    for i in (0, 3, 299):
        one = test(y[i])
        np.testing.assert_allclose(found.stat[i], one.stat, rtol=1e-10, atol=1e-10)
        np.testing.assert_allclose(found.pvalue[i], one.pvalue, rtol=1e-8)
        assert (found.lags[i], found.nobs[i]) == (one.lags, one.nobs)


@slow
@pytest.mark.parametrize(
    "call",
    [
        lambda y: ju.adf(y, lags=0),
        lambda y: ju.adf(y.reshape(2, 1000, -1), lags=0, axis=1),
        lambda y: ju.johansen(y.reshape(-1, 2, 1000).mT, lags=0),
        partial(ju.hadri, pvalue=None),
    ],
)
def test_a_batch_on_disk_streams_through(call, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_SLAB", 2**19)
    y = np.lib.format.open_memmap(tmp_path / "y.npy", "w+", np.float32, (20_000, 1000))
    y[:] = np.tile(walks(1000, 1000), (20, 1))
    y.flags.writeable = False
    call(y)
    tracemalloc.start()
    found = call(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 2 + 2**20 * 12 * threads.cores()
    np.testing.assert_allclose(found.stat, call(np.array(y)).stat, rtol=1e-9)
