"""The null distribution of a procedure at any length.

A *cell* is a family's distribution at one length and one order. It comes from a table if one has
it, and is otherwise simulated once with a fixed seed and kept. A length between two cells of its
order is interpolated in the inverse of the degrees of freedom; the last interval ends at the
limit. So a p-value depends on the options and the length alone, never on the rest of a batch.
"""

import bisect
import functools
import logging
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions import curve, simulated, store
from jaxur.distributions.layout import GRID, layout_of
from jaxur.distributions.limit import limit_of
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.lags import Lags
from jaxur.runtime.generic import singledispatch
from jaxur.runtime.precision import namespace

LAST_ORDER = 24  # the largest that the grid's last length has

ON_DEMAND_REPS = 100_000

# Where a distribution came from. The codes add 1 for simulated, and 2 for past the grid.
SOURCES: tuple[str, ...] = (
    "table",
    "simulation",
    "table and limit",
    "simulation and limit",
    "limit",
    "none",
)
SOURCES += ("formula", "bootstrap")
SIMULATED, _PAST_GRID, LIMIT, NONE, FORMULA, BOOTSTRAP = 1, 2, 4, 5, 6, 7

_log = logging.getLogger("jaxur")
_simulated: dict[Any, np.ndarray] = {}
_announced: set[Procedure] = set()


class Null(NamedTuple):
    knots: Any  # (..., 21), or more for a deep distribution
    source: Any  # (...), an index into SOURCES


@singledispatch
def composite(test: Procedure, length: int | None) -> Null | None:
    """A test's distribution at a length, or in the limit, if it has its own way to it."""
    return None


def announce(family: Procedure, seconds: float = 0, unless: str = "") -> None:
    """``seconds`` is about what it takes on two cores, where that is known."""
    if family not in _announced:
        _announced.add(family)
        usual = "2 to 15 seconds on two cores for each length, and more with many series or seasons"
        _log.warning(
            "jaxur: no table covers %s at this length and order, so its null distribution is being "
            "simulated, once in this process. That takes %s; pvalue=None skips it%s.",
            family,
            f"about {round(seconds, -1):.0f} seconds on two cores" if seconds > 15 else usual,
            unless and f", unless {unless}",
        )


def _shape(procedure: Procedure) -> tuple[int, ...]:
    return (curve.DEEP,) if layout_of(procedure).deep else procedure.knot_shape


def _whole(family: Procedure, body: np.ndarray, stored: np.ndarray | None) -> np.ndarray:
    """The knots with the tail that is ``stored``, if the family is deep."""
    if not layout_of(family).deep:
        return body
    if stored is None:
        return curve.deepened(body)
    return curve.deepened(body, stored[:-1], 10 ** -stored[-1])


def _cell(family: Procedure, length: int, order: int, reps: int = ON_DEMAND_REPS) -> Null:
    if (cell := (length, order)) in store.cells(family):
        tail = store.cells(family, tail=True).get(cell) if layout_of(family).deep else None
        return Null(_whole(family, store.cells(family)[cell], tail), 0)
    if (family, length, order) not in _simulated:
        reps = (layout := layout_of(family)).affordable_reps(length, order) or reps
        announce(family, reps * layout.seconds(length, order) / 2)
        _simulated[family, length, order] = simulated.cell_knots(family, length, order, reps)
    return Null(_whole(family, _simulated[family, length, order], None), SIMULATED)


def _limit(procedure: Procedure) -> np.ndarray:
    family = limit_of(procedure).family()
    if (knots := store.limit(family)) is not None:
        return knots
    if family not in _simulated and (knots := limit_of(family).known(_limit)) is not None:
        _simulated[family] = knots
    if family not in _simulated:
        announce(layout_of(procedure).family())
        _simulated[family] = simulated.limit_knots([family], limit_of(family).reps())[0]
    return _simulated[family]


def _whole_limit(procedure: Procedure) -> np.ndarray:
    plain = procedure._replace(tuning=Lags("fixed"))
    tail = store.limit(plain, tail=True) if layout_of(procedure).deep else None
    return _whole(procedure, _limit(procedure), tail)


