"""The choice of a model for the errors, and the early stop of a batch's draws."""

from functools import partial

import jax
import numpy as np
import pytest
from scipy import fft, linalg

import jaxur as ju
from experiments.figures.robust_size import ERRORS, arma
from jaxur.inference.parsing import parsed_test
from jaxur.inference.resampling.fitting import THETAS, Sharing
from jaxur.inference.resampling.likelihoods import Likelihoods
from jaxur.inference.resampling.size_check import imposed_by
from jaxur.numerics.cosines import cosine_transform
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import on_numpy

slow, sweep = pytest.mark.slow, pytest.mark.sweep


def errors(*shape, **model):
    return arma(**model)(np.random.default_rng(0), shape)


def block(y, padding=7):
    return Series(np.pad(y, (0, padding))[:, None], np.array([len(y)]), np.zeros(1), np.zeros(1))


def fitted(y, test=ju.adf, pooled=False):
    return on_numpy(imposed_by(parsed_test(test).test)._replace(pooled=pooled), y)


@pytest.mark.parametrize("length", [5, 64, 101])
def test_the_cosine_transform_is_scipys(length):
    y = errors(length)
    found = on_numpy(cosine_transform, block(y))[:length, 0]
    np.testing.assert_allclose(2 * found, fft.dct(y), atol=1e-11)


def test_the_likelihood_of_a_walk_with_a_moving_average_is_the_dense_one():
    y = errors(40, ma=[-0.5]).cumsum()

    def heights():
        none, one = np.zeros((1, 1)), np.ones((1, 1))
        return Likelihoods.of(block(y), 1, 1).heights(True, Sharing(False), none, one, one, none)

    def dense(theta):
        covariance, x = linalg.toeplitz(np.r_[1 + theta**2, theta, np.zeros(37)]), np.diff(y)
        return np.log(x @ np.linalg.solve(covariance, x)) + np.linalg.slogdet(covariance)[1] / 39

    assert np.ptp(on_numpy(heights)[: len(THETAS), 0] - [dense(t) for t in THETAS]) < 1e-10


@pytest.mark.parametrize(("column", "lag"), [(0, 1), (1, 4), (2, 12)])
@pytest.mark.parametrize("test", [ju.adf, partial(ju.adf, trend="ct"), ju.kpss])
def test_it_finds_each_moving_average(test, column, lag):
    y = errors(30, 400, ma=[0] * (lag - 1) + [-0.6])
    found = fitted(y if test is ju.kpss else y.cumsum(1), test).moving
    expected = np.where(np.arange(3) == column, -0.6, 0)
    np.testing.assert_allclose(np.median(found, 0), expected, atol=0.05)


def test_a_stationary_series_is_not_taken_for_a_cancelled_root():
    assert (fitted(errors(60, 200, ar=[0.5])).moving == 0).all(1).mean() > 0.8


@pytest.mark.parametrize("test", [ju.adf, ju.kpss])
@pytest.mark.parametrize("ma", [[0.6], [0, 0, 0, 0.6]])
def test_the_residuals_give_the_data_back(test, ma):
    y = errors(3, 150, ar=[0.4], ma=ma)
    y = y if test is ju.kpss else y.cumsum(1)
    model = fitted(y, test)
    rebuilt = on_numpy(model.paths, model.residuals.T[..., None], int(test is ju.adf))
    assert model.moving.any()
    np.testing.assert_allclose(rebuilt[..., 0].T, y, atol=1e-9)


def test_the_choice_ignores_level_scale_and_padding():
    y = errors(8, 80, ar=[0.3], ma=[-0.7]).cumsum(1)
    a, b = fitted(y), fitted(np.pad(5 - 3 * y, ((0, 0), (4, 9)), constant_values=np.nan))
    np.testing.assert_allclose(a.moving, b.moving, atol=1e-8)
    np.testing.assert_allclose(-3 * a.residuals, b.residuals[:, :80], atol=1e-7)


def test_a_panels_root_has_less_bias_than_under_arma_wild():
    y, imposed = errors(2000, 50, ar=[0.8]), imposed_by(parsed_test(ju.kpss).test)
    roots = [on_numpy(imposed._replace(pooled=True, selects=s), y).ar[0, 0] for s in (False, True)]
    assert roots[0] < roots[1] < 0.8 + 3 * 0.018 * (50 / 2000) ** 0.5  # 0.018 at N = 50


def test_changing_volatility_is_not_taken_for_dynamics():
    panels = ERRORS["volatility falls to a third"](np.random.default_rng(0), (12, 50, 50))
    models = [fitted(y.cumsum(1), pooled=True) for y in panels]
    assert np.mean([model.moving.any() or model.ar.any() for model in models]) <= 0.25


def _settled_like_all_the_draws(test, y, reps):
    found, whole = test(y, pvalue="robust"), ju.bootstrap(test, y, method="auto-wild", reps=reps)
    made = np.isfinite(found.draws)
    np.testing.assert_allclose(found.draws[made], whole.draws[made], rtol=1e-9)
    np.testing.assert_array_equal(found.reject([0.01, 0.05]), whole.reject([0.01, 0.05]))
    small = found.pvalue <= 0.2
    np.testing.assert_array_equal(found.pvalue[small], whole.pvalue[small])
    assert np.isfinite(found.critical_value(0.05)[found.status == 0]).all()
    assert made.sum(-1).mean() < reps / 2
    assert f"from up to {reps} draws" in str(found)
    return found


@slow
def test_a_batch_stops_early_and_keeps_its_verdicts():
    y, test = errors(210, 60).cumsum(1), partial(ju.adf, lags=0)
    y[3, :9] = np.nan
    found = _settled_like_all_the_draws(test, y, 199)
    with jax.enable_x64(True):
        traced = jax.jit(lambda y: test(y, pvalue="robust").pvalue)(y)
    np.testing.assert_allclose(traced, found.pvalue)


@sweep
@pytest.mark.parametrize(
    ("test", "shape"),
    [(ju.johansen, (110, 2)), (ju.engle_granger, (110, 2)), (ju.im_pesaran_shin, (40, 6))],
)
def test_systems_and_panels_stop_early_too(test, shape):
    y = errors(*shape, 60).cumsum(-1)
    _settled_like_all_the_draws(test, y if test is ju.im_pesaran_shin else y.mT, 199)


@sweep
def test_the_robust_rank_test_helps_at_a_true_rank_of_one():
    e = errors(600, 3, 100, ma=[-0.5])
    y = e.cumsum(-1)
    y[:, 0] = y[:, 1] + arma(ar=[0.3])(np.random.default_rng(1), (600, 100))
    rejected = ju.johansen(y.mT, trend="rc", pvalue="robust").reject().mean(0)
    usual = ju.johansen(y.mT, trend="rc").reject().mean(0)
    assert rejected[0] > 0.5
    assert rejected[1] < usual[1] - 2 * (0.1 / 600) ** 0.5  # of which a tenth of verdicts differ
