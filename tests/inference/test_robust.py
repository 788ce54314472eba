"""Robust p-values, and the line of a printout that recommends them."""

import pickle
from functools import partial

import jax
import numpy as np
import pytest
from scipy import linalg

import jaxur as ju
from experiments.figures.robust_size import CASES, arma
from jaxur import cointegration, panel, unitroot
from jaxur.inference.resampling import fitting
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.resampling.series_model import Imposed
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import on_numpy
from jaxur.unitroot.adf import adf_test

slow, heavy, sweep = pytest.mark.slow, pytest.mark.heavy, pytest.mark.sweep

ADVICE = 'use pvalue="robust"'


def errors(*shape, **model):
    return arma(**model)(np.random.default_rng(0), shape)


def walks(*shape, **model):
    return errors(*shape, **model).cumsum(-1)


def fitted(y, **changes):
    imposed = Imposed.of(adf_test("c", Lags("fixed", 0)), Scheme("arma-wild"), 2e-16)
    return on_numpy(imposed._replace(**changes), y)


@pytest.mark.parametrize(("theta", "period"), [(-0.8, 1), (0.5, 4)])
def test_the_likelihood_of_a_moving_average_is_the_dense_one(theta, period):
    x = errors(30)
    padded = Series(np.pad(x, (0, 5))[:, None], np.array([30]), np.zeros(1), np.zeros(1, int))
    u, log_det = on_numpy(fitting.unmoved, padded, np.array([theta]), period)
    covariance = linalg.toeplitz(
        np.r_[1 + theta**2, [0] * (period - 1), theta, [0] * (29 - period)]
    )
    assert (u**2).sum() == pytest.approx(x @ np.linalg.solve(covariance, x))
    assert log_det[0] == pytest.approx(np.linalg.slogdet(covariance)[1])


def test_the_fit_finds_a_moving_average_and_does_not_invent_one():
    assert np.median(fitted(walks(60, 400, ma=[-0.7])).ma) == pytest.approx(-0.7, abs=0.025)
    assert (fitted(errors(60, 200, ar=[0.5])).ma == 0).mean() > 0.8
    units = fitted(walks(200, 50, ma=[-0.4]), pooled=True)
    lasting = (1 + units.ma) / (1 - units.ar.sum(1))
    assert lasting.mean() == pytest.approx(0.6, abs=4 * (0.84 / 200 / 49) ** 0.5)
    assert abs(fitted(errors(50, 50), pooled=True).ma).max() < 0.2


def test_the_fit_ignores_level_scale_and_padding():
    y = walks(3, 80, ma=[-0.6])
    a, b = fitted(y), fitted(np.pad(5 - 3 * y, ((0, 0), (4, 9)), constant_values=np.nan))
    np.testing.assert_allclose(a.ma, b.ma, rtol=1e-8)
    np.testing.assert_allclose(-3 * a.residuals, b.residuals[:, :80], atol=1e-8)


@slow
def test_it_is_the_bootstrap_with_its_choices_made():
    y = walks(3, 90, ma=[-0.6])
    y[1, :10] = np.nan
    test = partial(ju.adf, lags=1)
    found = test(y, pvalue="robust")
    same = ju.bootstrap(test, y, method="auto-wild", reps=999)
    np.testing.assert_array_equal(found.draws, same.draws)
    np.testing.assert_array_equal(found.stat, test(y).stat)
    assert test(y[1, 10:], pvalue="robust").pvalue == found.pvalue[1]
    assert "robust, from 999 draws with random signs" in str(found)
    assert ADVICE not in str(found)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    with jax.enable_x64(True):
        np.testing.assert_allclose(
            jax.jit(lambda y: test(y, pvalue="robust").pvalue)(y), found.pvalue
        )


@sweep
@pytest.mark.parametrize("name", [*unitroot.TESTS, *cointegration.TESTS, *panel.TESTS])
def test_every_test_takes_it(name):
    test = (unitroot.TESTS | cointegration.TESTS | panel.TESTS)[name]
    test = partial(test, period=4) if name in ("hegy", "canova_hansen") else test
    y = walks(3, 60)
    y = y.T if name in cointegration.TESTS else y[0] if name in unitroot.TESTS else y
    found = test(y, pvalue="robust")
    assert np.all((found.pvalue > 0) & (found.pvalue <= 1))
    assert np.isfinite(found.draws).mean() > 0.98
    assert "robust, from 999 draws" in str(found)


