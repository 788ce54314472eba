"""Null distributions from the engine: the cells of a table, and limits."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.core.blocks import padded_length, path_block_size
from jaxur.core.node import Node
from jaxur.core.series import Series, screen
from jaxur.distributions import curve
from jaxur.distributions.procedure import Procedure
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

# Far from the small seeds that people type, so that their draws are fresh to the tables.
SEED = 0x6A61_7875_7254_6162

# A limit is extrapolated from this length and half of it, which cancels the term in 1/T.
LIMIT_LENGTH = 1000


def null_series(family: Procedure, keys: Array, length: Array, size: int) -> Series:
    """Null paths of a traced ``length``, in arrays of ``size`` rows that many lengths can share."""
    paths = engine.draw_paths(family.null_process, keys, size)
    return screen(paths, length[None], 0, float(jnp.finfo(paths.dtype).eps))


class _Cell(Node):
    family: Procedure
    length: Any
    order: Any
    size: int
    bound: int

    def __call__(self, keys: Array) -> Array:
        series = null_series(self.family, keys, self.length, self.size)
        found = self.family.compute(series, self.order[None], self.bound)
        return jnp.where(found.status == 0, found.stat, jnp.nan)


def cell_knots(family: Procedure, length: int, order: int, reps: int) -> np.ndarray:
    size, bound = padded_length(max(length, 64)), -(-order // 6) * 6
    job = _Cell(family, np.int32(length), np.int32(order), size, bound)
    run = engine.Run(key_words(SEED), reps, path_block_size(size, bound), stream=length)
    return curve.increasing(curve.knots_of(engine.collect(job, run), family.positive))


def _at_two_resolutions(family: Procedure, paths: Array) -> Array:
    """A limit family's statistics on the paths, and on every second point of them."""
    plain = family.untuned()
    return jnp.stack([plain(paths), plain(paths[1::2])])


class _Limits(Node):
    families: tuple[Procedure, ...]

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.families[0].null_process, keys, LIMIT_LENGTH)
        return jnp.stack([_at_two_resolutions(f, paths) for f in self.families]).astype(jnp.float32)


def limit_knots(families: Sequence[Procedure], reps: int) -> np.ndarray:
    """Knots ``(families, 21)`` of the limits, by Richardson extrapolation on common paths."""
    run = engine.Run(key_words(SEED), reps, path_block_size(LIMIT_LENGTH))
    sample = engine.collect(_Limits(tuple(families)), run)
    knots = np.stack([curve.knots_of(s, f.positive) for s, f in zip(sample, families, strict=True)])
    return curve.increasing(2 * knots[:, 0] - knots[:, 1])
