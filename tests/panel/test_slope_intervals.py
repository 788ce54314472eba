"""The jackknife and the robust covariance of a panel's slopes, and the notes that advise them."""

import pickle

import jax
import numpy as np
import pytest
from scipy import linalg

import jaxur as ju
from experiments.figures.size_of_relations import DESIGNS, ESTIMATORS, covered, relation
from jaxur.panel.cointegration.common_shocks import with_common_shocks
from jaxur.runtime.arrays import on_numpy

slow, sweep = pytest.mark.slow, pytest.mark.sweep
BOTH = {"bias_correction": True, "covariance": "robust"}


def sample(units=8, length=40, seed=0, **design):
    return relation(np.random.default_rng(seed), (units, length), **design)


@pytest.mark.parametrize("method", ["mean-group", "pooled"])
@pytest.mark.parametrize("estimator", ESTIMATORS[:2])
def test_the_jackknife_is_made_of_each_units_halves(estimator, method):
    y, x = sample(ar=0.5, correlation=0.5)
    y[0, :7] = np.nan
    early = np.arange(40) < np.where(np.arange(8) == 0, 7 + 16, 20)[:, None]
    fits = [
        estimator(np.where(part, y, np.nan), x, method=method) for part in (True, early, ~early)
    ]
    found, weights = estimator(y, x, method=method, bias_correction=True), [2, -0.5, -0.5]
    assert found.coefficients == pytest.approx(np.dot(weights, [f.coefficients for f in fits]))
    np.testing.assert_array_equal(found.units.coefficients, fits[0].units.coefficients)
    assert "bias_correction=True" in str(found)
    if method == "mean-group":
        each = np.dot(weights, [f.units.coefficients[:, 0] for f in fits])
        assert found.se == pytest.approx(each.std(ddof=1) / 8**0.5)


def test_the_corrected_cce_is_a_jackknife_of_dynamic_regressions():
    y, x = sample(ar=0.5, correlation=0.5)

    def slope(i, first, stop):
        t = np.arange(first + 4, stop - 1)
        changes = [x[i, t - j] - x[i, t - j - 1] for j in range(-1, 4)]
        regressors = np.column_stack([x[i, t], t * 0 + 1, y.mean(0)[t], x.mean(0)[t], *changes])
        return np.linalg.lstsq(regressors, y[i, t])[0][0]

    each = [2 * slope(i, 0, 40) - (slope(i, 0, 20) + slope(i, 20, 40)) / 2 for i in range(8)]
    found = ju.common_correlated_effects(y, x, bias_correction=True)
    assert found.coefficients == pytest.approx(np.mean(each))


def test_the_common_part_is_the_dense_sum():
    y, x = sample(ar=0.4, shared=0.4)
    errors, a = y - x, x - x.mean(1, keepdims=True)

    def variance(pairs):
        lagged = (errors[:, h:] @ errors[:, : 40 - h].T / 40 * pairs for h in range(3))
        c = [(sigma * (a @ a.T)).sum() for sigma in lagged]
        ar = linalg.solve_toeplitz(c[:2], c[1:])
        first = [1, c[1] / c[0]]
        while len(first) < 40:
            first.append(ar @ first[:-3:-1])
        correlation = linalg.toeplitz(first)
        return (errors @ errors.T / 40 * pairs * (a @ correlation @ a.T)).sum()

    own = np.full((1, 1), variance(np.eye(8)))
    found = on_numpy(with_common_shocks, own, a[:, None], errors)
    assert found[0, 0] == pytest.approx(variance(1))


