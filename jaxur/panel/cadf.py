"""The Dickey-Fuller regression of a unit, augmented by the panel's mean m_t.

dy_t = z_t'b + gamma y_{t-1} + a m_{t-1} + d dm_t + the lags of dy and of dm + e_t
"""

from typing import Any

import numpy as np
from jax import Array

from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import LAG_RULES, Lags, best_order
from jaxur.numerics.least_squares.gram import cross
from jaxur.numerics.least_squares.nested import nested_from_gram
from jaxur.numerics.masks import lagged, positive, rows, take
from jaxur.numerics.series import screen
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.trend import anchor, deterministics
from jaxur.panel.panel_procedure import FEWEST_DOF
from jaxur.runtime.arrays import jnp, lax


class CADF(Procedure):
    name = "cadf"
    title = "Cross-sectionally augmented Dickey-Fuller test"

    tuning: Lags

    def order(self, length: Any) -> np.ndarray:
        """By default 4 (T/100)^(1/4), since each lag costs two regressors."""
        length, given = np.asarray(length), self.tuning.value
        if given is not None and self.tuning.rule != "schwert":
            return np.full(length.shape, given)
        order = np.clip((length - self.min_length(0) - 2) // 3, 0, 4 * (length / 100) ** 0.25)
        return np.minimum(order.astype(int), length if given is None else given)

    def min_length(self, order: int) -> int:
        return 3 * order + 4 + self.terms + FEWEST_DOF

    def _fits(self, gram: Array, nobs: Array, lags: Array, status: Array) -> Fits:
        count, level = len(gram) - 1, self.terms + 2
        sizes = lax.stop_gradient(gram[np.arange(count + 1), np.arange(count + 1)])
        floors = jnp.finfo(gram.dtype).eps ** 0.6 * sizes
        contrasts = jnp.eye(count + 1, dtype=gram.dtype)[[level, level], :, None]
        nested = nested_from_gram(gram, contrasts, floors[:-1])
        lost = ((nested.pivot <= floors[:-1]) & (rows(count) <= level + 2 * lags[None])).any(0)
        lost |= take(nested.rss, level + 2 * lags) <= floors[-1]
        _, rss, gamma, variance = (part[level::2] for part in nested)
        status = flag(status, lost, Status.COLLINEAR)
        return Fits(positive(rss), gamma[:, 0], positive(variance), rss, rss, nobs, status)

    def augmented(self, y: Array, mean: Array, length: Array, epsilon: Array | float) -> Estimate:
        """Each column of ``y`` with the same column of ``mean``."""
        own, order, bound = self.screened(y, length, epsilon)
        own, common = anchor(own, self.terms), anchor(screen(mean, length, 0, epsilon), self.terms)
        dy, dm, time = own.differences(), common.differences(), rows(len(y))
        columns = [*deterministics(own, self.terms), lagged(common.values, 1), dm]
        columns.append(lagged(own.values, 1))
        columns += [lagged(x, j) for j in range(1, bound + 1) for x in (dm, dy)]
        x = jnp.stack(jnp.broadcast_arrays(*columns, dy), -1)

        def gram(used: Array) -> Array:
            part = jnp.where(used[..., None], x[: len(used)], 0)
            return cross(part.swapaxes(0, 1)).transpose(1, 2, 0)

        lags = order = jnp.broadcast_to(order, own.status.shape)
        shared = gram(own.inside & (time > order[None]))
        status = first_fault(own.status, common.status)
        fit = self._fits(shared, jnp.maximum(length - 1 - order, 1), order, status)
        if self.tuning.rule in LAG_RULES:
            lags, early = best_order(self.tuning.rule, fit, order, per_lag=2), time[: bound + 1]
            shared = shared + gram((early > lags[None]) & (early <= order[None]))
            fit = self._fits(shared, jnp.maximum(length - 1 - lags, 1), lags, fit.status)
        fit = fit.at(lags)
        dof = jnp.maximum(fit.nobs - 2 * lags - 3 - self.terms, 1).astype(y.dtype)
        stat = fit.gamma / jnp.sqrt(fit.rss / dof * fit.gamma_variance)
        return Estimate(stat, lags, fit.nobs, fit.status).blanked()

    def of_panels(self, paths: Array, lengths: Array) -> Array:
        """The t-ratios ``(N, B)`` of a block of panels ``(T, N, B)``."""
        size, units, block = paths.shape
        used = (lengths > 0)[None, :, None]
        mean = jnp.broadcast_to(jnp.where(used, paths, 0).mean(1, keepdims=True), paths.shape)
        y, mean = (a.reshape(size, -1) for a in (paths, mean))
        found = self.augmented(y, mean, lengths.max()[None], float(jnp.finfo(paths.dtype).eps))
        return found.stat.reshape(units, block)
