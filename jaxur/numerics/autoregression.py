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
    nested_from_parts,
    nested_from_rows,
    solve_gram,
)
from jaxur.numerics.masks import lagged, positive, rows, take, where_needed
from jaxur.numerics.moments import Moments, trusted_share
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.sums import filtered
from jaxur.numerics.trend import polynomials, time_step
from jaxur.runtime.aliases import PyTree
from jaxur.runtime.arrays import is_numpy, jnp, lax
from jaxur.runtime.platform import MOST_UNROLLED, by_platform

_NARROW = 128  # the most series in a block for which NumPy gains by fewer and larger steps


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


class _Ends(NamedTuple):
    """The terms that a sum gains at its start and loses at its end, when it is lagged once more."""

    head: Array  # the changes from the sample's start backwards
    tail: Array  # and from its end backwards
    first: Array  # z_t and y_{t-1} in its first row
    beyond: Array  # and in the row after its last
    step: Array  # by which each of z_t grows, as a multiple of the one before it


def _lag_by_lag(with_base: Array, products: Array, ends: _Ends, weights: Array) -> Array:
    """Return each lag's products with (z, y_{t-1}, the lags, dy_t), and then its ``weights``."""
    head, tail, first, beyond, step = ends

    def shift(state: tuple[Array, Array], each: tuple[Array, ...]) -> tuple[PyTree, Array]:
        (with_base, with_lags), (added, dropped, product, next_product, weight) = state, each
        added, dropped = added[None], dropped[None]
        z_growth = jnp.pad(step * with_base, ((1, 0), (0, 0)))[: len(first) - 1]
        growth = jnp.concatenate([z_growth, product[None]])
        with_base = with_base + growth + added * first - dropped * beyond
        with_lags = with_lags + added * head - dropped * tail
        row = jnp.concatenate([with_base, with_lags, next_product[None], weight])
        return (with_base, jnp.concatenate([next_product[None], with_lags[:-1]])), row

    inputs = head, tail, products[:-1], products[1:], weights
    return lax.scan(shift, (with_base, products[:-1]), inputs)[1]


def _all_lags_at_once(with_base: Array, products: Array, ends: _Ends, weights: Array) -> Array:
    """Do the work of ``_lag_by_lag`` with no loop, whose steps a GPU or NumPy would pay for."""
    head, tail, first, beyond, step = ends
    gap, columns = np.arange(len(head)) - np.arange(len(head))[:, None], []
    growth, reached = jnp.zeros_like(head), (gap >= 0)[..., None]
    for k in range(len(first)):
        growth = products[:-1] if k == len(first) - 1 else growth
        gains = growth + head * first[k : k + 1] - tail * beyond[k : k + 1]
        columns.append(with_base[k : k + 1] + jnp.where(reached, gains[:, None], 0).sum(0))
        growth = step * jnp.concatenate([with_base[k : k + 1], columns[k][:-1]])
    added, dropped = (jnp.where(reached, x[np.maximum(gap, 0)], 0) for x in (head, tail))
    shifts = added[:, :, None] * added[:, None] - dropped[:, :, None] * dropped[:, None]
    with_lags = products[abs(gap)] + shifts.sum(0)
    return jnp.concatenate([jnp.stack(columns, 1), with_lags, products[1:, None], weights], 1)


