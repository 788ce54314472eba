"""The usual law: tables by length and order, and simulation where they have no cell.

A *family* is a test with its order left open. A *cell* is a family's distribution at one length and
one order. It comes from a table if one has it, and is otherwise simulated once with a fixed seed
and kept. A length between two cells of its order is interpolated in the inverse of the degrees of
freedom; the last interval ends at the limit. So a p-value depends on the options and the length
alone, never on the rest of a batch.
"""

import bisect
import dataclasses
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, cast

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions import curve, law, simulated, store
from jaxur.distributions.law import Law, Quantiles, Sample, knot_shape
from jaxur.distributions.simulated import Paths
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.runtime.aliases import DTypeLike, Numeric

GRID = (*range(1, 35), 36, 39, 42, 46, 50, 57, 65, 75, 87, 100, 120, 150, 200, 260, 350, 500, 1000)
LAST_ORDER = 24  # the largest that the grid's last length has

_simulated: dict[Any, np.ndarray] = {}


@dataclasses.dataclass(frozen=True)
class Tabulated(Law):
    """A null distribution from tables by length and order, simulated where they have no cell.

    The defaults suit a statistic that is cheap, and whose law is smooth in 1/T.
    """

    grid: Callable[[int], tuple[int, ...]] = lambda order: GRID  # the lengths of an order's cells
    smooth_from: float = math.inf  # the degrees of freedom past which that grid is enough
    uneven_until: float = 0  # up to this length, every length has a cell
    deep: bool = False  # whether its tables reach far into the left tail
    family: Callable[[], Test] | None = None  # if its cells are those of another test
    paths: Paths = dataclasses.field(default_factory=Paths)

    same_limit_as: Callable[[], Test] | None = None  # a simpler family, at order 0
    limit_formula: Callable[[], np.ndarray | None] = lambda: None  # the limit's knots, if known
    limit_reps: int = 500_000  # the paths that give it otherwise, if no table has it
    rate: float = 1

    def at_length(self, test: Test, length: int) -> Quantiles:
        """Return the distribution at one length that the test can take."""
        order, family = int(test.needs.order(length)), family_of(test)
        if reps := self.paths.reps(length, order):
            lengths: tuple[int, ...] = (int(min(length, self.paths.longest(order))),)
        else:
            lengths = nodes(family, order)
        i = bisect.bisect_right(lengths, length) - 1
        lower = _cell(family, lengths[i], order, reps) if reps else _node(family, lengths[i], order)
        origin = family.needs.min_length(order) - 1
        if lengths[i] == length:
            return lower
        if i + 1 < len(lengths):
            upper = _node(family, lengths[i + 1], order)
            weight = _weight(length, lengths[i], lengths[i + 1], origin)
        else:
            upper = Quantiles(_whole_limit(family), law.PAST_GRID)
            weight = _toward_the_limit(length - origin, lengths[i] - origin, self.rate)
        knots = lower.knots + weight * (upper.knots - lower.knots)
        return Quantiles(knots, lower.source | upper.source)

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        if sample.traced:
            return _at_traced(test, sample.lengths, sample.longest, sample.dtype)
        lengths = np.asarray(sample.lengths)
        if sample.ok is not None and not (ok := np.asarray(sample.ok)).all():
            lengths = np.where(ok, lengths, lengths.max(initial=0, where=ok))
        if lengths.ndim == 0:
            return _of_one(test, int(lengths))
        if lengths.size and (lengths == (first := int(lengths.flat[0]))).all():
            return _of_one(test, first).spread(lengths.shape)
        distinct, index = np.unique(lengths, return_inverse=True)
        return Quantiles(*(a[index.reshape(lengths.shape)] for a in _at_lengths(test, distinct)))

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return Quantiles(_whole_limit(test), np.int32(law.LIMIT))

    def is_interpolated(self, test: Test, length: int) -> bool:
        return self.paths.reps(length, int(test.needs.order(length))) is None


def tables_of(test: Test) -> Tabulated:
    """Return the law of a test that is known to be tabulated."""
    return cast(Tabulated, test.law)


