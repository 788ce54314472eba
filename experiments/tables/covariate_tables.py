"""The tests with covariates. Their limits need no paths, and are stored only to save time."""

import itertools
from collections.abc import Iterator
from functools import partial

from experiments.tables.table_pieces import Cell, Keep
from jaxur.covariates.covariate_adf import CovariateADF
from jaxur.covariates.elliott_jansson import ElliottJansson
from jaxur.covariates.procedure import CovariateProcedure
from jaxur.distributions import null, simulated
from jaxur.distributions.layout import layout_of
from jaxur.numerics.lags import Lags
from jaxur.numerics.trend import CBAR
from jaxur.runtime.pytree import Static

PATHS = {"reps": 150_000, "short_reps": 50_000}  # the second is below 20 observations


def _tests() -> Iterator[CovariateProcedure]:
    for lags, trend in itertools.product((Lags("fixed", 0), Lags("bic")), ("c", "ct")):
        yield CovariateADF(trend, lags, 2, 0, role="table")
        yield ElliottJansson(trend, lags, 2, Static(CBAR[trend]), role="table")
        if lags.rule == "bic":
            yield CovariateADF(trend, lags, 3, 0, role="table")


def covariate_cells(keep: Keep) -> Iterator[Cell]:
    for test in _tests():
        family = layout_of(test).family()
        for length, order in sorted(null.cells_needed(test, 1000)):
            piece = (family, length, order, PATHS["short_reps" if length < 20 else "reps"])
            yield family, (length, order), keep(piece, partial(simulated.cell_knots, *piece))
        if test.tuning.rule == "fixed":
            yield family, None, test.limit_knots()
