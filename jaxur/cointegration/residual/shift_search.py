"""The search of Gregory and Hansen over the dates at which a cointegrating relation may shift.

The regression with no shift is made orthonormal once. A shift adds some of its columns from a date
on, whose products with the rest are sums from that date on. So each date costs a small system of
equations, and then the test of its residuals. In a long series that test comes from running sums
too, so the whole search takes time in proportion to the length.
"""

from functools import partial

import numpy as np
from jax import Array

from jaxur.cointegration.residual.statistics import phillips_z_of_moments, phillips_z_statistic
from jaxur.distributions.estimate import Estimate
from jaxur.numerics import break_dates
from jaxur.numerics.break_dates import Part
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.least_squares.gram import floor_of
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.moments import Moments
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.numerics.two_regimes import TwoRegimes
from jaxur.runtime import short_calls
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import is_numpy, jnp, lax, vmap
from jaxur.runtime.blocks import by_columns
from jaxur.runtime.memory import compiled
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import ON_ONE_CORE
from jaxur.unitroot.dickey_fuller import adf_of_moments, adf_statistic

# Each model's trend, and what shifts.
MODELS = {
    "level": ("c", "its level"),
    "trend": ("ct", "its level, around a trend"),
    "regime": ("c", "its level and slopes"),
    "regime-trend": ("ct", "its level, trend and slopes"),
}
STATISTICS = {"adf": "t", "zt": "t", "za": "rho"}

_SHORT = 256  # up to this length it is quicker to write each date's residuals out
_MOST_LAGS, _MOST_SUMS = 128, 2**25  # for the running sums