class Autoregression:
    """The regressions of a block of series, with up to as many lags as their sums allow."""

    def __init__(self, moments: Moments) -> None:
        self.moments, self.terms, self.bound = moments, moments.terms, moments.lags

    @classmethod
    def of(cls, series: Series, terms: int, bound: int) -> "Autoregression":
        return cls(Moments.of(series, terms, bound))

    def _base(self, time: Array, level: Array) -> list[Array]:
        """Return z_t and y_{t-1}, the regressors that every order has."""
        return [*polynomials(time, self.moments.length, self.terms, level.dtype), level]

    def _rows(self, start: Array, weights: Array) -> tuple[list[Array], Array]:
        """Return the regressors' rows of the Gram matrix over t > start, and dy's sum of squares.

        Those of z and y_{t-1} come first, then those of the lags. Each ends in its ``weights``.
        """
        sums, length, small = self.moments, self.moments.length, self.moments.small_after(start)
        base, weights = (
            self.terms + 1,
            jnp.broadcast_to(weights, (*weights.shape[:2], small.shape[-1])),
        )
        if self.bound == 0:
            return [jnp.concatenate([small[:base], weights], 1)], small[-1, -1]
        products, lag = sums.products_after(start), rows(self.bound)
        head = take(sums.head - lagged(sums.head, 1), jnp.maximum(start[None] - lag, 1))
        head, tail = jnp.where(start[None] > lag, head, 0), sums.tail[:-1] - sums.tail[1:]
        first, beyond = (
            jnp.concatenate(jnp.broadcast_arrays(*self._base(t[None], level)))
            for t, level in ((start + 1, take(sums.head, start[None])), (length, sums.tail[:1]))
        )
        step = time_step(length, head.dtype)[None]

        ends = _Ends(head, tail, first, beyond, step)
        loops = self.bound > MOST_UNROLLED or (is_numpy() and head.shape[-1] > _NARROW)
        at_once = _lag_by_lag if loops else _all_lags_at_once
        lag_rows = by_platform(_lag_by_lag, at_once, small[-1, :-1], products, ends, weights[base:])
        with_lags = lag_rows[:, :base].swapaxes(0, 1)
        base_rows = [small[:base, :base], with_lags, small[:base, base:], weights[:base]]
        return [jnp.concatenate(base_rows, 1), lag_rows], small[-1, -1]

    def gram(self, start: Array) -> Array:
        """Return the Gram matrix of (z, y_{t-1}, lags 1 to bound, dy_t) over t > start."""
        none = jnp.zeros((self.terms + 1 + self.bound, 0, 1), self.moments.small.dtype)
        parts, total = self._rows(start, none)
        upper = jnp.concatenate(parts)
        return jnp.concatenate([upper, jnp.concatenate([upper[:, -1], total[None]])[None]])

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
        series = self.moments.series()
        b, time = self.coefficients(lags), rows(len(series.values))
        base = self._base(time, lagged(series.values, 1))
        errors = filtered(series.differences(), b[len(base) :])
        errors = errors - sum(x * b[i][None] for i, x in enumerate(base))
        return jnp.where(series.inside & (time > lags[None]), errors, 0)

    def _orthogonalised(self, start: Array, contrasts: Array, floors: Array) -> Nested:
        series = self.moments.series()
        y, dy, length = series.values, series.differences(), series.length
        size = min(y.shape[0], max(64, 4 * self.bound))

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
        sums, terms, dtype = self.moments, self.terms, self.moments.small.dtype
        count = terms + 1 + self.bound
        contrasts = np.zeros((2, count + 1))
        contrasts[0, terms], contrasts[1, terms + 1 : count] = 1, 1
        weights = jnp.asarray(contrasts[..., None], dtype)
        if contrast is not None:
            weights = jnp.stack(
                jnp.broadcast_arrays(jnp.pad(contrast, ((0, 1), (0, 0))), weights[1])
            )

        # Rounding error in the Gram matrix is relative to these whole-sample sums of squares.
        column, whole = rows(count), sums.sizes()
        sizes = whole[np.minimum(np.arange(count), terms + 1)]
        sizes = sizes if level else jnp.where(column == terms, jnp.inf, sizes)
        epsilon, trusted = float(jnp.finfo(dtype).eps), trusted_share(dtype)
        gram_rows = self._rows(start, weights[:, :count].swapaxes(0, 1))
        nested = nested_from_parts(*gram_rows, trusted * sizes)

        used = (column <= terms + start[None]) & (level | (column != terms))
        shaky = (used & (nested.pivot <= trusted * sizes)).any(0)
        shaky |= take(nested.rss, terms + start) <= trusted * whole[-1]
        status = sums.status if sums.repairs else flag(sums.status, shaky, Status.COLLINEAR)
        if sums.repairs:
            repair = functools.partial(self._orthogonalised, start, weights, epsilon**2 * sizes)
            nested = where_needed(shaky & (status == 0), repair, nested)

        nobs = jnp.maximum(sums.length - 1 - start, 1)
        rounding = nobs.astype(dtype) * sums.noise**2
        dead = (used & (column >= terms) & (nested.pivot <= rounding[None])).any(0)
        exact = (take(nested.rss, terms + start) <= rounding) | (nested.pivot[terms] <= rounding)
        return Fits(
            rss=positive(nested.rss[terms:]),
            gamma=nested.contrasts[terms:, 0],
            gamma_variance=positive(nested.variance[terms:]),
            lag_sum=nested.contrasts[terms:, 1],
            level_ss=nested.pivot[terms],
            nobs=nobs,
            status=flag(flag(status, exact, Status.DEGENERATE), dead, Status.COLLINEAR),
        )
