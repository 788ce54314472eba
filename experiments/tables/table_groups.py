"""The simulation of many families at many orders on one set of paths."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.distributions.procedure import Procedure
from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.lags import SEARCHES, Lags, Regression, best_order
from jaxur.numerics.long_run import DATA_RULES
from jaxur.numerics.series import Series, screen
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.unitroot.lagged import LaggedProcedure


def has_orders(family: Procedure) -> bool:
    return family.tuning.rule not in DATA_RULES


@dataclasses.dataclass(frozen=True)
class Group:
    """Maps a block of null series to the statistics of each family at each of ``orders``.

    A search's statistic is that of the fixed order that it picks. So one fit at each order serves
    every rule and every upper bound.
    """

    families: tuple[Procedure, ...]

    def __call__(self, series: Series, orders: Array, bound: int) -> Iterator[Array]:
        shared: dict[Any, tuple[Regression, Fits, Fits]] = {}

        def all_fits(regression: Regression) -> Fits:
            return jax.lax.map(Autoregression(*regression, bound).fits, orders[:, None])

        def fits_of(family: LaggedProcedure) -> tuple[Regression, Fits, Fits]:
            key = (type(family).regressions, family.trend, getattr(family, "cbar", None))
            if key not in shared:
                fitted, searched = family.regressions(series)
                fits = all_fits(fitted)
                same = searched.series is fitted.series
                shared[key] = fitted, fits, fits if same else all_fits(searched)
            return shared[key]

        @functools.cache
        def fixed(family: Procedure) -> Array:
            def at(order: Array, fits: Fits | None) -> Array:
                if fits is None:
                    found = family.compute(series, order, bound)
                    return jnp.where(found.status == 0, found.stat, jnp.nan)
                assert isinstance(family, LaggedProcedure)
                stat = family.read(series, fits_of(family)[0], fits.at(order), order, bound)
                return jnp.where(fits.status == 0, stat, jnp.nan)

            fits = fits_of(family)[1] if isinstance(family, LaggedProcedure) else None
            return jax.vmap(at)(orders[: None if has_orders(family) else 1, None], fits)

        for family in self.families:
            if isinstance(family, LaggedProcedure) and family.tuning.rule in SEARCHES:
                choose = functools.partial(best_order, family.tuning.rule)
                lags = jax.vmap(choose)(fits_of(family)[2], orders[:, None])
                yield jnp.take_along_axis(fixed(family._replace(tuning=Lags("fixed"))), lags, 0)
            else:
                yield fixed(family)


class Cells(Node):
    """The engine's job: one row for each family and order."""

    group: Group
    length: Any
    orders: Any
    size: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.group.families[0].null_process, keys, self.size)
        series = screen(paths, self.length[None], 0, float(jnp.finfo(paths.dtype).eps))
        rows = self.group(series, self.orders, len(self.orders) - 1)
        return jnp.concatenate(list(rows)).astype(jnp.float32)
