"""The search for the least statistic over the dates of a break."""

from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from jaxur.numerics.lags import SEARCHES, Lags
from jaxur.numerics.masks import if_any, rows, take
from jaxur.runtime import options, short_calls
from jaxur.runtime.aliases import DTypeLike, Numeric, PyTree
from jaxur.runtime.arrays import checkpoint, is_numpy, jnp, lax
from jaxur.runtime.pytree import Node

MOST_LAGS = 8  # of a search by default, as in Lee and Strazicich (2003)

_STEPS = 32  # as many as a GPU can afford


def parse_trim(trim: Numeric) -> Numeric:
    trim = options.number("trim", trim)
    options.require("trim", trim, (trim > 0) & (trim <= 1 / 3), "above 0 and at most 1/3")
    return trim


def lag_order(tuning: Lags, length: np.ndarray, terms: int) -> np.ndarray:
    """Return the lag order, with a lower default bound since every date pays for a search."""
    order = tuning.order(length, terms)
    searches = tuning.rule in SEARCHES and tuning.value is None
    return np.minimum(order, MOST_LAGS) if searches else order


def trimmed(length: Array, trim: Numeric, dtype: DTypeLike) -> tuple[Array, Array]:
    """Return the fewest and the most observations before a break.

    They are the floors of trim T and (1 - trim) T.
    """
    nudge, share = 1e-9 if dtype == np.float64 else 1e-3, jnp.asarray(trim, dtype)
    first, last = ((length.astype(dtype) * x + nudge).astype(jnp.int32) for x in (share, 1 - share))
    return first, last


def _tied_up_to(stat: Array) -> Array:
    """Return the largest statistic that differs from this one by rounding error alone."""
    share = 1e-10 if stat.dtype == np.float64 else 0
    return stat * (1 + share * jnp.sign(stat))


def earliest_least(stat: Array) -> Array:
    """Return the first row that holds each column's least value.

    Step-like data have dates that tie exactly.
    """
    # On a CPU, argmin would keep the statistics' own code from being vectorised.
    stat = lax.optimization_barrier(lax.stop_gradient(stat))
    return jnp.where(stat <= _tied_up_to(stat.min(0))[None], rows(len(stat)), len(stat)).min(0)


class Part(Node):
    """The candidate dates that one call of a long search takes."""

    first: Numeric
    size: int


def least_in_parts(search: Callable[[Part], PyTree], count: Array, seconds: float) -> PyTree:
    """Run ``minimise_over_dates`` on NumPy, from compiled calls that each search one part."""
    parts = short_calls.in_parts(lambda *bounds: search(Part(*bounds)), int(count.max()), seconds)
    minima = [jnp.stack(across_parts) for across_parts in zip(*parts, strict=True)]
    place = earliest_least(minima[0])
    return tuple(take(a, place) for a in minima)


def minimise_over_dates(
    evaluate: Callable[[Array], PyTree], count: Array, most: int, at_once: int, part: Part | None
) -> PyTree:
    """Return what ``evaluate`` gives for the candidate at which its first array is least.

    Each series has ``count`` candidates, and no more than ``most``. ``evaluate`` maps their numbers
    ``(C, B)`` or ``(C, 1)`` to a tuple of arrays ``(C, B)``, and suits about ``at_once`` of them.
    """
    skipped, most = (0, most) if part is None else (part.first, part.size)
    chunk = min(max(at_once, min(-(-most // _STEPS), 64 * at_once), 1), max(most, 1))

    def best_from(first: Array) -> PyTree:
        numbers = skipped + first + rows(chunk)
        outputs = evaluate(jnp.minimum(numbers, jnp.maximum(count - 1, 0)[None]))
        place, shape = earliest_least(outputs[0]), outputs[0].shape
        return tuple(take(jnp.broadcast_to(a, shape), place) for a in outputs)

    def step(best: PyTree, first: Array) -> tuple[PyTree, None]:
        def better() -> PyTree:
            challenger = best_from(first)
            wins = (_tied_up_to(challenger[0]) < best[0]) | (first == 0)
            return tuple(jnp.where(wins, a, b) for a, b in zip(challenger, best, strict=True))

        return if_any((skipped + first < count) | (first == 0), checkpoint(better), best), None

    firsts = chunk * rows(max(-(-most // chunk), 1))[:, 0]
    if is_numpy():
        return (
            lax.scan(step, best_from(firsts[0]), firsts[1:])[0]
            if most > chunk
            else best_from(firsts[0])
        )
    blank = jax.tree.map(
        lambda a: jnp.zeros(a.shape, a.dtype), jax.eval_shape(best_from, firsts[0])
    )
    return lax.scan(step, blank, firsts)[0]
