"""``estimator_study``, against figures that are known exactly."""

from functools import partial

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxur as ju

NOISE, T = ju.LocalLevel(), 10


def mean(y):
    return y.mean(), y.std(ddof=1) / len(y) ** 0.5


def within(found, expected, se):
    assert np.all(abs(found - expected) < 4 * se)


def test_the_mean_and_the_variance_of_normal_noise_have_their_known_figures():
    study = ju.estimator_study(
        lambda y: {"mean": mean(y), "variance": y.var()},
        T,
        process=NOISE,
        truth=pd.Series({"variance": 1, "mean": 0}),
        reps=20_000,
    )
    assert study.labels == ("mean", "variance")
    within(study.bias, [0, -1 / T], study.bias_se)
    within(study.median_bias, [0, stats.chi2.median(T - 1) / T - 1], study.median_bias_se)
    within(study.rmse, [T**-0.5, (2 * T - 1) ** 0.5 / T], study.rmse_se)
    within(study.coverage[0], 2 * stats.t.cdf(1.959964, T - 1) - 1, study.coverage_se[0])
    assert np.isnan(study.coverage[1])
    assert study.estimates.shape == (20_000, 2)
    assert study.to_frame()["bias"].tolist() == study.bias.tolist()


def test_each_standard_error_is_the_scatter_over_keys():
    study = partial(ju.estimator_study, mean, T, process=NOISE, truth=0.1, reps=2000)
    each = [study(key=key) for key in range(100)]
    for name in ("bias", "median_bias", "rmse", "coverage"):
        scatter = np.std([getattr(one, name) for one in each], ddof=1)
        se = np.mean([getattr(one, f"{name}_se") for one in each])
        assert se == pytest.approx(scatter, 4 / np.sqrt(2 * 99))


def test_an_interval_may_have_no_end_and_failed_paths_are_left_out():
    def estimator(y):
        return jnp.where(y[0] > 2, jnp.nan, y[1]), y[1] - 1.644854, jnp.inf

    with pytest.warns(ju.DataWarning, match="left out"):
        study = ju.estimator_study(estimator, T, process=NOISE, truth=0)
    within(study.coverage, 0.95, study.coverage_se)
    within(study.failed / study.reps, stats.norm.sf(2), 0.0015)


def test_it_is_saved_and_resumed(tmp_path):
    study = partial(ju.estimator_study, mean, T, process=NOISE, truth=0, checkpoint=tmp_path / "c")
    ju.save(result := study(), tmp_path / "study.npz")
    assert str(ju.load(tmp_path / "study.npz")) == str(result) == str(study())
    assert result.plot().get_xlabel() == "estimate less truth"


MODEL = ju.VECM([-0.9, 0], [1, -2])
OURS = {
    "dynamic_ols": (
        partial(ju.dynamic_ols, lags=1),
        MODEL,
        {"y2": 2},
        lambda r: r.coefficients[:, 1],
    ),
    "vecm": (partial(ju.vecm, lags=0), MODEL, [-2, None, None], lambda r: r.vectors[:, 1, 0]),
    "fit_arma": (
        partial(ju.fit_arma, ar=1),
        ju.LocalLevel(ar=0.5),
        {"ar[0]": 0.5},
        lambda r: r.ar[:, 0],
    ),
    "ivx": (ju.ivx, ju.Predictive(-5), 0, lambda r: r.coefficients[:, 0]),
    "campbell_yogo": (
        partial(ju.campbell_yogo, lags=0),
        ju.Predictive(-5),
        0,
        lambda r: r.coefficient,
    ),
    "panel": (
        ju.panel_fully_modified_ols,
        ju.CointegratedPanel(6, c=-40, slope=2),
        2,
        lambda r: r.coefficients[:, 0],
    ),
    "root_interval": (
        partial(ju.root_interval, lags=0),
        ju.LocalToUnity(c=-6, initial="stationary"),
        0.9,
        lambda r: r.estimate,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("estimator", "process", "truth", "pick"), OURS.values(), ids=OURS)
def test_our_estimators_give_what_they_give_on_the_same_paths(estimator, process, truth, pick):
    study = ju.estimator_study(estimator, 60, process=process, truth=truth, reps=200)
    paths = np.asarray(ju.simulate(lambda y: y, 60, process=process, reps=200))
    np.testing.assert_allclose(np.ravel(study.estimates), pick(estimator(paths)), 1e-4, 1e-8)
    has_intervals = getattr(estimator, "func", None) is not ju.fit_arma
    assert study.coverage > 0.7 if has_intervals else np.isnan(study.coverage)


@pytest.mark.parametrize(
    ("estimator", "truth", "words"),
    [
        (lambda y: y[:2], 0, r"one value for each.*'estimate\[0\]', 'estimate\[1\]'"),
        (mean, {"slope": 1}, "truth names 'slope'"),
        (lambda y: (y[0], y[:2]), 0, r"\(estimate, se\).*got the shapes \[\(\), \(2,\)\]"),
        (lambda y: np.asarray(y).mean(), 0, r"JAX array \(10,\)"),
        (partial(ju.adf, lags=0), 0, "got a TestResult"),
        (lambda y: (y[0], 1.0, -1.0), 0, "lower end above"),
        (mean, "zero", "truth must be a finite number"),
    ],
)
def test_a_function_or_a_truth_of_the_wrong_form_is_told_so(estimator, truth, words):
    with pytest.raises((ValueError, TypeError), match=words):
        ju.estimator_study(estimator, T, truth=truth)
