"""A regression with one regressor to be tested, and lags that a criterion may choose."""

from collections.abc import Sequence

import numpy as np
from jax import Array

from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import SEARCHES, Lags, best_order
from jaxur.numerics.least_squares.gram import cross
from jaxur.numerics.least_squares.nested import nested_from_gram
from jaxur.numerics.masks import lagged, positive, rows, take
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.runtime.arrays import jnp, lax


def _fits(gram: Array, tested: int, per_lag: int, nobs: Array, lags: Array, status: Array) -> Fits:
    """Fit every order at once, from the products of the regressors and then the target."""
    count = len(gram) - 1
    sizes = lax.stop_gradient(gram[np.arange(count + 1), np.arange(count + 1)])
    floors = jnp.finfo(gram.dtype).eps ** 0.6 * sizes
    contrasts = jnp.eye(count + 1, dtype=gram.dtype)[[tested, tested], :, None]
    nested, last = nested_from_gram(gram, contrasts, floors[:-1]), tested + per_lag * lags
    lost = ((nested.pivot <= floors[:-1]) & (rows(count) <= last[None])).any(0)
    lost |= take(nested.rss, last) <= floors[-1]
    _, rss, gamma, variance = (part[tested::per_lag] for part in nested)
    status = flag(status, lost, Status.COLLINEAR)
    level_ss = nested.pivot[tested]
    return Fits(positive(rss), gamma[:, 0], positive(variance), rss, level_ss, nobs, status)


def t_ratio(
    series: Series,
    target: Array,
    regressors: Sequence[Array],
    with_lags: Sequence[Array],
    tuning: Lags,
    order: Array,
    bound: int,
) -> tuple[Array, Array, Array, Array]:
    """Return the t-ratio of the last of the ``regressors``, with the lags, nobs and status.

    The regression also has ``order`` lags of each of ``with_lags``, or as many as an information
    criterion picks on their common sample. It runs from the second row of ``series``, which gives
    the lengths and the statuses. All arrays are ``(T, B)``.
    """
    columns = [*regressors, *(lagged(x, j) for j in range(1, bound + 1) for x in with_lags)]
    x, time = jnp.stack(jnp.broadcast_arrays(*columns, target), -1), rows(len(target))
    shape = len(regressors) - 1, len(with_lags)

    def gram(used: Array) -> Array:
        part = jnp.where(used[..., None], x[: len(used)], 0)
        return cross(part.swapaxes(0, 1)).transpose(1, 2, 0)

    lags = order = jnp.broadcast_to(order, series.status.shape)
    shared = gram(series.inside & (time > order[None]))
    fits = _fits(shared, *shape, jnp.maximum(series.length - 1 - order, 1), order, series.status)
    if tuning.rule in SEARCHES:
        lags, early = best_order(tuning, fits, order, per_lag=len(with_lags)), time[: bound + 1]
        shared = shared + gram((early > lags[None]) & (early <= order[None]))
        fits = _fits(shared, *shape, jnp.maximum(series.length - 1 - lags, 1), lags, fits.status)
    fit = fits.at(lags)
    dof = jnp.maximum(fit.nobs - len(with_lags) * lags - len(regressors), 1).astype(target.dtype)
    return fit.gamma / jnp.sqrt(fit.rss / dof * fit.gamma_variance), lags, fit.nobs, fit.status