class LeastOverDates(Node):
    """The search for the least statistic over the dates of the shift."""

    tuning: Lags | Bandwidth
    dim: int
    model: str
    statistic: str
    trim: float

    @property
    def terms(self) -> int:
        return TERMS[MODELS[self.model][0]]

    @property
    def shifting(self) -> int:
        """How many of the regressors shift. They are the first ones."""
        return self.terms + self.dim - 1 if self.model.startswith("regime") else 1

    def _is_nearly_flat(self, system: System) -> Array:
        """Return whether a regressor whose slope shifts moves too little in a regime to fit it.

        The normal equations would take it for flat there. One that is flat does no harm.
        """
        x, dtype = lax.stop_gradient(system.series.pick(slice(1, None))), system.scale.dtype
        first, last = break_dates.trimmed(system.length[None], self.trim, dtype)

        def squares(within: Array) -> Array:
            values = jnp.where(within[None], x.values, 0)
            mean = values.sum(1, keepdims=True) / positive(within.sum().astype(dtype))
            return (jnp.where(within[None], values - mean, 0) ** 2).sum(1)

        whole = system.since(0)
        ends = jnp.stack([squares(system.time < first), squares(whole & (system.time >= last))])
        is_small = ends < float(jnp.finfo(dtype).eps) ** 0.65 * squares(whole)[None]
        moves = ends > system.length.astype(dtype) * x.noise[None] ** 2
        return (is_small & moves).any() & (self.shifting > 1)

    def _orthonormal(self, system: System) -> tuple[Array, Array, Array]:
        """Orthonormalise the regression that has no shift.

        Return the regressors followed by the residuals, the residuals' noise, and the status.
        """
        series, fixed = system.series, system.trends(self.terms).over(system.since(0))
        columns = Columns.join(fixed, series.pick(slice(1, None)), series.pick(slice(1)))
        fit = factor(columns)
        status = flag(system.status, fit.singular | self._is_nearly_flat(system), Status.COLLINEAR)
        values = jnp.matmul(fit.inverse.T, columns.values, precision="highest")
        noise = jnp.abs(fit.inverse[:, -1]) @ columns.noise
        return jnp.where(status == 0, values, 0), jnp.where(status == 0, noise, 0), status

    def _by_sums(self, size: int, bound: int) -> bool:
        """Return whether the dates' tests come from running sums, in arrays of so many rows."""
        has_bound = isinstance(self.tuning, Lags) or self.tuning.has_bound
        fits = bound <= _MOST_LAGS and self._sums(size, bound) <= _MOST_SUMS
        return has_bound and fits and size > max(_SHORT, bound**2 / 4)

    def _sums(self, size: int, bound: int) -> int:
        return size * (bound + 3) * (self.terms + self.dim) ** 2

    def _of_moments(self, u: Moments, order: Array) -> Estimate:
        if isinstance(self.tuning, Lags):
            return adf_of_moments(u, self.tuning, order)
        return phillips_z_of_moments(u, self.tuning, STATISTICS[self.statistic], order)

    def _of_residuals(self, u: Series, order: Array, bound: int) -> Estimate:
        if isinstance(self.tuning, Lags):
            return adf_statistic(u, order, bound, terms=0, tuning=self.tuning)
        return phillips_z_statistic(u, self.tuning, STATISTICS[self.statistic], order, bound)

    def _least(
        self, data: tuple[Array, ...], order: Array, bound: int, part: Part | None = None
    ) -> tuple[Array, ...]:
        """Return the least statistic, with its lags or bandwidth, nobs, status and date."""
        (columns, noise, status, length), count = data, self.shifting
        (size, _, block), dtype = columns.shape, columns.dtype
        first, last = break_dates.trimmed(length, self.trim, dtype)
        first, last = jnp.maximum(first, count), jnp.minimum(last, length - count)
        if short_calls.is_active():
            search = partial(_least_of_a_part, self, data, order.astype(np.int32), bound)
            return tuple(break_dates.least_in_parts(search, last - first + 1, self.seconds(size)))
        since = cumulative(columns[:, :, None] * columns[:, None, :count], reverse=True)
        nobs = positive(length.astype(dtype))
        regimes = TwoRegimes(columns, length, bound) if self._by_sums(size, bound) else None

        def evaluate(number: Array) -> tuple[Array, ...]:
            date = jnp.minimum(first[None] + number, size - 1)
            tail_sums = jnp.moveaxis(jnp.take_along_axis(since, date[:, None, None], 0), 0, 2)
            # The shifting columns' Gram matrix net of the others, beside that of the residuals.
            net = tail_sums[:count] - sum(row[:, None] * row[None] for row in tail_sums[:-1])
            gram = jnp.concatenate([net, tail_sums[-1][:, None]], 1).reshape(count, count + 1, -1)
            floors = jnp.full((count, 1), float(jnp.finfo(dtype).eps) ** 0.7, dtype)
            shifts = solve_gram(jnp.concatenate([gram, 0 * gram[:1]]), floors).reshape(
                net.shape[1:]
            )
            before = jnp.concatenate([(tail_sums[:-1] * shifts[None]).sum(1), 1 + 0 * shifts[:1]])
            after = jnp.concatenate([before[:count] - shifts, before[count:]])

            def each(a: Array) -> Array:
                return jnp.tile(a, len(date))

            # The normal equations' own rounding error grows with the square of the shifts.
            lost = float(jnp.finfo(dtype).eps) ** 0.55 + floor_of((shifts**2).sum(0))
            rounding = (noise[None] + lost * lax.rsqrt(nobs)[None]).reshape(-1)
            blank = Series(rounding[None], each(length), rounding, each(status))

            def residuals() -> Series:
                u, late = columns[:, -1:], rows(size)[..., None] >= date[None]
                for i, b in enumerate(before[:-1]):
                    weight = jnp.where(late, after[i][None], b[None]) if i < count else b[None]
                    u = u + columns[:, i : i + 1] * weight
                return blank._replace(values=u.reshape(size, -1))

            if regimes is None:
                estimate = self._of_residuals(residuals(), each(order), bound)
            else:
                sums = regimes.moments(date, before, after, blank, residuals)
                estimate = self._of_moments(sums, each(order))
            stat = jnp.where(
                estimate.status == 0, estimate.stat, -jnp.inf
            )  # a fault is never passed over
            tuned = estimate.lags if estimate.bandwidth is None else estimate.bandwidth
            return *(
                a.reshape(date.shape) for a in (stat, tuned, estimate.nobs, estimate.status)
            ), date

        at_once = (2**19 if is_numpy() else 2**16) // (size * block)
        if regimes is not None:  # only a repair writes the dates' residuals out
            at_once = min(8 * at_once, 2**12 // block)
        return tuple(
            break_dates.minimise_over_dates(evaluate, last - first + 1, size, max(at_once, 1), part)
        )

    def __call__(self, systems: System, order: Array, bound: int) -> Estimate:
        columns, noise, status = vmap(self._orthonormal)(systems)
        data = columns.transpose(2, 1, 0), noise, status, systems.length
        size = len(data[0])
        # So many systems at a time keep their running sums within bounds.
        fitting = _MOST_SUMS // self._sums(size, bound) if self._by_sums(size, bound) else 0
        width = len(status) if is_numpy() or not fitting else fitting
        stat, tuned, used, status, date = by_columns(
            lambda part: self._least(part[0], part[1], bound), width, (data, order)
        )
        lags, bandwidth = (tuned, None) if isinstance(self.tuning, Lags) else (0 * used, tuned)
        details = {"break_index": date - 1}
        return Estimate(jnp.where(status == 0, stat, 0), lags, used, status, bandwidth, details)

    def order(self, length: Numeric) -> np.ndarray:
        if isinstance(self.tuning, Lags):
            return break_dates.lag_order(self.tuning, np.asarray(length), self.shifting + 1)
        return self.tuning.order(np.asarray(length), 0)

    def effort(self, length: int) -> int:
        """Estimate how many regressions each observation enters."""
        order = int(self.order(length))
        return (_SHORT if self._by_sums(length, order) else length) * (2 + order)

    def seconds(self, length: int) -> float:
        return 2e-9 * length * self.effort(length) * (1 + self.dim / (2 + int(self.order(length))))


_least_of_a_part = compiled(LeastOverDates._least, static_argnums=3, compiler_options=ON_ONE_CORE)
