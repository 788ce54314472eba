"""The cells of the CIPS test, by length and number of units. One unit stands for a CADF t-ratio.

Every number of units comes from panels of 64, since the law of a t-ratio does not depend on it.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from experiments.tables.table_pieces import Cell, Keep, tuning_of
from jaxur.distributions import curve
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.panel import cips_law
from jaxur.panel.cips import cadf_test
from jaxur.panel.cointegration import cce_residuals

PATHS = {"to T = 100": 20_000, "longer": 8_000}
CCE_PATHS = 12_000

# The default bound on the lags rises at 32 and at 100.
_LENGTHS = {"aic": (20, 25, 31, 32, 50, 99, 100, 244, 500), "fixed": (20, 25, 32, 50, 100, 500)}


def _knots(test: Test, length: int) -> np.ndarray:
    most, reps = cips_law.MOST_UNITS, list(PATHS.values())[length > 100]
    ratios, features = np.split(cips_law.sample(test, most, length, reps), [-2])

    def means(units: int) -> np.ndarray:
        if units > most:
            return cips_law.of_more_units(ratios, features, units)
        return ratios[: most - most % units].reshape(-1, units, ratios.shape[1]).mean(1)

    return np.stack(
        [curve.knots_of(means(n).flatten(), False) for n in (1, *cips_law.TABLED_UNITS)]
    )


def cips_cells(keep: Keep) -> Iterator[Cell]:
    for trend in ("c", "ct"):
        for test in (cadf_test(trend, Lags.parse(lags, None)) for lags in ("aic", 0, 1, 2)):
            for length in _LENGTHS[tuning_of(test).rule]:
                knots = keep(("cips", test, length, PATHS), functools.partial(_knots, test, length))
                for units, row in zip((1, *cips_law.TABLED_UNITS), knots, strict=True):
                    yield test, (length, units), row


def cce_cells(keep: Keep) -> Iterator[Cell]:
    """The knots of CIPS with known slopes and with fitted ones, for ``banerjee_carrion``."""
    sizes = cce_residuals.TABLED_UNITS, cce_residuals.TABLED_LENGTHS
    for cell in itertools.product(("c", "ct"), range(2, cce_residuals.TABLED_SERIES + 1), *sizes):
        trend, dim, units, length = cell
        make = functools.partial(cce_residuals.simulated_knots, *cell, CCE_PATHS)
        yield cce_residuals.shift_family(trend, dim), (length, units), keep(("cce", cell), make)
