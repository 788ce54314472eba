"""Every test of jaxur's by name."""

import inspect
from functools import partial

import pytest

import jaxur as ju
from jaxur import cointegration, covariates, panel, prediction, unitroot

OF_SYSTEMS = cointegration.TESTS | covariates.TESTS | prediction.TESTS
ALL_TESTS = unitroot.TESTS | OF_SYSTEMS | panel.TESTS


def takes(test, option):
    return option in inspect.signature(test).parameters


def with_a_trend(test):
    """The test with options under which a linear trend changes nothing, if it has any."""
    if test is ju.lee_strazicich:
        return test
    if not takes(test, "trend"):
        pytest.skip("its regression has a constant alone")
    return partial(test, trend="c" if test is ju.variance_ratio else "ct")  # its "c" is a drift
