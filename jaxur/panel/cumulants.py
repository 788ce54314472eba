"""The null distribution of a smooth function of sums over independent units.

The first three cumulants of each unit's scores, at its own length, give those of the statistic. An
error in a unit's mean grows with the square root of N. So a table serves only up to some N, past
which the scores are simulated, from a number of paths that grows with N.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions import formulas, law, simulated
from jaxur.distributions.test import Test
from jaxur.panel.moment_tables import EVERY_LENGTH, Cumulants, powers, tabled
from jaxur.panel.pooling import pooling_of, scorer_of
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

PATHS_A_UNIT = 4096
MOST_OBSERVATIONS = 3e8  # simulated for one panel, which takes some ten seconds

TABLE_ERROR = 0.05  # the most that a table may leave in a sum, in its standard deviations

_STEP = 0.25  # of the differences that stand in for derivatives, in standard deviations


_TABLES_ALONE = contextvars.ContextVar("jaxur simulates no cumulants", default=False)


class NeedsSimulation(Exception):
    """No table has the cumulants that were asked for within ``from_tables_alone``."""


@contextlib.contextmanager
def from_tables_alone(holds: bool) -> Iterator[None]:
    """Raise ``NeedsSimulation`` in place of simulating cumulants in this context, if ``holds``."""
    token = _TABLES_ALONE.set(holds)
    try:
        yield
    finally:
        _TABLES_ALONE.reset(token)


class _Measures(Node):
    scorer: Test
    length: AnyArray
    size: int

    def __call__(self, keys: Array) -> Array:
        pooling = pooling_of(self.scorer)
        paths = engine.draw_paths(pooling.unit.null.process, keys, self.size)
        return pooling.measured(self.scorer, paths, self.length[None])


@functools.lru_cache(maxsize=2**14)
def simulated_unit(scorer: Test, length: int, reps: int) -> Cumulants:
    """Simulate the cumulants of the scores of one unit of this length, from ``reps`` paths."""
    law.announce(scorer, unless="you read a stat that its moments standardise")
    scorer = scorer.for_data(np.zeros(length))
    pooling, unit = pooling_of(scorer), pooling_of(scorer).unit
    exact = reps >= 2**19 or not unit.law.is_interpolated(unit, length)
    size = length if exact else padded_length(max(length, 128))
    order = int(unit.needs.order(size))
    block = path_block_size(size * unit.needs.width(order), order)
    run = engine.Run(key_words(simulated.SEED + 1), reps, block, length, progress=None)

    def add(measures: np.ndarray) -> np.ndarray:
        return powers(pooling.null_scores(measures[:, np.isfinite(measures).all(0)], length))

    return Cumulants.of_powers(
        engine.total(_Measures(scorer, np.int32(length), size), run, add), reps
    )


def of_one_unit(scorer: Test, length: int, reps: int, sharing: int = 1) -> Cumulants:
    """Return the cumulants of one unit's scores, from a table or else by simulation.

    A table serves if it is as good as ``reps`` paths, or good enough for the number of units
    ``sharing`` its error.
    """
    if (cell := tabled(scorer, length)) is not None:
        worth = cell.covariance[0, 0] / cell.error_covariance[0, 0]  # in plain paths
        if worth >= min(reps, sharing / TABLE_ERROR**2):
            return cell
    if _TABLES_ALONE.get():
        raise NeedsSimulation
    return simulated_unit(scorer, length, reps)


def _paths(scorer: Test, count: int, observations: int) -> int:
    """Return how many paths to simulate for ``count`` units of one length: a power of two.

    ``observations`` is the total in the panel.
    """
    paths_per_unit = min(
        PATHS_A_UNIT, MOST_OBSERVATIONS / observations / pooling_of(scorer).unit.needs.width(0)
    )
    return 2 ** max(round(np.log2(paths_per_unit * count)), 10)


def _of_known(scorer: Test, lengths: np.ndarray) -> Cumulants:
    parts = []
    for length, count in zip(*np.unique(lengths[lengths > 0], return_counts=True), strict=True):
        sharing = count if length <= EVERY_LENGTH else (lengths > EVERY_LENGTH).sum()
        unit_cumulants = of_one_unit(
            scorer, int(length), _paths(scorer, count, lengths.sum()), sharing
        )
        parts.append(
            Cumulants(*(count * part for part in unit_cumulants))._replace(
                error_covariance=count**2 * unit_cumulants.error_covariance
            )
        )
    return jax.tree.map(lambda *a: sum(a), *parts)


def _of_traced(scorer: Test, lengths: Array, longest: int) -> Cumulants:
    """Return the cumulants of each panel's sums, where the units' lengths are traced.

    A shorter unit's are interpolated in 1/T, within each stretch that shares its order.
    """
    unit, units = pooling_of(scorer).unit, lengths.shape[-1]
    all_lengths = np.arange(scorer.needs.shortest, longest + 1)
    steps = all_lengths[1:][np.diff(unit.needs.order(all_lengths)) > 0]
    spread = all_lengths[0] - 4 + np.round(4 * 1.25 ** np.arange(60)).astype(int)
    nodes = np.unique([longest, *steps, *(steps - 1), *spread[spread < longest]])[::-1]
    nodes = nodes if unit.law.is_interpolated(unit, longest) else nodes[:1]
    full = _paths(scorer, units, units * longest)
    cells = [
        of_one_unit(scorer, int(n), full if n == longest else max(full // 16, 2**13), units)
        for n in nodes
    ]
    places, wanted = jnp.asarray(1 / nodes, float), 1 / jnp.maximum(lengths, 1).astype(float)

    def count(corner: Array) -> Array:
        return jnp.where(lengths > 0, jnp.interp(wanted, places, corner), 0).sum(-1)

    counts = jax.vmap(count, 0, -1)(jnp.eye(len(nodes)))
    tables = (jnp.asarray(np.stack(parts), float) for parts in zip(*cells, strict=True))
    weights = (counts, counts, counts, counts**2, counts)
    return Cumulants(*map(functools.partial(jnp.tensordot, axes=1), weights, tables))


def cumulants_of_sums(test: Test, lengths: AnyArray, longest: int) -> Cumulants:
    """Return the cumulants of each panel's sums. One with no units gets those of a stand-in."""
    scorer = scorer_of(test)
    longest = max(longest, scorer.needs.shortest)
    xp = jnp if is_traced(lengths) else np
    lengths = xp.asarray(lengths)
    lengths = xp.where(lengths.any(-1, keepdims=True), lengths, longest)
    if xp is jnp:
        return _of_traced(scorer, lengths, longest)
    rows = np.sort(lengths.reshape(-1, lengths.shape[-1]))
    distinct_rows = {row.tobytes(): row for row in rows} or {b"": np.array([longest])}
    places = {name: i for i, name in enumerate(distinct_rows)}
    index = np.array([places[row.tobytes()] for row in rows], int).reshape(lengths.shape[:-1])
    per_row = [_of_known(scorer, row) for row in distinct_rows.values()]
    return Cumulants(*(np.stack(parts)[index] for parts in zip(*per_row, strict=True)))


