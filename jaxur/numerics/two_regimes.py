"""The ``Moments`` of a series that weighs some columns one way before a date, and another after.

The rows that lie wholly on one side of the date contribute quadratic forms in running sums of the
columns' products. The few that straddle it are written out. So a date costs the same at any length.
"""

from collections.abc import Callable

import jax
from jax import Array

from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.moments import Moments, end_rows
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import jnp, lax


def _products(x: Array, lags: int, times: Callable[[Array, Array], Array]) -> Array:
    """Return x_{t-1}^2, x_{t-1} dx_t and each dx_t dx_{t-j}, on a second axis."""
    level = lagged(x, 1)
    change = x - level
    with_lags = (times(change, lagged(change, j)) for j in range(lags + 1))
    return jnp.stack([times(level, level), times(level, change), *with_lags], 1)


class TwoRegimes:
    """The running sums of ``columns``, ``(T, K, B)``, for regressions with up to so many lags."""

    def __init__(self, columns: Array, length: Array, lags: int) -> None:
        self.columns, self.length, self.lags = columns, length, lags
        time = rows(len(columns))
        products = _products(columns, lags, lambda a, b: a[:, :, None] * b[:, None])
        used = (time > lags) & (time < length[None])
        self.running = cumulative(jnp.where(used[:, None, None, None], products, 0))
        squares = _products(lax.stop_gradient(columns), 0, jnp.multiply)[:, ::2]
        self.sizes = jnp.where(((time > 0) & (time < length[None]))[:, None, None], squares, 0).sum(
            0
        )

    def _at(self, array: Array, time: Array) -> Array:
        """Return an array's rows at ``time``, ``(..., B)``, with its own axes before the last."""
        index = jnp.clip(time, 0, len(array) - 1).reshape(
            -1, *[1] * (array.ndim - 2), time.shape[-1]
        )
        return jnp.take_along_axis(array, index, 0).reshape(*time.shape[:-1], *array.shape[1:])

    def moments(
        self,
        date: Array,
        before: Array,
        after: Array,
        figures: Series,
        series: Callable[[], Series],
    ) -> Moments:
        """Return the sums for the dates ``(C, B)``, with weights ``(K, C, B)``, as a block of C B.

        ``figures`` gives their lengths, noise and statuses. ``series`` builds them in full.
        """
        lags, weights = self.lags, jnp.stack([before, after]).swapaxes(1, 2)

        def values(time: Array) -> Array:
            late = (time >= date[None])[:, :, None]
            return (self._at(self.columns, time) * jnp.where(late, weights[1:], weights[:1])).sum(2)

        def form(sums: Array, b: Array) -> Array:
            return (sums * (b[:, :, None] * b[:, None])[:, None]).sum((2, 3)).swapaxes(0, 1)

        time = date[None] + rows(2 * lags + 2)[..., None] - lags - 1
        straddling = _products(values(time), lags, jnp.multiply)[lags + 1 :]
        used = ((time > lags) & (time < self.length[None, None]))[lags + 1 :, None]
        sums = jnp.where(used, straddling, 0).sum(0)
        sums = sums + form(self._at(self.running, date - 1), weights[0])
        sums = sums + form(self.running[-1:] - self._at(self.running, date + lags), weights[1])

        ends = values(end_rows(self.length, lags)[:, None] + 0 * date[None])
        sizes = (self.sizes[:, None] * lax.stop_gradient(weights**2).max(0)[None]).sum(2)
        sums, ends, sizes = jax.tree.map(lambda a: a.reshape(len(a), -1), (sums, ends, sizes))
        small = jnp.stack([sums[:2], sums[1:3]])
        head, tail = ends[: lags + 1], ends[lags + 1 :]
        return Moments(0, small, sums[2:], head, tail, *figures[1:4], series, sizes)
