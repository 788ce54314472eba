"""Where released classes and functions used to be. A pickle finds each one by its module's name."""

import sys
import types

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


def register() -> None:
    """Call it once the package has imported its modules."""
    for old, new in _MOVED.items():
        parent = f"jaxur.{old}".rpartition(".")[0]
        if parent not in sys.modules:
            sys.modules[parent] = types.ModuleType(parent)
            sys.modules[parent].__path__ = []
        sys.modules[f"jaxur.{old}"] = sys.modules[f"jaxur.{new}"]
