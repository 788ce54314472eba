"""The cells of the rank tests: all five cases and both statistics from each set of paths.

The matrices are tiny, so they are held with the paths on their last axis and reduced by plain
arithmetic, which is several times faster than a LAPACK call for each.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from experiments.tables.table_pieces import FEW, Cell, Keep, collect, extrapolated
from jaxur.cointegration.rank import bykhovskaya_gorin, many_series_law
from jaxur.cointegration.rank.rank_law import (
    FEW_WALKS,
    TABLED_LAGS,
    TABLED_LAGS_OF_FEW,
    TABLED_WALKS,
    rank_zero_test,
)
from jaxur.cointegration.rank.reduced_rank import CASES, Terms
from jaxur.cointegration.system_law import TABLED_SERIES
from jaxur.distributions import curve, simulated, tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.recursions import cumulative
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import for_each, one_blas_thread
from jaxur.simulation import draws

AIRY_PATHS = 60_000
PATHS = {"to 6 series": 50_000, "the same, T < 50": 15_000, "more": 6_000, "T < 25": 4_000}
LIMIT_PATHS = {1: 2_000_000, 2: 800_000, 3: 400_000, 4: 200_000, 5: 150_000, 6: 100_000}
LIMIT_LENGTH = 500
MANY_LAGS_PATHS = 50_000

_BLOCK, _CHUNK = 128, 8
_SQUARINGS = 10


def _paths(dim: int, length: int) -> int:
    """The paths of a cell that serves lengths up to this one."""
    most, short, many, tiny = PATHS.values()
    return tiny if length < 25 else many if dim > FEW else short if length < 50 else most


def _sweep(matrix: Array, first: int, last: int) -> tuple[Array, Array]:
    """Gauss-Jordan steps on these pivots, and the logarithm of their product."""

    def step(
        i: Array, state: tuple[Array, Array, Array, Array]
    ) -> tuple[Array, Array, Array, Array]:
        matrix, row, column, total = state
        weights = column - (jnp.arange(len(matrix)) == i)[:, None]
        matrix = matrix - weights[:, None] * (row / row[i][None])[None]
        return matrix, matrix[i + 1], matrix[:, i + 1], total + jnp.log(row[i])

    start = (matrix, matrix[first], matrix[:, first], jnp.zeros_like(matrix[0, 0]))
    matrix, _, _, total = lax.fori_loop(first, last, step, start)
    return matrix, total


def _product(a: Array, b: Array) -> Array:
    return functools.reduce(jnp.add, (a[:, i, None] * b[None, i] for i in range(len(b))))


def _largest_eigenvalue(matrix: Array) -> Array:
    """By the trace of a high power. It is off by a factor of 1.0007 at a tie, and else by less."""

    def square(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        matrix, total = state
        trace = functools.reduce(jnp.add, (matrix[j, j] for j in range(len(matrix))))
        return _product(matrix, matrix) / trace[None, None] ** 2, total + jnp.log(trace) * 0.5**i

    return jnp.exp(lax.fori_loop(0, _SQUARINGS + 1, square, (matrix, 0 * matrix[0, 0]))[1])


def _statistics(gram: Array, dim: int) -> Array:
    """From the Gram matrix of (1, t, t^2, levels, changes). A dominant trend replaces a level."""
    spare = len(gram)  # a column that is orthogonal to all, for cases with no restricted term
    gram = jnp.pad(gram, ((0, 1), (0, 1), (0, 0))).at[spare, spare].set(1)
    net, cases = [gram, _sweep(gram, 0, 1)[0], _sweep(gram, 0, 2)[0]], []
    for free, powers in CASES.values():
        levels = [*range(3, 3 + dim), free if free < powers else spare]
        if free == powers > 0:
            levels[0] = powers
        picked = np.array([*levels, *range(3 + dim, 3 + 2 * dim)])
        cases.append(net[free][picked][:, picked])
    both, split = jnp.concatenate(cases, -1), dim + 1
    on_levels = _sweep(both, 0, split)[0]
    on_changes, before = _sweep(both[split:, ::-1][::-1], 0, dim)
    after = _sweep(on_levels[split:, split:], 0, dim)[1]
    ratio = _product(on_changes[::-1, ::-1][:, :split], on_levels[:split, split:])
    found = jnp.stack([before - after, -jnp.log1p(-_largest_eigenvalue(ratio))])
    return found.reshape(2, len(CASES), -1).swapaxes(0, 1)


class _Ranks(Node):
    dim: int
    lags: int
    length: Any
    limit: bool  # whether to add the statistics at half the resolution

    def _absorb(self, state: tuple[Array, ...], shocks: Array, first: Array, length: Array) -> Any:
        level, past, gram = state
        changes, levels = jnp.concatenate([past, shocks]), level[None] + cumulative(shocks)
        for i in range(len(shocks)):
            time = first + i
            powers = jnp.broadcast_to(
                (time / length) ** jnp.arange(3)[:, None], (3, level.shape[1])
            )
            lagged = changes[i : i + self.lags].reshape(-1, level.shape[1])
            row = jnp.concatenate([lagged, powers, levels[i] - shocks[i], shocks[i]])
            yield jnp.where((time > self.lags) & (time < length), row, 0)
        yield levels[-1], changes[len(shocks) :], gram

    def __call__(self, keys: Array) -> Array:
        dim, block, skipped = self.dim, len(keys), self.dim * self.lags
        steps = (1, 2) if self.limit else (1,)

        def chunk(i: Array, states: list[Any]) -> list[Any]:
            draw = jax.vmap(
                lambda key: draws.normal(jax.random.fold_in(key, i), _CHUNK * dim), 0, 1
            )
            shocks, following = draw(keys).reshape(_CHUNK, dim, block), []
            for step, state in zip(steps, states, strict=True):
                own = shocks if step == 1 else shocks[::2] + shocks[1::2]
                *rows, (level, past, gram) = self._absorb(
                    state, own, i * len(own), self.length // step
                )
                for row in lax.optimization_barrier(rows):
                    gram = gram + row[:, None] * row[None]
                following.append((level, past, gram))
            return following

        size = skipped + 3 + 2 * dim
        empty = tuple(jnp.zeros((*s, block)) for s in ((dim,), (self.lags, dim), (size, size)))
        states, found = lax.fori_loop(0, -(-self.length // _CHUNK), chunk, [empty] * len(steps)), []
        for step, (_, _, gram) in zip(steps, states, strict=True):
            dof = jnp.stack(
                [Terms(trend).dof(dim, self.lags, self.length // step) for trend in CASES]
            )
            gram = _sweep(gram, 0, skipped)[0][skipped:, skipped:]
            found.append((dof[:, None, None] * _statistics(gram, dim)).reshape(-1, block))
        return jnp.stack(found).astype(jnp.float32)


def _knots(dim: int, lags: int, length: int, reps: int, limit: bool) -> np.ndarray:
    block = 64 if dim * (lags + 2) <= 24 else 16
    job = _Ranks(dim, lags, np.int32(length), limit)
    return curve.knots_of(collect(job, reps, block, length), True)


def _families(dim: int) -> list[Test]:
    return [
        rank_zero_test(Terms(trend), Lags("fixed"), statistic, dim)
        for trend in CASES
        for statistic in ("trace", "max_eigen")
    ]


def _net_of_lags(dim: int, lags: int, lengths: Sequence[int], block: int) -> Iterator[np.ndarray]:
    """For each length, the Gram matrices of ``_statistics`` net of the lags, on shared paths."""
    rng = np.random.default_rng([simulated.SEED, dim, lags, block])
    shocks, skipped = rng.normal(size=(_BLOCK, lengths[-1], dim)), dim * lags
    powers = (np.arange(lengths[-1])[:, None] / 100) ** np.arange(3) + np.zeros((_BLOCK, 1, 1))
    now = np.concatenate([powers, shocks.cumsum(1) - shocks, shocks], -1)
    gram = np.zeros((_BLOCK, 1, 1))
    for first, stop in itertools.pairwise((lags + 1, *lengths)):
        past = (shocks[:, first - j : stop - j] for j in range(1, lags + 1))
        rows = np.concatenate([*past, now[:, first:stop]], -1)
        gram = gram + rows.mT @ rows
        cross = gram[:, :skipped, skipped:]
        explained = cross.mT @ np.linalg.solve(gram[:, :skipped, :skipped], cross)
        yield np.moveaxis(gram[:, skipped:, skipped:] - explained, 0, -1)


_of_grams = jax.jit(_statistics, static_argnums=1)


def _knots_of_many_lags(dim: int, lags: int, lengths: tuple[int, ...]) -> np.ndarray:
    """Here the matrices are large enough for BLAS, and the lengths extend one set of paths."""
    blocks, parts = -(-MANY_LAGS_PATHS // _BLOCK), {}

    def work(block: int) -> None:
        grams = _net_of_lags(dim, lags, lengths, block)
        parts[block] = np.stack([_of_grams(gram, dim) for gram in grams])

    with one_blas_thread():
        for_each(work, blocks)
    dof = np.array([[Terms(trend).dof(dim, lags, n) for trend in CASES] for n in lengths])
    sample = dof[..., None, None] * np.concatenate([parts[i] for i in range(blocks)], -1)
    return curve.knots_of(sample.reshape(len(lengths), 2 * len(CASES), -1), True)


def many_lags_cells(keep: Keep) -> Iterator[Cell]:
    for dim, lags in itertools.product(
        range(1, FEW_WALKS + 1), range(TABLED_LAGS + 1, TABLED_LAGS_OF_FEW + 1)
    ):
        families = _families(dim)
        piece = dim, lags, tabulated.nodes(families[0], lags)
        knots = keep(("rank-lags", piece), functools.partial(_knots_of_many_lags, *piece))
        for length, rows in zip(piece[2], knots, strict=True):
            yield from ((f, (length, lags), row) for f, row in zip(families, rows, strict=True))


def rank_cells(keep: Keep, wide: bool = False) -> Iterator[Cell]:
    for dim in range(TABLED_SERIES + 1, TABLED_WALKS + 1) if wide else range(1, TABLED_SERIES + 1):
        families = _families(dim)
        for lags in range(TABLED_LAGS + 1):
            lengths = tabulated.nodes(families[0], lags)
            for length, following in zip(lengths, (*lengths[1:], lengths[-1]), strict=True):
                piece = (dim, lags, length, _paths(dim, following - 1), False)
                knots = keep(("rank", piece), functools.partial(_knots, *piece))[0]
                yield from ((f, (length, lags), k) for f, k in zip(families, knots, strict=True))
        length = LIMIT_LENGTH * (1 if dim <= 6 else 2)
        piece = (dim, 0, length, LIMIT_PATHS.get(dim, 60_000), True)
        knots = extrapolated(keep(("rank", piece), functools.partial(_knots, *piece)))
        for family, row in zip(families, knots, strict=True):
            if tabulated.tables_of(family).limit_formula() is None:
                yield family, None, row


def airy_cells(keep: Keep) -> Iterator[Cell]:
    """The limits of the statistics of Bykhovskaya and Gorin."""
    most = bykhovskaya_gorin.MOST_EIGENVALUES
    sums = keep(
        ("airy", AIRY_PATHS), functools.partial(many_series_law.airy_sums, most, AIRY_PATHS)
    )
    for count, sample in enumerate(sums, 1):
        family = bykhovskaya_gorin.bykhovskaya_gorin_test(0, count)
        yield family, None, family.null.sides.curve(sample)
