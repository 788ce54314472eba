"""Tests and estimators for a regression in each unit of a panel."""

from collections.abc import Callable
from typing import Any

from jaxur.panel.cointegration import (
    banerjee_carrion,
    dumitrescu_hurlin,
    kao,
    pedroni,
    pesaran_yamagata,
    westerlund,
)

TESTS: dict[str, Callable[..., Any]] = {
    "pedroni": pedroni.pedroni,
    "kao": kao.kao,
    "westerlund": westerlund.westerlund,
    "banerjee_carrion": banerjee_carrion.banerjee_carrion,
    "pesaran_yamagata": pesaran_yamagata.pesaran_yamagata,
    "dumitrescu_hurlin": dumitrescu_hurlin.dumitrescu_hurlin,
}
