"""The bounds of the ARDL test: with a search for the orders at each length, and in the limit."""

import functools
import itertools
from collections.abc import Iterator

from experiments.tables.table_pieces import Cell, Keep, cell_knots
from jaxur.cointegration.distributed_lags import bounds_law
from jaxur.cointegration.distributed_lags.specification import USUAL_MOST, Specification
from jaxur.cointegration.rank.reduced_rank import CASES
from jaxur.distributions import tabulated
from jaxur.numerics.lags import Lags

PATHS = {"cells": 20_000, "under 10 degrees of freedom": 5_000, "limits": 100_000}


def ardl_cells(keep: Keep) -> Iterator[Cell]:
    sizes, orders = range(2, bounds_law.TABLED_SERIES + 1), range(1, USUAL_MOST + 1)
    for dim, trend, rule, most in itertools.product(sizes, CASES, bounds_law.TABLED_RULES, orders):
        family = bounds_law.both_bounds(Specification(trend, Lags(rule), dim=dim))
        for length in (lengths := tabulated.nodes(family, most)):
            piece = family, length, most, list(PATHS.values())[length - lengths[0] < 9]
            yield family, (length, most), keep(piece, functools.partial(cell_knots, *piece))
    for dim, trend in itertools.product(range(2, bounds_law.TABLED_LIMITS + 1), CASES):
        model = Specification(trend, Lags("fixed", 1), dim=dim)
        limit = functools.partial(bounds_law.simulate_limit, model, PATHS["limits"])
        yield (family := bounds_law.both_bounds(model)), None, keep((family, PATHS), limit)
