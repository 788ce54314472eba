"""Weighted paths for innovations that are not Gaussian."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from arch.univariate import GARCH
from scipy import stats

import jaxur as ju
from jaxur.simulation import densities, draws

slow, heavy = pytest.mark.slow, pytest.mark.heavy
SHOCKS = np.random.default_rng(0).standard_t(4, 47)
curve = partial(ju.power_curve, partial(ju.adf, lags=0), 40, [-2.0, -8.0, -20.0])


class Laplace:
    def __init__(self, claimed_scale=1.0):
        self.scale = claimed_scale

    def __call__(self, key, nobs):
        return jax.random.laplace(key, (nobs,))

    def log_density(self, shocks):
        return -jnp.abs(shocks).sum() / self.scale


def test_the_densities_are_scipys(x64):
    scales = np.where(np.arange(47) >= 14, 3, 1)
    variances = np.empty(47)
    bounds = np.tile([0, np.inf], (47, 1))
    GARCH().compute_variance(np.array([0.1, 0.2, 0.7]), SHOCKS, variances, 1.0, bounds)
    for law, expected in (
        (ju.Gaussian(), stats.norm()),
        (ju.StudentT(5), stats.t(5, scale=0.6**0.5)),
        (ju.StudentT(1.5), stats.t(1.5)),
        (ju.VarianceBreak(3, 0.3, ju.StudentT(5)), stats.t(5, scale=0.6**0.5 * scales)),
        (ju.GARCH(0.2, 0.7), stats.norm(scale=variances**0.5)),
    ):
        assert law.log_density(SHOCKS) == pytest.approx(expected.logpdf(SHOCKS).sum(), 1e-10)


def test_the_quick_form_of_students_density_differs_by_a_constant(x64):
    law = ju.StudentT(3)
    gaps = [
        float(law.log_density(x) - law._log_kernel(jnp.asarray(x))) for x in (SHOCKS, 50 * SHOCKS)
    ]
    assert gaps[0] == pytest.approx(gaps[1], 1e-10)


def test_two_normal_numbers_make_one_of_students(x64):
    shocks = ju.StudentT(5)._of_normals(*np.random.default_rng(0).normal(size=(2, 50_000)))
    assert stats.kstest(shocks, stats.t(5, scale=0.6**0.5).cdf).pvalue > 0.01


def test_the_shocks_at_another_root_give_the_same_path(x64):
    class Seen(ju.StudentT):
        def log_density(self, shocks):
            return shocks

    process = ju.LocalToUnity(-3, 0.5, (0.4, 0.2), Seen(5), 2.0, 1.0, 0.3, 0.1)
    drawn = process._draws(draws.as_key(0), 30)
    y = process._path_of(drawn)
    likelihood = densities.OfShocks(process, np.array([-11.0]))
    shocks = likelihood(y[:, None], drawn.steps[..., None], jnp.array([-3.0]))[0]
    again = process._replace(c=-11.0)._path_of(drawn._replace(steps=shocks.T))
    np.testing.assert_allclose(again, y, 1e-12)


@slow
@heavy
@pytest.mark.parametrize(
    "process",
    [
        ju.LocalToUnity(innovations=ju.StudentT(5)),
        ju.LocalToUnity(ma=-0.3, initial=3.0, innovations=ju.GARCH(0.15, 0.8)),
        ju.LocalToUnity(innovations=ju.VarianceBreak(3)),
        ju.LocalToUnity(innovations=Laplace()),
    ],
)
def test_weighted_paths_agree_with_plain_ones(process):
    weighted, plain = curve(process=process, target_se=0.002), curve(process=process, reps=300_000)
    assert weighted.sampler == "mixture-sobol"
    np.testing.assert_array_less(
        abs(weighted.power - plain.power), 4 * np.hypot(weighted.se, plain.se)
    )


@slow
def test_a_density_that_is_not_that_of_the_draws_is_not_used():
    study = partial(curve, process=ju.LocalToUnity(innovations=Laplace(0.9)), target_se=0.02)
    with pytest.warns(ju.DataWarning, match="so the paths are plain"):
        assert study().sampler == "plain"
    with pytest.raises(ValueError, match="is not that of their draws"):
        study(sampler="mixture")


def test_a_subclass_with_draws_of_its_own_does_not_inherit_a_density():
    class Skewed(ju.StudentT):
        def __call__(self, key, nobs):
            return jnp.abs(super().__call__(key, nobs))

    assert "no log_density" in densities.fault(ju.LocalToUnity(innovations=Skewed(5)))
    assert "no log_density" in densities.fault(
        ju.LocalToUnity(innovations=ju.GARCH(0.1, 0.8, Skewed(5)))
    )


@slow
def test_a_checkpoint_that_began_with_plain_paths_goes_on_with_them(tmp_path, monkeypatch):
    study = partial(curve, process=ju.LocalToUnity(innovations=ju.StudentT(5)), target_se=0.01)
    with monkeypatch.context() as patch:
        patch.setattr(
            densities, "fault", lambda process: "as in a release that had no such weights"
        )
        begun = study(checkpoint=tmp_path / "plain")
    resumed = study(checkpoint=tmp_path / "plain")
    assert resumed.sampler == "plain"
    np.testing.assert_array_equal(resumed.power, begun.power)
    weighted = [study(checkpoint=tmp_path / "weighted") for _ in range(2)]
    assert weighted[1].sampler == "mixture-sobol"
    np.testing.assert_array_equal(weighted[0].power, weighted[1].power)
