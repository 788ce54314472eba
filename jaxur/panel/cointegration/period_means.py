"""Each period's means of a panel's series, and the regression that has them as further regressors.

A plain mean jumps where a unit enters or leaves, by an amount that depends on that unit's level. So
the means are the period effects m_t of the regression y_it = z_t'a_i + m_t + e_it. No unit's
constant or trend changes these, and in a balanced panel they are the plain means less a trend.
"""

from collections.abc import Iterator

import numpy as np
from jax import Array

from jaxur.cointegration.residual.corrections import Dynamic, Efficient, VectorEstimates
from jaxur.data.batch import Batch
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.masks import positive
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.panel.cointegration.unit_fits import fit_units
from jaxur.panel.preparation import cancel_out
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import conjugate_gradients, jnp, lax, on_given_arrays
from jaxur.runtime.vectorise import PerSeries, vectorised


class _PeriodEffects(PerSeries):
    terms: int

    runs_on_numpy = True

    def one(self, *arrays: Array) -> Array:
        """Return the period effects of one variable ``(N, T)``, which is NaN where unused."""
        seen = ~jnp.isnan(arrays[0])
        y, used = jnp.where(seen, arrays[0], 0), seen.astype(arrays[0].dtype)
        time = used * jnp.arange(y.shape[1], dtype=y.dtype)[None]
        time = used * (time - time.sum(1, keepdims=True) / positive(used.sum(1, keepdims=True)))
        terms = [z / jnp.sqrt(positive((z**2).sum(1, keepdims=True))) for z in (used, time)]
        basis, counts = jnp.concatenate(terms[: self.terms]), positive(used.sum(0))
        size = positive(lax.stop_gradient(jnp.abs(y)).max())
        y = y / size
        for z in terms[: self.terms]:
            y = y - z * (z * y).sum(1, keepdims=True)
        # The ridge settles the constant and the trend that the effects share with the units'.
        tiny = float(jnp.finfo(y.dtype).eps) ** 0.8
        effects = conjugate_gradients(
            lambda m: (1 + tiny) * counts * m - (basis @ m) @ basis, y.sum(0), counts, tiny
        )
        return effects * size


@on_given_arrays
def _observed(values: AnyArray, usable: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the usable units' whole rows as ``(..., m, N, T)``, and whether their spans differ."""
    used = (usable[..., None] & ~jnp.isnan(values).any(-1))[..., None, :, :]
    spans = usable[..., None, :, None] & used.any(-2, keepdims=True)
    return jnp.where(used, jnp.moveaxis(values, -1, -3), jnp.nan), (spans != used).any()


@on_given_arrays
def _plain_means(series: AnyArray) -> AnyArray:
    used = ~jnp.isnan(series)
    counts = jnp.maximum(used.sum(-2, keepdims=True), 1).astype(series.dtype)
    return (jnp.where(used, series, 0) / counts).sum(-2)


@on_given_arrays
def _unless_still(means: AnyArray, still: AnyArray) -> AnyArray:
    return jnp.where(still[..., None], 0, means).swapaxes(-1, -2)[..., None, :, :]


def period_means(batch: Batch, usable: AnyArray, terms: int) -> AnyArray:
    """Return each period's means over the ``usable`` units, as ``(..., 1, T, m)``.

    A mean that does not move is zero.
    """
    series, unbalanced = _observed(batch.values.astype(batch.dtype), usable)
    if terms and (options.is_traced(unbalanced) or unbalanced):
        means = vectorised(_PeriodEffects(terms), (series, 2))
    else:
        means = _plain_means(series)
    return _unless_still(means, cancel_out(series, batch.epsilon))


def mean_columns(system: System, terms: int) -> Columns:
    """Return the period means, which are a unit's ``exog``, less any that do not move."""
    means = system.exog
    if terms:
        means = means._replace(values=means.values - lax.stop_gradient(means.values[:, :1]))
    means = means.over(system.since(0))
    size = lax.stop_gradient(jnp.abs(means.values)).max(1)
    solver = float(jnp.finfo(size.dtype).eps) ** 0.55  # the error of the period effects
    return means._replace(noise=means.noise + solver * size).only(size > 0)


class WithMeans(Efficient):
    """Least squares with the panel's means as further regressors."""

    dynamic: bool = False  # whether it also has the changes of x, with one lead and some lags

    fewest_units = 3  # two have the same slopes, as each is the other's mirror about the means

    @property
    def lags(self) -> int | None:
        """The lags of the changes of x. Half of a usual sample has room for three in all."""
        return max(3 // (self.dim - 1), 1) if self.dynamic else None

    @property
    def shortest(self) -> int:
        more = 0 if self.lags is None else (self.lags + 2) * self.dim
        return 2 * self.dim + self.terms + 1 + more

    def one(self, system: System) -> VectorEstimates:
        means, sample = mean_columns(system, self.terms), system.since(0)
        columns, rows, nobs = self._long_run_regressors(system), sample, system.length
        if (lags := self.lags) is not None:
            changes = system.changes().pick(slice(1, None))
            columns = Columns.join(columns, *(changes.lagged(j) for j in range(-1, lags + 1)))
            rows = system.since(lags + 1) & (system.time < system.length - 1)
            nobs = nobs - lags - 2
        columns = Columns.join(columns, means, system.series.pick(slice(1))).over(rows)
        fit = factor(columns)
        b = fit.coefficients(columns.size - 1)[:, 0]
        variance = fit.upper[-1, -1] ** 2 / positive((nobs - len(b)).astype(b.dtype))
        status = flag(system.status, fit.singular, Status.COLLINEAR)
        estimates = self._found(system, columns, b, fit.inverse[:-1, :-1], variance, nobs, status)
        common = system.in_place(b[-means.size :] @ means.values / system.scale[0], sample)
        figures = estimates.figures
        return estimates._replace(
            figures=figures._replace(
                residuals=figures.residuals - common, fitted=figures.fitted + common
            )
        )

    def means_of(self, batch: Batch, partly: bool) -> AnyArray:
        """Return the period means of the units whose own regression is sound."""
        plain = Dynamic(self.terms, self.dim, self.kernel, Lags("fixed", 0), 0)
        usable = fit_units(plain, batch, partly).status == 0
        return period_means(batch, usable, self.terms)


def common_series(batch: Batch, variables: tuple[str, ...]) -> Iterator[str]:
    """Yield a line of advice for each series that all units share, but for level and scale."""
    values = np.asarray(batch.values, float)
    for name, series in zip(
        variables, np.moveaxis(values[(0,) * (values.ndim - 3)], -1, 0), strict=True
    ):
        changes = np.diff(series[np.isfinite(series).any(1)])
        changes = changes[:, np.isfinite(changes).all(0)]
        if min(changes.shape) > 1 and (sizes := np.abs(changes).max(1, keepdims=True)).all():
            first, second = np.linalg.svd((changes / sizes)[:100], compute_uv=False)[:2]
            if second < 1e-7 * first:
                yield (
                    f"{name!r} moves alike in all units, so it has no slope apart from the "
                    "factors'. Leave it out, as the period means allow for it; or estimate its "
                    "slope with panel_dynamic_ols"
                )
