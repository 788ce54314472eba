"""Null distributions from the engine: the cells of a table, and limits."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions import curve
from jaxur.distributions.law import untuned
from jaxur.distributions.test import Test
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.pytree import Node
from jaxur.runtime.short_calls import paths_in_a_call
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

# Far from the small seeds that people type, so that their draws are fresh to the tables.
SEED = 0x6A61_7875_7254_6162

# A limit is extrapolated from this length and half of it, which cancels the term in 1/T.
LIMIT_LENGTH = 1000


def normal_blocks(shape: tuple[int, ...], reps: int, values: int = 0) -> Iterator[np.ndarray]:
    """Yield NumPy's standard normal draws ``(B, *shape)``, for a law that is simulated on NumPy.

    The work on one path takes so many ``values``, if that is more than it has.
    """
    random, block = np.random.default_rng([SEED, *shape]), 2**19 // max(values, math.prod(shape))
    for first in range(0, reps, block := max(block, 1)):
        yield random.standard_normal((min(block, reps - first), *shape))


class Paths(NamedTuple):
    """How a family's cells are simulated. The functions take a length and an order."""

    # For a test that is too costly for a grid: the paths to draw at each length that is asked,
    # and for an order, the length past which it is interpolated to its limit.
    reps: Callable[[int, int], int | None] = lambda length, order: None
    longest: Callable[[int], float] = lambda order: math.inf
    seconds: Callable[[int, int], float] = lambda length, order: 0  # for a path, if that is much
    padded: bool = False  # whether those lengths share their compiled code
    # A cell's statistics from so many paths, if NumPy gives them sooner than the engine would.
    on_numpy: Callable[[int, int, int], np.ndarray] | None = None
    # What to keep of each path, if not its statistic, and the knots from all of that.
    figures: Callable[[Array, Array, Array, int], Array] | None = None
    curve: Callable[[np.ndarray], np.ndarray] | None = None

    def sample(self, family: Test, length: int, order: int, reps: int) -> np.ndarray:
        """Simulate the statistics of a cell."""
        if self.on_numpy is not None:
            return self.on_numpy(length, order, reps)
        size, bound = padded_length(max(length, 64)), order if order < 2 else -(-order // 4) * 4
        if not self.padded and self.reps(length, order):
            size, bound = length, order
        job = _Cell(family, np.int32(length), np.int32(order), size, bound)
        block = path_block_size(size * family.needs.width(bound), bound)
        run = engine.Run(key_words(SEED), reps, block, length, progress=None)
        cut = paths_in_a_call(family.needs.search, size, block)
        return np.asarray(engine.collect(job, run._replace(**cut)))

    def knots(self, family: Test, length: int, order: int, reps: int) -> np.ndarray:
        """Simulate the knots of a cell."""
        to_knots = self.curve or family.null.sides.curve
        return np.asarray(to_knots(self.sample(family, length, order, reps)))


def cell_figures(family: Test, paths: Array, length: Array, order: Array, bound: int) -> Array:
    """Return what a cell keeps of the first ``length`` rows of each path, at a traced order."""
    law: Any = family.law
    kind: Any = family.kind  # single series or systems, as panels have no tables of cells
    figures = law.paths.figures or functools.partial(kind.of_cell, family)
    return jnp.asarray(figures(paths, length, order, bound))


class _Cell(Node):
    """A job that computes a cell's figures on null paths of a traced ``length``.

    Their arrays have ``size`` rows, so that many lengths can share them.
    """

    family: Test
    length: AnyArray
    order: AnyArray
    size: int
    bound: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.family.null.process, keys, self.size)
        return cell_figures(self.family, paths, self.length, self.order, self.bound)


def _at_two_resolutions(family: Test, paths: Array) -> Array:
    """Compute a limit family's statistics on the paths, and at half their resolution."""
    plain = untuned(family)
    return jnp.stack([plain(paths), plain(family.null.process._coarse(paths))])


class _Limits(Node):
    families: tuple[Test, ...]

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.families[0].null.process, keys, LIMIT_LENGTH)
        return jnp.stack([_at_two_resolutions(f, paths) for f in self.families]).astype(jnp.float32)


def limit_knots(families: Sequence[Test], reps: int) -> np.ndarray:
    """Simulate limits that share a null process, by Richardson extrapolation on common paths."""
    block = path_block_size(LIMIT_LENGTH * families[0].needs.width(0))
    run = engine.Run(key_words(SEED), reps, block, progress=None)
    samples = engine.collect(_Limits(tuple(families)), run)
    limits = []
    for family, sample in zip(families, samples, strict=True):
        fine, coarse = map(family.null.sides.knots, sample)
        limits.append(fine + (fine - coarse) / (2**family.law.rate - 1))
    return curve.increasing(np.stack(limits))
