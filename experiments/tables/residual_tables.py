"""The cells of the Engle-Granger and Phillips-Ouliaris tests, many from each set of paths."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from experiments.tables.table_groups import Group
from experiments.tables.table_pieces import FEW, Cell, Keep, collect, extrapolated, tuning_of
from jaxur.cointegration.residual.residual_tests import engle_granger_test, phillips_ouliaris_test
from jaxur.cointegration.residual.static import Static, static_regression
from jaxur.cointegration.residual.statistics import (
    VARIANCE_RATIOS,
    phillips_z_statistic,
    variance_ratio,
)
from jaxur.cointegration.system_law import TABLED_SERIES
from jaxur.distributions import curve, tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.factor import Columns
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.system import System, prepare
from jaxur.numerics.trend import TERMS
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.walks import RandomWalks
from jaxur.unitroot.adf import adf_test

# For 2 or 3 series, for 4 to 6, and for more.
PATHS = {
    "T < 25": (4_000, 4_000, 1_500),
    "T < 50": (15_000, 10_000, 1_500),
    "T < 1000": (50_000, 50_000, 4_000),
    "T = 1000": (50_000, 30_000, 4_000),
    "limit": (80_000, 40_000, 8_000),
}

_LIMIT = 500
_RULES = ("fixed", "bic", "aic", "t-stat")
_FIXED = Bandwidth("bartlett", "fixed")
_PO = ("t", "rho", "pu", "pz")

# (longest length, highest order): the lengths up to each share one compiled job.
_SHAPES = ((30, 10), (60, 12), (100, 14), (260, 22), (1000, 24))


def _paths(dim: int, length: float) -> int:
    row = sum(length >= n for n in (25, 50, 1000, math.inf))
    return list(PATHS.values())[row][(dim > 3) + (dim > FEW)]


def regressions(paths: Array, length: Any, terms: Any, dim: Any) -> tuple[System, Columns, Static]:
    """The cointegrating regressions among the first ``dim`` series, with ``terms`` of a trend."""

    def masked(system: System) -> tuple[System, Columns]:
        series = system.series.only(jnp.arange(paths.shape[1]) < dim)
        return system._replace(series=series), system.trends(3).only(jnp.arange(3) < terms)

    walks = prepare(paths, length, 0, float(jnp.finfo(paths.dtype).eps), False)
    systems, fixed = jax.vmap(masked)(walks)
    return systems, fixed, jax.vmap(static_regression)(systems, fixed)


class _Residuals(Node):
    """One compiled job serves every trend and number of series, by leaving columns out."""

    width: int
    size: int
    terms: Any
    dim: Any
    length: Any  # None for the two resolutions of a limit
    orders: Any

    def _statistics(self, paths: Array, length: Array) -> Array:
        systems, fixed, fit = regressions(paths, length, self.terms, self.dim)
        zero = jnp.zeros_like(systems.length)
        tuning = Bandwidth("bartlett", "fixed" if self.length is None else "newey-west")
        u = fit.as_series(systems.length)
        estimates = [phillips_z_statistic(u, tuning, statistic, zero, 0) for statistic in _PO[:2]]
        for statistic in VARIANCE_RATIOS:
            ratio = functools.partial(variance_ratio, bound=0, tuning=tuning, statistic=statistic)
            estimates.append(jax.vmap(ratio)(systems, fixed, fit, zero))
        rows = [estimate.usable()[None] for estimate in estimates]
        if self.length is not None:
            group = Group(tuple(adf_test("n", Lags(rule), "t") for rule in _RULES))
            rows += group(fit.as_series(length[None]), self.orders, len(self.orders) - 1)
        return jnp.concatenate(rows).astype(jnp.float32)

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(RandomWalks(self.width), keys, self.size)
        if self.length is None:
            return jnp.stack([self._statistics(p, jnp.int32(len(p))) for p in (paths, paths[1::2])])
        return self._statistics(paths, self.length)


def _residual_knots(terms: int, dim: int, length: int | None, reps: int) -> np.ndarray:
    size, bound = next(shape for shape in _SHAPES if (length or _LIMIT) <= shape[0])
    size = _LIMIT if length is None else size
    width = next(n for n in (3, FEW, TABLED_SERIES) if dim <= n)
    orders = np.minimum(np.arange(bound + 1, dtype=np.int32), ((length or _LIMIT) - 3) // 2)
    traced = None if length is None else np.int32(length)
    job = _Residuals(width, size, np.int32(terms), np.int32(dim), traced, orders)
    sample = collect(job, reps, 64 if size * width < 1000 else 16, length or 0)
    return curve.knots_of(sample, np.isin(np.arange(sample.shape[-2]), (2, 3)))


def tabled_tests(trend: str, dim: int) -> Iterator[Test]:
    yield from (
        phillips_ouliaris_test(trend, Bandwidth("bartlett", "newey-west"), s, dim) for s in _PO
    )
    for rule in _RULES[1 : None if dim <= FEW else 3]:
        yield engle_granger_test(trend, Lags(rule), "t", dim)
    for lags in range(13 if dim == 2 else 5 if dim <= FEW else 2):
        yield engle_granger_test(trend, Lags("fixed", lags), "t", dim)


def _row(test: Test, order: int, rows: int) -> int:
    if test.name == "phillips_ouliaris":
        return _PO.index(test.key.options["statistic"])
    return len(_PO) + _RULES.index(tuning_of(test).rule) * (rows - len(_PO)) // len(_RULES) + order


def residual_cells(keep: Keep) -> Iterator[Cell]:
    for dim in range(2, TABLED_SERIES + 1):
        for trend, terms in TERMS.items():
            tests = list(tabled_tests(trend, dim))
            for test in tests:
                for length, order in sorted(tabulated.cells_needed(test, 5000)):
                    piece = (terms, dim, length, _paths(dim, length))
                    knots = keep(("residual", piece), functools.partial(_residual_knots, *piece))
                    yield (
                        tabulated.family_of(test),
                        (length, order),
                        knots[_row(test, order, len(knots))],
                    )
            limit = (terms, dim, None, _paths(dim, math.inf))
            knots = keep(("residual", limit), functools.partial(_residual_knots, *limit))
            yield from (
                (tabulated.limit_family(t), None, k)
                for t, k in zip(tests, extrapolated(knots), strict=False)
            )


class _Kernels(_Residuals):
    """Z_t and Z_alpha at each of the ``orders``, which are Bartlett bandwidths."""

    def _statistics(self, paths: Array, length: Array) -> Array:
        systems, _, fit = regressions(paths, length, self.terms, self.dim)
        u = fit.as_series(systems.length)

        def at(order: Array) -> Array:
            each = (
                phillips_z_statistic(u, _FIXED, s, order[None], tabulated.LAST_ORDER)
                for s in _PO[:2]
            )
            return jnp.stack([estimate.usable() for estimate in each])

        return jax.lax.map(at, self.orders).astype(jnp.float32)


def _kernel_knots(terms: int, dim: int, length: int, reps: int) -> np.ndarray:
    size, bound = next(shape for shape in _SHAPES if length <= shape[0])
    width, orders = 3 if dim <= 3 else FEW, np.arange(bound + 1, dtype=np.int32)
    job = _Kernels(width, size, np.int32(terms), np.int32(dim), np.int32(length), orders)
    return curve.knots_of(collect(job, reps, 128 if size < 1000 else 64, length), False)


def kernel_cells(keep: Keep) -> Iterator[Cell]:
    for dim, (trend, terms) in itertools.product(range(2, FEW + 1), TERMS.items()):
        families = [phillips_ouliaris_test(trend, _FIXED, statistic, dim) for statistic in _PO[:2]]
        for order in range(tabulated.LAST_ORDER + 1):
            for length in tabulated.nodes(families[0], order):
                if order <= next(bound for size, bound in _SHAPES if length <= size):
                    piece = (terms, dim, length, _paths(dim, length))
                    knots = keep(("kernel", piece), functools.partial(_kernel_knots, *piece))
                    for family, row in zip(families, knots[order], strict=True):
                        yield family, (length, order), row
