"""The ARDL model against statsmodels and plain NumPy, and the law of its bounds test."""

import itertools
from functools import partial

import jax
import numpy as np
import pytest
from lag_references import error_correction, f_statistic, ols
from statsmodels.tsa.ardl import UECM, ardl_select_order

import jaxur as ju
from jaxur.cointegration.distributed_lags import bounds_law
from jaxur.cointegration.distributed_lags.specification import Specification

close = partial(np.testing.assert_allclose, rtol=1e-7)
MONEY = ju.datasets.danish_money()
CASES = {"n": (0, 0), "rc": (1, 1), "c": (1, 0), "rt": (2, 1), "ct": (2, 0)}  # terms, and tested


def walks(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape).cumsum(-2)


@pytest.mark.filterwarnings("ignore")
def test_the_model_is_that_of_statsmodels():
    orders = {"income": 1, "bond_rate": 3, "deposit_rate": 2}
    peer = UECM(MONEY["money"], 3, MONEY.iloc[:, 1:], orders).fit()
    fit = ju.ardl(MONEY, order=(3, 1, 3, 2), pvalue=None)
    close(fit.long_run.coefficients, -peer.ci_params.drop("money"))
    close(fit.long_run.se, peer.ci_bse.drop("money"))
    close([fit.adjustment, fit.adjustment_se], [peer.params.iloc[1], peer.bse.iloc[1]])
    close(fit.short_run.coefficients, peer.params.iloc[[1, 0, *range(5, 13)]])
    close(fit.short_run.se, peer.bse.iloc[[1, 0, *range(5, 13)]])
    close(fit.short_run.residuals[3:], peer.resid, atol=1e-10)
    close(fit.bounds.t, peer.tvalues.iloc[1])
    close(fit.bounds.f, peer.f_test(np.eye(13)[1:5]).fvalue)


@pytest.mark.parametrize("trend", CASES)
@pytest.mark.parametrize("order", [(1, 1, 1), (2, 0, 3), (4, 1, 0)])
def test_the_three_statistics_in_each_case(trend, order):
    y, (terms, tested) = walks(0, 50, 3) + 5, CASES[trend]
    dummies = np.eye(50)[:, [20, 31]]
    dy, levels, rest = error_correction(y, order, terms, others=dummies)
    tied = np.arange(rest.shape[1]) == (terms - 1 if tested else -1)
    b, covariance, _ = ols(dy, np.c_[levels, rest])
    expected = (
        f_statistic(dy, np.c_[levels, rest[:, tied]], rest[:, ~tied]),
        b[0] / covariance[0, 0] ** 0.5,
        f_statistic(dy, levels[:, 1:], np.c_[levels[:, 0], rest]),
    )
    fit = ju.ardl(y, order=order, trend=trend, exog=dummies, pvalue=None)
    close(fit.stat, expected)
    close(fit.long_run.coefficients, -np.r_[b[3 : 3 + terms], b[1:3]] / b[0])
    close(fit.long_run.residuals + fit.long_run.fitted, y[:, 0])


@pytest.mark.parametrize(("rule", "least"), [("aic", 0), ("bic", 0), ("hqic", 2)])
def test_a_search_finds_the_best_of_all_combinations(rule, least):
    y = walks(1, 4, 60, 3)
    y[:, 2:, 0] += 0.5 * np.diff(y[:, 1:, 1]) - 0.4 * np.diff(y[:, :-1, 2])
    penalty = {"aic": 2, "bic": np.log(57), "hqic": 2 * np.log(np.log(57))}[rule]

    def criterion(data, order):
        dy, *regressors = error_correction(data, order, first=3)
        return 57 * np.log((ols(dy, np.hstack(regressors))[2] ** 2).sum()) + penalty * sum(order)

    orders = list(itertools.product(range(max(least, 1), 4), *[range(least, 4)] * 2))
    fit = ju.ardl(y, order=rule, max_lags=3, min_lags=least, pvalue=None)
    for data, order, stat in zip(y, fit.order, fit.stat, strict=True):
        assert tuple(order) == min(orders, key=partial(criterion, data))
        close(stat, ju.ardl(data, order=order, pvalue=None).stat)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_search_is_that_of_statsmodels():
    peer = ardl_select_order(MONEY["money"], 3, MONEY.iloc[:, 1:], 3, ic="aic").model.ardl_order
    assert tuple(ju.ardl(MONEY, max_lags=3, pvalue=None).order) == peer


