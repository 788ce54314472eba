"""The Dickey-Fuller regression of a unit, augmented by the panel's mean m_t.

dy_t = z_t'b + gamma y_{t-1} + a m_{t-1} + d dm_t + the lags of dy and of dm + e_t
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import Test
from jaxur.inference.single_series import screened
from jaxur.numerics.lagged_regression import explicit, t_ratio
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series, align, screen
from jaxur.numerics.status import first_fault
from jaxur.numerics.trend import deterministics, subtract_rough_trend
from jaxur.panel.unit_tests import FEWEST_DOF
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays


def cadf_statistic(
    y: Series, order: Array, bound: int, mean: Series, *, terms: int, tuning: Lags
) -> Estimate:
    """Return the t-ratio of gamma, for each series with the same column of ``mean``."""
    y, mean = subtract_rough_trend(y, terms), subtract_rough_trend(mean, terms)
    dy, dm = y.differences(), mean.differences()
    regressors = [*deterministics(y, terms), lagged(mean.values, 1), dm, lagged(y.values, 1)]
    y = y._replace(status=first_fault(y.status, mean.status))
    return Estimate(*t_ratio(explicit(y, dy, regressors, [dm, dy], bound), tuning, order))


def cadf_needs(tuning: Lags, terms: int) -> Needs:
    """Return the least length and the lag order of a CADF regression.

    By default the bound on the lags is 4 (T/100)^(1/4), since each lag costs two regressors.
    """

    def min_length(lags: int) -> int:
        return 3 * lags + 4 + terms + FEWEST_DOF

    def order(length: np.ndarray) -> np.ndarray:
        if tuning.value is not None and tuning.rule != "schwert":
            return np.full(length.shape, tuning.value)
        lags = np.clip((length - min_length(0) - 2) // 3, 0, 4 * (length / 100) ** 0.25)
        return np.minimum(lags.astype(int), length if tuning.value is None else tuning.value)

    return Needs(min_length, tuning, order)


def augmented(test: Test, y: Array, mean: Array, length: Array, epsilon: Array | float) -> Estimate:
    """Apply a CADF test to the first ``length`` rows of each column. A flagged one gets NaN."""
    series, order, bound = screened(test.needs, y, length, epsilon)
    estimate: Estimate = test.statistic(series, order, bound, screen(mean, length, 0, epsilon))
    return estimate.mask_failed()


class Unbalanced(NamedTuple):
    """A block of panels ``(T, N, B)`` in their own periods, with NaN where a unit has none."""

    paths: Array


def in_their_periods(paths: Array, start: Array, seen: AnyArray) -> Array:
    """Move draws ``(T, N, B)`` that all start in row 0 to where their units are ``seen``."""
    size = max(len(paths), seen.shape[1])
    index = jnp.clip(rows(size) - start[None], 0, len(paths) - 1)[..., None]
    moved = jnp.take_along_axis(paths, jnp.broadcast_to(index, (size, *paths.shape[1:])), 0)
    seen = jnp.pad(seen.T, ((0, size - seen.shape[1]), (0, 0)))
    return jnp.where(seen[..., None], moved, np.nan)


@on_given_arrays
def common_path(y: AnyArray, terms: int) -> AnyArray:
    """Return the mean ``(T, 1, ...)`` of units ``(T, N, ...)`` that may lack their ends.

    A plain mean would jump where a unit enters or leaves. So this one adds up each period's mean
    change, net of the units' own drifts if they have a trend. In a balanced panel it differs from
    the plain mean only by so many trend ``terms``.
    """

    def mean(values: AnyArray, used: AnyArray, axis: int) -> AnyArray:
        count = jnp.maximum(used.sum(axis, keepdims=True), 1).astype(values.dtype)
        return (jnp.where(used, values, 0) / count).sum(axis, keepdims=True)

    seen = ~jnp.isnan(y)
    y, moves = jnp.where(seen, y, 0), seen[1:] & seen[:-1]
    changes = jnp.diff(y, axis=0)
    steps = mean(changes - mean(changes, moves, 0) if terms > 1 else changes, moves, 1)
    path = cumulative(jnp.concatenate([jnp.zeros_like(steps[:1]), steps]))
    if terms:
        return path
    begun = jnp.cumsum(seen.any(1, keepdims=True), 0, dtype=np.int32)
    return path + mean(y, seen & (begun == 1), 1).sum(0, keepdims=True)


def beside_the_mean(test: Test, y: Array, mean: Array, epsilon: Array | float) -> Estimate:
    """Apply a CADF test to columns with NaN padding, each with that stretch of its ``mean``."""
    aligned, length = align(y)
    return augmented(test, aligned, align(jnp.where(jnp.isnan(y), y, mean))[0], length, epsilon)


def panel_t_ratios(test: Test, paths: Array | Unbalanced, lengths: Array) -> Array:
    """Return the t-ratios ``(N, B)`` of a block of panels ``(T, N, B)``."""
    values = paths.paths if isinstance(paths, Unbalanced) else paths
    (size, units, block), epsilon = values.shape, float(jnp.finfo(values.dtype).eps)
    used = (lengths > 0)[None, :, None]
    if isinstance(paths, Unbalanced):
        mean = common_path(values := jnp.where(used, values, np.nan), test.null.terms)
    else:
        mean = jnp.where(used, values, 0).mean(1, keepdims=True)
    y, mean = (jnp.broadcast_to(a, values.shape).reshape(size, -1) for a in (values, mean))
    if isinstance(paths, Unbalanced):
        return beside_the_mean(test, y, mean, epsilon).stat.reshape(units, block)
    return augmented(test, y, mean, lengths.max()[None], epsilon).stat.reshape(units, block)
