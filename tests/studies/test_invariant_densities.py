"""Each way to the density of the maximal invariant, against dense matrices and plain sums."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import jaxur as ju
from experiments.benchmarks import dense_bound
from jaxur.simulation.family import made_alike
from jaxur.studies.bounds.mixture_test import ignoring
from jaxur.studies.invariant import densities

L, T = ju.LocalToUnity, 30
slow = pytest.mark.slow
pytestmark = pytest.mark.usefixtures("x64")


def log_densities(processes, y, trend, route):
    processes = made_alike(processes)
    function = ignoring(processes, len(y), trend).densities(processes)
    assert [type(group).__name__ for group in function.groups] == [route]
    return np.asarray(jax.jit(type(function).__call__)(function, y))


def walks(*shape):
    return np.random.default_rng(0).normal(size=shape).cumsum(0)


MODELS = [(0.0, 0.0, 0.0), (-10.0, 0.5, -0.8), (-20.0, -0.3, 0.6), (2.0, 0.8, -1.0)]


@pytest.mark.parametrize("route", ["_Recursion", pytest.param("Normal", marks=slow)])
@pytest.mark.parametrize(("terms", "trend"), [(1, "c"), pytest.param(2, "ct", marks=slow)])
def test_arma_errors_agree_with_dense_matrices(route, terms, trend, monkeypatch):
    if route == "Normal":
        monkeypatch.setattr(densities, "_has_recursion", lambda *_: False)
    y = walks(T, 5)
    found = log_densities([L(*model) for model in MODELS], y, trend, route)
    roots = dense_bound.roots_of(T, MODELS, terms)
    expected = dense_bound.log_densities(roots, np.diff(y, terms, 0))
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=1e-7)


def test_with_nothing_ignored_it_is_the_density_itself():
    y = walks(T, 3)
    found = log_densities([L(*model) for model in MODELS], y, None, "_Recursion")
    laws = [stats.multivariate_normal(cov=dense_bound.covariance(T, *model)) for model in MODELS]
    np.testing.assert_allclose(found, [law.logpdf(y.T) for law in laws], 1e-8)


def by_sums(log_density, y, scales, levels):
    """The integral over the scale and a constant, on a grid around the first value."""
    s, g = (a[..., None] for a in np.meshgrid(scales, levels))
    return logsumexp(log_density(s * (y - y[0]) + g) + (len(y) - 1) * np.log(s[..., 0]))


def steps(y, c):
    return np.concatenate([y[..., :1], y[..., 1:] - (1 + c / y.shape[-1]) * y[..., :-1]], -1)


def assert_like_sums(processes, plain, route, tolerance):
    y, grid = walks(T, 3), (np.geomspace(0.2, 5, 200), np.linspace(-15, 15, 300))
    found = log_densities(processes, y, "c", route)
    expected = np.array([[by_sums(each, path, *grid) for path in y.T] for each in plain])
    np.testing.assert_allclose(found[1] - found[0], expected[1] - expected[0], atol=tolerance)


@slow
def test_a_mean_that_the_trend_does_not_absorb_and_a_variance_break():
    sd = np.where(np.arange(T) < T / 2, 1, 2)
    processes = L(drift=0.4, initial=0.0), L(c=-8, initial=4.0, innovations=ju.VarianceBreak(2))
    start = np.eye(T)[0] * 4 * (1 - 8 / T)
    plain = (
        lambda y: stats.norm.logpdf(steps(y, 0) - 0.4).sum(-1),
        lambda y: stats.norm.logpdf(steps(y, -8) - start, scale=sd).sum(-1),
    )
    assert_like_sums(processes, plain, "Normal", 1e-4)  # Laplace's expansion errs by about T^-2


@slow
def test_heavy_tails_by_quadrature():
    processes = [L(c=c, innovations=ju.StudentT(4)) for c in (0, -8)]
    law = stats.t(4, scale=0.5**0.5)
    plain = [lambda y, c=c: law.logpdf(steps(y, c)).sum(-1) for c in (0, -8)]
    assert_like_sums(processes, plain, "Quadrature", 0.05)  # that of nine nodes


class Laplace(ju.Process):
    c: float = 0.0

    def sample(self, key, nobs):
        shocks = jax.random.laplace(key, (nobs,))
        return jax.lax.scan(lambda y, e: ((1 + self.c / nobs) * y + e,) * 2, 0.0, shocks)[1]

    def log_density(self, y):
        return -jnp.abs(y - (1 + self.c / len(y)) * jnp.append(0, y[:-1])).sum()


@slow
def test_a_density_with_kinks():
    plain = [lambda y, c=c: -np.abs(steps(y, c)).sum(-1) for c in (0, -8)]
    assert_like_sums([Laplace(0), Laplace(-8)], plain, "Quadrature", 0.2)


@slow
def test_each_series_of_a_system_has_its_own_scale():
    processes = [ju.Predictive(-5, 0, -0.95), ju.Predictive(0, 0.2, -0.5)]
    y = np.stack([processes[0].sample(key, T) for key in range(3)], -1)
    found = log_densities(processes, y, "n", "Normal")
    scales = np.stack(np.meshgrid(*[np.geomspace(0.3, 3, 250)] * 2), -1).reshape(-1, 1, 2)

    def summed(process, path):
        y, x = np.moveaxis(scales * path, -1, 0)
        e, u = steps(x, process.c), y - process.slope * np.pad(x[:, :-1], ((0, 0), (1, 0)))
        law = stats.multivariate_normal(cov=[[1, process.correlation], [process.correlation, 1]])
        return logsumexp(law.logpdf(np.stack([u, e], -1)).sum(1) + T * np.log(scales).sum((1, 2)))

    expected = np.array([[summed(one, y[..., i]) for i in range(3)] for one in processes])
    np.testing.assert_allclose(found[1] - found[0], expected[1] - expected[0], atol=1e-3)


@slow
def test_arma_errors_with_a_variance_break_have_a_density():
    process, y = L(c=-5, ma=0.5, innovations=ju.VarianceBreak(3)), walks(T)
    sd = np.r_[1, np.where(np.arange(T) < T / 2, 1, 3)]  # the first is before the sample
    errors = (np.eye(T, T + 1, 1) + 0.5 * np.eye(T, T + 1)) * sd
    expected = stats.multivariate_normal(cov=errors @ errors.T).logpdf(steps(y, -5))
    np.testing.assert_allclose(process.log_density(y), expected, 1e-9)
