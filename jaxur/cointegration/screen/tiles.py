"""The regressions of a screen of pairs, in tiles, and singly for the pairs that need it."""

from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.cointegration.each_system import EachSystem
from jaxur.cointegration.screen.pair_moments import Pairs, Tile, weighted_t_ratio
from jaxur.cointegration.system_jobs import Gathered, SystemJob
from jaxur.data.batch import Batch
from jaxur.distributions.test import Test
from jaxur.inference.gaps import remedy_of
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import where_needed
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime import executor
from jaxur.runtime.aliases import AnyArray, Numeric, PyTree
from jaxur.runtime.blocks import block_size, fitted_block
from jaxur.runtime.memory import compiled
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised

_TILE = 128
_PAIRS_IN_A_BAND = 2**20
KINDS = Pairs(float, float, float, np.int16, np.int32, np.int8)  # type: ignore[arg-type]


class Ready(NamedTuple):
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

    def one(self, system: System) -> Ready:
        values = system.series.values[0]
        values = values - self.centred * lax.stop_gradient(values.sum()) / system.span
        placed = jnp.where(system.status == 0, system.in_place(values, system.since(0)), 0)
        return Ready(placed, system.scale[0], system.status)


class _Regressions(Node):
    """The job that tests each pair of a block ``(B, T, 2)`` by a separate regression."""

    test: Test
    epsilon: float
    gaps: str | None
    weights: AnyArray

    def __call__(self, pairs: Array) -> Pairs:
        batch = Batch(pairs, None)
        batch = batch if self.gaps is None else remedy_of(self.test, self.gaps)(batch)
        job = Gathered(EachSystem(self.test), self.epsilon)
        estimate, length, _ = job(batch.values, pairs[..., :0])
        stat, lags, details = estimate.stat, estimate.lags, estimate.details
        if self.weights is not None:
            weights = self.weights[None] if batch.periods is None else self.weights[batch.periods]
            bound = self.test.needs.bound(pairs.shape[1])
            stat = weighted_t_ratio(details["residuals"].T, weights.T, lags, bound)
        slope = -details["vector"][:, 1]
        return Pairs(stat, slope, details["half_life"], lags, length, estimate.status)


def _tile(tile: Tile, shortest: Numeric, y: Ready, x: Ready, same: Array) -> tuple[Pairs, Array]:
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
        outputs = _tile(self.tile, self.shortest, Ready(*fields[:3]), Ready(*fields[3:]), same)
        return jax.tree.map(lambda a: a[None], outputs)


@compiled
def _on_device(exact: _Regressions, values: Array, ready: Ready) -> Pairs:
    test, same = exact.test, jnp.eye(len(values), dtype=bool)
    tuning = cast(Lags, test.needs.tuning)
    fixed = tuning.rule == "fixed" and test.needs.shortest <= values.shape[1]
    tile = Tile(test.null.terms, fixed * (tuning.value or 0), False)
    pairs, shaky = _tile(tile, test.needs.shortest, ready, ready, same)

    def row(y: Array) -> Pairs:
        return exact(jnp.stack(jnp.broadcast_arrays(y[None], values), -1))

    return where_needed(shaky if fixed else pairs.status == 0, lambda: lax.map(row, values), pairs)


class Band(NamedTuple):
    """The pairs of some series, as the dependent ones, with some others."""

    rows: np.ndarray
    columns: np.ndarray
    pairs: Pairs
    keys: AnyArray = None  # what the pairs are ranked by


