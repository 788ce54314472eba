"""The densities of whole paths, against SciPy's."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxur as ju

NOBS, ARMA = 8, {"ar": 0.4, "ma": (-0.3, 0.2)}
MODEL = ju.VECM([[-0.3], [0.1]], [[1.0], [-1.0]], short_run=[0.2 * np.eye(2)], c=-2)
GAUSSIAN = {
    "walk": ju.LocalToUnity(c=-3, initial=1.5, intercept=1, slope=0.2, drift=0.1),
    "arma": ju.LocalToUnity(c=-3, initial="stationary", **ARMA),
    "level": ju.LocalLevel(c=4, ma=0.3),
    "seasons": ju.SeasonalWalk(c=-1),
    "bubble": ju.Bubble(c=2, collapse=0.6, initial=1.0),
    "break": ju.LocalToUnity(innovations=ju.VarianceBreak(2, 0.4)),
    "covariates": ju.Covariates(c=-3, ar=0.3, covariate_ar=0.2),
    "walks": ju.RandomWalks(2, c=-3, drift=0.3),
    "vecm": MODEL,
    "panel": ju.Panel(2, c=-3, share=0.5),
    "relations": ju.CointegratedPanel(2, c=-3, slope=2),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GAUSSIAN)
def test_a_gaussian_density_is_that_of_the_normal_law_fitted_to_its_draws(name):
    process, reps = GAUSSIAN[name], 50_000
    paths = ju.simulate(lambda y: y, NOBS, process=process, reps=reps).stat
    flat = paths.reshape(reps, -1)
    fitted = stats.multivariate_normal(flat.mean(0), np.cov(flat.T)).logpdf(flat[:500])
    # The fit of k parameters leaves each log density an error with a variance of about k / reps.
    parameters = flat.shape[1] * (flat.shape[1] + 3) / 2
    error = process.log_density(paths[:500]) - fitted
    assert np.sqrt((error**2).mean()) < 2 * np.sqrt(parameters / reps)


def test_a_density_of_students_shocks_is_scipys():
    process = ju.LocalToUnity(c=-3, innovations=ju.StudentT(5))
    y = np.random.default_rng(0).normal(size=NOBS).cumsum()
    shocks = y - (1 - 3 / NOBS) * np.r_[0, y[:-1]]
    expected = stats.t(5, scale=0.6**0.5).logpdf(shocks).sum()
    assert process.log_density(y) == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize(
    ("process", "shape", "message"),
    [
        (ju.LocalToUnity(ma=0.3, innovations=ju.StudentT(5)), (8,), "needs Gaussian innovations"),
        (ju.LocalToUnity(innovations=lambda key, n: jnp.ones(n)), (8,), "have no log_density"),
        (ju.Panel(2, loading=1), (2, 8), "unless loading is 0"),
        (ju.Panel(2), (3, 8), r"must have shape \(..., 2, nobs\)"),
    ],
)
def test_a_density_that_is_not_known_says_why(process, shape, message):
    with pytest.raises(ValueError, match=message):
        process.log_density(np.ones(shape))


class Laplace(ju.Process):
    c: float = 0.0

    def sample(self, key, nobs):
        def step(y, e):
            return ((1 + self.c / nobs) * y + e,) * 2

        return jax.lax.scan(step, 0.0, jax.random.laplace(key, (nobs,)))[1]

    def log_density(self, y):
        return -jnp.abs(y - (1 + self.c / len(y)) * jnp.r_[0, y[:-1]]).sum()


@pytest.mark.slow
def test_a_users_density_weights_the_paths_of_a_power_curve():
    def curve(**run):
        return ju.power_curve(lambda y: ju.adf(y, lags=0), 30, [-5, -12], process=Laplace(), **run)

    weighted, plain = curve(target_se=0.01, sampler="mixture"), curve(reps=30_000, key=1)
    assert (np.abs(weighted.power - plain.power) < 4 * np.hypot(weighted.se, plain.se)).all()


class Dependent:
    """Shocks of a moving average, with the density of independent ones."""

    def __call__(self, key, nobs):
        e = jax.random.normal(key, (nobs + 1,))
        return (e[1:] + 0.1 * e[:-1]) / 1.01**0.5

    def log_density(self, shocks):
        return -(shocks**2).sum() / 2


class Unsummed(Dependent):
    def log_density(self, shocks):
        return -(shocks**2) / 2


@pytest.mark.parametrize(
    ("innovations", "message"),
    [(Dependent(), "not that of their draws"), (Unsummed(), "must return one number")],
)
def test_a_density_that_leaves_out_dependence_or_its_sum_is_refused(innovations, message):
    process = ju.LocalToUnity(innovations=innovations)
    with pytest.raises(ValueError, match=message):
        ju.power_curve(ju.adf, 30, -5, process=process, sampler="mixture")


def test_a_traced_loading_gives_no_false_density_and_no_false_slope():
    y = ju.Panel(2).sample(0, 8)
    assert np.isnan(jax.jit(ju.Panel.log_density)(ju.Panel(2, loading=0.5), y))

    def density(c, loading=0.0):
        return ju.Panel(2, c=c, loading=loading).log_density(y)

    in_c, in_loading = jax.grad(density, (0, 1))(-3.0, 0.0)
    assert np.isnan(in_loading)
    np.testing.assert_allclose(in_c, density(-2.5) - density(-3.5), atol=1e-4)  # quadratic in c