def family_of(test: Test) -> Test:
    """Return the test whose cells this one uses."""
    if (other := tables_of(test).family) is not None:
        return other()
    return test if test.needs.tuning is None else test.retuned(test.needs.tuning.family())


def limit_family(test: Test) -> Test:
    """Return the simplest family with the same limit."""
    if (other := tables_of(test).same_limit_as) is not None:
        return other()
    if isinstance(test.needs.tuning, Bandwidth):
        return test.retuned(Bandwidth("bartlett", "fixed"))
    return test.retuned(Lags("fixed")) if isinstance(test.needs.tuning, Lags) else family_of(test)


def _shape(test: Test) -> tuple[int, ...]:
    return (curve.DEEP,) if tables_of(test).deep else knot_shape(test)


def _with_tail(family: Test, body: np.ndarray, tail: np.ndarray | None) -> np.ndarray:
    """Join a stored tail to the knots, if the family is deep."""
    if not tables_of(family).deep:
        return body
    return (
        curve.with_deep_tail(body)
        if tail is None
        else curve.with_deep_tail(body, tail[:-1], 10 ** -tail[-1])
    )


def _cell(family: Test, length: int, order: int, reps: int = law.ON_DEMAND_REPS) -> Quantiles:
    tables, cell = tables_of(family), (length, order)
    if cell in store.cells(family):
        tail = store.cells(family, tail=True).get(cell) if tables.deep else None
        return Quantiles(_with_tail(family, store.cells(family)[cell], tail), law.TABLE)
    if (family, cell) not in _simulated:
        reps = tables.paths.reps(length, order) or reps
        law.announce(family, reps * tables.paths.seconds(length, order) / 2)
        _simulated[family, cell] = tables.paths.knots(family, length, order, reps)
    return Quantiles(_with_tail(family, _simulated[family, cell], None), law.SIMULATED)


def limit_knots(test: Test) -> np.ndarray:
    """Return the knots of the limit, from a table, a formula or a simulation."""
    family = limit_family(test)
    if (knots := store.limit(family)) is not None:
        return knots
    if family not in _simulated and (knots := tables_of(family).limit_formula()) is not None:
        _simulated[family] = knots
    if family not in _simulated:
        law.announce(family_of(test))
        _simulated[family] = simulated.limit_knots([family], tables_of(family).limit_reps)[0]
    return _simulated[family]


def _whole_limit(test: Test) -> np.ndarray:
    tail = None
    if tables_of(test).deep:
        tail = store.limit(family_of(test).retuned(Lags("fixed")), tail=True)
    return _with_tail(test, limit_knots(test), tail)


