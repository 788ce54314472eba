"""P-values in the far tail."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import jaxur as ju
from experiments.figures import tail_size
from experiments.tables import tail_tables
from jaxur.distributions import curve, law
from jaxur.inference import display
from jaxur.inference.parsing import parsed_test

slow = pytest.mark.slow
NOISE = np.random.default_rng(0).normal(size=(2, 300))


@pytest.mark.parametrize(
    ("test", "trend", "length"),
    [
        (ju.adf, "c", 100),
        pytest.param(ju.adf, "ct", 44, marks=slow),
        pytest.param(ju.dfgls, "c", 2000, marks=slow),
        pytest.param(ju.dfgls, "ct", 170, marks=slow),
    ],
)
def test_size_is_right_by_the_exact_law_of_the_bias(test, trend, length):
    ratios = tail_size.exact_ratios(test, trend, length)
    np.testing.assert_array_less(abs(ratios - 1), np.where(tail_size.LEVELS < 1e-6, 0.3, 0.15))


@pytest.mark.sweep
@pytest.mark.parametrize("name", [*tail_size.SPLIT][::2])
def test_t_ratios_have_their_size_by_multilevel_splitting(name):
    case, deep = tail_size.SPLIT[name], tail_size.LEVELS >= 1e-6
    ratios = np.array([tail_size.split_ratios(*case, 2000, seed)[deep] for seed in range(6)])
    se = ratios.std(0, ddof=1) / np.sqrt(6)
    # The table's own standard error is at most 7% here.
    np.testing.assert_array_less(abs(ratios.mean(0) - 1), 3 * np.hypot(se, 0.07))


def test_too_few_paths_for_a_far_tail_are_warned_of():
    with pytest.warns(ju.DataWarning, match="levels below 0.004"):
        ju.size_curve(partial(ju.adf, lags=0), 30, 1e-6, sampler="invariant-sobol", reps=5000)


@slow
def test_a_study_reaches_a_deep_critical_value_from_few_paths():
    study = partial(ju.critical_values, partial(ju.dfgls, lags=0, statistic="rho"), 100, 1e-7)
    found = study(target_se=0.1)
    assert found.reps < 10**6
    assert abs(found.value - study(method="exact").value) < 4 * found.se


@pytest.mark.parametrize("length", [30, 137, 1000, 50_000])
def test_the_tail_joins_the_body_and_inverts(length):
    knots = law.finite(parsed_test(ju.adf).test, np.array(length)).knots
    levels = ndtr(np.linspace(-7, 3, 401))
    points = curve.quantile(knots[None], levels, False)
    assert (np.diff(points) > 0).all()
    np.testing.assert_allclose(curve.cdf(np.tile(knots, (401, 1)), points, False), levels, 1e-8)
    body = curve.quantile(knots[None, : curve.BODY], levels, False)
    np.testing.assert_array_equal(points[levels > 0.005], body[levels > 0.005])


def test_a_tail_that_no_table_has_continues_the_body():
    body, x = np.arcsinh(curve.SCORES**3 / 20 + curve.SCORES), np.linspace(-30, 3, 50)
    deep, plain = (
        curve.cdf(np.tile(k, (50, 1)), x, False) for k in (curve.with_deep_tail(body), body)
    )
    np.testing.assert_allclose(deep, plain, 1e-9)


@pytest.mark.usefixtures("x64")
def test_a_deep_pvalue_is_the_same_under_jit():
    y, test = NOISE[0, :60], partial(ju.adf, lags=0)
    assert 0 < test(y).pvalue < 1e-4
    np.testing.assert_allclose(jax.jit(test)(jnp.asarray(y)).pvalue, test(y).pvalue, 1e-7)


def test_pvalues_are_printed_as_far_as_they_are_good():
    shown = display.pvalues(
        [0.5, 3.21e-6, 2e-9, 2e-7, 5e-5, np.nan], [1e-8, 1e-8, 1e-8, 4e-7, 1e-4, np.nan]
    )
    assert shown == ["0.5000", "3.2e-06", "<1e-08", "<1e-06", "<0.0001", "nan"]
    assert "<1e-08" in str(ju.adf(NOISE[0], lags=0))
    assert "<0.0001" in str(ju.phillips_perron(NOISE[0]))
    walk = NOISE[1].cumsum()
    assert "<1e-08" in str(ju.screen_pairs(np.stack([walk, walk + NOISE[0]])))


def test_the_generator_finds_a_normal_tail_from_shifted_draws():
    draws = np.random.default_rng(1).normal(-4.5, 1, 200_000)
    knots, errors = tail_tables.tail_of(draws, np.exp(4.5 * draws + 4.5**2 / 2))
    ratios = ndtr(np.sinh(knots)) / ndtr(curve.TAIL_SCORES)
    np.testing.assert_array_less(abs(ratios - 1), 4 * errors)
    assert errors[ndtri(1e-8) < curve.TAIL_SCORES].max() < 0.03
