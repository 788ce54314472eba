"""The belts of ``root_interval``, from a stationary start. The methods share their regressions."""

import functools
import itertools
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from experiments.tables.table_pieces import Entry, Keep, collect
from jaxur.analysis import belt_tables, belts
from jaxur.distributions import curve, store
from jaxur.inference.single_series import screened
from jaxur.numerics.lags import Lags
from jaxur.numerics.trend import TERMS
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.pytree import Node, Static
from jaxur.simulation import engine
from jaxur.simulation.processes import LocalToUnity
from jaxur.unitroot.dickey_fuller import fit_with_lags

PATHS = 30_000
SCRAMBLINGS = 0  # its paths are plain

_METHODS = ("hansen", "stock", "andrews")
_TUNINGS = (Lags("aic"), *(Lags("fixed", lags) for lags in range(5)))


class _Pivots(Node):
    """Each method's pivot at each root, as ``(methods, roots, B)``."""

    trend: str
    tuning: Static
    decays: AnyArray
    length: AnyArray
    size: int

    def __call__(self, keys: Array) -> Array:
        process, tuning = LocalToUnity(initial="stationary"), self.tuning.value
        needs, terms = belts.pivot_test(self.trend, tuning, "stock").needs, TERMS[self.trend]
        shocks = engine.draw_shocks(process, keys, self.size)

        def at(decay: Array) -> Array:
            y = engine.build_paths(process._replace(c=decay * self.size), shocks, self.size)
            series, order, bound = screened(needs, y, self.length[None], float(np.finfo(float).eps))
            lags, fit = fit_with_lags(series, terms, tuning, order, bound)
            each = jnp.stack([belts.pivot_of(fit, lags, terms, m, decay) for m in _METHODS])
            return jnp.where(fit.status[None] == 0, each, jnp.nan)

        return lax.map(at, self.decays).swapaxes(0, 1).astype(jnp.float32)


def _belts(trend: str, tuning: Lags, length: int, paths: int) -> np.ndarray:
    size, grid = padded_length(max(length, 64), 1 if length <= 256 else 2), belts.grid_of(length)
    decays = np.pad(grid, (0, len(belts.grid_of(size)) - len(grid)))
    job = _Pivots(trend, Static(tuning), decays, np.int32(length), size)
    sample = collect(job, paths, path_block_size(size, 12), 10_000 + length)
    return curve.increasing(curve.knots_of(sample[:, : len(grid)], False))


def entries(keep: Keep) -> Iterator[Entry]:
    for trend, tuning in itertools.product(("c", "ct"), _TUNINGS):
        pivot = belts.pivot_test(trend, tuning, "stock")
        pieces = [(trend, tuning, length, PATHS) for length in belt_tables.lengths_of(pivot)]
        knots = {p[2]: keep(("belts", p), functools.partial(_belts, *p)) for p in pieces}
        for i, method in enumerate(_METHODS[: 2 + (tuning.value == 0)]):
            cells = {(n, j): row for n, each in knots.items() for j, row in enumerate(each[i])}
            yield belt_tables.NAME, belt_tables.entry_name(pivot, method), store.encode(cells)
