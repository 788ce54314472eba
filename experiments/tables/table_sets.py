"""What the tables hold. Whatever is not here is simulated on demand."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import jaxur as ju
from experiments.tables import (
    ardl_tables,
    belt_tables,
    bonferroni_tables,
    break_tables,
    bubble_tables,
    cips_tables,
    covariate_tables,
    mixture_tables,
    panel_tables,
    rank_tables,
    relation_tables,
    residual_tables,
    tail_tables,
)
from experiments.tables.table_pieces import Cell, Keep, applied_by
from jaxur.distributions.store import TAILS
from jaxur.distributions.test import Test
from jaxur.numerics.lags import SEARCHES, FewLags, Lags
from jaxur.numerics.long_run import KERNELS, Bandwidth
from jaxur.numerics.trend import CBAR
from jaxur.panel.factors.idiosyncratic import idiosyncratic_test
from jaxur.panel.unit_tests import with_moments
from jaxur.unitroot import ng_perron
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.deterministic_terms import TRENDS, drift_test, terms_test
from jaxur.unitroot.dfgls import dfgls_test
from jaxur.unitroot.dickey_fuller import STATISTICS
from jaxur.unitroot.ers import ers_test
from jaxur.unitroot.kpss import kpss_test
from jaxur.unitroot.phillips_perron import phillips_perron_test
from jaxur.unitroot.schmidt_phillips import schmidt_phillips_test
from jaxur.unitroot.variance_ratio import Horizon, variance_ratio_test


class TableSet(NamedTuple):
    """A group's families share their paths, and get every order. A single gets its own orders."""

    groups: list[tuple[Test, ...]]
    singles: list[Test]
    reps: int = 50_000
    short_reps: int = 10_000  # below 20 observations
    plain_reps: int = 0  # for the groups' order 0, if it is to have more
    limit_reps: int = 500_000

    def reps_at(self, length: int) -> int:
        return self.short_reps if length < 20 else self.reps


class OwnSet(NamedTuple):
    """A set with a generator of its own."""

    cells: Callable[[Keep], Iterator[Cell]]
    paths: Mapping[str, Any]


# The sets whose entries have a layout of their own, with their generators
OWN_LAYOUTS = {
    "belts": belt_tables,
    "bonferroni": bonferroni_tables,
    "mixtures": mixture_tables,
    "panel": panel_tables,
    "relations": relation_tables,
}

OWN_SETS = {
    "rank": OwnSet(rank_tables.rank_cells, rank_tables.PATHS | {"limits": rank_tables.LIMIT_PATHS}),
    "rank-lags": OwnSet(rank_tables.many_lags_cells, {"all": rank_tables.MANY_LAGS_PATHS}),
    "rank-wide": OwnSet(partial(rank_tables.rank_cells, wide=True), rank_tables.PATHS),
    "many-series": OwnSet(rank_tables.airy_cells, {"limits": rank_tables.AIRY_PATHS}),
    "residual-kernel": OwnSet(residual_tables.kernel_cells, residual_tables.PATHS),
    "residual": OwnSet(residual_tables.residual_cells, residual_tables.PATHS),
    "ardl": OwnSet(ardl_tables.ardl_cells, ardl_tables.PATHS),
    "cips": OwnSet(cips_tables.cips_cells, cips_tables.PATHS),
    "cce": OwnSet(cips_tables.cce_cells, {"all": cips_tables.CCE_PATHS}),
    "bubbles": OwnSet(bubble_tables.bubble_cells, bubble_tables.PATHS),
    "dates": OwnSet(break_tables.break_cells, break_tables.PATHS),
    "covariates": OwnSet(covariate_tables.covariate_cells, covariate_tables.PATHS),
    TAILS: OwnSet(tail_tables.tail_cells, tail_tables.PATHS),
}

LAG_RULES = [Lags(rule) for rule in ("fixed", *SEARCHES)]
BANDWIDTHS = [Bandwidth(k, rule) for k in KERNELS for rule in ("fixed", "newey-west", "andrews")]
BARTLETT = [bandwidth for bandwidth in BANDWIDTHS if bandwidth.kernel == "bartlett"]


def _unit_root(trend: str) -> Iterator[Test]:
    for statistic in STATISTICS:
        yield from (adf_test(trend, lags, statistic) for lags in LAG_RULES)
        yield from (dfgls_test(trend, lags, CBAR[trend], statistic) for lags in LAG_RULES)
        yield from (phillips_perron_test(trend, bandwidth, statistic) for bandwidth in BANDWIDTHS)
    yield from (ers_test(trend, lags, CBAR[trend]) for lags in LAG_RULES)


