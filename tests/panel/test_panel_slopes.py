"""The panel estimators on unbalanced, collinear, extreme and tiny panels."""

import jax
import numpy as np
import pytest
from reference import walks

import jaxur as ju

pytestmark = pytest.mark.slow
close = np.testing.assert_allclose
ESTIMATORS = [ju.panel_fully_modified_ols, ju.panel_dynamic_ols, ju.common_correlated_effects]
N, T = 12, 50
TIME, GROUP = np.arange(T), np.arange(N)[:, None] % 2


def with_a_factor(staggered=False):
    rng, factor = np.random.default_rng(0), walks(1, T)
    x = walks(2, N, T) + rng.normal(1, 1, (N, 1)) * factor
    y = x + rng.normal(1, 1, (N, 1)) * factor + rng.normal(size=(N, T))
    return np.where(np.arange(N)[:, None] * staggered > TIME, np.nan, y), x


def period_effects(values, terms):
    """From one regression on a dummy for each period, and on each unit's own terms."""
    unit, time = np.nonzero(~np.isnan(values))
    own = [np.eye(N)[unit] * time[:, None] ** i for i in range(terms)]
    return np.linalg.lstsq(np.hstack([np.eye(T)[time], *own]), values[unit, time])[0][:T]


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_cce_does_not_depend_on_the_levels_of_units_that_enter_late(trend):
    (y, x), terms = with_a_factor(staggered=True), len(trend)
    means = [period_effects(own, terms) for own in (y, x + 0 * y)]
    slopes = []
    for own, regressor in zip(y, x, strict=True):
        design = np.column_stack([regressor, *means, *(TIME**i for i in range(terms))])
        slopes.append(np.linalg.lstsq(design[~np.isnan(own)], own[~np.isnan(own)])[0][0])
    shift = np.random.default_rng(3).normal(0, 100, (2, N, 1)) * (1 + TIME * (terms - 1))
    for a, b in (np.zeros(2), shift):
        found = ju.common_correlated_effects(y + a, x + b, trend=trend)
        close(found.units.coefficients[:, 0], slopes, 1e-7)
        close(found.coefficients, np.mean(slopes), 1e-7)


@pytest.mark.usefixtures("x64")
def test_the_gradient_of_cce_in_an_unbalanced_panel():
    (y, x), direction = with_a_factor(staggered=True), np.diff(walks(4, N, T + 1))

    def slope(x):
        return ju.common_correlated_effects(y, x).coefficients[0]

    change = (slope(x + 1e-5 * direction) - slope(x - 1e-5 * direction)) / 2e-5
    close((jax.jit(jax.grad(slope))(x) * direction).sum(), change, 1e-5)


def test_cce_needs_three_units():
    y, x = with_a_factor()
    with pytest.raises(ValueError, match=r"3 or more units.*panel_dynamic_ols"):
        ju.common_correlated_effects(y[:2], x[:2])
    assert ju.panel_dynamic_ols(y[:2], x[:2]).se > 1e-3
    batch = np.stack([y, np.where(np.arange(N)[:, None] < 2, y, np.nan)])
    with pytest.warns(ju.DataWarning, match="10 of 24 units"):
        found = ju.common_correlated_effects(batch, x)
    assert found.status.tolist() == [ju.Status.OK, ju.Status.TOO_SHORT]
    assert np.isnan(found.se[1])


def test_copies_of_one_unit_give_no_standard_error():
    y, x = (np.tile(own[0], (N, 1)) for own in with_a_factor())
    with pytest.raises(ValueError, match="no scatter"):
        ju.panel_dynamic_ols(y, x)


def test_cce_takes_no_rounding_noise_for_a_factor():
    y, x = ((own - own.mean(0)).round(4) for own in with_a_factor())
    slopes = [np.polyfit(b, a, 1)[0] for a, b in zip(y, x, strict=True)]
    close(ju.common_correlated_effects(y, x).units.coefficients[:, 0], slopes)