@functools.cache
def nodes(family: Test, order: int) -> tuple[int, ...]:
    """Return the lengths of an order's cells: the grid, refined where freedom would double."""
    tables = tables_of(family)
    shortest, grid = family.needs.min_length(order), tables.grid(order)
    last = math.ceil(grid[-1] * max(order / LAST_ORDER, 1))
    lengths = [shortest]
    while (here := lengths[-1]) < last:
        following = min(n for n in (*grid, last) if n > here)
        if here < tables.uneven_until:
            following = here + 1
        dof = here - shortest + 1
        near = following - here <= 1.25 * dof or dof >= tables.smooth_from
        lengths.append(following if near else here + -(-dof // 2))
    return tuple(lengths)


def _node(family: Test, length: int, order: int) -> Quantiles:
    """Return a cell, but derive the last one of an order above LAST_ORDER from the grid's.

    Far out, the distance from the limit is one term in order/T, which the two share, and one in
    1/T, which order 0 measures.
    """
    if order <= LAST_ORDER or length < nodes(family, order)[-1]:
        return _cell(family, length, order)
    alike, plain = _cell(family, GRID[-1], LAST_ORDER), _cell(family, GRID[-1], 0)
    limit = _whole_limit(family)
    knots = alike.knots - (1 - GRID[-1] / length) * (plain.knots - limit)
    whole = curve.increasing(knots[..., : curve.BODY])
    if tables_of(family).deep:
        floor = max(alike.knots[-1], plain.knots[-1], limit[-1])
        whole = curve.with_deep_tail(whole, knots[curve.BODY : -1], floor)
    return Quantiles(whole, alike.source | law.PAST_GRID)


def _weight(length: Numeric, lower: Numeric, upper: Numeric, origin: Numeric) -> Numeric:
    """Return how far ``length`` is from ``lower`` to ``upper``, on the scale 1 / (T - origin)."""
    return (length - lower) / (upper - lower) * (upper - origin) / (length - origin)


def _toward_the_limit(dof: int, last: int, rate: float) -> float:
    """Return 1 - (last / dof)^rate where that ratio is a power of two, and interpolate between."""
    if rate == 1:
        return (dof - last) / dof
    doublings = (dof // last).bit_length() - 1
    share = _weight(dof, last << doublings, last << doublings + 1, 0)
    return float(1 - 0.5 ** (rate * doublings) * (1 - share * (1 - 0.5**rate)))


@functools.lru_cache(maxsize=2**16)
def _at_length(test: Test, length: int) -> Quantiles:
    if length < test.needs.shortest:
        return Quantiles(np.full(_shape(test), np.nan), law.NONE)
    return tables_of(test).at_length(test, length)


def cells_needed(test: Test, longest: int) -> set[tuple[int, int]]:
    """Return the (length, order) of each cell that the test's p-values use, up to this length."""
    needed: set[tuple[int, int]] = set()
    for length in range(test.needs.shortest, longest + 1):
        lengths = nodes(family_of(test), order := int(test.needs.order(length)))
        i = bisect.bisect_right(lengths, length) - 1
        for node in lengths[i : i + 1 + (lengths[i] < length)]:
            derived = order > LAST_ORDER and node == lengths[-1]
            needed |= {(GRID[-1], LAST_ORDER), (GRID[-1], 0)} if derived else {(node, order)}
    return needed


def _at_lengths(test: Test, lengths: Iterable[int]) -> Quantiles:
    each = [_at_length(test, int(n)) for n in lengths]
    knots = np.array([one.knots for one in each]).reshape(-1, *_shape(test))
    return Quantiles(knots, np.array([one.source for one in each], np.int32))


@functools.lru_cache(maxsize=2**12)
def _of_one(test: Test, length: int) -> Quantiles:
    knots, source = _at_length(test, length)
    return Quantiles(np.asarray(knots, float), np.asarray(source, np.int32)).spread(())


def _at_traced(test: Test, length: Array, longest: int, dtype: DTypeLike) -> Quantiles:
    """Interpolate for traced lengths, between the corners of the knots' piecewise-linear path."""
    tables, family, shortest = tables_of(test), family_of(test), test.needs.shortest
    if longest < shortest or not tables.is_interpolated(test, longest):  # so simulate no other
        only = _at_length(test, longest)
        only = Quantiles(jnp.asarray(only.knots, dtype), np.int32(only.source))
        return only.masked(test, length == longest)
    orders, first = np.unique(test.needs.order(np.arange(shortest, longest + 1)), return_index=True)
    starts = [*(first + shortest).tolist(), longest + 1]
    corners: dict[int, int] = {}
    for order, start, stop in zip(orders.tolist(), starts, starts[1:], strict=False):
        cells, origin = nodes(family, order), family.needs.min_length(order) - 1
        if stop > cells[-1] and tables.rate != 1:
            cells += tuple(origin + (cells[-1] - origin << i) for i in range(1, stop.bit_length()))
        corners |= dict.fromkeys((start, *(n for n in cells if start < n < stop), stop - 1), origin)
    table = _at_lengths(test, corners)

    lengths, n = jnp.asarray(list(corners), jnp.int32), jnp.maximum(length, shortest)
    upper = jnp.searchsorted(lengths, n, method="compare_all")
    lower = jnp.where(lengths[upper] == n, upper, upper - 1)
    zero = jnp.asarray(list(corners.values()), jnp.int32)[lower]
    points = (n, lengths[lower], lengths[upper] + (lower == upper).astype(jnp.int32), zero)
    weight = _weight(*(point.astype(dtype) for point in points))
    weight = weight[(..., *[None] * len(knot_shape(test)))]
    knots, source = jnp.asarray(table.knots, dtype), jnp.asarray(table.source)
    return Quantiles(
        knots[lower] + weight * (knots[upper] - knots[lower]), source[lower] | source[upper]
    )
