"""``min_lags`` in every function that has ``max_lags``."""

import inspect
from functools import partial

import numpy as np
import pytest
import term_references as plain
from public_calls import CASES, arrays
from reference import trend_terms

import jaxur as ju

SEARCHING = [
    name
    for name in ju.__all__
    if inspect.isfunction(f := getattr(ju, name)) and "max_lags" in inspect.signature(f).parameters
]
Y = plain.series(5)


def test_it_is_wherever_max_lags_is():
    assert all("min_lags" in inspect.signature(getattr(ju, name)).parameters for name in SEARCHING)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name not in ("adf", "johansen", "hegy")))
        for name in SEARCHING
        if name != "select_order"
    ],
)
def test_a_search_between_equal_bounds_is_that_order(name):
    case = CASES[name]
    y, call = case.sample(1, 100), partial(case.call, **case.without_pvalues)
    both = {"leads": "bic"} if name == "westerlund" else {}
    option = "lags" if "lags" in inspect.signature(call).parameters else "order"
    searched = call(y, **{option: "bic"}, min_lags=2, max_lags=2, **both)
    fixed = call(y, **dict.fromkeys((option, *both), 2))
    if hasattr(fixed, "unadjusted"):  # whose units need no simulated moments
        np.testing.assert_allclose(searched.units.stat, fixed.units.stat)
    else:
        for path, values in arrays(fixed).items():
            np.testing.assert_allclose(arrays(searched)[path], values, 1e-6, 1e-9, err_msg=path)


@pytest.mark.parametrize("least", range(7))
def test_a_criterion_compares_the_orders_between_the_bounds(least):
    expected = plain.chosen_lags(Y, trend_terms(len(Y), "c"), lambda n: 2, least, 8)
    result = ju.adf(Y, min_lags=least, max_lags=8, pvalue=None)
    assert (result.lags, result.stat) == (expected, pytest.approx(ju.adf(Y, lags=expected).stat))
    usual = ju.adf(Y, lags="t-stat", max_lags=8, pvalue=None).lags
    assert ju.adf(Y, lags="t-stat", min_lags=least, max_lags=8, pvalue=None).lags == max(
        usual, least
    )


def test_select_order_leaves_out_the_lower_orders():
    y = CASES["select_order"].sample(0)
    bounded, usual = ju.select_order(y, min_lags=2, max_lags=3), ju.select_order(y, max_lags=3)
    assert np.isinf(bounded.bic[:2]).all()
    np.testing.assert_allclose(bounded.bic[2:], usual.bic[2:])
    assert bounded.lags >= 2


def test_a_default_bound_rises_to_it_and_a_short_series_is_refused():
    for lags in ("aic", "schwert"):
        assert ju.adf(Y, lags=lags, min_lags=20, pvalue=None).lags == 20
    with pytest.raises(ValueError, match=r"too short.*needs 14"):
        ju.adf(Y[:13], min_lags=5)
    with pytest.raises(ValueError, match="min_lags=5 exceeds max_lags=4"):
        ju.adf(Y, min_lags=5, max_lags=4)
    with pytest.raises(ValueError, match="below min_lags"):
        ju.adf(Y, lags=1, min_lags=2)


@pytest.mark.slow
@pytest.mark.heavy
def test_its_law_is_its_own():
    test = partial(ju.adf, lags="bic", min_lags=4, max_lags=4)
    result, fixed = test(Y[:30]), ju.adf(Y[:30], lags=4)
    assert "min_lags=4" in str(result)
    assert result.pvalue_source == "simulation"
    assert result.pvalue == pytest.approx(fixed.pvalue, abs=4 * np.sqrt(0.5 / 100_000))
    assert (
        test(Y, pvalue="asymptotic").critical_value()
        == ju.adf(Y, pvalue="asymptotic").critical_value()
    )
