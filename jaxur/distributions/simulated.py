"""Null distributions from the engine: the cells of a table, and limits."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.core.blocks import block_size, padded_length
from jaxur.core.lags import SEARCHES, Lags
from jaxur.core.node import Node
from jaxur.core.series import screen
from jaxur.distributions import curve
from jaxur.distributions.procedure import Procedure
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

# Far from the small seeds that people type, so that their draws are fresh to the tables.
SEED = 0x6A61_7875_7254_6162

# A limit is extrapolated from this length and half of it, which cancels the term in 1/T.
LIMIT_LENGTH = 500


class _Cells(Node):
    """The statistics of several families at several orders, on one set of paths.

    A search's statistic is that of the fixed order that it picks. So when ``orders`` runs from 0
    up, one fit at each order serves every rule and every upper bound, and XLA shares the rest.
    """

    families: tuple[Procedure, ...]
    length: Array
    orders: Array
    size: int
    bound: int
    consecutive: bool

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.families[0].null_process, keys, self.size)
        series = screen(paths, self.length[None], 0, float(jnp.finfo(paths.dtype).eps))

        def at_orders(family: Procedure) -> tuple[Array, Array]:
            found = jax.vmap(lambda k: family.compute(series, k[None], self.bound))(self.orders)
            return jnp.where(found.status == 0, found.stat, jnp.nan), found.lags

        def statistics(family: Procedure) -> Array:
            stat, lags = at_orders(family)
            if self.consecutive and family.tuning.rule in SEARCHES:
                fixed, _ = at_orders(family._replace(tuning=Lags("fixed")))
                return jnp.take_along_axis(fixed, lags, axis=0)
            return stat

        return jnp.stack([statistics(family) for family in self.families]).astype(jnp.float32)


def cell_knots(
    families: Sequence[Procedure], length: int, orders: Sequence[int], reps: int, bound: int
) -> np.ndarray:
    """Knots ``(families, orders, 21)``. Calls with one ``bound`` share compiled code."""
    consecutive = list(orders) == list(range(bound + 1))
    size = padded_length(max(length, 32))
    job = _Cells(
        tuple(families), np.int32(length), np.asarray(orders, np.int32), size, bound, consecutive
    )
    block = min(block_size(size, bound), 32) if len(orders) > 1 else block_size(size, bound)
    sample = engine.collect(job, engine.Run(key_words(SEED), reps, block, stream=length))
    return np.stack([curve.knots_of(s, f.positive) for s, f in zip(sample, families, strict=True)])


def at_two_resolutions(family: Procedure, paths: Array) -> Array:
    """A limit family's statistics on the paths, and on every second point of them."""
    plain = family._replace(tuning=family.tuning._replace(value=0))
    return jnp.stack([plain(paths), plain(paths[1::2])])


class _Limits(Node):
    families: tuple[Procedure, ...]

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.families[0].null_process, keys, LIMIT_LENGTH)
        return jnp.stack([at_two_resolutions(f, paths) for f in self.families]).astype(jnp.float32)


def limit_knots(families: Sequence[Procedure], reps: int) -> np.ndarray:
    """Knots ``(families, 21)`` of the limits, by Richardson extrapolation on common paths."""
    run = engine.Run(key_words(SEED), reps, block_size(LIMIT_LENGTH))
    sample = engine.collect(_Limits(tuple(families)), run)
    knots = np.stack([curve.knots_of(s, f.positive) for s, f in zip(sample, families, strict=True)])
    return curve.increasing(2 * knots[:, 0] - knots[:, 1])
