"""Fractional and mild roots, breaks, outliers, stochastic volatility and a VECM's MA errors."""

import math
from functools import partial

import jax
import numpy as np
import pytest
from reference import binomial_se
from scipy import signal, special, stats
from statsmodels.tsa.arima_process import arma2ma

import jaxur as ju

T, KEY = 40, 3
pytestmark = pytest.mark.usefixtures("x64")


def path(process):
    return np.asarray(process.sample(KEY, T))


def paths(process, nobs=T, reps=4000):
    return np.asarray(ju.simulate(lambda y: y, nobs, process=process, reps=reps))


@pytest.mark.parametrize("d", [-0.3, 0.4, 1, 1.6])
def test_a_fractional_series_is_the_binomial_filter_of_its_errors(d):
    errors, lag = np.diff(path(ju.LocalToUnity(ma=0.4)), prepend=0), np.arange(T)
    weights = special.poch(d, lag) / special.factorial(lag) * (1 - 5 / T) ** lag
    expected = signal.lfilter(weights, 1, errors)
    np.testing.assert_allclose(path(ju.Fractional(d, c=-5, ma=0.4)), expected, atol=1e-10)


def test_a_mild_root_is_a_local_one_with_a_larger_c():
    mild = ju.MildlyExplosive(0.5, 0.6, initial=2, ar=0.3)
    local = ju.LocalToUnity(c=0.5 * T**0.4, initial=2, ar=0.3)
    np.testing.assert_allclose(path(mild), path(local), 1e-10)
    with pytest.raises(ValueError, match="where the root is -1"):
        ju.power_curve(ju.adf, T, -30, process=mild)


def test_breaks_are_added_after_their_dates():
    base, t = ju.LocalToUnity(c=-5), np.arange(1, T + 1)
    broken = ju.TrendBreak([2, -1], [0, 0.5], [0.25, 0.6], process=base)
    expected = 2 * (t > 10) + (t > 24) * (-1 + 0.5 * (t - 24))
    np.testing.assert_allclose(path(broken) - path(base), expected, atol=1e-12)
    assert broken == ju.TrendBreak([2, -1], [0, 0.5], [0.25, 0.6], c=-5)
    system = path(ju.TrendBreak(3, process=ju.RandomWalks(2))) - path(ju.RandomWalks(2))
    np.testing.assert_allclose(system, np.c_[3 * (t > 20), 0 * t], atol=1e-12)
    assert path(ju.Panel(3, c=-5, unit=ju.TrendBreak(3))).shape == (3, T)


def test_outliers_have_their_size_and_their_chance():
    added = paths(ju.AdditiveOutliers(7, 0.1)) - paths(ju.LocalToUnity())
    for sign in (-1, 1):
        share = np.isclose(added, 7 * sign).mean()
        assert share == pytest.approx(0.05, abs=4 * binomial_se(0.05, added.size))
    assert np.isin(added.round(9), (-7, 0, 7)).all()


def test_stochastic_volatility_has_the_moments_of_its_model():
    innovations, v = ju.StochasticVolatility(0.8, 0.3, leverage=-0.6), 0.3**2 / (1 - 0.8**2)
    e = paths(ju.LocalLevel(innovations=innovations), 3, 200_000)
    cases = [
        (e**2, 1),
        (abs(e), math.sqrt(2 / math.pi) * math.exp(-v / 8)),
        (np.sign(e[:, :-1]) * np.log(e[:, 1:] ** 2), -0.6 * 0.3 * math.sqrt(2 / math.pi)),
    ]
    for values, expected in cases:
        assert (abs(values.mean(0) - expected) < 4 * stats.sem(values)).all()


def test_a_vecms_moving_average_enters_its_paths_and_its_responses():
    theta = np.array([[0.5, 0.2], [-0.1, -0.4]])
    model, plain = ju.VECM([-0.3, 0.1], [1, -1], ma=theta), ju.VECM([-0.3, 0.1], [1, -1])

    def errors(y):
        earlier = np.vstack([[0, 0], y[:-1]])
        return y - earlier - earlier @ plain.impact.T

    e = errors(path(plain))
    np.testing.assert_allclose(
        errors(path(model)), e + np.vstack([[0, 0], e[:-1]]) @ theta.T, atol=1e-10
    )
    responses = model.impulse_response(200)
    by_responses = sum(responses[h] @ e[T - 1 - h] for h in range(T))
    np.testing.assert_allclose(by_responses, path(model)[-1])
    np.testing.assert_allclose(responses[-1], model.long_run_impact(), atol=1e-10)
    one = ju.VECM([-0.3], [1], ma=0.5).impulse_response(5)[:, 0, 0]
    np.testing.assert_allclose(one, arma2ma([1, -0.7], [1, 0.5], 6))


NEW = [
    ju.Fractional(0.8),
    ju.MildlyExplosive(0, 0.9),
    ju.TrendBreak(4, 0.1),
    ju.AdditiveOutliers(),
    ju.LocalToUnity(innovations=ju.StochasticVolatility()),
]


@pytest.mark.slow
@pytest.mark.heavy
@pytest.mark.parametrize("process", NEW, ids=str)
def test_the_best_sampler_agrees_with_plain_paths(process):
    curve = partial(ju.power_curve, partial(ju.adf, lags=0), T, [-3, -10], process=process)
    plain, best = curve(reps=20_000), curve(target_se=0.004, key=1)
    assert (abs(plain.power - best.power) < 4 * np.hypot(plain.se, best.se)).all()


@pytest.mark.slow
@pytest.mark.heavy
@pytest.mark.parametrize(
    ("process", "field", "step"),
    list(
        zip(
            NEW,
            ("d", "c", "level", "probability", "volatility"),
            (0.05, 1, 0.5, 0.025, 0.05),
            strict=True,
        )
    ),
    ids=str,
)
def test_a_gradient_in_their_fields_is_the_slope_of_the_surface(process, field, step):
    test, options = partial(ju.adf, lags=0), {"process": process, "size_adjusted": False}
    slope = ju.power_gradient(test, T, wrt=field, reps=50_000, **options)
    middle = getattr(getattr(process, "innovations", 0), field, None) or getattr(process, field)
    ends = ju.power_surface(test, T, over={field: [middle - step, middle + step]}, **options)
    se = np.hypot(slope.se[field], np.hypot(*ends.se) / (2 * step))
    assert slope.value[field] == pytest.approx(np.diff(ends.power)[0] / (2 * step), abs=4 * se)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (partial(ju.Fractional, 4), "d must be from -3 to 3"),
        (partial(ju.MildlyExplosive, 1, 2), "exponent must be from 0 to 1"),
        (partial(ju.TrendBreak, [1, 2]), "one for each share in at"),
        (partial(ju.TrendBreak, 1, at=50), "at must be a share"),
        (partial(ju.TrendBreak, 1, process=ju.Panel(3)), r"Panel\(unit=TrendBreak"),
        (partial(ju.TrendBreak, c=-1, process=ju.LocalToUnity(c=-2)), "given once"),
        (partial(ju.AdditiveOutliers, 5, 5), "probability must be from 0 to 1"),
        (partial(ju.StochasticVolatility, 1), "persistence must be between"),
        (partial(ju.VECM, [-0.3, 0], [1, -1], ma=[0.5, 0.5]), "ma must have shape"),
        (partial(ju.power_curve, ju.adf, math.inf, -5, process=NEW[0]), "A finite nobs"),
        (
            lambda: jax.grad(lambda p: ju.AdditiveOutliers(5, p).sample(0, T)[0])(0.1),
            "no derivative",
        ),
    ],
)
def test_bad_fields_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()
