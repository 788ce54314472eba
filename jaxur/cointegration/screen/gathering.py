"""The figures of a screen, from the bands of its pairs: all of them, or only the best."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxur.cointegration.screen.pair_moments import Pairs
from jaxur.cointegration.screen.tiles import KINDS, Band
from jaxur.distributions import law
from jaxur.distributions.law import Sample
from jaxur.distributions.test import Test
from jaxur.numerics.status import Status
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace
from jaxur.runtime.threads import for_each

_BLANK = (np.nan, np.nan, np.nan, -1, 0, Status.NOT_TESTED.value)


def _blank(*shape: int) -> Pairs:
    return Pairs._make(np.full(shape, a, kind) for a, kind in zip(_BLANK, KINDS, strict=True))


def whole(bands: Iterator[Band], count: int) -> tuple[Pairs, np.ndarray]:
    """Join the bands' pairs and their keys into arrays ``(N, N)``."""
    pairs, keys = _blank(count, count), np.full((count, count), np.nan)
    for band in bands:
        in_order = len(band.columns) == count and (np.diff(band.columns) > 0).all()
        for target, part in zip((*pairs, keys), (*band.pairs, band.keys), strict=True):
            target[band.rows if in_order else np.ix_(band.rows, band.columns)] = part  # type: ignore[index]
    return pairs, keys


class Best(NamedTuple):
    """The pairs with the lowest keys, in order, and the keys of all that have one."""

    pairs: Pairs
    places: np.ndarray  # (top, 2): each pair's two series, or -1 if there are too few pairs
    keys: np.ndarray
    ordered: np.ndarray


def best(bands: Iterator[Band], top: int, most: int) -> Best:
    """Keep the ``top`` pairs among at ``most`` so many. A tie goes to the lower statistic."""
    kept = _blank(top), np.full((top, 2), -1, np.int32), np.full(top, np.nan)
    everything, count = np.empty(most), 0
    for rows, columns, pairs, keys in bands:
        keys, places = np.ravel(keys), np.flatnonzero(np.asarray(pairs.status) == 0)
        tested = keys[places]
        everything[count : count + len(tested)] = tested
        count += len(tested)
        if len(places) > top:
            places = places[tested <= np.partition(tested, top - 1)[top - 1]]
        i, j = np.divmod(places, len(columns))
        found = (
            Pairs._make(a[i, j] for a in pairs),
            np.stack([rows[i], columns[j]], 1),
            keys[places],
        )
        both = jax.tree.map(lambda a, b: np.concatenate([a, b.astype(a.dtype)]), kept, found)
        order = np.lexsort((*both[1].T[::-1], both[0].stat, both[2]))[:top]
        kept = jax.tree.map(lambda a, order=order: a[order], both)
    everything[:count].sort()
    return Best(*kept, everything[:count])


def table_pvalues(test: Test, pairs: Pairs, longest: int, pvalue: str) -> AnyArray:
    """Look up the p-values of pairs ``(I, J)``, each at its own length."""
    stat, sides, xp = pairs.stat, test.null.sides, namespace(pairs.stat)
    if options.is_traced(pairs):
        if pvalue == "finite":
            knots = law.quantiles(
                test, "finite", Sample(pairs.length, longest, None, True, stat.dtype)
            ).knots
        else:
            knots = jnp.asarray(law.asymptotic(test).knots, stat.dtype)[None, None]
        return sides.pvalue(knots, stat)
    length = np.where(pairs.status == 0, pairs.length, 0)
    lengths = np.flatnonzero(np.bincount(length.ravel()))
    quantiles = law.finite(test, lengths) if pvalue == "finite" else law.asymptotic(test)
    table, known = (
        np.broadcast_to(quantiles.knots, (len(lengths), quantiles.knots.shape[-1])),
        np.asarray(stat),
    )
    probability, rows = np.empty(stat.shape), -(-(2**14) // stat.shape[1])

    def work(i: int) -> None:
        part = slice(i * rows, (i + 1) * rows)
        probability[part] = sides.pvalue(table[np.searchsorted(lengths, length[part])], known[part])

    for_each(work, -(-len(stat) // rows))
    return xp.asarray(probability, stat.dtype)