@functools.cache
def nodes(family: Procedure, order: int) -> tuple[int, ...]:
    """The lengths of an order's cells: the grid, refined where degrees of freedom would double."""
    layout = layout_of(family)
    shortest, grid = family.min_length(order), layout.grid(order)
    last = math.ceil(grid[-1] * max(order / LAST_ORDER, 1))
    lengths = [shortest]
    while (here := lengths[-1]) < last:
        following = min(n for n in (*grid, last) if n > here)
        if here < layout.uneven_until():
            following = here + 1
        dof = here - shortest + 1
        near = following - here <= 1.25 * dof or dof >= layout.smooth_from
        lengths.append(following if near else here + -(-dof // 2))
    return tuple(lengths)


def _node(family: Procedure, length: int, order: int) -> Null:
    """A cell, except that the last one of an order above LAST_ORDER is derived from the grid's.

    Far out, the distance from the limit is one term in order/T, which the two share, and one in
    1/T, which order 0 measures.
    """
    if order <= LAST_ORDER or length < nodes(family, order)[-1]:
        return _cell(family, length, order)
    alike, plain = _cell(family, GRID[-1], LAST_ORDER), _cell(family, GRID[-1], 0)
    limit = _whole_limit(family)
    knots = alike.knots - (1 - GRID[-1] / length) * (plain.knots - limit)
    whole = curve.increasing(knots[..., : curve.BODY])
    if layout_of(family).deep:
        floor = max(alike.knots[-1], plain.knots[-1], limit[-1])
        whole = curve.deepened(whole, knots[curve.BODY : -1], floor)
    return Null(whole, alike.source | _PAST_GRID)


def _weight(length: Any, lower: Any, upper: Any, origin: Any) -> Any:
    """How far ``length`` is from ``lower`` to ``upper``, on the scale 1 / (T - origin)."""
    return (length - lower) / (upper - lower) * (upper - origin) / (length - origin)


def _toward_the_limit(dof: int, last: int, rate: float) -> float:
    """1 - (last / dof)^rate where that ratio is a power of two, and linear in 1 / dof between."""
    if rate == 1:
        return (dof - last) / dof
    doublings = (dof // last).bit_length() - 1
    share = _weight(dof, last << doublings, last << doublings + 1, 0)
    return float(1 - 0.5 ** (rate * doublings) * (1 - share * (1 - 0.5**rate)))


@functools.lru_cache(maxsize=2**16)
def _at_length(procedure: Procedure, length: int) -> Null:
    if length < procedure.shortest:
        return Null(np.full(_shape(procedure), np.nan), NONE)
    if (whole := composite(procedure, length)) is not None:
        return whole
    layout, order = layout_of(procedure), int(procedure.order(length))
    family, own = layout.family(), layout.affordable_reps(length, order)
    lengths = (int(min(length, layout.longest_simulated(order))),) if own else nodes(family, order)
    i = bisect.bisect_right(lengths, length) - 1
    lower = _cell(family, lengths[i], order, own) if own else _node(family, lengths[i], order)
    origin = family.min_length(order) - 1
    if lengths[i] == length:
        return lower
    if i + 1 < len(lengths):
        upper = _node(family, lengths[i + 1], order)
        weight = _weight(length, lengths[i], lengths[i + 1], origin)
    else:
        upper = Null(_whole_limit(family), _PAST_GRID)
        weight = _toward_the_limit(length - origin, lengths[i] - origin, limit_of(family).rate)
    return Null(lower.knots + weight * (upper.knots - lower.knots), lower.source | upper.source)


def cells_needed(procedure: Procedure, longest: int) -> set[tuple[int, int]]:
    """The (length, order) of each cell that the procedure's p-values use, up to this length."""
    needed: set[tuple[int, int]] = set()
    for length in range(procedure.shortest, longest + 1):
        lengths = nodes(layout_of(procedure).family(), order := int(procedure.order(length)))
        i = bisect.bisect_right(lengths, length) - 1
        for node in lengths[i : i + 1 + (lengths[i] < length)]:
            derived = order > LAST_ORDER and node == lengths[-1]
            needed |= {(GRID[-1], LAST_ORDER), (GRID[-1], 0)} if derived else {(node, order)}
    return needed


def _at_lengths(procedure: Procedure, lengths: Iterable[int]) -> Null:
    found = [_at_length(procedure, int(n)) for n in lengths]
    knots = np.array([null.knots for null in found]).reshape(-1, *_shape(procedure))
    return Null(knots, np.array([null.source for null in found], np.int32))


def _check_concrete(procedure: Procedure) -> None:
    if not procedure._is_concrete():
        raise ValueError(
            f"pvalue must be None when an option of {procedure.name} is traced, as its null "
            "distribution is then unknown; the studies give critical values that follow it"
        )


def asymptotic(procedure: Procedure) -> Null:
    _check_concrete(procedure)
    return composite(procedure, None) or Null(_whole_limit(procedure), np.int32(LIMIT))


def spread(null: Null, shape: tuple[int, ...]) -> Null:
    """One distribution as that of a whole batch, in views that cannot be written to."""
    return Null(*(np.broadcast_to(part, shape + np.shape(part)) for part in null))


@functools.lru_cache(maxsize=2**12)
def _of_one(procedure: Procedure, length: int) -> Null:
    knots, source = _at_length(procedure, length)
    return spread(Null(np.asarray(knots, float), np.asarray(source, np.int32)), ())


def finite(procedure: Procedure, length: np.ndarray) -> Null:
    """The distribution at each of these known lengths."""
    _check_concrete(procedure)
    if length.ndim == 0:
        return _of_one(procedure, int(length))
    if length.size and (length == (first := int(length.flat[0]))).all():
        return spread(_of_one(procedure, first), length.shape)
    distinct, index = np.unique(length, return_inverse=True)
    null = _at_lengths(procedure, distinct)
    return Null(null.knots[index.reshape(length.shape)], null.source[index.reshape(length.shape)])


def finite_traced(procedure: Procedure, length: Array, longest: int, dtype: Any) -> Null:
    """The same for traced lengths, from the corners of the piecewise-linear path of the knots."""
    _check_concrete(procedure)
    layout, shortest = layout_of(procedure), procedure.shortest
    if longest < shortest or layout.affordable_reps(longest, int(procedure.order(longest))):
        # No other length is simulated.
        only = _at_length(procedure, longest)
        only = Null(jnp.asarray(only.knots, dtype), np.int32(only.source))
        return masked(procedure, only, length == longest)
    orders, first = np.unique(procedure.order(np.arange(shortest, longest + 1)), return_index=True)
    starts = [*(first + shortest).tolist(), longest + 1]
    corners: dict[int, int] = {}
    for order, start, stop in zip(orders.tolist(), starts, starts[1:], strict=False):
        own, origin = nodes(layout.family(), order), layout.family().min_length(order) - 1
        if stop > own[-1] and limit_of(procedure).rate != 1:
            own += tuple(origin + (own[-1] - origin << i) for i in range(1, stop.bit_length()))
        corners |= dict.fromkeys((start, *(n for n in own if start < n < stop), stop - 1), origin)
    table = _at_lengths(procedure, corners)

    lengths, n = jnp.asarray(list(corners), jnp.int32), jnp.maximum(length, shortest)
    upper = jnp.searchsorted(lengths, n, method="compare_all")
    lower = jnp.where(lengths[upper] == n, upper, upper - 1)
    zero = jnp.asarray(list(corners.values()), jnp.int32)[lower]
    points = (n, lengths[lower], lengths[upper] + (lower == upper).astype(jnp.int32), zero)
    weight = _weight(*(point.astype(dtype) for point in points))
    weight = weight[(..., *[None] * len(procedure.knot_shape))]
    knots, source = jnp.asarray(table.knots, dtype), jnp.asarray(table.source)
    return Null(
        knots[lower] + weight * (knots[upper] - knots[lower]), source[lower] | source[upper]
    )


def masked(procedure: Procedure, null: Null, ok: Any) -> Null:
    """One distribution for each series, and none for those that are not ``ok``."""
    if ok is np.True_ and type(null.knots) is np.ndarray and not null.knots.flags.writeable:
        return null
    xp = namespace(null.knots, ok)
    ok = xp.asarray(ok)
    knots = xp.broadcast_to(null.knots, (*ok.shape, *_shape(procedure)))
    if xp is not np or not ok.all():
        knots = xp.where(ok[(..., *[None] * len(procedure.knot_shape))], knots, xp.nan)
    return Null(knots, xp.where(ok, null.source, np.int32(NONE)))