def moments(
    statistic: Callable[[AnyArray], AnyArray], sums: Cumulants
) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Return the first three cumulants of ``statistic``, from its second-order expansion.

    ``statistic`` takes sums with one leading axis more than the cumulants have.
    """
    xp, size = namespace(sums.mean), sums.mean.shape[-1]
    covariance = sums.covariance + sums.error_covariance
    spread = xp.sqrt(xp.abs(xp.diagonal(covariance, 0, -2, -1)))
    step = _STEP * spread + 1e-4 * xp.abs(sums.mean) + 1e-30
    eye, batch = np.eye(size), (slice(None), *[None] * (sums.mean.ndim - 1))

    def at(moves: np.ndarray) -> AnyArray:
        shift = xp.asarray(moves.reshape(-1, size), step.dtype)[batch] * step[None]
        shifted_stats = statistic(sums.mean[None] + shift)
        return xp.moveaxis(shifted_stats, 0, -1).reshape(shifted_stats.shape[1:] + moves.shape[:-1])

    plus, minus = (eye[:, None] + eye) / 2, (eye[:, None] - eye) / 2
    slope = (at(eye) - at(-eye)) / 2
    bend = at(plus) + at(-plus) - at(minus) - at(-minus)
    area = step[..., None] * step[..., None, :]
    pull = xp.einsum("...ij,...j->...i", covariance / area, slope)
    mean = at(0 * eye[0]) + (bend * sums.covariance / area).sum((-2, -1)) / 2
    third = xp.einsum("...ijk,...i,...j,...k->...", sums.third, *[slope / step] * 3)
    third = third + 3 * xp.einsum("...ij,...i,...j->...", bend, pull, pull)
    return xp.asarray(mean), xp.asarray((pull * slope).sum(-1)), xp.asarray(third)


def quantiles(statistic: Callable[[AnyArray], AnyArray], sums: Cumulants) -> AnyArray:
    """Return the quantiles at the normal scores of a law with the statistic's ``moments``."""
    return formulas.of_cumulants(*moments(statistic, sums))
