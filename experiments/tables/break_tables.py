"""The tests that search over dates. Their paths are costly, so each family gets its own number."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.tables.table_pieces import Cell, Keep
from jaxur.cointegration.null_laws import TABLED_WITH_A_SHIFT
from jaxur.cointegration.residual import gregory_hansen
from jaxur.distributions import null, simulated
from jaxur.distributions.layout import layout_of
from jaxur.distributions.limit import limit_of
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.lags import Lags
from jaxur.unitroot import lee_strazicich

PATHS = {"one break": 40_000, "two breaks": 20_000, "gregory_hansen": 20_000}


def _tests() -> Iterator[tuple[Procedure, int]]:
    for breaks, model in itertools.product((1, 2), lee_strazicich.MODELS):
        for lags in (Lags("bic"), Lags("fixed", 0)):
            test = lee_strazicich.LeeStrazicich("ct", lags, breaks, model, "t", 0.1, False)
            yield test, PATHS["one break" if breaks == 1 else "two breaks"]
    for dim in range(2, TABLED_WITH_A_SHIFT + 1):
        for model, (trend, _) in gregory_hansen.MODELS.items():
            shift = gregory_hansen.GregoryHansen(trend, Lags("bic"), dim, model, "adf", 0.15)
            yield shift, PATHS["gregory_hansen"]


def _limit(family: Procedure, reps: int) -> np.ndarray:
    return np.asarray(simulated.limit_knots([family], reps)[0])


def break_cells(keep: Keep) -> Iterator[Cell]:
    for test, reps in _tests():
        family, limit = layout_of(test).family(), limit_of(test).family()
        for cell in sorted(null.cells_needed(test, 1000)):
            piece = (family, *cell, reps)
            yield family, cell, keep(piece, partial(simulated.cell_knots, *piece))
        if limit.name == test.name:
            own = (limit, limit_of(limit).reps())
            yield limit, None, keep(own, partial(_limit, *own))
