"""Where released classes and functions used to be. A pickle finds each one by its module's name."""

import sys
import types
from typing import Any

from jaxur.runtime.imports import imported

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
    "covariates.procedure": "covariates.result",
    "files.table": "data.files.table",
    "studies.battery": "analysis.battery",
    "studies.bootstrap": "analysis.bootstrap",
    "studies.intervals": "analysis.intervals",
    "studies.regression": "analysis.regression",
    "studies.verdicts": "analysis.verdicts",
    "unitroot.custom": "custom",
}

# A pickle names one of these before, or as, any of the classes that tests used to be.
_MOVED_WITH_TESTS = {
    "analysis.windows": "analysis.moving_windows",
    "cointegration.rank.rank_statistic": "cointegration.rank.johansen",
    "cointegration.residual.residual_statistics": "cointegration.residual.residual_tests",
    "unitroot.bubbles.statistics": "unitroot.bubbles.sup_adf",
}


def _stand_in(name: str, new: str | None = None) -> None:
    """A module that hands on what is asked of it, and imports nothing until then."""

    def look_up(member: str) -> Any:
        if new is None or member.startswith("__"):
            raise AttributeError(member)
        if name in _MOVED_WITH_TESTS:
            imported("_former_tests")
        return getattr(imported(new), member)

    module = sys.modules[f"jaxur.{name}"] = types.ModuleType(f"jaxur.{name}")
    vars(module).update(__getattr__=look_up, __path__=[])


def register() -> None:
    for folder in ("core", "files"):
        _stand_in(folder)
    for old, new in (_MOVED | _MOVED_WITH_TESTS).items():
        _stand_in(old, new)
