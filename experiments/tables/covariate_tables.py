"""The tests with covariates. Their limits need no paths, and are stored only to save time."""

import itertools
from collections.abc import Iterator
from functools import partial

from experiments.tables.table_pieces import Cell, Keep, cell_knots, tuning_of
from jaxur.covariates.by_correlation import table_of
from jaxur.covariates.covariate_adf import covariate_adf_test
from jaxur.covariates.elliott_jansson import elliott_jansson_test
from jaxur.distributions import tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.trend import CBAR

PATHS = {"reps": 150_000, "short_reps": 50_000}  # the second is below 20 observations


def _tests() -> Iterator[Test]:
    for lags, trend in itertools.product((Lags("fixed", 0), Lags("bic")), ("c", "ct")):
        yield table_of(covariate_adf_test(trend, lags, leads=0))
        yield table_of(elliott_jansson_test(trend, lags, CBAR[trend]))
        if lags.rule == "bic":
            yield table_of(covariate_adf_test(trend, lags, leads=0, dim=3))


def covariate_cells(keep: Keep) -> Iterator[Cell]:
    for test in _tests():
        family = tabulated.family_of(test)
        for length, order in sorted(tabulated.cells_needed(test, 1000)):
            piece = (family, length, order, PATHS["short_reps" if length < 20 else "reps"])
            yield family, (length, order), keep(piece, partial(cell_knots, *piece))
        if tuning_of(test).rule == "fixed":
            limit = tabulated.tables_of(family).limit_formula()
            assert limit is not None
            yield family, None, limit
