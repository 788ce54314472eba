"""The far left tails of the ADF, DF-GLS and Engle-Granger statistics, from weighted paths."""

import collections
import functools
from collections.abc import Iterator, Sequence
from typing import Any, cast

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr, ndtri

from experiments.tables import residual_tables
from experiments.tables.table_groups import Group
from experiments.tables.table_pieces import Cell, Keep, collect
from experiments.tables.tail_paths import SHORT, Proposals
from jaxur.distributions import curve, simulated, store, tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import SEARCHES, Lags
from jaxur.numerics.masks import rows
from jaxur.numerics.series import Series, screen
from jaxur.numerics.trend import CBAR, TERMS
from jaxur.runtime.pytree import Node
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.dfgls import dfgls_test

PATHS = {"no lags": 200_000, "lags": 70_000, "2 series": 80_000, "more series": 30_000}

DECADES = 8  # as far as the tables have been checked
MOST_SERIES = 4  # beyond which these paths no longer reach the tail
SHORTEST = 20  # with lags; and for Engle-Granger, twice as many as it has series more

# A knot is good while the relative standard error of its probability is below this.
_ALLOWED = np.interp(curve.TAIL_SCORES, ndtri([1e-8, 1e-6]), [0.15, 0.07])

_SHAPES = ((34, 10), (87, 12), (200, 16), (350, 22), (1000, 24))  # longest length, highest order
_THINNED = (0, 1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 21, 24)
_OF_SYSTEMS = ((0, 1, 2, 3, 4, 6, 8, 11, 15), (0, 1, 2, 4, 8))  # of a pair, and of more
_STREAMS = 2**16  # which keeps these paths apart from those of the tables' bodies