class Screen(NamedTuple):
    """Which pairs of N series to test, and how."""

    test: Test
    epsilon: float
    gaps: str | None
    min_overlap: int
    groups: np.ndarray  # (N,), a number for each series. Only pairs within a group are tested.
    devices: tuple[Any, ...]
    weights: AnyArray = None  # (T,). With them each statistic is that of weighted least squares.

    @property
    def pair_count(self) -> int:
        """The number of ordered pairs within the groups."""
        sizes = np.bincount(self.groups)
        return int(sizes @ (sizes - 1))

    @property
    def _exact(self) -> _Regressions:
        return _Regressions(self.test, self.epsilon, self.gaps, self.weights)

    def ready(self, values: AnyArray) -> Ready:
        """Prepare the series. One with an allowed gap is zero, so its pairs are fitted singly."""
        job = Gathered(_Prepare(self.test.null.terms > 0), self.epsilon)
        ready: Ready = vectorised(job, (values[..., None], 2), (np.zeros((values.shape[1], 0)), 2))
        allowed = (ready.status == Status.GAP.value) & (self.gaps is not None)
        return ready._replace(status=namespace(ready.status).where(allowed, 0, ready.status))

    def _finished(self, pairs: Pairs, usable: AnyArray, wanted: AnyArray) -> Pairs:
        """Flag the pairs that are not asked for, and blank the figures of all flagged ones."""
        xp, dtype = namespace(pairs.status), pairs.status.dtype
        short = (pairs.status == 0) & (pairs.length < self.min_overlap)
        status = xp.where(short, Status.TOO_SHORT.value, pairs.status)
        status = xp.where(wanted, status, Status.NOT_TESTED.value).astype(dtype)
        figures = (xp.where(status == 0, figure, xp.nan) for figure in pairs[:3])
        lags, length = (
            xp.where(status == 0, pairs.lags, -1),
            xp.where(usable & wanted, pairs.length, 0),
        )
        return Pairs._make((*figures, lags, length, status))

    def on_device(self, values: Array, ready: Ready) -> Pairs:
        """Test all pairs of series that JAX holds, in one program."""
        usable = ready.status == 0
        pairs, wanted = _on_device(self._exact, values, ready), self.groups[:, None] == self.groups
        return self._finished(pairs, usable[:, None] & usable[None], wanted)

    def _band(
        self, job: _OneTile, side: int, values: np.ndarray, ready: Ready, *both: np.ndarray
    ) -> Pairs:
        (rows, columns), shape = both, tuple(map(len, both))
        wanted = self.groups[rows, None] == self.groups[columns]
        pairs, redo = Pairs(*(np.zeros(shape, kind) for kind in KINDS)), np.zeros(shape, bool)  # type: ignore[arg-type]
        starts = [
            (i, j)
            for i in range(0, shape[0], side)
            for j in range(0, shape[1], side)
            if wanted[i : i + side, j : j + side].any()
        ]
        targets: list[Any] = [*pairs, redo]

        def tiles(first: int, stop: int) -> list[np.ndarray]:
            y, x = (
                series.take(start + np.arange(side), mode="clip")
                for series, start in zip(both, starts[first], strict=True)
            )
            return [a[None] for a in (*(a[i] for i in (y, x) for a in ready), y[:, None] == x)]

        def keep(first: int, stop: int, outputs: PyTree) -> None:
            i, j = starts[first]
            for target, part in zip(targets, (*outputs[0], outputs[1]), strict=True):
                target[i : i + side, j : j + side] = part[0, : shape[0] - i, : shape[1] - j]

        plan = executor.Plan(block=1, devices=self.devices)
        executor.execute(job, plan, 0, len(starts), keep, tiles)
        fixed = cast(Lags, self.test.needs.tuning).rule == "fixed"
        left = np.flatnonzero(wanted & (redo if fixed else pairs.status == 0))
        step = 32 * block_size(2 * values.shape[1])
        for first in range(0, len(left), step):
            i, j = place = np.unravel_index(left[first : first + step], shape)
            systems = np.stack([values[rows[i]], values[columns[j]]], -1)
            refitted = vectorised(self._exact, (systems, 2), on=self.devices)
            for target, part in zip(pairs, refitted, strict=True):
                target[place] = part
        usable = ready.status == 0
        return self._finished(pairs, usable[rows, None] & usable[columns], wanted)

    def bands(self, values: np.ndarray, ready: Ready) -> Iterator[Band]:
        """Test the pairs of NumPy's series, about a million at a time."""
        test, tuning = self.test, cast(Lags, self.test.needs.tuning)
        lags = (
            tuning.value if tuning.rule == "fixed" and test.needs.shortest <= values.shape[1] else 0
        )
        tile = Tile(test.null.terms, lags or 0, not np.isnan(ready.values).any(), self.weights)
        side = _TILE * (4 if accelerated() else 1) // (4 if tile.lags > 5 else 1)
        side, job = fitted_block(side, len(values)), _OneTile(tile, np.int32(test.needs.shortest))
        order = np.argsort(self.groups, kind="stable")
        step = side * max(_PAIRS_IN_A_BAND // (side * len(values)), 1)
        for first in range(0, len(values), step):
            rows = order[first : first + step]
            columns = order[np.isin(self.groups[order], self.groups[rows])]
            yield Band(rows, columns, self._band(job, side, values, ready, rows, columns))
