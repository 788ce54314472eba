"""The panel tests' statistics, against plm and plain NumPy, and their input."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pytest
from reference import walks
from scipy import stats

import jaxur as ju
from jaxur.panel import TESTS, levin_lin_chu

close = np.testing.assert_allclose
slow = pytest.mark.slow
REAL = np.log(ju.datasets.nelson_plosser()).dropna()  # 14 series of 62 years


def ragged():
    y = walks(0, 6, 62)
    y[1, :20], y[2, 45:], y[3, :5], y[3, 50:] = (np.nan,) * 4
    return y


# From plm 2.6's purtest on REAL, with pmax=4, and with dfcor=TRUE for the t-ratios.
@pytest.mark.parametrize(
    ("trend", "lags", "adjustments", "stat"),
    [
        ("ct", 2, (-0.5958, 0.7742), -0.78387094364),
        pytest.param("c", "aic", (-0.5264, 0.8076), 0.21170709225, marks=slow),
        pytest.param("n", 0, (0.0008, 1.0104), 9.3063659145, marks=slow),
    ],
)
def test_levin_lin_chu_is_plms_given_its_moments(monkeypatch, trend, lags, adjustments, stat):
    monkeypatch.setattr(levin_lin_chu, "adjustments", lambda *_: adjustments)
    close(ju.levin_lin_chu(REAL, trend=trend, lags=lags, max_lags=4, pvalue=None).stat, stat, 1e-8)


def test_im_pesaran_shin_is_plms():
    found = ju.im_pesaran_shin(REAL, trend="ct", lags=2)
    close(found.unadjusted, -2.2557661725, 1e-9)
    # The moments differ: those of the paper have 50,000 paths, and ours 65,536.
    close(found.stat, -0.5245960834, atol=3.5 * (14 / 50_000 + 14 / 65_536) ** 0.5)
    each = ju.adf(REAL, trend="ct", lags=2)
    pd.testing.assert_frame_equal(found.units.to_frame(), each.to_frame(), rtol=1e-9)
    assert (found.count, found.nobs, found.lags) == (14, 14 * 59, 2)
    assert "Use cips" in str(found)
    assert "cips" not in str(ju.im_pesaran_shin(walks(1, 14, 62), trend="ct", lags=2))


def test_hadri_and_cd_are_plms():
    close(ju.hadri(REAL, trend="ct", pvalue=None).stat, 51.177538809, 1e-9)
    close(ju.pesaran_cd(REAL.diff(), lags=None).stat, 24.513829743, 1e-9)


@slow
def test_cd_pairs_the_residuals_of_one_period():
    y = ragged() + walks(2, 62)
    e = ju.regression_of(ju.adf, y).residuals
    e = (e - np.nanmean(e, 1)[:, None]) / np.nanstd(e, 1)[:, None]
    products = (e[:, None] * e)[np.triu_indices(len(e), 1)]
    close(ju.pesaran_cd(y).stat, np.nansum(products) / np.isfinite(products).sum() ** 0.5, 1e-8)


def test_fisher_is_scipys():
    each = ju.adf(REAL, trend="ct", lags=2)
    methods = {"chi2": "fisher", "normal": "stouffer", "logit": "mudholkar_george"}
    for statistic, method in methods.items():
        found = ju.fisher(REAL, trend="ct", lags=2, statistic=statistic)
        # The curve through a law's 21 quantiles has its p-values to three decimals.
        close(found.pvalue, stats.combine_pvalues(each.pvalue, method).pvalue, atol=5e-4)
        close(ju.fisher(each, statistic=statistic).pvalue, found.pvalue, 1e-9)
    modified = ju.fisher(each, statistic="modified")
    close(modified.stat, -(np.log(each.pvalue) + 1).sum() / 14**0.5)
    close(modified.pvalue, ju.fisher(each).pvalue, atol=5e-4)
    with pytest.raises(ValueError, match="one statistic"):
        ju.fisher(REAL, test=ju.hegy, period=4)


def _least_squares(y, *columns):
    x = np.column_stack([y[:, None][:, :0], *columns])
    b = np.linalg.lstsq(x, y)[0]
    return b, y - x @ b, x


def _plain_breitung(y, trend, k):
    dy = np.diff(y)
    lags = [dy[k - j : -j] for j in range(1, k + 1)]
    phi = _least_squares(dy[k:], *lags, *[np.ones(len(dy) - k)] * (trend == "ct"))[0][:k]
    u = np.convolve(y, np.r_[1, -phi], "valid")
    du, n = np.diff(u), len(u) - 1
    if trend != "ct":
        level, variance = u[:-1] - u[0] * (trend == "c"), du @ du / (n - 1)
        return np.array([level @ du, level @ level]) / variance
    change = [((n - 1 - t) / (n - t)) ** 0.5 * (du[t] - du[t + 1 :].mean()) for t in range(n - 1)]
    level = u[:-2] - u[0] - np.arange(n - 1) * du.mean()
    return np.array([level @ change, level @ level]) / du.var(ddof=1)


@pytest.mark.parametrize("trend", ["ct", *(pytest.param(t, marks=slow) for t in ("n", "c"))])
def test_breitung_is_its_formula(trend):
    y = ragged() + 3
    found = ju.breitung(y, trend=trend, max_lags=4, pvalue=None)
    assert found.units.lags.any()
    rows = zip(y, found.units.lags, strict=True)
    cross, squares = sum(_plain_breitung(x[~np.isnan(x)], trend, k) for x, k in rows)
    close(found.stat, cross / squares**0.5, 1e-8)


def _plain_cadf(y, mean, terms, k, start):
    dy, dm = np.diff(y), np.diff(mean)
    lags = [x[start - j : -j] for j in range(1, k + 1) for x in (dy, dm)]
    trend = np.arange(len(dy) - start)[:, None] ** np.arange(terms)
    b, e, x = _least_squares(dy[start:], y[start:-1], mean[start:-1], dm[start:], trend, *lags)
    se = (e @ e / (len(e) - len(b)) * np.linalg.inv(x.T @ x)[0, 0]) ** 0.5
    return b[0] / se, np.log(e @ e) + 2 * len(b) / len(e)


@pytest.mark.parametrize("trend", ["ct", pytest.param("n", marks=slow)])
def test_cips_is_its_regressions(trend):
    y, terms = REAL.to_numpy().T, len(trend.strip("n"))
    found = ju.cips(REAL, trend=trend, pvalue=None)
    for row, lags, stat in zip(y, found.units.lags, found.units.stat, strict=True):
        assert lags == np.argmin([_plain_cadf(row, y.mean(0), terms, k, 3)[1] for k in range(4)])
        close(stat, _plain_cadf(row, y.mean(0), terms, lags, lags)[0], 1e-7)
    close(found.stat, found.units.stat.mean())
    with pytest.raises(ValueError, match="mean was taken off"):
        ju.cips(y - y.mean(0), trend=trend)


@pytest.fixture(params=[pytest.param(n, marks=[slow] * (i > 0)) for i, n in enumerate(TESTS)])
def test(request):
    options = {"hadri": {}, "panel_point_optimal": {"lags": 1}}.get(request.param, {"lags": 2})
    return partial(TESTS[request.param], trend="ct", **options)


@pytest.mark.heavy
def test_a_bad_unit_is_left_out_openly(test):
    frame = REAL.assign(flat=1.0, holed=REAL["real_gnp"].mask(REAL.index == 1950))
    with pytest.warns(ju.DataWarning, match="(?s)2 of 16 units.*'holed' has no value.* 1950"):
        found = test(frame)
    clean = test(REAL)
    close([found.stat, found.pvalue], [clean.stat, clean.pvalue], 1e-8)
    assert found.units.status[-2:].tolist() == [ju.Status.DEGENERATE, ju.Status.GAP]
    assert "Left out: flat, holed" in str(found)
    with pytest.raises(ValueError, match="fewer than 2"):
        test(frame[["flat", "real_gnp"]])


@pytest.mark.heavy
def test_a_batch_of_panels_and_their_units(test):
    y = REAL.to_numpy().T
    shifted = 1e9 * (y[::-1] + np.arange(14)[:, None] + 0.01 * np.arange(62))
    with pytest.warns(ju.DataWarning):
        found = test(np.stack([y, shifted, 0 * y]))
    close(found.stat[:2], test(y).stat, 1e-7)
    close(found.pvalue[:2], test(y).pvalue, 1e-6, 1e-12)
    assert found.reject().tolist() == [*(found.pvalue[:2] < 0.05), False]
    assert found.units.stat.shape == (3, 14)
    assert len(found.to_frame()) == 3
    assert str(found)


@slow
@pytest.mark.usefixtures("x64")
def test_jit_and_grad(test):
    y = walks(3, 14, 62)

    def both(y):
        found = test(y)
        return found.stat, found.pvalue

    (stat, pvalue), gradient = jax.jit(jax.value_and_grad(both, has_aux=True))(jnp.asarray(y))
    close([stat, pvalue], both(y), 1e-6, 1e-12)
    step = 1e-6 * np.random.default_rng(0).normal(size=y.shape)
    close((gradient * step).sum(), (both(y + step)[0] - both(y - step)[0]) / 2, 1e-4)


def long_frame():
    wide = pd.DataFrame(ragged().T, pd.Index(range(1950, 2012), name="year"), list("abcdef"))
    long = wide.rename_axis(columns="country").stack().dropna().rename("x").reset_index()
    return wide, long.sample(frac=1, random_state=0)


def test_a_long_frame_in_any_form_is_the_wide_one():
    wide, long = long_frame()
    numbered = long.assign(country=long["country"].map(ord)).rename(columns={"country": "key"})
    forms = [
        long,
        numbered,
        long.rename(columns={"year": "t"}),
        long.set_index("year"),
        long.set_index(["country", "year"]),
        long.set_index(["year", "country"])["x"].rename_axis([None, None]),
        long.assign(year=pd.to_datetime(long["year"].astype(str), format="%Y")),
        pl.DataFrame(long.to_dict("list")),
    ]
    for form in forms:
        close(ju.to_wide(form), wide)
    close(ju.to_wide(long.assign(z=1.5), value="x"), wide)
    found = ju.fisher(long, trend="ct", lags=2)
    assert found.stat == ju.fisher(wide, trend="ct", lags=2).stat
    assert found.units.names == tuple("abcdef")
    assert found.units.nobs.tolist() == [59, 39, 42, 42, 59, 59]


def test_the_faults_of_a_long_frame_are_named():
    long = long_frame()[1].sort_index()
    cases = {
        "unit 'a' appears more than once for the period 1950": pd.concat([long, long[:1]]),
        "missing between the rows 1959 and 1961": long[long["year"] != 1960],
        "missing between the rows 9 and 11": long.assign(year=long["year"] - 1950)
        .query("year != 10")
        .rename(columns={"year": "time"}),
        "'x', 'z' all hold numbers": long.assign(z=1.5),
        "name one with time=": long.drop(columns="year"),
        "row 1 has no country": long.assign(country=long["country"].mask(long.index == 0)),
    }
    for message, frame in cases.items():
        with pytest.raises(ValueError, match=message):
            ju.fisher(frame)