class _Weighted(Node):
    """A row of weights, then one for each family and order. A limit has two resolutions."""

    group: Group
    proposals: Proposals
    size: int
    dim: int
    limit: bool
    terms: Any
    length: Any
    orders: Any

    def _tested(self, paths: Array, length: Array) -> Series:
        if self.dim == 1:
            return screen(paths[:, 0], length[None], 0, float(jnp.finfo(paths.dtype).eps))
        fit = residual_tables.regressions(paths, length, self.terms, self.dim)[-1]
        return fit.as_series(length[None])

    def __call__(self, keys: Array) -> Array:
        time = rows(self.size)[..., None]
        paths = jnp.where(
            time < self.length, self.proposals.draw(keys, self.size, self.dim, self.length), 0
        )
        powers = np.arange(3 if self.dim > 1 else self.terms)
        z = (2 * time / self.length - 1) ** powers[None, :, None]
        columns = jnp.concatenate([jnp.broadcast_to(z, (*z.shape[:2], len(keys))), paths], 1)
        used = jnp.asarray(powers < self.terms)
        found = [self.proposals.weights(columns, used, self.length)[None]]
        for step in (1, 2)[: 1 + self.limit]:
            series = self._tested(paths[step - 1 :: step], self.length // step)
            found += self.group(series, self.orders, len(self.orders) - 1)
        return jnp.concatenate(found).astype(jnp.float32)


def tail_of(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The knots at ``curve.TAIL_SCORES``, and the relative standard error of each's probability."""
    kept = np.flatnonzero(np.isfinite(values) & np.isfinite(weights))
    kept = kept[np.argsort(values[kept])]
    if len(kept) < len(values) // 2:
        return np.full((2, len(curve.TAIL_SCORES)), np.nan)
    share = weights[kept].astype(float) / len(values)
    below, wanted = np.cumsum(share), ndtr(curve.TAIL_SCORES)
    knots = np.arcsinh(np.interp(wanted, below - share / 2, values[kept]))
    # The path that crosses a knot counts whole, so that one heavy path cannot hide behind it.
    crossing = np.minimum(below.searchsorted(wanted), len(kept) - 1)
    return np.stack([knots, np.sqrt(np.cumsum(share**2)[crossing]) / wanted])


def _shape(length: int) -> tuple[int, int]:
    return next(shape for shape in _SHAPES if length <= shape[0])


def _tails(
    families: tuple[Test, ...],
    terms: int,
    dim: int,
    length: int,
    lagged: bool,
    limit: bool,
    reps: int,
) -> np.ndarray:
    """``tail_of`` each family at each order, and for a limit at both resolutions."""
    size, bound = _shape(length)
    bound *= lagged
    lags = range(bound + 1) if bound <= 12 else [k for k in _THINNED if k <= bound]
    lags = lags if dim == 1 else [k for k in _OF_SYSTEMS[dim > 2] if k <= bound]
    orders = np.minimum(np.arange(bound + 1, dtype=np.int32), (length - 3) // 2)
    proposals = Proposals.of(lags, length, terms + dim - 1)
    traced = (np.int32(terms) if dim > 1 else terms, np.int32(length), orders)
    job = _Weighted(Group(families), proposals, size, dim, limit, *traced)
    weights, *sample = collect(job, reps, 128 if size * dim < 300 else 32, _STREAMS + length)
    found = np.array([tail_of(values, weights) for values in sample])
    return found.reshape(1 + limit, len(families), bound + 1, *found.shape[1:])


def smoothed(dof: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """Independent ``tail_of`` at several lengths, each as a local quadratic in 1 / dof fits it."""
    x, knots, errors = 1 / dof, tails[:, 0], np.minimum(tails[:, 1], 1)
    found = tails.copy()
    for i, at in enumerate(x):
        gap = (x - at) / (0.006 + 0.3 * at)
        root = np.exp(-(gap**2) / 4) * (np.abs(gap) < 3)
        if (root > 0.3).sum() >= 4:
            mix = np.linalg.pinv(root[:, None] * gap[:, None] ** np.arange(3))[0] * root
            found[i] = mix @ knots, np.sqrt(mix**2 @ errors**2)
    return found


def _entry(knots: np.ndarray, errors: np.ndarray, reach: float = -np.inf) -> np.ndarray | None:
    """The good knots, continued from the last of them, and their decades. None if they are few."""
    good = int(np.cumprod(((errors <= _ALLOWED) & (reach <= curve.TAIL_SCORES))[::-1]).sum())
    if good < 3:
        return None
    knots, left = knots.copy(), len(knots) - good
    knots[:left] = knots[left] - (knots[left + 2] - knots[left]) / 2 * np.arange(left, 0, -1)
    return np.r_[knots, min(-np.log10(ndtr(curve.TAIL_SCORES[left])), DECADES)]


def _of_order(
    family: Test, order: int, found: dict[int, np.ndarray], smooth: bool
) -> Iterator[Cell]:
    lengths = np.array([length for length, tail in found.items() if np.isfinite(tail).all()])
    tails, dof = np.array([found[n] for n in lengths]), lengths - family.needs.min_length(order) + 1
    tails = smoothed(dof, tails) if smooth and len(lengths) else tails
    for length, free, tail in zip(lengths.tolist(), dof, tails, strict=True):
        # The normalised bias is also extreme where the lags' coefficients add up to nearly one,
        # which these paths do not aim at.
        has_pole = family.key.options["statistic"] == "rho" and order > 0
        reach = -0.6 * (free / order) ** 0.5 if has_pole else -np.inf
        if (entry := _entry(tail[0], tail[1], reach)) is not None:
            yield family, (length, order), entry


def _cells(
    keep: Keep, tabled: Sequence[Test], computed: Sequence[Test], dim: int, reps: int
) -> Iterator[Cell]:
    """Those of the ``tabled`` families, whose statistics are those of the ``computed`` ones."""

    @functools.cache
    def tails(families: tuple[Test, ...], *how: Any) -> np.ndarray:
        piece: Any = (families, tabled[0].null.terms, dim, *how)
        return keep(("tail", piece), functools.partial(_tails, *piece))

    def unlagged(family: Test) -> Test:
        return family.retuned(Lags("fixed"))

    plain = tuple(dict.fromkeys(map(unlagged, computed)))
    for i, (family, stand_in) in enumerate(zip(tabled, computed, strict=True)):
        by_order: dict[int, dict[int, np.ndarray]] = collections.defaultdict(dict)
        for length, order in store.cells(family):
            if order == 0 and dim == 1:
                paths = PATHS["no lags"] * (1 + (length <= SHORT))
                found = tails(plain, length, False, False, paths)
                by_order[order][length] = found[0, plain.index(unlagged(stand_in)), 0]
            elif length >= SHORTEST + 2 * dim * (dim > 1) and order <= _shape(length)[1]:
                found = tails(tuple(computed), length, True, False, reps)
                by_order[order][length] = found[0, i, order]
        for order, at_lengths in by_order.items():
            yield from _of_order(family, order, at_lengths, smooth=order > 0 or dim > 1)
        if stand_in in plain:
            paths = 2 * PATHS["no lags"] if dim == 1 else reps
            both = tails(plain, simulated.LIMIT_LENGTH, False, True, paths)
            fine, coarse = both[:, plain.index(stand_in), 0]
            if (entry := _entry(2 * fine[0] - coarse[0], fine[1])) is not None:
                yield family, None, entry


def tail_cells(keep: Keep) -> Iterator[Cell]:
    rules = [Lags(rule) for rule in ("fixed", *SEARCHES)]
    for trend in ("c", "ct", "n", "ctt"):
        families: list[Test] = []
        for statistic in ("t", "rho"):
            families += [adf_test(trend, lags, statistic) for lags in rules]
            families += [dfgls_test(trend, lags, CBAR[trend], statistic) for lags in rules]
        yield from _cells(keep, families, families, 1, PATHS["lags"])
    for dim in range(2, MOST_SERIES + 1):
        reps = PATHS["2 series" if dim == 2 else "more series"]
        for trend in TERMS:
            tests = [
                tabulated.family_of(t)
                for t in residual_tables.tabled_tests(trend, dim)
                if t.name == "engle_granger"
            ]
            tests = list(dict.fromkeys(tests))
            plain = [adf_test("n", cast(Lags, t.needs.tuning), "t") for t in tests]
            yield from _cells(keep, tests, plain, dim, reps)
