"""Frames, awkward series, precision and compilation, which all tests share."""

import datetime
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
import reference
from reference import walks

import jaxur as ju

Y = walks(0, 2, 60)


def dated(index):
    return pd.DataFrame({"a": Y[0], "b": Y[1]}, index=index)


MONTHS = pd.date_range("2000-01-31", periods=60, freq="ME")
DAYS = [datetime.date(2000, 1, 1) + datetime.timedelta(i) for i in range(60)]


@pytest.mark.parametrize(
    "frame",
    [
        dated(MONTHS),
        dated(MONTHS)[::-1],
        dated(MONTHS).sample(frac=1, random_state=0).reset_index(names="when"),
        dated(pd.period_range("1960Q1", periods=60, freq="Q")),
        dated(pd.bdate_range("2020-01-01", periods=60)),
        dated(range(1900, 1960))[::-1].reset_index(names="Year"),
        dated(MONTHS.strftime("%d/%m/%Y"))[::-1].reset_index(names="when"),
        dated(None).astype("Float64"),
        pl.DataFrame({"day": DAYS, "a": Y[0], "b": Y[1]}).reverse(),
    ],
)
def test_a_frame_is_read_in_time_order_without_its_dates(frame):
    found = ju.adf(frame)
    assert found.names == ("a", "b")
    np.testing.assert_array_equal(found.stat, ju.adf(Y).stat)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (dated(MONTHS).drop(MONTHS[7]), "missing between the rows 2000-07-31 and 2000-09-30"),
        (dated(MONTHS[[0, *range(59)]]), "more than once"),
        (dated(None).assign(c="x"), "column 'c' must hold numbers"),
        ([[1, 2, 3], [1, 2]], "padded with NaN"),
        (Y + 1j, "real numbers"),
        (3.0, "time axis"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(frame, message):
    with pytest.raises(ValueError, match=message):
        ju.adf(frame)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (ju.adf, {"lags": -1}, "lags must be"),
        (ju.adf, {"lags": 2.5}, "lags must be"),
        (ju.adf, {"lags": True}, "lags must be"),
        (ju.adf, {"lags": 5, "max_lags": 2}, "exceeds max_lags"),
        (ju.adf, {"max_lags": 10**9}, "too short"),
        (ju.adf, {"statistic": "z"}, "statistic must be"),
        (ju.dfgls, {"cbar": 7}, "cbar must be negative"),
        (ju.ers, {"bandwidth": 3}, "needs a kernel"),
        (ju.phillips_perron, {"kernel": "flat"}, "kernel must be"),
    ],
)
def test_wrong_options(test, options, message):
    with pytest.raises(ValueError, match=message):
        test(Y[0], **options)


@pytest.mark.filterwarnings("ignore:.*too few degrees of freedom")
def test_a_short_series_keeps_degrees_of_freedom():
    for length in range(5, 20):
        found = ju.adf(Y[0, :length], trend="ct")
        assert found.nobs - found.lags - 3 >= 1
        assert 0 < found.pvalue < 1


def test_nearly_collinear_lags_keep_their_digits():
    noise = np.random.default_rng(1).normal(size=120)
    explosive = np.cumsum(noise * 1.15 ** -np.arange(120)) * 1.15 ** np.arange(120)
    batch = np.stack(
        [noise.cumsum().cumsum().cumsum(), explosive, np.sin(np.arange(120)) + noise / 1e6]
    )
    expected = [reference.dickey_fuller(y, "c", 3)[0] for y in batch]
    np.testing.assert_allclose(ju.adf(batch, lags=3).stat, expected, rtol=1e-6)


@pytest.mark.slow
def test_series_of_200_lengths_compile_a_handful_of_times(compiles):
    y = walks(2, 260)
    for length in range(60, 260):
        ju.adf(y[:length], trend="ctt", lags="bic")
    assert len(compiles) <= 3


def test_a_long_series_with_a_lag_search():
    found = ju.adf(y := walks(3, 200_000), pvalue="asymptotic")
    assert found.stat == pytest.approx(reference.dickey_fuller(y, "c", int(found.lags))[0])


def test_numpy_input_inside_jit_stays_float64():
    seen = []
    jax.jit(lambda x: seen.append(ju.adf(Y[0]).stat) or x)(1.0)
    np.testing.assert_array_equal(seen[0], ju.adf(Y[0]).stat)


def test_jaxur_changes_no_setting_and_imports_nothing_heavy():
    script = """
import sys, jax, numpy as np
before = dict(jax.config.values)
import jaxur as ju
ju.adf(np.random.default_rng(0).normal(size=50), lags=0)
assert dict(jax.config.values) == before
assert not {"pandas", "matplotlib", "tqdm", "optax"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