@pytest.mark.parametrize("trend", CASES)
@pytest.mark.parametrize("order", ["aic", (2, 0, 1)])
def test_the_simulation_computes_the_statistics_of_the_test(trend, order):
    model, y = Specification.parse(trend, order, None, 0).for_series(3), walks(2, 5, 45, 3)
    found = bounds_law.null_statistics(model, int(model.most(45)), y.mT, np.zeros((0, 45)))
    close(found, ju.ardl(y, order=order, trend=trend, pvalue=None).stat)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_lower_bound_of_t_tends_to_the_dickey_fuller_law(trend):
    y = walks(0, 100, 4)
    bound = ju.ardl(y, order=1, trend=trend, pvalue="asymptotic").bounds.critical_values()[1, 0]
    plain = ju.adf(y[:, 0], trend=trend, pvalue="asymptotic").critical_value()
    close(bound, plain, atol=0.035)  # three standard errors of the table's extrapolation


def test_the_lower_bound_of_f_x_tends_to_chi_squared():
    fit = ju.ardl(walks(0, 100, 3), order=1, pvalue="asymptotic")
    close(fit.bounds.critical_values()[2, 0], 5.9915 / 2, atol=0.09)  # three standard errors


@pytest.mark.heavy
@pytest.mark.slow
def test_each_bound_has_its_size_with_the_search_in_it():
    y, reps = walks(3, 8000, 45, 3), 8000
    noise = np.concatenate([y[..., :1], np.diff(y[..., 1:], axis=1, prepend=0)], -1)
    for side in (ju.ardl(y).bounds.upper, ju.ardl(noise).bounds.lower):
        close(side.reject().mean(0), 0.05, atol=3.5 * (0.0475 * (1 / reps + 1 / 20_000)) ** 0.5)


def test_each_verdict_and_the_degenerate_cases():
    assert ju.ardl(MONEY).verdict == "inconclusive"
    assert ju.ardl(MONEY).bounds.verdict_at(0.1) == "relation"
    y = walks(4, 100, 2)
    assert ju.ardl(y).verdict == "no relation"
    alone = ju.ardl(np.diff(y[:, 0], prepend=0), y[:, 1])
    assert alone.verdict == "no relation"
    assert "y is stationary by itself" in repr(alone)


def test_a_series_that_looks_twice_integrated_is_named():
    frame = MONEY.assign(income=walks(5, 55, 1).cumsum(0))
    with pytest.warns(ju.DataWarning, match=r"I\(2\).*'income'"):
        ju.ardl(frame)
    assert "I(2)" not in repr(ju.ardl(MONEY))


@pytest.mark.slow
def test_a_step_dummy_moves_the_bounds():
    y, step = walks(6, 80, 2), np.arange(80) > 40
    plain, moved = (ju.ardl(y, order=1, exog=exog) for exog in (None, step))
    assert moved.bounds.critical_values()[1, 0] < plain.bounds.critical_values()[1, 0] - 0.3


def test_a_first_call_compiles_nothing(compiles):
    repr(ju.ardl(MONEY))
    assert not compiles


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_the_gradient_is_that_of_finite_differences():
    y, step = walks(7, 40, 3), np.random.default_rng(0).normal(size=(40, 3))

    def figure(y):
        fit = ju.ardl(y, max_lags=2, pvalue=None)
        return fit.stat.sum() + fit.long_run.se.sum()

    expected = (figure(y + 1e-6 * step) - figure(y - 1e-6 * step)) / 2e-6
    close((jax.grad(figure)(y) * step).sum(), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": (1, 1)}, "4 numbers, one for y and one for each x"),
        ({"order": (0, 1, 1, 1)}, "lags in levels of y, at least 1"),
        ({"order": 2, "max_lags": 3}, "a rule such as 'aic'"),
        ({"order": MONEY.iloc[0].astype(int) + 1}, "lags in levels of y"),
        ({"order": 14}, "short"),
        ({"trend": "ctt"}, "trend must be"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        ju.ardl(MONEY, **options)