def _m_tests(trend: str) -> Iterator[Test]:
    for statistic in ng_perron.STATISTICS:
        yield from (
            ng_perron.ng_perron_test(trend, lags, CBAR[trend], statistic) for lags in LAG_RULES
        )


def _terms(trend: str) -> Iterator[Test]:
    for statistic in (name for name, trends in TRENDS.items() if trend in trends):
        if statistic != "phi_constant":
            yield from (terms_test(trend, lags, statistic) for lags in LAG_RULES)


_TWO = ("c", "ct")
_seasonal = [
    partial(applied_by, period=period, trend=trend) for period in (4, 12) for trend in _TWO
]

SETS = {
    "unit-root": TableSet(
        [tuple(_unit_root(trend)) for trend in _TWO], [], 100_000, 20_000, 500_000, 3_000_000
    ),
    "unit-root-n-ctt": TableSet(
        [tuple(_unit_root(trend)) for trend in ("n", "ctt")], [], 50_000, 10_000, 300_000, 2_000_000
    ),
    "kernel": TableSet(
        [
            tuple(
                kpss_test(t, b) for t in _TWO for b in (*BARTLETT, Bandwidth("bartlett", "hobijn"))
            ),
            tuple(
                schmidt_phillips_test(t, BARTLETT[0], s) for t in ("ct", "ctt") for s in STATISTICS
            ),
            tuple(
                variance_ratio_test(t, Horizon(None), robust)
                for t in "nc"
                for robust in (True, False)
            ),
        ],
        [],
        100_000,
    ),
    "m-tests": TableSet([tuple(_m_tests(trend)) for trend in _TWO], []),
    "seasonal": TableSet(
        [],
        [of(ju.canova_hansen) for of in _seasonal]
        + [of(ju.hegy, lags=lags) for lags in ("aic", 0) for of in _seasonal],
    ),
    "breaks": TableSet(
        [],
        [
            applied_by(ju.zivot_andrews, trend=t, lags=k)
            for k in ("aic", 0, 4)
            for t in ("c", "t", "ct")
        ],
    ),
    "leybourne-mccabe": TableSet(
        [], [applied_by(ju.leybourne_mccabe, trend=trend) for trend in _TWO]
    ),
    "idiosyncratic": TableSet(
        [],
        [
            idiosyncratic_test(trend, FewLags.parse(lags, None))
            for trend in _TWO
            for lags in ("aic", "bic", *range(5))
        ],
    ),
    "near-optimal": TableSet(
        [],
        [applied_by(ju.likelihood_ratio, trend=t, lags=k) for k in ("bic", 0, 1) for t in _TWO]
        + [applied_by(ju.ers, trend=t, lags=k, initial=1) for k in ("bic", 0) for t in _TWO]
        + [
            applied_by(ju.stationarity_point_optimal, trend=trend, bandwidth=bandwidth)
            for bandwidth in ("hobijn", 0)
            for trend in _TWO
        ],
    ),
    "union": TableSet([], [applied_by(ju.union_of_rejections, trend=trend) for trend in _TWO]),
    "nonlinear": TableSet(
        [],
        [applied_by(ju.kss, trend=t, lags=k) for k in ("aic", 0, 1, 2) for t in _TWO]
        # A short unit of ucar_omay has fewer lags to choose from.
        + [with_moments(applied_by(ju.kss, trend=trend)) for trend in _TWO],
    ),
    "fourier": TableSet(
        [],
        [applied_by(ju.fourier_kpss, trend=t, frequency=k) for k in range(1, 6) for t in _TWO]
        + [
            applied_by(ju.fourier_adf, trend=trend, frequency=k, lags=lags)
            for lags in ("aic", 0)
            for k in (None, 1)
            for trend in _TWO
        ],
        limit_reps=200_000,
    ),
    "corrected-terms": TableSet(
        [],
        [applied_by(ju.adf, trend="ct", statistic="phi_constant", lags=k) for k in ("aic", 0)]
        + [
            applied_by(ju.phillips_perron, trend=trend, statistic=statistic)
            for statistic, trends in TRENDS.items()
            for trend in trends
        ],
    ),
    "terms": TableSet(
        [tuple(_terms(trend)) for trend in _TWO]
        + [tuple(drift_test(trend, lags) for lags in LAG_RULES) for trend in _TWO],
        [],
    ),
}
