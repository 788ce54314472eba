"""The Engle-Granger test on every ordered pair of many series."""

from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.cointegration.each_system import EachSystem
from jaxur.cointegration.residual.residual_tests import engle_granger_test
from jaxur.cointegration.screen.pair_moments import Pairs, Tile
from jaxur.cointegration.screen.pair_result import PairScreen
from jaxur.cointegration.system_jobs import Gathered, SystemJob
from jaxur.data.batch import Batch, as_batch, side_by_side
from jaxur.distributions import law
from jaxur.distributions.law import Sample
from jaxur.distributions.test import Test
from jaxur.inference import multiple
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.parsing import ParsedTest, parse_pvalue
from jaxur.inference.reports import faults
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import where_needed
from jaxur.numerics.status import REPORTING, Status, flag, warn
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.runtime import devices, executor, options
from jaxur.runtime.aliases import AnyArray, Numeric, PyTree, SeriesLike
from jaxur.runtime.blocks import block_size, fitted_block
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import compiled, require_memory
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import for_each
from jaxur.runtime.vectorise import vectorised

_TILE = 128
_BYTES_A_PAIR = 130


class _Ready(NamedTuple):
    """Series ``(N, T)`` scaled to about unit size, each in its original periods.

    A flagged one is zero throughout.
    """

    values: AnyArray
    scale: AnyArray
    status: AnyArray


class _Prepare(SystemJob):
    centred: bool
    anchored = False
    shortest = 3

    def one(self, system: System) -> _Ready:
        values = system.series.values[0]
        values = values - self.centred * lax.stop_gradient(values.sum()) / system.span
        placed = jnp.where(system.status == 0, system.in_place(values, system.since(0)), 0)
        return _Ready(placed, system.scale[0], system.status)


class _Regressions(Node):
    """The job that tests each pair of a block ``(B, T, 2)`` by a separate regression."""

    test: Test
    epsilon: float

    def __call__(self, pairs: Array) -> Pairs:
        estimate, length, _ = Gathered(EachSystem(self.test), self.epsilon)(pairs, pairs[..., :0])
        slope, half_life = -estimate.details["vector"][:, 1], estimate.details["half_life"]
        return Pairs(estimate.stat, slope, half_life, estimate.lags, length, estimate.status)


def _tile(tile: Tile, shortest: Numeric, y: _Ready, x: _Ready, same: Array) -> tuple[Pairs, Array]:
    pairs, shaky = tile(y.values.T, x.values.T)
    status = flag(y.status[:, None], x.status[None] != 0, x.status[None])
    status = flag(flag(status, same, Status.COLLINEAR), pairs.length < shortest, Status.TOO_SHORT)
    hedge_ratio = pairs.hedge_ratio * x.scale[None] / y.scale[:, None]
    return pairs._replace(hedge_ratio=hedge_ratio, status=status), shaky & (status == 0)


class _OneTile(Node):
    """The job whose item is a tile: two blocks of series, and where they are the same."""

    tile: Tile
    shortest: AnyArray

    def __call__(self, *arrays: Array) -> tuple[Pairs, Array]:
        *fields, same = (a[0] for a in arrays)
        outputs = _tile(self.tile, self.shortest, _Ready(*fields[:3]), _Ready(*fields[3:]), same)
        return jax.tree.map(lambda a: a[None], outputs)