@slow
@heavy
@pytest.mark.parametrize(
    ("name", "kind", "low", "high"),
    [
        ("KPSS", "AR 0.9", 0.03, 0.075),
        ("ADF, AIC", "MA -0.8", 0.025, 0.08),
        ("ADF, AIC", "MA -0.5", 0.025, 0.065),
        ("ADF, AIC", "AR 0.3 with MA -0.6", 0.025, 0.08),
        ("ADF, AIC", "MA -0.5 at lag 4", 0.025, 0.08),
        ("Phillips-Perron", "MA -0.5 at lag 4", 0.025, 0.1),
        ("ADF, AIC", "independent", 0.04, 0.06),
        pytest.param("DF-GLS, MAIC", "MA -0.8", 0.03, 0.08, marks=sweep),
        pytest.param("Johansen", "AR 0.8", 0.03, 0.075, marks=sweep),
        pytest.param("Engle-Granger", "AR 0.3 with MA -0.6", 0.025, 0.09, marks=sweep),
        pytest.param("Johansen", "MA -0.5", 0.025, 0.09, marks=sweep),
        pytest.param("Johansen", "AR 0.5, -0.3", 0.025, 0.08, marks=sweep),
        pytest.param("Johansen", "volatility falls to a third", 0.025, 0.075, marks=sweep),
        pytest.param("IPS", "volatility falls to a third", 0.025, 0.075, marks=sweep),
        pytest.param("Hadri", "AR 0.8", 0.025, 0.09, marks=sweep),
        pytest.param("IPS", "MA -0.4", 0.02, 0.12, marks=sweep),
        pytest.param("LLC", "MA -0.4", 0.02, 0.12, marks=sweep),
        pytest.param("Hadri", "AR 0.3", 0.02, 0.12, marks=sweep),
    ],
)
def test_size(name, kind, low, high):
    rate, count = CASES[name].rate(kind, 2000, "robust"), 2000 * CASES[name].share
    room = 2 * (rate * (1 - rate) / count) ** 0.5
    assert low - room <= rate <= high + room


@slow
@heavy
def test_it_keeps_its_power():
    table, robust = (
        CASES["ADF, AIC"].rate("independent", 2000, p, False) for p in ("finite", "robust")
    )
    assert robust > table - 0.055 - 2 * (0.08 / 2000) ** 0.5  # of which 8% of verdicts differ
    white = ju.adf(errors(2000, 100), pvalue="robust").reject().mean()
    assert white > 0.85 - 2 * (0.85 * 0.15 / 2000) ** 0.5


def test_a_printout_says_when_its_pvalue_is_in_doubt(compiles):
    calm = walks(200)
    uneven = (errors(200) / np.where(np.arange(200) < 40, 1, 4)).cumsum()
    for result in (
        ju.adf(walks(100, ma=[-0.8])),
        ju.adf(uneven),
        ju.kpss(errors(200, ar=[0.8])),
        ju.johansen(walks(4, 100, ar=[0.8]).T, trend="rc"),
        ju.im_pesaran_shin(walks(30, 50, ma=[-0.4])),
        ju.verdict(uneven),
    ):
        assert str(result).count(ADVICE) == 1
    assert "of series 1 would" in str(ju.adf(np.stack([calm, uneven])))
    assert ADVICE not in str(ju.adf(uneven, pvalue=None))
    assert not compiles


def test_a_result_keeps_its_own_copy_and_pickles_none_of_it():
    y = walks(100, ma=[-0.8])
    found, first = ju.adf(y), y[:2].tobytes()
    y[:] = 0
    assert ADVICE in str(found)
    assert first not in pickle.dumps(found)


@slow
@pytest.mark.parametrize("test", [ju.adf, ju.kpss])
def test_it_is_seldom_said_of_random_walks(test):
    said = [ADVICE in str(test(y)) for y in walks(90, 100)]
    assert np.mean(said) <= 0.05 + 2 * (0.05 * 0.95 / 90) ** 0.5


@slow
def test_verdicts_take_it():
    y = walks(2, 60)
    found = ju.verdict(y, lags=0, pvalue="robust")
    assert "with robust p-values" in str(found)
    tests = [partial(ju.adf, lags=0), ju.kpss]
    for a, b in zip(
        ju.battery(y, tests=tests, pvalue="robust").results, (found.adf, found.kpss), strict=True
    ):
        assert a.draws.shape == (2, 999)
        np.testing.assert_array_equal(a.pvalue, b.pvalue)


def test_what_cannot_be_robust_says_so():
    y, test = walks(3, 60), partial(ju.adf, lags=0, pvalue="robust")
    calls = {
        "needs the panel itself": lambda: ju.fisher(ju.adf(y), pvalue="robust"),
        "to fisher itself": lambda: ju.fisher(y, test=test),
        "no one critical value": lambda: ju.worst_case_size(test, 50, bounds={"ma": (-0.5, 0)}),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()


@slow
def test_the_rank_bootstrap_warns_of_an_explosive_model():
    y = walks(2, 60).T
    y[:, 0] += 1.12 ** np.arange(60)
    with pytest.warns(ju.DataWarning, match="explosive root"):
        ju.bootstrap(ju.johansen, y, reps=19)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_asymptotic_law_of_levin_lin_and_chu_nears_the_finite_one(trend):
    gaps = []
    for length in (50, 1000):
        y = walks(50, length)
        finite, limit = (
            ju.levin_lin_chu(y, trend=trend, lags=0, pvalue=p) for p in ("finite", "asymptotic")
        )
        assert finite.stat == limit.stat
        gaps.append(abs(finite.critical_value() - limit.critical_value()))
        assert gaps[-1] < abs(finite.critical_value() + 1.645) / 3
    assert gaps[1] < 0.1
