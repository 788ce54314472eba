"""Changes of the data that no test may notice, on series that Hypothesis picks."""

import inspect
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from registry import with_a_trend
from scipy.signal import lfilter

import jaxur as ju
from jaxur.unitroot import TESTS

# Its likelihood can have two maxima, and then rounding picks one. The contract tests cover it.
CLOSED_FORMS = [name for name in TESTS if name != "leybourne_mccabe"]


@st.composite
def series(draw, columns=()):
    """ARMA(1, 1) paths with heavy tails, short enough to share one compiled shape."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    root, ma = draw(st.floats(0, 1.01)), draw(st.floats(-0.7, 0.7))
    shocks = rng.standard_t(5, (draw(st.integers(60, 110)), *columns))
    return lfilter([1, ma], [1, -root], shocks, axis=0)


scales = st.builds(
    lambda sign, power: sign * 10.0**power, st.sampled_from([-1, 1]), st.floats(-99, 99)
)
shifts = st.floats(-1e3, 1e3)
few = settings(max_examples=20)


def ready(name, **options):
    seasons = {"period": 4} if "period" in inspect.signature(TESTS[name]).parameters else {}
    return partial(TESTS[name], pvalue=None, **seasons, **options)


def assert_same(one, other):
    np.testing.assert_allclose(one.stat, other.stat, rtol=1e-6, atol=1e-8)
    assert (one.lags, one.nobs) == (other.lags, other.nobs)


@pytest.mark.parametrize("name", CLOSED_FORMS)
@few
@given(series(), scales, shifts, st.integers(0, 9), st.integers(0, 9))
def test_units_level_and_padding(name, y, scale, level, before, after):
    changed = np.pad(scale * (y + level), (before, after), constant_values=np.nan)
    assert_same(ready(name)(changed), ready(name)(y))


@pytest.mark.parametrize("name", CLOSED_FORMS)
@few
@given(series(), shifts)
def test_a_linear_trend(name, y, slope):
    test = partial(with_a_trend(TESTS[name]), **ready(name).keywords)
    assert_same(test(y + slope * np.arange(len(y))), test(y))


@few
@given(series())
def test_kpss_reads_the_same_backwards(y):
    assert_same(ready("kpss")(y[::-1]), ready("kpss")(y))


@few
@given(series((2,)), scales, st.floats(-50, 50), shifts)
def test_engle_granger_ignores_the_true_slope(pair, scale, slope, level):
    y, x = pair.T
    test = partial(ju.engle_granger, pvalue=None)
    assert_same(test(scale * (y + slope * x + level), x - level), test(y, x))


@few
@given(series((3,)), st.lists(st.floats(-0.3, 0.3), min_size=9, max_size=9), shifts)
def test_johansen_ignores_a_mixing_of_the_series(y, entries, level):
    mixing = np.eye(3) + np.reshape(entries, (3, 3))  # invertible, as its diagonal dominates
    test = partial(ju.johansen, lags=1, pvalue=None)
    assert_same(test(y @ mixing + level), test(y))


@few
@given(series((5,)), st.permutations(range(5)), st.lists(scales, min_size=5, max_size=5))
def test_a_panel_ignores_the_order_and_the_units_of_its_series(y, order, units):
    test = partial(ju.hadri, pvalue=None)
    assert_same(test((y * units).T[list(order)]), test(y.T))
