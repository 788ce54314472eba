"""The Dickey-Fuller regression at every lag order, from one pass over the data.

    dy_t = z_t'b + gamma y_{t-1} + phi_1 dy_{t-1} + ... + phi_k dy_{t-k} + e_t

Only the cross products of dy_t with its lags need the whole sample. The rest of the Gram matrix
follows by shifting each sum one period: add a term at the start and drop one at the end.
"""

import functools
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.nested import (
    Nested,
    nested_from_gram,
    nested_from_rows,
    solve_gram,
)
from jaxur.numerics.masks import positive, rows, take, where_needed
from jaxur.numerics.moments import column_sums, filtered, lagged_products
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import polynomials, subtract_rough_trend, time_step
from jaxur.runtime.arrays import jnp, lax


class Fits(NamedTuple):
    """Regressions on one sample. Row k of the first four fields is the fit with k lags."""

    rss: Array
    gamma: Array
    gamma_variance: Array  # over the error variance
    lag_sum: Array  # phi_1 + ... + phi_k
    level_ss: Array  # the sum of squares of y_{t-1}, net of z_t
    nobs: Array
    status: Array

    def at(self, lags: Array) -> "Fits":
        """Select each series' fit at its own number of lags."""
        rss, gamma, variance, lag_sum = (take(field, lags) for field in self[:4])
        return self._replace(rss=rss, gamma=gamma, gamma_variance=variance, lag_sum=lag_sum)


def _products(
    terms: int, y: Array, first: Array | int, since: Array | int, ends: Array
) -> list[Array]:
    """Return the lower triangle of the outer product of (z_t, y_{t-1}, dy_t), row by row.

    ``y`` holds the rows from ``first`` on. Those that count have since < t <= ends[1], and ends[0]
    is the length.
    """
    time = first + 1 + rows(len(y) - 1)
    used = (time > since) & (time <= ends[1:])
    columns = [*polynomials(time, ends[0], terms, y.dtype), y[:-1], y[1:] - y[:-1]]
    return [jnp.where(used, a * b, 0) for i, a in enumerate(columns) for b in columns[: i + 1]]


