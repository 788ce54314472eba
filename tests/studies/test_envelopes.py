"""The envelopes beyond that of 1996, against dense eigenvalues, known limits and each other."""

import math
from functools import partial

import jax
import numpy as np
import pytest
from panel_references import trends
from scipy import linalg, optimize, stats

import jaxur as ju
from experiments.benchmarks import dense

close = np.testing.assert_allclose
slow, sweep = pytest.mark.slow, pytest.mark.sweep


def net_of(z):
    return np.eye(len(z)) - z @ np.linalg.pinv(z)


def dense_power(top, bottom, null, alternative, copies=1):
    """Of the 5% test that rejects for a small ratio, where the data are these matrices times
    standard normal draws."""

    def below(r, root):
        return dense.below_zero(
            np.tile(np.linalg.eigvalsh(root.T @ (top - r * bottom) @ root), copies)
        )

    value = optimize.brentq(lambda r: below(r, null) - 0.05, 0.3, 3, xtol=1e-13)
    return below(value, alternative)


def whitener(nobs, c, k=0.0, rest=1.0):
    """``rest`` is the variance of the part of an error that no covariate explains."""
    root, matrix = 1 + c / nobs, dense.whitener(nobs, c)
    return matrix, (1 + k * root**2 / (1 - root**2) / rest) ** -0.5 if c < 0 else 1.0


def of_one_series(nobs, c, terms, k):
    z, (matrix, first), plain = trends(nobs, terms), whitener(nobs, c, k), dense.whitener(nobs, 0)
    matrix[0] *= first
    top, bottom = (w.T @ net_of(w @ z) @ w for w in (matrix, plain))
    return top, bottom, np.linalg.inv(plain), np.linalg.inv(matrix)


@slow
def test_any_start_and_any_number_of_units_equal_the_dense_computation():
    for k in (0.3, 4.0):
        found = ju.power_envelope(40, -8, initial=k).power
        close(found, dense_power(*of_one_series(40, -8, 1, k)), atol=1e-6)
    close(
        ju.power_envelope(40, -8, initial=1e-12).power,
        dense_power(*of_one_series(40, -8, 1, 0)),
        atol=1e-6,
    )
    for units in (1, 7):
        found = ju.panel_envelope(units, 40, -2, initial=0.3).power
        close(found, dense_power(*of_one_series(40, -2, 1, 0.3), units), atol=1e-6)


def with_a_covariate(nobs, c, r2, terms, own_terms, k=0.0):
    """In y and v. Also the part of v's sum of squares that the ratio leaves out."""
    r, s, eye = r2**0.5, (1 - r2) ** 0.5, np.eye(nobs)
    z = linalg.block_diag(trends(nobs, terms), trends(nobs, own_terms))

    def whitened(c):
        matrix, first = whitener(nobs, c, k, s**2)
        both = np.block([[matrix / s, -r / s * eye], [0 * eye, eye]])
        both[0] *= first
        return both

    left_out = linalg.block_diag(0 * eye, net_of(trends(nobs, own_terms)))
    top, bottom = (w.T @ net_of(w @ z) @ w - left_out for w in map(whitened, (c, 0)))
    return (top, bottom, np.linalg.inv(whitened(0)), np.linalg.inv(whitened(c))), left_out


@slow
@pytest.mark.parametrize(
    ("nobs", "trend", "own", "k"),
    [
        (70, "c", "c", 0),
        pytest.param(20, "ct", "n", 2.0, marks=sweep),
        pytest.param(150, "n", "n", 0, marks=sweep),
    ],
)
def test_covariates_equal_the_dense_computation(nobs, trend, own, k):
    terms = [len(name.strip("n")) for name in (trend, own)]
    for r2, c in ((0.0, -7), (0.02, -12), (0.5, -0.5), (0.5, -7), (0.95, -2), (0.4, 2)):
        found = ju.power_envelope(nobs, c, trend=trend, r2=r2, covariate_trend=own, initial=k)
        close(found.power, dense_power(*with_a_covariate(nobs, c, r2, *terms, k)[0]), atol=1e-6)


@sweep
@pytest.mark.parametrize("nobs", [50, 100])
def test_the_covariates_own_variance_would_add_about_one_over_t(nobs):
    for r2, c in ((0.0, -8), (0.3, -6), (0.7, -3)):
        (top, bottom, *roots), rest = with_a_covariate(nobs, c, r2, 1, 1)
        gain = dense_power(top + rest, bottom + rest, *roots) - dense_power(top, bottom, *roots)
        assert -1e-6 < gain < 1.1 / nobs


@slow
def test_stationarity_equals_the_dense_computation_and_its_test_touches_it():
    nobs, walk = 50, np.tril(np.ones((50, 50)))
    for c in (2, 12, 60):
        root = np.linalg.cholesky(np.eye(nobs) + (c / nobs) ** 2 * walk @ walk.T)
        w, z = np.linalg.inv(root), trends(nobs, 2)
        expected = dense_power(
            w.T @ net_of(w @ z) @ w + 0.5 * net_of(z), net_of(z), np.eye(nobs), root
        )
        close(ju.stationarity_envelope(nobs, [c, -c], trend="ct").power, expected, atol=1e-6)
    test = partial(ju.stationarity_point_optimal, trend="ct", bandwidth=0)
    own = ju.power_curve(test, nobs, [2, 12, 60], method="exact").power
    gaps = ju.stationarity_envelope(nobs, [2, 12, 60], trend="ct").power - own
    assert abs(gaps[1]) < 1e-6 < gaps[[0, 2]].min()
    y = np.random.default_rng(0).normal(size=(5, nobs))
    found = test(y)
    # A table's p-value has 50,000 paths behind it.
    close(1 - ju.exact_cdf(test, nobs, found.stat), found.pvalue, atol=4 * 0.5 / 50_000**0.5)


