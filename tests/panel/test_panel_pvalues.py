"""The panel tests' null distributions: published moments, and size on NumPy's draws."""

from functools import partial

import numpy as np
import pytest

import jaxur as ju
from jaxur.panel.levin_lin_chu import adjustments

pytestmark = pytest.mark.slow


def assert_nominal(rejected):
    """A p-value's own simulation adds about 0.2 points to the error of a rate."""
    assert abs(np.mean(rejected) - 0.05) < 3.5 * (0.05 * 0.95 / np.size(rejected) + 0.002**2) ** 0.5


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def test_the_adjustments_are_those_of_levin_lin_and_chu():
    # Their own simulation has 250 units in 25,000 panels, and prints three decimals.
    np.testing.assert_allclose(adjustments("c", 100), (-0.518, 0.776), atol=0.006)


@pytest.mark.heavy
def test_the_critical_values_are_those_of_im_pesaran_and_shin_and_of_pesaran():
    t_bar = ju.im_pesaran_shin(noise(2, 10, 51).cumsum(-1), lags=0)
    slope = np.diff(t_bar.unadjusted) / np.diff(t_bar.stat)
    point = t_bar.unadjusted[0] + slope * (t_bar.critical_value()[0] - t_bar.stat[0])
    assert point == pytest.approx(-1.98, abs=0.015)  # printed to two decimals
    cips = ju.cips(noise(100, 51).cumsum(-1), lags=0)
    np.testing.assert_allclose(cips.critical_value([0.05, 0.1]), [-2.06, -2.00], atol=0.025)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("test", "units", "reps"),
    [
        (ju.im_pesaran_shin, 200, 4000),
        (partial(ju.levin_lin_chu, trend="ct", lags=2), 10, 20_000),
        (partial(ju.breitung, trend="ct", lags=2), 10, 20_000),
        (partial(ju.fisher, statistic="normal"), 60, 8000),
    ],
)
def test_size_in_an_unbalanced_panel(test, units, reps):
    y = noise(reps, units, 40).cumsum(-1)
    y[:, ::3, :10] = np.nan
    found = test(y)
    assert_nominal(found.reject())
    assert_nominal(found.dependence.reject())


@pytest.mark.heavy
def test_the_size_of_hadri():
    assert_nominal(ju.hadri(noise(5000, 200, 30), trend="ct").reject())


@pytest.mark.sweep
def test_cips_keeps_its_size_under_a_factor_that_misleads_the_others():
    process = ju.Panel(10, loading=1)
    study = partial(ju.power_curve, nobs=40, process=process, size_adjusted=False, reps=10_000)
    size, power = study(partial(ju.cips, lags=0), c=[0, -20]).power
    assert_nominal(np.arange(10_000) < size * 10_000)
    assert power > 0.9
    assert study(partial(ju.im_pesaran_shin, lags=0), c=0).power > 0.1


def test_a_share_of_the_units_is_stationary():
    y = ju.simulate(lambda y: y, 300, process=ju.Panel(8, c=-150, share=0.25), reps=1).stat[0]
    assert (ju.adf(y, lags=0).adjusted_pvalue("holm") < 0.001).tolist() == [True] * 2 + [False] * 6
    with pytest.raises(ValueError, match="process must be a panel"):
        ju.simulate(ju.cips, 100, process=ju.RandomWalks(3))
