"""Small calls: NumPy, the program for one series and the program for a batch give one answer."""

import subprocess
import sys
from functools import partial

import jax
import numpy as np
import pytest

import jaxur as ju
from jaxur import cointegration, unitroot
from jaxur.runtime import small_calls

slow = pytest.mark.slow

SERIES = {
    name: partial(test, period=4) if name in ("hegy", "canova_hansen") else test
    for name, test in unitroot.TESTS.items()
    if name != "leybourne_mccabe"
}
SYSTEMS = cointegration.TESTS | {
    "johansen, rc": partial(ju.johansen, trend="rc", lags="bic", max_lags=2, period=4),
    "pz": partial(ju.phillips_ouliaris, statistic="pz"),
}
PANELS = [ju.im_pesaran_shin, ju.levin_lin_chu, ju.breitung, ju.fisher, ju.hadri, ju.cips]


def walks(*shape):
    return np.random.default_rng(3).normal(size=shape).cumsum(-1)


def assert_alike(a, b):
    for x, y in zip(jax.tree.leaves(a), jax.tree.leaves(b), strict=True):
        assert (type(x), x.dtype, x.shape) == (type(y), y.dtype, y.shape)
        np.testing.assert_allclose(x, y, rtol=1e-10, atol=1e-10)


def test_first_calls_compile_nothing(compiles):
    y = walks(12, 90)
    results = [test(data) for test in SERIES.values() for data in (y[0], y)]
    results += [test(y[:3].T, pvalue=None) for test in SYSTEMS.values()]
    results += [test(y) for test in PANELS]
    assert all(np.isfinite(result.stat).all() for result in results)
    assert not compiles


@pytest.mark.parametrize(
    "name", [n if n == "kpss" else pytest.param(n, marks=slow) for n in (*SERIES, *SYSTEMS)]
)
def test_the_compiled_call_gives_what_numpy_did(name, monkeypatch, compiles):
    y = walks(3, 110)
    y[:, :4] = np.nan
    test = (
        partial(SERIES[name], y[0]) if name in SERIES else partial(SYSTEMS[name], y.T, pvalue=None)
    )
    first = test()
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0)
    assert_alike(first, test())
    assert len(compiles) <= 1 + (name == "gregory_hansen")  # which also fits its relation


def test_a_long_loop_compiles_once_and_still_names_bad_data(compiles):
    y = walks(small_calls.CALLS_ON_NUMPY + 20, 70)
    batch = ju.phillips_perron(y, trend="ctt", bandwidth=7).stat
    one = partial(ju.phillips_perron, trend="ctt", bandwidth=7)
    with jax.transfer_guard("disallow"):
        np.testing.assert_allclose([one(row).stat for row in y], batch, rtol=1e-10)
    assert len(compiles) == 1
    for bad, cause in ((np.r_[y[0], np.nan, y[1, :9]], "gap"), (np.ones(70), "degenerate")):
        with pytest.raises(ValueError, match=cause):
            one(bad)


@slow
@pytest.mark.parametrize("test", [partial(ju.adf, max_lags=3), ju.kpss, partial(ju.hegy, period=4)])
def test_numpy_flags_and_repairs_as_compiled_code_does(test, monkeypatch):
    y = walks(7, 100)
    y[1, 50], y[2, 9], y[3], y[4, 3:] = np.nan, np.inf, 2.0, np.nan
    y[5], y[6] = 1.2 ** np.arange(100) + y[5], 1e200 * y[6]
    with pytest.warns(ju.DataWarning):
        first = test(y)
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0)
    with pytest.warns(ju.DataWarning):
        second = test(y)
    assert first.status.tolist() == second.status.tolist()
    # The explosive series leaves its regression about seven digits.
    np.testing.assert_allclose(first.stat[5], second.stat[5], rtol=1e-5)
    np.testing.assert_allclose(first.stat[[0, 6]], second.stat[[0, 6]], rtol=1e-10)


def test_a_first_script_imports_only_what_it_uses():
    code = """
import sys, jaxur as ju
assert "jax" not in sys.modules
import numpy as np
assert "reject" in str(ju.adf(np.random.default_rng(0).normal(size=500).cumsum()))
print(*{"pandas", "scipy", "matplotlib", "optax", "pyarrow", "jaxur.studies"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_public_name_is_found_and_no_other():
    assert all(getattr(ju, name) is not None for name in ju.__all__)
    assert {"adf", "datasets"} <= set(ju.__all__) & set(dir(ju))
    with pytest.raises(AttributeError, match="adff"):
        _ = ju.adff
