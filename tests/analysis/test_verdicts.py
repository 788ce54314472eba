"""Orders of integration, joint verdicts, and draws of the limits."""

from functools import partial

import jax
import numpy as np
import pytest
from reference import binomial_se
from scipy.signal import lfilter

import jaxur as ju
from jaxur.analysis.explosive import is_explosive

NOISE = np.random.default_rng(0).normal(size=(200, 120))


@pytest.mark.parametrize("test", [ju.adf, ju.kpss])
def test_the_order_of_integration_is_mostly_found(test):
    batch = np.stack([NOISE, NOISE.cumsum(1), NOISE.cumsum(1).cumsum(1)])
    found = ju.integration_order(batch, test=test)
    assert ((found.order == np.arange(3)[:, None]).mean(1) > 0.6).all()
    np.testing.assert_allclose(found.pvalues[..., 1], test(np.diff(batch)).pvalue, rtol=1e-9)


def test_each_verdict_is_its_pair_of_rejections():
    batch = np.vstack([NOISE + NOISE[::-1].cumsum(1) / 6, NOISE.cumsum(1), np.zeros(120)])
    with pytest.warns(ju.DataWarning) as caught:
        found = ju.verdict(batch)
    assert len(caught) == 1
    pairs = set(zip(found.adf.reject(), found.kpss.reject(), found.verdict, strict=True))
    assert pairs == {
        (False, False, "uninformative"),
        (True, False, "stationary"),
        (False, True, "unit root"),
        (True, True, "conflicting"),
        (False, False, "none"),
    }
    assert "verdict" in str(found)
    assert found.to_frame()["status"].iloc[-1] == "DEGENERATE"


def test_a_battery_gives_its_trend_before_the_options_are_checked():
    test, y = partial(ju.adf, lags=0, statistic="t_trend"), NOISE[0].cumsum()
    found = ju.battery(y, tests=[test, ju.kpss], trend="ct")
    assert found.results[0].stat == test(y, trend="ct").stat


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("c", "trend", "mean"),
    [(0, "n", 1 / 2), (0, "c", 1 / 6), (0, "ct", 1 / 15), (-5, "n", (9 + np.exp(-10)) / 100)],
)
def test_brownian_functionals_have_their_means(c, trend, mean):
    f = ju.brownian_functionals(40_000, c=c, trend=trend)
    for draws, expected in ((f.square, mean), (f.ito, 0 if trend == "n" else -0.5)):
        bias = 4 * abs(expected) / 1000  # of the order of 1/steps
        assert abs(draws.mean() - expected) < 4 * draws.std() / 200 + bias
    if c:
        paths = ju.brownian_paths(100, c=c)
        np.testing.assert_allclose(paths[:, -1], f.end[:100])
        assert not paths[:, 0].any()


@pytest.mark.parametrize("root", [1.1, -1.1, 1.6])
def test_an_explosive_series_is_called_so(root):
    y = lfilter([1], [1, -root], NOISE)
    assert (ju.verdict(y).verdict == "explosive").mean() > 0.98
    order = ju.integration_order(y)
    assert (order.explosive & (order.order == -1)).mean() > 0.98
    assert "explosive" in str(order)


@pytest.mark.slow
def test_a_battery_says_explosive_under_jit_and_with_padding():
    y = np.r_[np.nan, lfilter([1], [1, -1.06], NOISE[0]), np.nan]
    assert "explosive: its root" in str(ju.battery(y))
    assert jax.jit(ju.verdict)(y).verdict == "explosive"


@pytest.mark.parametrize("length", [25, 100, 500])
def test_unit_roots_are_not_called_explosive(length, nelson_plosser):
    walks = np.random.default_rng(0).standard_t(3, (4000, length)).cumsum(1)
    assert not is_explosive(walks + np.arange(length)).any()
    assert is_explosive(walks.cumsum(1)).mean() < 0.001 + 3.5 * binomial_se(0.001, 4000)
    assert not is_explosive(nelson_plosser.to_numpy().T).any()
