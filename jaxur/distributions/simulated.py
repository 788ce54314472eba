"""Null distributions from the engine: the cells of a table, and limits."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions import curve
from jaxur.distributions.layout import layout_of
from jaxur.distributions.limit import limit_of
from jaxur.distributions.procedure import Procedure
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.pytree import Node
from jaxur.runtime.short_calls import paths_in_a_call
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

# Far from the small seeds that people type, so that their draws are fresh to the tables.
SEED = 0x6A61_7875_7254_6162

# A limit is extrapolated from this length and half of it, which cancels the term in 1/T.
LIMIT_LENGTH = 1000


class _Cell(Node):
    """Null paths of a traced ``length``, in arrays of ``size`` rows that many lengths can share."""

    family: Procedure
    length: Any
    order: Any
    size: int
    bound: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.family.null_process, keys, self.size)
        return self.family.of_paths(paths, self.length, self.order, self.bound)


def cell_sample(family: Procedure, length: int, order: int, reps: int) -> Any:
    size, bound = padded_length(max(length, 64)), order if order < 2 else -(-order // 4) * 4
    layout = layout_of(family)
    if not layout.pads_own_lengths and layout.affordable_reps(length, order):
        size, bound = length, order
    job = _Cell(family, np.int32(length), np.int32(order), size, bound)
    run = engine.Run(
        key_words(SEED),
        reps,
        path_block_size(size * family.width(bound), bound),
        length,
        progress=None,
    )
    return engine.collect(job, run._replace(**paths_in_a_call(family, size, run.block)))


def cell_knots(family: Procedure, length: int, order: int, reps: int) -> np.ndarray:
    layout = layout_of(family)
    sample = layout.sample_on_numpy(length, order, reps)
    return layout.curve(cell_sample(family, length, order, reps) if sample is None else sample)


def _at_two_resolutions(family: Procedure, paths: Array) -> Array:
    """A limit family's statistics on the paths, and at half their resolution."""
    plain = limit_of(family).untuned()
    return jnp.stack([plain(paths), plain(family.null_process._coarse(paths))])


class _Limits(Node):
    families: tuple[Procedure, ...]

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.families[0].null_process, keys, LIMIT_LENGTH)
        return jnp.stack([_at_two_resolutions(f, paths) for f in self.families]).astype(jnp.float32)


def limit_knots(families: Sequence[Procedure], reps: int) -> np.ndarray:
    """The knots of limits with one null process, by Richardson extrapolation on common paths."""
    run = engine.Run(key_words(SEED), reps, path_block_size(LIMIT_LENGTH * families[0].width(0)))
    limits = []
    for family, sample in zip(families, engine.collect(_Limits(tuple(families)), run), strict=True):
        fine, coarse = map(family.sides.knots, sample)
        limits.append(fine + (fine - coarse) / (2 ** limit_of(family).rate - 1))
    return curve.increasing(np.stack(limits))
