"""The sums from which a series' Dickey-Fuller regressions follow, and detrending done on them.

With x the series less its rough trend, and p the bound on the lags, they are

- the Gram matrix of (z_t, x_{t-1}, dx_t), and the sums of dx_t dx_{t-j}, both over t > p;
- the first p + 1 and the last p + 1 values of x.

Taking a trend off x changes each of these linearly. So the GLS and the OLS estimates of the trend,
and the regressions on what they leave, need no further pass over the data.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.few import regress_by_sums
from jaxur.numerics.masks import lagged, rows, take
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.sums import column_sums, early_products, products_after, symmetric
from jaxur.numerics.trend import (
    gls_detrend,
    ols_detrend,
    polynomials,
    subtract_rough_trend,
    time_step,
)
from jaxur.runtime.aliases import DTypeLike, Numeric
from jaxur.runtime.arrays import jnp, lax


def outer_products(
    level: Array, change: Array, time: Array, used: Array, length: Array, terms: int
) -> list[Array]:
    """Return the lower triangle of the outer product of (z_t, x_{t-1}, dx_t), where it is used."""
    columns = [*polynomials(time, length, terms, level.dtype), level, change]
    return [jnp.where(used, a * b, 0) for i, a in enumerate(columns) for b in columns[: i + 1]]


def _later_products(
    terms: int, lags: int, x: Array, first: Array | int, since: Array | int, length: Array
) -> list[Array]:
    time = lags + first + 1 + rows(len(x) - 1)
    used = (time > lags + since) & (time < length[None])
    return outer_products(x[:-1], x[1:] - x[:-1], time, used, length, terms)


def end_rows(length: Array, lags: int) -> Array:
    """Return the first ``lags + 1`` rows, and then as many from the last row backwards."""
    last, steps = jnp.maximum(length - 1, 0)[None], rows(lags + 1)
    return jnp.concatenate([jnp.minimum(steps, last), jnp.maximum(last - steps, 0)])


def sums_of_columns(series: Series, terms: int, lags: int) -> Array:
    """Return the rows that ``Moments`` is made of: a triangle, the products and the two ends."""
    x = subtract_rough_trend(series, terms)
    summands = functools.partial(_later_products, terms, lags)
    triangle = column_sums(summands, x.values[lags:], x.length)
    triangle = [jnp.broadcast_to(total, x.status.shape) for total in triangle]
    products = products_after(x.differences()[1:], lags)[1:] if lags else x.values[:0]
    ends = take(x.values, end_rows(x.length, lags))
    return jnp.concatenate([jnp.stack(triangle), products, ends])


def trusted_share(dtype: DTypeLike) -> float:
    """Return the least share of a sum of squares that elimination may leave of it.

    It keeps ten digits in float64 and four in float32.
    """
    return float(float(jnp.finfo(dtype).eps) ** 0.375)


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(0)


def _times(gram: Array, vector: Array) -> Array:
    return (gram * vector[:, None]).sum(0)


class TrendFit(NamedTuple):
    coefficients: list[Array]  # of the ``polynomials``, for the series less its rough trend
    rss: Array


@dataclasses.dataclass(frozen=True)
class Moments:
    """The sums of a block of series, for regressions with so many ``terms`` and lags."""

    terms: int
    small: Array  # (terms + 2, terms + 2, B), the Gram matrix over t > lags
    products: Array  # (lags + 1, B)
    head: Array  # (lags + 1, B), from x_0 on
    tail: Array  # (lags + 1, B), from the last x backwards
    length: Array
    noise: Array
    status: Array
    series: Callable[[], Series]  # builds x itself, which few callers need
    # The sums of squares of x_{t-1} and dx_t that any detrending began with.
    undetrended: Array | None = None
    repairs: bool = True  # or else a series that would lose digits is flagged, as in one_pass.py

    @classmethod
    def of(cls, series: Series, terms: int, lags: int) -> "Moments":
        """Take the sums, unless the pass that screened the series has taken them already."""
        known = series.summary
        if known is not None and (known.terms, known.lags) == (terms, lags):
            sums = known.sums
        else:
            sums = sums_of_columns(series, terms, lags)
        count = (terms + 2) * (terms + 3) // 2
        return cls(
            terms,
            symmetric(sums, terms + 2),
            sums[count - 1 : count + lags],
            sums[count + lags : count + 2 * lags + 1],
            sums[count + 2 * lags + 1 :],
            *series[1:4],
            series=lambda: subtract_rough_trend(series, terms),
            repairs=series.repairs,
        )

    @property
    def lags(self) -> int:
        return len(self.products) - 1

    def if_else(self, condition: Array, other: "Moments") -> "Moments":
        """Return these sums if ``condition`` holds, and else those of another detrending."""
        if other is self:
            return self

        def series() -> Series:
            ours, theirs = self.series(), other.series()
            return ours._replace(values=jnp.where(condition, ours.values, theirs.values))

        chosen: dict[str, Any] = {
            name: jnp.where(condition, getattr(self, name), getattr(other, name))
            for name in ("small", "products", "head", "tail")
        }
        return dataclasses.replace(self, series=series, **chosen)

    def small_after(self, start: Array | int) -> Array:
        """Return the Gram matrix of (z_t, x_{t-1}, dx_t) over t > start."""
        if self.lags == 0:
            return self.small
        time = 1 + rows(self.lags)
        used = (time > jnp.reshape(start, (1, -1))) & (time < self.length[None])
        early = outer_products(
            self.head[:-1], self.head[1:] - self.head[:-1], time, used, self.length, self.terms
        )
        totals = jnp.stack(jnp.broadcast_arrays(*early), 1).sum(0)
        return self.small + symmetric(totals, self.terms + 2)

    def products_after(self, start: Array) -> Array:
        """Return the sums of dx_t dx_{t-j} over t > start."""
        if self.lags == 0:
            return self.products
        changes = self.head[1:] - self.head[:-1]
        late = jnp.where(rows(self.lags) >= start[None], changes, 0)
        return self.products + early_products(late, changes)

    def whole(self) -> Array:
        """Return the Gram matrix of (z_t, x_{t-1}, dx_t) over all t > 0."""
        return self.small_after(0)

    def sizes(self) -> Array:
        """Return the sums of squares that the rounding errors of these sums are relative to."""
        diagonal = np.arange(self.terms + 2)
        sizes = lax.stop_gradient(self.whole()[diagonal, diagonal])
        return sizes if self.undetrended is None else jnp.maximum(sizes, self.undetrended)

    def residual_products(self, gamma: Array) -> Array:
        """Return the sums of e_t e_{t-j} for j = 0, ..., lags, where e_t = dx_t - gamma x_{t-1}.

        If x is zero outside its sample, the products of dx are the second differences of those of
        x, and those of e mix the two. That adds a residual at each end, which is then taken out.
        """
        head, tail, gamma = self.head, self.tail, gamma[None]
        first, last = head - lagged(head, 1), lagged(tail, 1) - tail
        of_changes = self.products_after(0 * self.length) + first[:1] * first + last[:1] * last
        falls = cumulative(of_changes) - of_changes[:1] / 2
        of_levels = self.whole()[0, :1] + tail[:1] ** 2 - lagged(cumulative(falls), 1)
        first, last = first - gamma * lagged(head, 1), last - gamma * tail
        return (1 + gamma) * of_changes + gamma**2 * of_levels - first[:1] * first - last[:1] * last

    def _a_row_earlier(self, coefficients: list[Array]) -> list[Array]:
        """Return the coefficients of z_t that give this polynomial's value at t - 1."""
        step, earlier = time_step(self.length, self.small.dtype), coefficients[-1:]
        for coefficient in coefficients[-2::-1]:
            earlier.insert(0, coefficient - step * earlier[0])
        return earlier

    def _changes(self, coefficients: list[Array]) -> list[Array]:
        """Return the coefficients of z_t that give this polynomial's change from t - 1 to t."""
        step, earlier = time_step(self.length, self.small.dtype), self._a_row_earlier(coefficients)
        return [*(step * higher for higher in earlier[1:]), 0 * earlier[0]]

    def _trend(self, decay: Numeric, first_weight: Numeric = 1.0) -> TrendFit:
        """Regress x_0 and dx_t - decay x_{t-1} on the same differences of z_t."""
        terms, whole, zero = self.terms, self.whole(), jnp.zeros_like(self.head[0])
        # Terms that are zero at t = 0 stay far from collinear once they are differenced.
        starts = [z[0] for z in polynomials(rows(1), self.length, terms, whole.dtype)]
        basis = [[zero + (i == k) for i in range(terms)] for k in range(terms)]
        for k in range(1, terms):
            basis[k][0] = zero - starts[k]
        columns = []
        for term in basis:
            pairs = zip(self._changes(term), self._a_row_earlier(term), strict=True)
            columns.append(jnp.stack([*(d - decay * level for d, level in pairs), zero, zero]))
        columns.append(jnp.stack([*[zero] * terms, zero - decay, zero + 1]))
        first = [first_weight * (k == 0) for k in range(terms)] + [first_weight * self.head[0]]
        images = [_times(whole, column) for column in columns]
        b, pivots = regress_by_sums(
            lambda i, j: _dot(columns[i], images[j]) + first[i] * first[j], terms
        )
        if terms:
            b[0] = b[0] - sum(starts[k] * b[k] for k in range(1, terms))
        return TrendFit(b, pivots[-1])

    def gls_trend(self, c: Numeric, first_weight: Numeric = 1.0) -> TrendFit:
        """Estimate the trend by GLS, as if the root were 1 + c/T."""
        dtype = self.small.dtype
        return self._trend(jnp.asarray(c, dtype) * time_step(self.length, dtype), first_weight)

    def ols_trend(self) -> TrendFit:
        return self._trend(-1.0)

    def gls_detrended(self, c: Numeric) -> "Moments":
        """Return the sums of the series less its GLS trend, for regressions with no terms."""
        return self._less(self.gls_trend(c), lambda: gls_detrend(self.series(), self.terms, c))

    def ols_detrended(self) -> "Moments":
        return self._less(self.ols_trend(), lambda: ols_detrend(self.series(), self.terms))

    def _less(self, trend: TrendFit, series: Callable[[], Series]) -> "Moments":
        terms, lags, b = self.terms, self.lags, trend.coefficients
        if terms == 0:
            return self
        zero, changes = jnp.zeros_like(b[0]), self._changes(b)
        level = jnp.stack([*(-a for a in self._a_row_earlier(b)), zero + 1, zero])
        change = jnp.stack([*(-a for a in changes), zero, zero + 1])
        with_level, with_change = _times(self.small, level), _times(self.small, change)
        cross, squares = _dot(level, with_change), _dot(change, with_change)
        small = jnp.stack([_dot(level, with_level), cross, cross, squares]).reshape(2, 2, -1)

        products, step = self.products, time_step(self.length, zero.dtype)
        if terms > 1:  # the trend's changes g_t are not zero, and g_{t-j} = g_t - j step g_1
            with_trend = self._trend_by_lags()
            for k in range(terms - 1):
                products = products - changes[k][None] * (with_trend[k] + with_change[k][None])
            lag = rows(lags + 1).astype(zero.dtype)
            products = products + lag * (step * changes[1] * with_change[0])[None]
            products = jnp.where((self.length > lags + 1)[None], products, 0)

        z = polynomials(end_rows(self.length, lags), self.length, terms, zero.dtype)
        ends = jnp.concatenate([self.head, self.tail])
        ends = ends - sum(term * a[None] for term, a in zip(z, b, strict=True))
        sums = small, products, ends[: lags + 1], ends[lags + 1 :]
        figures = self.length, self.noise, self.status
        return Moments(0, *sums, *figures, series, self.sizes()[terms:], self.repairs)

    def _trend_by_lags(self) -> list[Array]:
        """Return the sums over t > lags of z_t dx_{t-j}, for all the terms but the highest."""
        head, dtype = self.head[::-1], self.head.dtype
        constant = self.tail - head
        if self.terms < 3:
            return [constant]
        # Summation by parts, in which the sum of x_{t-1-j} follows from that of x_{t-1}.
        ends = jnp.stack([jnp.zeros_like(self.length) + self.lags, self.length - 1])
        first, last = polynomials(ends, self.length, 2, dtype)[1]
        levels = self.small[self.terms, 0][None] - cumulative(constant) + constant[:1]
        step = time_step(self.length, dtype)[None]
        return [constant, last[None] * self.tail - first[None] * head - step * levels]
