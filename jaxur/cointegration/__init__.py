"""Tests and estimators for systems of series, one to a file."""

from collections.abc import Callable
from typing import Any

from jaxur.cointegration.distributed_lags import ardl
from jaxur.cointegration.rank import bykhovskaya_gorin, johansen
from jaxur.cointegration.residual import gregory_hansen, residual_tests

TESTS: dict[str, Callable[..., Any]] = {
    "johansen": johansen.johansen,
    "engle_granger": residual_tests.engle_granger,
    "phillips_ouliaris": residual_tests.phillips_ouliaris,
    "gregory_hansen": gregory_hansen.gregory_hansen,
    "ardl": ardl.ardl,
    "bykhovskaya_gorin": bykhovskaya_gorin.bykhovskaya_gorin,
}
