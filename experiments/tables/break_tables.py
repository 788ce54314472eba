"""The tests that search over dates. Their paths are costly, so each family gets its own number."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.tables.table_pieces import Cell, Keep, cell_knots
from jaxur.cointegration.residual import gregory_hansen
from jaxur.distributions import simulated, tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.unitroot import lee_strazicich

PATHS = {"one break": 40_000, "two breaks": 20_000, "gregory_hansen": 20_000}


def _tests() -> Iterator[tuple[Test, int]]:
    for breaks, model in itertools.product((1, 2), lee_strazicich.MODELS):
        for lags in (Lags("bic"), Lags("fixed", 0)):
            test = lee_strazicich.lee_strazicich_test(lags, breaks, model, "t", 0.1, False)
            yield test, PATHS["one break" if breaks == 1 else "two breaks"]
    for dim in range(2, gregory_hansen.TABLED_SERIES + 1):
        for model in gregory_hansen.MODELS:
            shift = gregory_hansen.gregory_hansen_test(model, Lags("bic"), "adf", 0.15, dim)
            yield shift, PATHS["gregory_hansen"]


def _limit(family: Test, reps: int) -> np.ndarray:
    return np.asarray(simulated.limit_knots([family], reps)[0])


def break_cells(keep: Keep) -> Iterator[Cell]:
    for test, reps in _tests():
        family, limit = tabulated.family_of(test), tabulated.limit_family(test)
        for cell in sorted(tabulated.cells_needed(test, 1000)):
            piece = (family, *cell, reps)
            yield family, cell, keep(piece, partial(cell_knots, *piece))
        if limit.name == test.name:
            paths = (limit, tabulated.tables_of(limit).limit_reps)
            yield limit, None, keep(paths, partial(_limit, *paths))
