"""Tests and estimators for a regression in each unit of a panel."""

from collections.abc import Callable
from typing import Any

from jaxur.panel.cointegration import kao, pedroni, westerlund

TESTS: dict[str, Callable[..., Any]] = {
    "pedroni": pedroni.pedroni,
    "kao": kao.kao,
    "westerlund": westerlund.westerlund,
}
