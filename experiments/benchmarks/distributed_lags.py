"""The benchmark's part on the search for an ARDL model's orders, beside statsmodels."""

from functools import partial

import numpy as np
from statsmodels.tsa.ardl import ardl_select_order

import jaxur as ju
from experiments.benchmarks.measures import Work, header, looped, report, walks

T, REGRESSORS, MOST = 120, 4, 4


def _peer(system: np.ndarray) -> tuple[int, ...]:
    found = ardl_select_order(system[:, 0], MOST, system[:, 1:], MOST, ic="aic")
    return tuple(found.model.ardl_order)


def ardl(count: int) -> None:
    """Our side also fits the best model, and gives its bounds test with both p-values."""
    systems = np.ascontiguousarray(walks(max(count // 10, 2), 1 + REGRESSORS, T).mT)
    peer, search = {"statsmodels": looped(_peer, systems[:2])}, partial(ju.ardl, max_lags=MOST)
    header("a system")
    report("ARDL search, one system", Work(partial(search, systems[0]), 1), peer)
    report(
        f"the same, {len(systems):,} systems", Work(partial(search, systems), len(systems)), peer
    )


PARTS = {"ardl": ardl}
