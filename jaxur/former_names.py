"""Where released classes and functions used to be. A pickle finds each one by its module's name."""

import importlib
import sys
import types
from typing import Any

_MOVED = {
    "cointegration.efficient": "cointegration.residual.efficient",
    "cointegration.johansen": "cointegration.rank.johansen",
    "cointegration.model": "cointegration.error_correction.model",
    "cointegration.pair_result": "cointegration.screen.pair_result",
    "cointegration.pairs": "cointegration.screen.pairs",
    "cointegration.reduced_rank": "cointegration.rank.reduced_rank",
    "cointegration.residual_tests": "cointegration.residual.residual_tests",
    "cointegration.restrictions": "cointegration.error_correction.restrictions",
    "cointegration.select_order": "cointegration.rank.select_order",
    "cointegration.vecm": "cointegration.error_correction.vecm",
    "cointegration.vecm_result": "cointegration.error_correction.vecm_result",
    "core.long_form": "data.long_form",
    "core.status": "numerics.status",
    "files.table": "data.files.table",
    "studies.battery": "analysis.battery",
    "studies.bootstrap": "analysis.bootstrap",
    "studies.intervals": "analysis.intervals",
    "studies.regression": "analysis.regression",
    "studies.verdicts": "analysis.verdicts",
}


def _stand_in(name: str, new: str | None = None) -> None:
    """A module that hands on what is asked of it, and imports nothing until then."""

    def look_up(member: str) -> Any:
        if new is None or member.startswith("__"):
            raise AttributeError(member)
        return getattr(importlib.import_module(f"jaxur.{new}"), member)

    module = sys.modules[f"jaxur.{name}"] = types.ModuleType(f"jaxur.{name}")
    vars(module).update(__getattr__=look_up, __path__=[])


def register() -> None:
    for folder in ("core", "files"):
        _stand_in(folder)
    for old, new in _MOVED.items():
        _stand_in(old, new)
