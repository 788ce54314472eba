"""The envelope of any process with a density, and a design under several nulls."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import eigvalsh

import jaxur as ju
from experiments.benchmarks import dense, dense_bound

L = ju.LocalToUnity
slow, sweep = pytest.mark.slow, pytest.mark.sweep


@slow
@pytest.mark.parametrize(
    "options", [{}, {"trend": "ct", "level": 0.1}, {"regressors": lambda r: r > 0.5}]
)
def test_a_plain_process_has_the_usual_envelope(options):
    usual = ju.power_envelope(50, [0, -5, -20, 2], **options)
    found = ju.power_envelope(50, [0, -5, -20, 2], process=L(), **options)
    np.testing.assert_allclose(found.power, usual.power, atol=1e-7)
    np.testing.assert_allclose(found.critical_value, usual.critical_value, atol=1e-5)
    assert found.sampler == "exact"


@slow
def test_other_known_envelopes():
    drawn = ju.power_envelope(50, -10, process=L(initial="stationary", intercept=3.0))
    assert drawn.power == pytest.approx(ju.power_envelope(50, -10, initial=1).power, abs=1e-7)
    level = ju.power_envelope(50, [0, 7], process=ju.LocalLevel())
    np.testing.assert_allclose(level.power, ju.stationarity_envelope(50, [0, 7]).power, atol=1e-7)


def by_imhof(null, alternative):
    drop = np.diff(np.eye(len(null)), axis=0)
    ratios = eigvalsh(drop @ null @ drop.T, drop @ alternative @ drop.T)
    value = dense.root_of(lambda r: dense.below_zero(ratios - r) - 0.05, ratios[1], ratios.mean())
    return dense.below_zero(1 - value / ratios)


@slow
@pytest.mark.parametrize(("ar", "ma"), [(0.0, -0.8), (0.6, 0.3)])
def test_arma_errors_against_dense_eigenvalues(ar, ma):
    expected = by_imhof(*(dense_bound.covariance(50, c, ar, ma) for c in (0, -10)))
    found = ju.power_envelope(50, -10, process=L(ar=ar, ma=ma))
    assert found.power == pytest.approx(expected, abs=1e-6)


class Coloured(ju.Process):
    """Stationary noise, in which c is the MA coefficient. Its eigenvalues are widely spread."""

    c: float = 0.0

    def sample(self, key, nobs):
        shocks = jax.random.normal(key, (nobs,))
        return shocks + self.c * jnp.append(0, shocks[:-1])

    def log_density(self, y):
        return -(jax.lax.scan(lambda e, x: (x - self.c * e,) * 2, 0.0, y)[1] ** 2).sum() / 2


@slow
def test_a_normal_process_of_the_users_is_exact():
    filter_ = np.eye(30) + 0.5 * np.eye(30, k=-1)
    found = ju.power_envelope(30, 0.5, process=Coloured())
    assert found.power == pytest.approx(by_imhof(np.eye(30), filter_ @ filter_.T), abs=1e-6)


@slow
def test_a_simulation_agrees_and_resumes(tmp_path):
    envelope = partial(ju.power_envelope, 40, [0, -10], process=L(ma=-0.5))
    simulate = partial(envelope, method="simulate", reps=20_000, checkpoint=tmp_path / "run.npz")
    found = simulate()
    assert (np.abs(found.power - envelope().power) <= 4 * found.se).all()
    assert repr(simulate()) == repr(found)


@sweep
def test_heavy_tails_by_two_algorithms():
    """They have the same draws, so the two differ by much less than either one's error."""
    options = {"reps": 40_000, "trend": "ct"}
    general = ju.power_envelope(60, -10, process=L(innovations=ju.StudentT(4)), **options)
    special = ju.power_envelope(60, -10, innovations=ju.StudentT(4), **options)
    assert abs(general.power - special.power) < special.se


@sweep
def test_no_test_is_above_the_envelope_of_garch_errors():
    garch = ju.GARCH(0.3, 0.6)
    envelope = ju.power_envelope(60, -7, innovations=garch, target_se=0.005)
    curve = ju.power_curve(partial(ju.ers, lags=0), 60, -7, process=L(innovations=garch))
    assert envelope.power > curve.power + 4 * np.hypot(envelope.se, curve.se)


@sweep
def test_efficiency_takes_the_envelope_of_its_process():
    process = L(innovations=ju.VarianceBreak(0.3))
    found = ju.efficiency(partial(ju.dfgls, lags=0), 60, process=process, target_se=0.01)
    expected = ju.power_envelope(60, found.curve.c, process=process)
    np.testing.assert_allclose(found.envelope.power, expected.power)
    assert found.shortfall > 4 * found.se


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": L(ma=0.5, innovations=ju.StudentT(5))}, "needs the density of"),
        ({"process": lambda key, nobs, c: jnp.zeros(nobs)}, "has no log_density"),
        ({"process": ju.RandomWalks(2), "nobs": math.inf}, "nobs must be finite"),
        ({"process": ju.Panel(3)}, "panel_envelope"),
        ({"process": ju.Predictive(slope=0.1)}, "power_bound takes a list"),
        ({"process": L(), "initial": 1}, "cannot go with initial"),
        ({"process": L(), "c": -500}, "c must be above"),
        ({"process": L(), "dtype": "float32"}, "dtype"),
        ({"innovations": ju.GARCH(0.1, 0.8), "method": "exact"}, "method must be 'simulate'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ju.power_envelope(**{"nobs": 50, "c": -5} | options)


def rho(cbar, y):
    return ju.ers(y, cbar=cbar, lags=0, pvalue=None)


@slow
def test_a_design_holds_its_size_under_every_null():
    nulls = [L(ma=0.3), L(ma=-0.3), L(innovations=ju.StudentT(5))]
    found = ju.design_test(rho, -7.0, 30, [L(c=-15)], null=nulls, steps=2, reps=20_000)
    assert abs(found.size[1] - 0.05) < 4 * found.size_se[1]
    assert found.size[[0, 2]].max() < 0.03
    assert "the largest under 3 nulls" in repr(found)


@pytest.mark.parametrize(("null", "message"), [([], "null must be"), ([L(), L(c=-7)], "overlap")])
def test_a_design_refuses_a_bad_list(null, message):
    with pytest.raises(ValueError, match=message):
        ju.design_test(rho, -7.0, 30, [L(c=-7)], null=null)