@pytest.mark.parametrize("staggered", [False, True])
def test_a_regressor_common_to_all_units_is_named_with_a_way_out(staggered):
    y, x = with_a_factor(staggered)
    both = np.stack([x, np.tile(walks(5, T), (N, 1))], -1)
    for method in ("mean-group", "pooled"):
        with pytest.raises(ValueError, match=r"'x2' moves alike in all units.*panel_dynamic_ols"):
            ju.common_correlated_effects(y, both, method=method)
    assert ju.panel_dynamic_ols(y, both).status == ju.Status.OK


@pytest.mark.parametrize(("of_y", "of_x"), [(1e160, 1e160), (1e-160, 1e-160), (1e150, 1e-150)])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_no_scale_overflows(estimator, of_y, of_x):
    y, x = with_a_factor()
    plain, found = (estimator(y * a, x * b, method="pooled") for a, b in ((1, 1), (of_y, of_x)))
    close([found.coefficients, found.se], np.array([plain.coefficients, plain.se]) * (of_y / of_x))
    assert np.isfinite(found.units.se).all()


@pytest.mark.parametrize("estimator", ESTIMATORS[:2])
def test_a_slope_for_each_group_is_that_of_the_group_alone(estimator):
    y, x = with_a_factor()
    y, both = y + x * GROUP / 2, np.stack([x, x * GROUP], -1)
    for covariance in ("units", "long-run"):
        options = {"method": "pooled", "covariance": covariance}
        found = estimator(y, both, **options)
        first, second = (estimator(y[i::2], x[i::2], **options) for i in (0, 1))
        close(found.coefficients.cumsum(), np.r_[first.coefficients, second.coefficients])
        close(found.se, np.r_[first.se, np.hypot(first.se, second.se)])
    assert found.count == N
    close(found.units.coefficients[::2], np.c_[first.units.coefficients, np.full(N // 2, np.nan)])
    assert np.isnan(found.units.coefficients[1::2]).all()
    with pytest.raises(ValueError, match='method="pooled" does not need each unit'):
        estimator(y, both)
    with pytest.raises(ValueError, match="collinear in all units together"):
        estimator(y, np.stack([x, 2 * x], -1), method="pooled")


@pytest.mark.usefixtures("x64")
def test_pooled_cce_with_a_slope_for_each_group_is_one_regression():
    y, x = with_a_factor()
    both = np.stack([x, x * GROUP], -1)
    common = np.column_stack([np.ones(T), y.mean(0), both.mean(0)])
    design = np.hstack([both.reshape(-1, 2), np.kron(np.eye(N), common)])
    expected = np.linalg.lstsq(design, y.ravel())[0][:2]

    def slopes(y, x):
        return ju.common_correlated_effects(y, x, method="pooled").coefficients

    close(slopes(y, both), expected)
    close(jax.jit(slopes)(y, both), expected, 1e-6)


def test_too_many_regressors_are_named_as_the_cause():
    data = walks(6, N, 6, 11).swapaxes(1, 2)
    for estimator, own in ((ju.panel_fully_modified_ols, data), (ju.fully_modified_ols, data[0])):
        with pytest.raises(ValueError, match=r"(?s)use fewer regressors.*needs? 16") as caught:
            estimator(own)
        assert not {"lags", "axis"} & set(str(caught.value).split())
        assert estimator(own[..., :3]).status == ju.Status.OK


def test_the_period_means_keep_double_precision():
    panel = np.random.default_rng(0).normal(size=(6, 40, 2)).cumsum(1) + 1e4
    others = np.c_[np.ones(40), panel.mean(0) - 1e4]
    each = [np.linalg.lstsq(np.c_[x - 1e4, others], y)[0][0] for y, x in panel.transpose(0, 2, 1)]
    np.testing.assert_allclose(
        ju.common_correlated_effects(panel).coefficients, np.mean(each), 1e-9
    )
