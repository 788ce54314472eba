"""Each unit's ARDL regression, as the triangular factor that the panel's estimators start from.

The columns are the changes, the trend, x_t, y_{t-1} and dy_t, all net of any period means.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.distributed_lags.regression import about_zero, long_run, regression_of
from jaxur.cointegration.distributed_lags.specification import Specification
from jaxur.cointegration.system_jobs import SystemJob
from jaxur.numerics.least_squares.factor import Columns
from jaxur.numerics.masks import positive, step_function
from jaxur.numerics.system import System
from jaxur.panel.cointegration.period_means import mean_columns
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp, lax
from jaxur.trends.ols import inference_on

_SPARE = 4  # the further degrees of freedom that the default lags of the means must leave


class UnitModels(NamedTuple):
    """One unit's regression in the user's units, or those of a panel with a first axis more."""

    upper: Array  # (K, K), with zeros for a regressor that the unit lacks
    inverse: Array
    columns: Array  # (K, T), in the data's periods, with NaN off the sample
    dof: Array

    @property
    def used(self) -> Array:
        return jnp.diagonal(self.upper, 0, -2, -1) != 0

    @property
    def nobs(self) -> Array:
        return (~jnp.isnan(self.columns[..., 0, :])).sum(-1).astype(self.upper.dtype)

    @property
    def coefficients(self) -> Array:
        return (self.inverse[..., :-1, :-1] @ self.upper[..., :-1, -1:])[..., 0]

    @property
    def root(self) -> Array:
        """Each unit's matrix whose product with its transpose is its coefficients' covariance."""
        deviation = self.upper[..., -1, -1] / jnp.sqrt(self.dof)
        return self.inverse[..., :-1, :-1] * deviation[..., None, None]

    def in_common_units(self) -> tuple["UnitModels", Array]:
        """Divide each column of a panel by its size, so that no square overflows. Return both."""
        size = positive(lax.stop_gradient(jnp.abs(self.upper)).max((0, 1)))
        across, down = size[None, None], size[None, :, None]
        scaled = self.upper / across, self.inverse * down, self.columns / down
        return UnitModels(*scaled, self.dof), size


class UnitFit(NamedTuple):
    models: UnitModels
    long_run: tuple[Array, ...]  # the unit's own slopes, as ``inference_on`` gives them
    changes: Array  # dy, as its column is before any means are taken out
    order: Array
    mean_lags: Array
    nobs: Array
    status: Array


def _cube_root(length: np.ndarray) -> np.ndarray:
    return np.cbrt(length + 0.5).astype(int)


class EachUnit(SystemJob):
    """The job that fits a unit's regression. Any ``exog`` are the period means."""

    model: Specification  # whose ``exog`` leave room for the means in a search
    mean_lags: int | None = 0  # None for the default rule

    runs_on_numpy = True

    @property
    def remedy(self) -> str:
        fewer = "a lower order" + ", fewer mean_lags" * bool(self.mean_lags)
        return f"use more observations, {fewer} or fewer regressors"

    @property
    def anchored(self) -> bool:
        return self.model.powers > 0

    def _needs(self, most: Numeric, lags: int) -> Numeric:
        """Return the length that these orders need, if the means' lags cost no rows."""
        count = self.model.dim * (lags + 1) * bool(self.model.exog)
        return self.model._replace(exog=count).min_length(most)

    @property
    def shortest(self) -> int:
        most, lags = int(self.model.most(np.array(0))), self.mean_lags or 0
        return int(self._needs(most, lags) + max(lags - most, 0))

    def _mean_lags(self, system: System) -> tuple[Array, int]:
        """Return the unit's lags of the means, and their bound."""
        if self.mean_lags is not None:
            return jnp.int32(self.mean_lags), self.mean_lags
        size, length = len(system.time), system.length[None]
        most, usual = (step_function(f, length, size)[0] for f in (self.model.most, _cube_root))
        room = (system.length - self._needs(most, 0) - _SPARE) // (self.model.dim + 1)
        return jnp.clip(room, 0, usual), int(_cube_root(np.array(size)))

    def one(self, system: System) -> UnitFit:
        (lags, bound), model = self._mean_lags(system), self.model
        means = mean_columns(system, model.powers) if model.exog else system.exog
        means = Columns.join(*(means.lagged(j).only(j <= lags) for j in range(bound + 1)))
        regression, first = regression_of(system, model, means, lags), means.size
        changes = model.changes(int(model.most(np.array(len(system.time)))))
        of_changes = system.scale[np.array([i for i, _ in changes], int)]
        levels = jnp.roll(system.scale, -1), system.scale[:1]
        scale = jnp.concatenate([of_changes, system.trend_scale(model.powers), *levels])

        eye, ok = jnp.eye(len(scale), dtype=scale.dtype), regression.status == 0
        shift = jnp.concatenate([about_zero(system, model, eye[:-1]), eye[-1:]])
        back, used = 2 * eye - shift, (regression.columns.noise[first:] > 0) & ok
        values, net = regression.columns.values, regression.fit.after(first)
        columns = values[first:] - regression.fit.coefficients(first).T @ values[:first]
        columns = jnp.concatenate([back.T @ columns / scale[:, None], values[-1:] / scale[-1]])
        columns, both = system.in_place(columns, regression.sample & ok), used[:, None] & used[None]
        models = UnitModels(
            jnp.where(both, net.upper, 0) @ back / scale[None],
            shift @ jnp.where(both, net.inverse, 0) * scale[:, None],
            columns[:-1],
            regression.dof,
        )
        slopes = long_run(regression.coefficients, regression.root, model.dim - 1)
        table = inference_on(*slopes, system.scale[1:] / system.scale[0], regression.dof, ok)
        order, lags = (jnp.where(ok, count, -1) for count in (regression.order, lags))
        nobs = jnp.where(ok, regression.nobs, 0)
        return UnitFit(models, table, columns[-1], order, lags, nobs, regression.status)