class Autoregression:
    """The sums over a block of series from which its regressions follow, up to ``bound`` lags."""

    def __init__(self, series: Series, terms: int, bound: int) -> None:
        self.series, self.terms, self.bound = subtract_rough_trend(series, terms), terms, bound
        self.dy = self.series.differences()
        small = self._small_gram(self.series.values, series.length - 1)
        self.totals = lagged_products(self.dy, bound), small

    def _base(self, time: Array, level: Array) -> list[Array]:
        """Return z_t and y_{t-1}, the regressors that every order has."""
        return [*polynomials(time, self.series.length, self.terms, level.dtype), level]

    def _small_gram(self, y: Array, last: Array) -> Array:
        """Return the Gram matrix of (z_t, y_{t-1}, dy_t) over t = 1, ..., last."""
        ends = jnp.stack(jnp.broadcast_arrays(self.series.length, last))
        sums = column_sums(functools.partial(_products, self.terms), y, ends)
        i, j = np.indices((self.terms + 2,) * 2)
        high, low = np.maximum(i, j), np.minimum(i, j)
        return jnp.stack([jnp.broadcast_to(x, y.shape[1:]) for x in sums])[
            high * (high + 1) // 2 + low
        ]

    def gram(self, start: Array) -> Array:
        """Return the Gram matrix of (z, y_{t-1}, lags 1 to bound, dy_t) over t > start."""
        if self.bound == 0:
            return self.totals[1]
        early = self.dy[: self.bound + 1]
        early = jnp.where(rows(len(early)) <= start[None], early, 0)
        products = self.totals[0] - lagged_products(early, self.bound)
        small = self.totals[1] - self._small_gram(self.series.values[: self.bound + 1], start)
        y, length = self.series.values, self.series.length
        lag = rows(self.bound)
        head, tail = take(self.dy, start[None] - lag), take(self.dy, length[None] - 1 - lag)
        first, beyond = (
            jnp.concatenate(jnp.broadcast_arrays(*self._base(t[None], take(y, t[None] - 1))))
            for t in (start + 1, length)
        )
        step = time_step(length, y.dtype)[None]

        def shift(
            state: tuple[Array, Array], ends: tuple[Array, Array, Array, Array]
        ) -> tuple[tuple[Array, Array], Array]:
            """Step from the cross products of lag i to those of lag i + 1."""
            (with_base, with_lags), (added, dropped, product, next_product) = state, ends
            added, dropped = added[None], dropped[None]
            z_growth = jnp.pad(step * with_base, ((1, 0), (0, 0)))[: self.terms]
            growth = jnp.concatenate([z_growth, product[None]])
            with_base = with_base + growth + added * first - dropped * beyond
            with_lags = with_lags + added * head - dropped * tail
            row = jnp.concatenate([with_base, with_lags, next_product[None]])
            return (with_base, jnp.concatenate([next_product[None], with_lags[:-1]])), row

        ends = (head, tail, products[:-1], products[1:])
        _, lag_rows = lax.scan(shift, (small[-1, :-1], products[:-1]), ends)
        base = self.terms + 1
        outer = jnp.concatenate([lag_rows[:, :base], lag_rows[:, -1:]], 1).swapaxes(0, 1)
        outer = jnp.concatenate([small[:, :base], outer, small[:, base:]], 1)
        return jnp.concatenate([outer[:base], lag_rows, outer[base:]])

    def coefficients(self, lags: Array, level: bool = True) -> Array:
        """Return the coefficients of each series' regression with its own number of ``lags``.

        They are those of z, y_{t-1} and lags 1 to bound.
        """
        gram, column = self.gram(lags), rows(self.terms + 1 + self.bound)
        used = (column <= self.terms + lags[None]) & (level | (column != self.terms))
        sizes = lax.stop_gradient(gram[column[:, 0], column[:, 0]])
        return solve_gram(gram, jnp.where(used, jnp.finfo(gram.dtype).eps ** 0.75 * sizes, jnp.inf))

    def residuals(self, lags: Array) -> Array:
        """Return the residuals of each series' fit with its ``lags``, zero outside its sample."""
        b, time = self.coefficients(lags), rows(len(self.dy))
        base = self._base(time, jnp.roll(self.series.values, 1, 0))
        errors = filtered(self.dy, b[len(base) :])
        errors = errors - sum(x * b[i][None] for i, x in enumerate(base))
        return jnp.where(self.series.inside & (time > lags[None]), errors, 0)

    def _orthogonalised(self, start: Array, contrasts: Array, floors: Array) -> Nested:
        y, length = self.series.values, self.series.length
        size = min(y.shape[0], max(64, 4 * self.bound))

        dy = self.series.differences()  # afresh, so that only a repair pays for storing them

        def design(chunk: Array) -> Array:
            time = chunk * size + rows(size)
            lags = jnp.roll(rows(self.bound + 1)[:, 0], -1)
            base = jnp.broadcast_arrays(*self._base(time, take(y, time - 1)))
            changes = dy[jnp.clip(time - lags[None], 0, y.shape[0] - 1)]
            used = (time > start[None]) & (time < length[None])
            return jnp.where(used[:, None], jnp.concatenate([jnp.stack(base, 1), changes], 1), 0)

        return nested_from_rows(design, -(-y.shape[0] // size), contrasts, floors)

    def fits(self, start: Array, contrast: Array | None = None, level: bool = True) -> Fits:
        """Fit the regressions with 0 to ``start`` lags on the sample that ``start`` lags leave.

        Rows past ``start`` are not regressions on that sample, and are to be ignored. A
        ``contrast`` of the coefficients, ``(M, B)``, takes the place of gamma. Without ``level``
        the regressions leave y_{t-1} out.
        """
        terms, dtype = self.terms, self.dy.dtype
        count = terms + 1 + self.bound
        contrasts = np.zeros((2, count + 1))
        contrasts[0, terms], contrasts[1, terms + 1 : count] = 1, 1
        weights = jnp.asarray(contrasts[..., None], dtype)
        if contrast is not None:
            weights = jnp.stack(
                jnp.broadcast_arrays(jnp.pad(contrast, ((0, 1), (0, 0))), weights[1])
            )

        # Rounding error in the Gram matrix is relative to these whole-sample sums of squares.
        diagonal = np.minimum(np.arange(count), terms + 1)
        sizes = lax.stop_gradient(self.totals[1][diagonal, diagonal])
        sizes = sizes if level else jnp.where(rows(count) == terms, jnp.inf, sizes)
        epsilon = float(jnp.finfo(dtype).eps)
        trusted = epsilon**0.375  # which leaves ten digits in float64 and four in float32
        nested = nested_from_gram(self.gram(start), weights, trusted * sizes)

        column = rows(count)
        used = (column <= terms + start[None]) & (level | (column != terms))
        shaky = (used & (nested.pivot <= trusted * sizes)).any(0)
        shaky |= take(nested.rss, terms + start) <= trusted * self.totals[1][-1, -1]
        nested = where_needed(
            shaky & (self.series.status == 0),
            lambda: self._orthogonalised(start, weights, epsilon**2 * sizes),
            nested,
        )

        nobs = jnp.maximum(self.series.length - 1 - start, 1)
        rounding = nobs.astype(dtype) * self.series.noise**2
        dead = (used & (column >= terms) & (nested.pivot <= rounding[None])).any(0)
        exact = (take(nested.rss, terms + start) <= rounding) | (nested.pivot[terms] <= rounding)
        status = flag(flag(self.series.status, exact, Status.DEGENERATE), dead, Status.COLLINEAR)
        return Fits(
            rss=positive(nested.rss[terms:]),
            gamma=nested.contrasts[terms:, 0],
            gamma_variance=positive(nested.variance[terms:]),
            lag_sum=nested.contrasts[terms:, 1],
            level_ss=nested.pivot[terms],
            nobs=nobs,
            status=status,
        )
