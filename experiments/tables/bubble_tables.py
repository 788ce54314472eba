"""The sheets of the sup ADF tests, which ``jaxur/unitroot/bubbles/laws.py`` describes."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.tables.table_pieces import Cell, Keep
from jaxur.numerics.lags import Lags
from jaxur.unitroot.bubbles import laws
from jaxur.unitroot.bubbles.sup_adf import sup_adf_test

WINDOWS = (*range(3, 13), 14, 17, 20, 24, 30, 38, 48, 64, 90, 128)
REACH = 19  # windows

LAST_WITH_LAGS = 48

PATHS = {"no lags": 100_000, "lags": 40_000, "gsadf with windows above 48": 30_000}


def bubble_cells(keep: Keep) -> Iterator[Cell]:
    for name, lags, window in itertools.product(("sadf", "gsadf"), range(3), WINDOWS):
        if window < lags + 3 or (lags and window > LAST_WITH_LAGS):
            continue
        costly = name == "gsadf" and window > 48
        reps = PATHS["gsadf with windows above 48" if costly else "lags" if lags else "no lags"]
        piece = (
            family := sup_adf_test(name, Lags("fixed", lags), None),
            window,
            REACH * window,
            reps,
        )
        knots = keep(piece, partial(laws.simulate_knots, *piece))
        for reach, row in zip(np.unique(laws.reaches_to(REACH * window)), knots, strict=True):
            yield family, (int(reach), window), row
