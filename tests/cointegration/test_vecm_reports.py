"""The tests of a fitted VECM, its variance shares and its bands."""

from functools import partial

import numpy as np
import pytest
from lag_references import f_statistic
from statsmodels.tsa.vector_ar.vecm import VECM

import jaxur as ju

close = partial(np.testing.assert_allclose, rtol=1e-7)
MONEY = ju.datasets.danish_money()
Y = MONEY.to_numpy()


@pytest.fixture
def fit():
    return ju.vecm(MONEY)


def test_the_figures_that_statsmodels_has(fit):
    peer = VECM(Y, k_ar_diff=1, deterministic="co").fit()
    close(fit.loadings_t, peer.tvalues_alpha)
    close(fit.short_run_t[0], peer.tvalues_gamma)
    close(fit.vectors_t[1:], peer.tvalues_beta[1:])
    pairs = (
        (
            fit.test_autocorrelation(12, statistic="portmanteau"),
            peer.test_whiteness(12, 0.05, True),
        ),
        (fit.test_normality(statistic="jarque-bera"), peer.test_normality()),
    )
    for ours, theirs in pairs:
        close([ours.stat, ours.pvalue], [theirs.test_statistic, theirs.pvalue])


def test_the_figures_that_gretl_has(fit):
    close(fit.test_normality().stat, 30.805211)
    shares = [0.76684, 0.0085088, 0.21934, 0.0053159]
    close(fit.variance_decomposition(3)[2, 0], shares, rtol=5e-5)
    # gretl's degrees of freedom leave out the relation, and are rounded down.
    for lags, stat, dof in ((2, 0.720, 138), (3, 1.102, 129), (4, 0.966, 115)):
        test = fit.test_autocorrelation(lags)
        close(test.stat / test.dof * dof, stat, atol=5e-4)
        assert 3 < dof - test.dof < 4


def test_causality_in_levels_is_an_f_test_with_one_more_lag(fit):
    lagged = np.hstack([Y[3 - j : -j] for j in (1, 2, 3)])
    tested = np.isin(np.arange(12), [1, 2, 5, 6])
    expected = f_statistic(Y[3:, 0], lagged[:, tested], np.c_[lagged[:, ~tested], np.ones(52)])
    test = fit.test_causality(["income", "bond_rate"], "money")
    close(test.stat, expected)
    assert test.labels == ("income + bond_rate does not cause money",)
    assert (test.df, test.dof) == (4, 39)


def test_causality_in_the_short_run_squares_a_t_ratio(fit):
    test = fit.test_causality(1, 0, statistic="short-run")
    close(test.stat, fit.short_run_t[0, 0, 1] ** 2 * 47 / 53)


def test_the_reports_compile_nothing(compiles):
    fit = ju.vecm(MONEY, trend="rc", period=4, lags="bic")
    for part in (fit.test_causality(), fit.test_autocorrelation(), fit.test_normality()):
        assert np.isfinite(part.to_frame()["pvalue"]).all()
    close(fit.variance_decomposition(8).sum(-1), 1)
    assert not compiles


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.test_causality("wages"), "cause must be among 'money'"),
        (lambda fit: fit.test_causality("money", "money"), "different series"),
        (lambda fit: fit.test_autocorrelation(20), "too short for so many lags"),
        (lambda fit: fit.test_autocorrelation(1, statistic="portmanteau"), "must exceed"),
        (lambda fit: fit.impulse_response_bands(4, reps=10), "reps must be"),
    ],
)
def test_a_bad_request_is_named(fit, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit)


@pytest.mark.heavy
@pytest.mark.sweep
def test_the_bands_cover_the_true_responses():
    model, reps = ju.VECM([-0.4, 0], [1, -1]), 400
    paths = np.random.default_rng(0).normal(size=(reps, 200, 2))
    for t in range(1, 200):
        paths[:, t] += paths[:, t - 1] @ np.array([[0.6, 0], [0.4, 1]])
    bands = ju.vecm(paths).impulse_response_bands(3, reps=199)
    true = model.impulse_response(3)
    covered = ((bands.lower <= true) & (true <= bands.upper))[:, 1:].mean(0)
    close(covered, 0.95, atol=4 * (0.0475 / reps) ** 0.5)


@pytest.mark.slow
def test_the_bands_follow_the_units_of_the_series():
    plain, scaled = (
        ju.vecm(y).impulse_response_bands(2, orthogonal=True, reps=99) for y in (Y, Y * 100 + 7)
    )
    close(scaled.upper, 100 * plain.upper, atol=1e-7)
    assert plain.plot().shape == (4, 4)