def test_the_robust_covariance_sees_the_units_own_weights():
    y, x = sample(length=60, shared=0.4)
    changes, t = np.diff(x, prepend=0), np.arange(1, 60)
    weights, errors = np.zeros((8, 1, 60)), np.zeros((8, 60))
    for i in range(8):
        regressors = np.column_stack([x[i, t], t * 0 + 1, changes[i, t]])
        solver = np.linalg.pinv(regressors)
        e = y[i, t] - regressors @ solver @ y[i, t]
        weights[i, 0, t], errors[i, t] = solver[0] * e.std() / 8, e / e.std()
    plain, robust = (ju.panel_dynamic_ols(y, x, lags=0, covariance=c) for c in ("units", "robust"))
    expected = on_numpy(with_common_shocks, plain.covariance, weights, errors)
    np.testing.assert_allclose(robust.covariance, expected)
    assert robust.coefficients == plain.coefficients
    assert robust.se > 1.2 * plain.se


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_level_scale_order_and_padding_change_nothing(estimator):
    y, x = sample(length=50, ar=0.5, shared=0.3)
    x = np.stack([x, sample(length=50, seed=1, shared=0.3)[1]], -1)
    found, scales = estimator(y, x, method="pooled", **BOTH), np.array([1e60, 1e-40])
    padded = np.pad(1e-80 * (y + 9), ((0, 0), (3, 2)), constant_values=np.nan)[::-1]
    other = estimator(
        padded, np.pad(x * scales, ((0, 0), (3, 2), (0, 0)))[::-1], method="pooled", **BOTH
    )
    for name in ("coefficients", "se"):
        np.testing.assert_allclose(getattr(other, name) * scales * 1e80, getattr(found, name), 1e-7)


@slow
def test_a_batch_and_jit_agree_with_one_panel():
    y, x = relation(np.random.default_rng(0), (2, 8, 40), shared=0.3)
    alone = ju.panel_fully_modified_ols(y[1], x[1], **BOTH)
    with jax.enable_x64(True):
        traced = jax.jit(lambda y: ju.panel_fully_modified_ols(y, x, **BOTH))(y)
    np.testing.assert_allclose(traced.se[1], alone.se)
    np.testing.assert_allclose(traced.coefficients[1], alone.coefficients)


def test_a_unit_too_short_for_its_halves_is_named():
    y, x = sample()
    y[2, 14:] = np.nan
    with pytest.warns(ju.DataWarning, match="2: it is too short.*no bias_correction"):
        found = ju.panel_dynamic_ols(y, x, **BOTH)
    rest = ju.panel_dynamic_ols(np.delete(y, 2, 0), np.delete(x, 2, 0), **BOTH)
    assert (found.count, found.se) == (7, pytest.approx(rest.se))
    assert np.isnan(found.units.coefficients[2])
    assert found.notes[0].startswith("Left out: 2")


def test_what_is_refused():
    with pytest.raises(ValueError, match="with bias_correction=True, covariance must"):
        ju.panel_dynamic_ols(*sample(), bias_correction=True, covariance="long-run")
    with pytest.raises(ValueError, match="covariance must be one of 'units', 'robust'"):
        ju.common_correlated_effects(*sample(), covariance="long-run")


def test_the_printout_says_which_option_matters():
    biased, dependent = sample(40, ar=0.5, correlation=0.5), sample(40, shared=0.3)
    found = ju.panel_fully_modified_ols(*biased)
    assert ["bias_correction=True" in note for note in found.notes] == [True]
    assert found.notes[0] in str(pickle.loads(pickle.dumps(found)))
    found = ju.panel_dynamic_ols(*dependent)
    assert ['covariance="robust"' in note for note in found.notes] == [True]
    assert not ju.panel_dynamic_ols(*dependent, covariance="robust").notes
    assert not ju.panel_fully_modified_ols(*biased, bias_correction=True).notes


@sweep
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_notes_are_rare_on_clean_panels(estimator):
    said = [bool(estimator(*sample(20, seed=seed, ar=0.5)).notes) for seed in range(400)]
    assert np.mean(said) < 0.05


@sweep
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", ["mean-group", "pooled"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_coverage(estimator, method, design):
    share, room = (
        covered(estimator, design, 300, method=method, **DESIGNS[design][1]),
        2 * 0.3 / 300**0.5,
    )
    assert (0.85 if "0.8" in design else 0.9) - room <= share <= 0.97 + room / 2


def test_errors_that_move_with_x_are_not_taken_for_common_shocks():
    (note,) = ju.common_correlated_effects(*sample(30, 20, correlation=0.9)).notes
    assert "too short for bias_correction=True, which needs 32 periods" in note