def _on_host(exact: _Regressions, values: np.ndarray, ready: _Ready, on: tuple[Any, ...]) -> Pairs:
    test, count = exact.test, len(values)
    kinds = (float, float, float, np.int16, np.int32, np.int8)
    pairs = Pairs(*(np.zeros((count, count), kind) for kind in kinds))  # type: ignore[arg-type]
    tuning = cast(Lags, test.needs.tuning)
    fixed, redo = tuning.rule == "fixed", np.zeros((count, count), bool)
    lags = tuning.value if fixed and test.needs.shortest <= values.shape[1] else 0
    tile = Tile(test.null.terms, lags or 0, not np.isnan(ready.values).any())
    side = fitted_block(_TILE * (4 if accelerated() else 1) // (4 if tile.lags > 5 else 1), count)
    starts = [(i, j) for i in range(0, count, side) for j in range(0, count, side)]

    targets: list[Any] = [*pairs, redo]

    def tiles(first: int, stop: int) -> list[np.ndarray]:
        rows, columns = (np.minimum(start + np.arange(side), count - 1) for start in starts[first])
        blocks = [a[index] for index in (rows, columns) for a in ready]
        return [a[None] for a in (*blocks, rows[:, None] == columns)]

    def keep(first: int, stop: int, outputs: PyTree) -> None:
        i, j = starts[first]
        for target, part in zip(targets, (*outputs[0], outputs[1]), strict=True):
            target[i : i + side, j : j + side] = part[0, : count - i, : count - j]

    job = _OneTile(tile, np.int32(test.needs.shortest))
    executor.execute(job, executor.Plan(block=1, devices=on), 0, len(starts), keep, tiles)
    left = np.flatnonzero(redo if fixed else pairs.status == 0)
    step = 32 * block_size(2 * values.shape[1])
    for first in range(0, len(left), step):
        place = np.unravel_index(left[first : first + step], redo.shape)
        refitted = vectorised(exact, (np.stack([values[index] for index in place], -1), 2), on=on)
        for target, part in zip(pairs, refitted, strict=True):
            target[place] = part
    return pairs


@compiled
def _on_device(exact: _Regressions, values: Array, ready: _Ready) -> Pairs:
    test, same = exact.test, jnp.eye(len(values), dtype=bool)
    tuning = cast(Lags, test.needs.tuning)
    fixed = tuning.rule == "fixed" and test.needs.shortest <= values.shape[1]
    tile = Tile(test.null.terms, fixed * (tuning.value or 0), False)
    pairs, shaky = _tile(tile, test.needs.shortest, ready, ready, same)

    def row(y: Array) -> Pairs:
        return exact(jnp.stack(jnp.broadcast_arrays(y[None], values), -1))

    return where_needed(shaky if fixed else pairs.status == 0, lambda: lax.map(row, values), pairs)


def _pvalues(test: Test, pairs: Pairs, longest: int, pvalue: str) -> AnyArray:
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
    probability, rows = np.empty(stat.shape), -(-(2**14) // len(stat))

    def work(i: int) -> None:
        part = slice(i * rows, (i + 1) * rows)
        probability[part] = sides.pvalue(table[np.searchsorted(lengths, length[part])], known[part])

    for_each(work, -(-len(stat) // rows))
    return xp.asarray(probability, stat.dtype)


def _report(batch: Batch, series: np.ndarray, pairs: np.ndarray) -> None:
    """Issue one warning about the unusable series, and the unusable pairs of the other series."""
    ok, names = series == 0, batch.names or range(len(series))
    bad, lines = np.where(ok[:, None] & ok & ~np.eye(len(ok), dtype=bool), pairs, 0), []
    if not ok.all():
        lines += [f"{np.count_nonzero(series)} of {len(ok)} series have no statistic"]
        lines += faults(series, batch.names)
    for code in Status if bad.any() else ():
        if code and (marked := bad == code).any():
            i, j = np.unravel_index(marked.argmax(), bad.shape)
            which = f"such as {names[i]!r} on {names[j]!r}"
            lines.append(f"{marked.sum():,} pairs have no statistic, {which}: {code.message}")
    if lines and REPORTING.get():
        warn("\n  ".join(lines))


def _screen(
    test: Test, batch: Batch, pvalue: str | None, adjust: str, on: tuple[Any, ...]
) -> list[AnyArray]:
    values, exact = batch.values, _Regressions(test, batch.epsilon)
    xp, job = namespace(values), Gathered(_Prepare(test.null.terms > 0), batch.epsilon)
    ready = vectorised(job, (values[..., None], 2), (np.zeros((values.shape[1], 0)), 2))
    pairs = _on_host(exact, values, ready, on) if xp is np else _on_device(exact, values, ready)
    if not options.is_traced(pairs):
        _report(batch, np.asarray(ready.status), np.asarray(pairs.status))
    ok = pairs.status == 0
    stat, hedge_ratio, life = (xp.where(ok, figure, xp.nan) for figure in pairs[:3])
    pairs = pairs._replace(stat=stat, hedge_ratio=hedge_ratio, half_life=life)
    probability = adjusted = None
    if pvalue is not None:
        probability = _pvalues(test, pairs, values.shape[1], pvalue)
        adjusted = multiple.adjust_pvalues(probability.ravel(), adjust).reshape(stat.shape)
    lags, nobs = xp.where(ok, pairs.lags, -1), xp.where(ok, pairs.length - 1 - pairs.lags, 0)
    return [stat, probability, adjusted, hedge_ratio, life, lags, nobs, pairs.status]


@public
def screen_pairs(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = 1,
    max_lags: int | None = None,
    adjust: str = "bh",
    pvalue: str | None = "finite",
    axis: int = -1,
    mesh: Any = None,
) -> PairScreen:
    """Run ``engle_granger`` on every ordered pair of N series, each over the periods both have.

    With a number of ``lags`` all pairs come from shared cross moments. A rule needs a regression
    for each pair, which takes some twenty times as long.

    Args:
        y: A frame, or an array ``(..., N, T)``. NaN at either end of a series is padding.
        adjust: How to adjust the p-values for the N (N - 1) tests: ``"bh"`` or ``"by"`` for the
            false discovery rate, or ``"holm"``, as in ``TestResult.adjusted_pvalue``.
        mesh: The devices that NumPy or pandas input is spread over. By default this process's.

    The other arguments are those of ``engle_granger``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.random.default_rng(0).normal(size=(20, 300)).cumsum(1)
    >>> y[7] = 2 * y[3] + np.random.default_rng(1).normal(size=300)
    >>> sorted(ju.screen_pairs(y).to_frame().loc[0, ["y", "x"]].astype(int).tolist())
    [3, 7]
    """
    test = engle_granger_test(options.choice("trend", trend, TERMS), Lags.parse(lags, max_lags))
    options.choice("adjust", adjust, multiple.METHODS)
    if parse_pvalue(pvalue) == "robust":
        raise ValueError(
            "pvalue='robust' would bootstrap every pair; screen with the default, and then give "
            "the best pairs to engle_granger(pvalue='robust')"
        )
    batch = side_by_side(as_batch(y, axis))
    values, xp = batch.values, namespace(batch.values)
    if values.ndim < 2 or values.shape[-2] < 2 or values.shape[-1] < 4 or not values.size:
        raise ValueError(
            f"y must hold 2 or more series of 4 or more observations, (N, T); got {values.shape}"
        )
    *shape, count, length = values.shape
    pairs = values.size // length * count
    require_memory(
        pairs * _BYTES_A_PAIR, f"the {pairs:,} pairs of y", "screen fewer series at a time"
    )
    groups, on = values.reshape(-1, count, length), devices.local(mesh)
    each = [_screen(test, batch._replace(values=group), pvalue, adjust, on) for group in groups]
    fields = (
        jax.tree.map(lambda *a: xp.stack(a).reshape(*shape, count, count), *each)
        if shape
        else each[0]
    )
    shown = ", ".join(
        f"{k}={v}" for k, v in test.key.options.items() if k in ("trend", "lags", "max_lags")
    )
    warn_of_outliers(batch, np.zeros(batch.values.shape[:-1], int))
    return PairScreen(*fields, batch.names, f"{shown}, adjust={adjust}", ParsedTest(test, pvalue))  # type: ignore[call-arg]
