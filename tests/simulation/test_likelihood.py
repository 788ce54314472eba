"""The likelihood ratios and the Sobol points behind the samplers."""

import inspect
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from registry import ALL_TESTS
from scipy.linalg import null_space

import jaxur as ju
from jaxur import panel
from jaxur.simulation import gaussian, sobol
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.likelihood import likelihood
from jaxur.studies.studied_statistic import parse_study, path_shape
from jaxur.unitroot import deterministic_terms

T = 24
ROOTS = np.array([0.0, -3.0, -17.0, 2.0])
PROCESSES = {
    "walk": ju.LocalToUnity(),
    "arma": ju.LocalToUnity(ar=(0.5, -0.2), ma=0.4),
    "not invertible": ju.LocalToUnity(ma=(-1.6, 0.15)),
    "unit ma root": ju.LocalToUnity(ma=-1.0),
    "stationary": ju.LocalToUnity(initial="stationary", ar=0.4, ma=-0.3),
    "means": ju.LocalToUnity(initial=3.0, intercept=2.0, slope=0.1, drift=0.2),
    "trend": ju.LocalToUnity(intercept=2.0, slope=0.1),
    "level": ju.LocalLevel(ar=0.3),
    "seasonal level": ju.LocalLevel(period=4),
    "seasonal": ju.SeasonalWalk(period=4, ma=0.3),
}


mean_path = jax.jit(lambda process: process._path_of(gaussian.zero_draws(process, T)))
evaluated = jax.jit(lambda function, y: function(y))


def moments(process):
    with jax.enable_x64(True):
        mean = np.asarray(mean_path(process))
        loadings = np.asarray(gaussian.loadings(process, T))
    return mean, loadings @ loadings.T


def dense(process, y, terms, scale_free):
    """The log density of the paths net of the polynomial, or of their directions."""
    mean, covariance = moments(process)
    kept = null_space(np.vander(np.arange(T), terms).T) if terms else np.eye(T)
    covariance, x = kept.T @ covariance @ kept, kept.T @ (y - mean[:, None])
    squares = (x * np.linalg.solve(covariance, x)).sum(0)
    fit = (T - terms) * np.log(squares) if scale_free else squares
    return -(np.linalg.slogdet(covariance)[1] + fit) / 2


@pytest.mark.parametrize(
    "name",
    [n if n in ("arma", "level") else pytest.param(n, marks=pytest.mark.slow) for n in PROCESSES],
)
def test_ratios_are_those_of_the_dense_normal_density(name):
    process, y = PROCESSES[name], np.random.default_rng(0).normal(size=(T, 5)).cumsum(0)
    for terms, scale in ((0, False), (0, True), (1, True), (2, False), (2, True), (3, True)):
        seen_mean = name == "means" or (name == "trend" and terms < 2)
        at = [process._replace(c=c) for c in ROOTS]
        expected = np.array([dense(p, y, terms, scale and not seen_mean) for p in at])
        with jax.enable_x64(True):
            found = np.asarray(
                evaluated(likelihood(process, ROOTS, T, Invariance(terms, scale)), y)
            )
        np.testing.assert_allclose(found - found[0], expected - expected[0], 1e-7, 1e-7)


def test_a_subclass_or_other_innovations_are_not_taken_for_gaussian():
    class Own(ju.LocalToUnity):
        pass

    assert gaussian.is_gaussian(ju.LocalToUnity(ma=0.3))
    assert not gaussian.is_gaussian(Own())
    assert not gaussian.is_gaussian(ju.LocalToUnity(innovations=ju.StudentT(5)))


def test_each_scrambling_is_a_net_and_each_point_is_uniform():
    numbers = jnp.arange(256 * sobol.REPLICATES, dtype=jnp.uint32)
    points = np.asarray(sobol.points(jnp.asarray(sobol.seeds(np.array([0, 1]), 0)), numbers))
    points = points.reshape(sobol.DIMENSIONS, 256, sobol.REPLICATES)
    assert (np.sort((points * 256).astype(int), 1) == np.arange(256)[:, None]).all()
    squares = (points[0] * 16).astype(int) * 16 + (points[1] * 16).astype(int)
    assert (np.sort(squares, 0) == np.arange(256)[:, None]).all()
    first = points[:, 0]
    assert abs(first.mean() - 0.5) < 4 * (12 * first.size) ** -0.5


def options_of(name):
    test = ALL_TESTS[name]
    names = inspect.signature(test).parameters
    test = partial(test, **{k: v for k, v in {"period": 4, "max_lags": 2}.items() if k in names})
    if "trend" in names:
        trends = ("n", "c", "ct", "ctt", "t", "rc", "rt")
        yield from (partial(test, trend=trend) for trend in trends)
    elif "model" in names:
        yield from (partial(test, model=m, lags=0) for m in ("break", "trend", "regime"))
    else:
        yield test
    if name == "adf":
        for trend in ("c", "ct"):
            yield from (partial(test, trend=trend, statistic=s) for s in deterministic_terms.TRENDS)
        yield partial(test, drift=True)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("name", [name for name in ALL_TESTS if name not in panel.TESTS])
def test_each_test_ignores_what_it_says_that_it_does(name):
    checked, rng = 0, np.random.default_rng(0)
    for test in options_of(name):
        try:
            subject, process = parse_study(test, None, 60)
        except ValueError:  # an option that this test does not have
            continue
        paths = rng.normal(size=(*path_shape(process, 60), 3)).cumsum(0)
        terms, changed = subject.parsed.test.null.invariant_terms, paths.copy()
        first = changed if paths.ndim == 2 else changed[:, 0]
        first[:] = 3 * (first + gaussian.polynomials(60)[:, :terms] @ np.full((terms, 1), 7.0))
        found = evaluated(subject.statistic, np.concatenate([paths, changed], -1))
        np.testing.assert_allclose(found[..., 3:], found[..., :3], 1e-5, equal_nan=False)
        checked += 1
    assert checked