@sweep
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(
    ("power", "at"),
    [
        (lambda r2: ju.power_envelope(30, -5.0, r2=r2).power, 0.4),
        (lambda r2: ju.power_envelope(30, -5.0, r2=r2).power, 0.0),
        (lambda c: ju.power_envelope(30, c, r2=0.4).power, -5.0),
        (lambda k: ju.power_envelope(30, -8.0, initial=k).power, 0.7),
        (lambda c: ju.stationarity_envelope(30, c).power, 7.0),
        (lambda c: ju.panel_envelope(10, 30, c, trend="ct").power, -3.0),
    ],
)
def test_gradients(power, at):
    close(jax.grad(power)(at), (power(at + 1e-5) - power(at)) / 1e-5, rtol=2e-3)


@sweep
def test_a_large_panels_envelope_nears_its_normal_limit():
    """They are those of N without bound, which is neared as N^(-1/2) and N^(-1/4)."""
    edge = stats.norm.ppf(0.05)
    close(
        ju.panel_envelope(10**6, 2000, -0.002).power, stats.norm.cdf(edge + 2 / 2**0.5), atol=0.002
    )
    with_trends = ju.panel_envelope(10**6, 2000, -0.15, trend="ct").power
    close(with_trends, stats.norm.cdf(edge + 1000 * 0.15**2 / (6 * 5**0.5)), atol=0.005)


@sweep
def test_the_limit_with_covariates():
    # The two agree at each length, but with covariates the limit is extrapolated from short ones.
    close(
        ju.power_envelope(math.inf, [-3, -10], r2=0).power,
        ju.power_envelope(math.inf, [-3, -10]).power,
        atol=1e-4,
    )


@slow
@pytest.mark.heavy
def test_heavy_tails_raise_the_envelope_and_light_ones_do_not():
    gaussian, run = ju.power_envelope(40, -8).power, partial(ju.power_envelope, 40, -8, reps=20_000)
    light, heavy = (run(innovations=ju.StudentT(df)) for df in (1e4, 3))
    assert abs(light.power - gaussian) < 3.5 * light.se
    assert heavy.power > gaussian + 0.1


@sweep
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_heavy_tails_near_their_exact_limit(trend):
    run = partial(ju.power_envelope, c=-8, trend=trend, innovations=ju.StudentT(5))
    half, whole = run(400, reps=30_000), run(800, reps=30_000)
    se = np.hypot(2 * whole.se, half.se)
    assert abs(2 * whole.power - half.power - run(math.inf).power) < 3.5 * se


@sweep
@pytest.mark.parametrize(
    ("test", "process", "most"),
    [
        (partial(ju.likelihood_ratio, lags=0), None, 0.04),
        (partial(ju.ers, lags=0, initial=1), ju.LocalToUnity(initial="stationary"), 0.015),
        (partial(ju.elliott_jansson, lags=0), ju.Covariates(r2=0.5), 0.07),
        (partial(ju.stationarity_point_optimal, bandwidth=0), None, 0.03),
        (partial(ju.panel_point_optimal, lags=0), ju.Panel(20), 0.04),
        (partial(ju.dfgls, lags=0), ju.LocalToUnity(innovations=ju.StudentT(5)), 0.2),
    ],
)
def test_each_test_lies_just_under_its_envelope(test, process, most):
    found = ju.efficiency(test, 100, process=process, target_se=0.005)
    assert (found.curve.power <= found.envelope.power + 3.5 * found.se + 3.5 * found.curve.se).all()
    assert found.shortfall < most
    assert 0.95 < found.data_ratio < 1.3


@sweep
@pytest.mark.heavy
def test_efficiency_is_that_of_the_exact_curves():
    bias = partial(ju.adf, lags=0, statistic="rho")
    found = ju.efficiency(bias, 40, target_se=0.004)
    gaps = found.envelope.power - ju.power_curve(bias, 40, found.curve.c, method="exact").power
    assert abs(found.shortfall - gaps.max()) < 3.5 * 0.004
    root, longer = 1 + ju.optimal_cbar(40) / 40, round(40 * found.data_ratio)
    close(ju.power_curve(bias, longer, longer * (root - 1), method="exact").power, 0.5, atol=0.02)
    assert "Largest shortfall" in str(found)
    assert len(found.plot().lines) >= 2
    assert list(found.to_frame()) == ["c", "power", "se", "envelope"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ju.power_envelope(50, -5, r2=1), "less than 1"),
        (lambda: ju.power_envelope(50, -5, r2=0.5, method="simulate"), "with r2, method"),
        (lambda: ju.power_envelope(50, -5, covariate_trend="n"), "given with a covariate_trend"),
        (lambda: ju.power_envelope(50, -5, initial=-1), "at least 0"),
        (lambda: ju.power_envelope(50, -5, innovations="t"), "StudentT"),
        (lambda: ju.power_envelope(50, -5, innovations=ju.StudentT(5), method="exact"), "simulate"),
        (lambda: ju.power_envelope(50, -5, innovations=ju.StudentT(5), r2=0.1), "cannot go with"),
        (lambda: ju.panel_envelope(0, 50, -1), "units must be"),
        (lambda: ju.stationarity_envelope(3, 5), "at least 4"),
        (lambda: ju.LocalToUnity(initial_variance=2), "initial='stationary'"),
        (lambda: ju.efficiency(ju.adf, 50, process=ju.Bubble()), "have an envelope"),
        (lambda: ju.efficiency(ju.johansen, 50), "no envelope is known"),
        (lambda: ju.efficiency(lambda y: y[-1], 50), "trend must name"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
