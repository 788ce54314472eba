"""The simulation of many families at many orders on one set of paths."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, cast

import jax
import jax.numpy as jnp
from jax import Array

from experiments.tables.table_pieces import tuning_of
from jaxur.distributions.test import Test
from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.lags import SEARCHES, Lags, best_order
from jaxur.numerics.long_run import DATA_RULES
from jaxur.numerics.moments import Moments
from jaxur.numerics.series import Series, screen
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine

# The tests that choose their lags by a Dickey-Fuller regression, and whether they detrend first.
_DETRENDS = {"adf": False, "dfgls": True, "ers": True, "ng_perron": True}


def has_orders(family: Test) -> bool:
    return tuning_of(family).rule not in DATA_RULES


def _shares_a_search(family: Test) -> bool:
    return family.name in _DETRENDS and tuning_of(family).rule in SEARCHES


@dataclasses.dataclass(frozen=True)
class Group:
    """Maps a block of null series to the statistics of each family at each of ``orders``.

    A search's statistic is that of the fixed order that it picks. So for the Dickey-Fuller tests,
    the fits at each order serve every rule and every upper bound. Any other test runs as it is.
    """

    families: tuple[Test, ...]

    def __call__(self, series: Series, orders: Array, bound: int) -> Iterator[Array]:
        computed = {
            f: f.retuned(Lags("fixed")) if _shares_a_search(f) else f for f in self.families
        }
        ordered = list(dict.fromkeys(filter(has_orders, computed.values())))
        searches = {f: (_DETRENDS[f.name], f.null.terms) for f in computed if _shares_a_search(f)}

        def model(detrends: bool, terms: int) -> Autoregression:
            if detrends and terms:
                return Autoregression(Moments.of(series, terms, bound).ols_detrended())
            return Autoregression.of(series, terms, bound)

        models = {key: model(*key) for key in searches.values()}

        # In one loop, the compiler can merge the work that the tests have in common.
        def at(order: Array) -> tuple[list[Array], dict[tuple[bool, int], Fits]]:
            statistics = [test.statistic(series, order, bound).usable() for test in ordered]
            return statistics, {key: each.fits(order) for key, each in models.items()}

        statistics, fits = jax.lax.map(at, orders[:, None])
        for family, test in computed.items():
            if not has_orders(family):
                yield family.statistic(series, orders[:1], bound).usable()[None]
            elif family in searches:
                choose = functools.partial(best_order, cast(Lags, tuning_of(family)))
                lags = jax.vmap(choose)(fits[searches[family]], orders[:, None])
                yield jnp.take_along_axis(statistics[ordered.index(test)], lags, 0)
            else:
                yield statistics[ordered.index(test)]


class Cells(Node):
    """The engine's job: one row for each family and order."""

    group: Group
    length: Any
    orders: Any
    size: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.group.families[0].null.process, keys, self.size)
        series = screen(paths, self.length[None], 0, float(jnp.finfo(paths.dtype).eps))
        rows = self.group(series, self.orders, len(self.orders) - 1)
        return jnp.concatenate(list(rows)).astype(jnp.float32)
