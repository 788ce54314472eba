"""The regressions of dynamic, fully modified and canonical OLS, on one system."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.residual.static import Static, in_user_units, static_regression
from jaxur.cointegration.system_jobs import SystemJob
from jaxur.distributions import normal
from jaxur.numerics.lags import LAG_RULES, Lags, in_search, penalty_of, schwert
from jaxur.numerics.least_squares.factor import Columns, factor, inverse
from jaxur.numerics.least_squares.redundant import without_redundant
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.long_run_matrix import LongRun, long_run_matrix
from jaxur.numerics.masks import positive, step_function
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.arrays import jnp, lax, vmap
from jaxur.trends.ols import Figures


class Influence(NamedTuple):
    """A regression's slopes as weighted sums of its errors, in the data's periods or else zero."""

    weights: Array  # (k, T), in the slopes' units
    errors: Array  # (T,), with a mean square of 1


class VectorEstimates(NamedTuple):
    figures: Figures
    lags: Array
    leads: Array
    bandwidth: Array
    deviation: Array  # the root of the errors' long-run variance, in the user's units
    correlation: Array  # of the estimated slopes
    identified: Array  # row j weighs the slopes whose sum the j-th estimate stands for
    influence: Influence | None = None

    @property
    def status(self) -> AnyArray:
        return self.figures.status


class Efficient(SystemJob):
    terms: int
    dim: int
    kernel: Bandwidth
    with_influence: bool = dataclasses.field(default=False, kw_only=True)
    exog: int = dataclasses.field(default=0, kw_only=True)  # of the relation, after the series
    remedy = "use fewer regressors or trend terms"
    fewest_units: ClassVar[int] = 2  # of a panel
    runs_on_numpy = True

    @property
    def anchored(self) -> bool:
        return self.terms > 0

    def options(self) -> dict[str, Any]:
        return {"trend": list(TERMS)[self.terms]}

    def _bandwidth(self, system: System) -> tuple[Array, int]:
        size = len(system.time)
        order = step_function(lambda n: self.kernel.order(n, 0), system.length[None], size)
        return order[0], min(int(self.kernel.order(np.array(size), 0)), size - 1)

    def _long_run_regressors(self, system: System) -> Columns:
        x, exog = system.series.pick(slice(1, None)), system.exog.pick(slice(self.exog))
        return Columns.join(system.trends(self.terms), x, exog)

    def _in_user_units(self, system: System, b: Array) -> Array:
        first = self.terms + self.dim - 1
        of_exog = b[first : first + self.exog] * system.exog_scale[: self.exog] / system.scale[0]
        return jnp.append(in_user_units(system, self.terms, b), of_exog)

    def _influence(self, system: System, columns: Columns, b: Array, root: Array) -> Influence:
        x, count = columns.values[:-1], system.series.size - 1
        errors = columns.values[-1] - b @ x
        size = jnp.sqrt(positive((errors**2).sum() / positive((errors != 0).sum().astype(b.dtype))))
        weights = (root[self.terms :][:count] @ root.T) @ x
        weights = weights * (size * (system.scale[1:] / system.scale[0]))[:, None]
        return Influence(*(jnp.roll(a, system.first, -1) for a in (weights, errors / size)))

    def _found(
        self,
        system: System,
        columns: Columns,
        b: Array,
        root: Array,
        variance: Array,
        nobs: Array,
        status: Array,
    ) -> VectorEstimates:
        """Assemble the estimates in the user's units from the coefficients ``b``.

        ``b`` is in the prepared units, and its covariance is ``variance`` root root'. The
        ``columns`` are those of the regression, with y last.
        """
        influence = self._influence(system, columns, b, root) if self.with_influence else None
        regressors, ok = self._long_run_regressors(system), status == 0
        coefficients, deviation = self._in_user_units(system, b), jnp.sqrt(positive(variance))
        unshifted = system._replace(origin=jnp.pad(system.origin[1:], (1, 0)))  # so it is linear
        root = vmap(lambda b: self._in_user_units(unshifted, b), 1, 1)(root) * deviation
        sizes = positive(lax.stop_gradient(jnp.abs(root)).max(1))  # whose squares may overflow
        se = sizes * jnp.sqrt(positive(((root / sizes[:, None]) ** 2).sum(1)))
        fitted = b[: regressors.size] @ regressors.values
        series = (system.series.values[0] - fitted, fitted + system.origin[0])
        placed = (system.in_place(s / system.scale[0], system.since(0)) for s in series)
        figures = (
            coefficients,
            se,
            coefficients / se,
            2 * normal.cdf(-jnp.abs(coefficients / se)),
            root @ root.T,
            *placed,
        )
        shown = (
            *(jnp.where(ok, figure, jnp.nan) for figure in figures),
            jnp.where(ok, nobs, 0),
            status,
        )
        slopes = (root / se[:, None])[self.terms :]
        return VectorEstimates(
            Figures(*shown),
            lags=0 * nobs,
            leads=0 * nobs,
            bandwidth=0 * nobs,
            deviation=deviation / system.scale[0],
            correlation=slopes @ slopes.T,
            identified=jnp.eye(len(slopes), dtype=se.dtype),
            influence=influence,
        )


class Dynamic(Efficient):
    tuning: Lags
    leads: int | None
    remedy = "use fewer lags, leads, regressors or trend terms"

    def _most(self, length: Numeric) -> np.ndarray:
        if self.tuning.value is not None and self.tuning.rule != "schwert":
            return np.full(np.shape(length), self.tuning.value)
        fixed = self.terms + self.exog
        room = (length - 1 - 2 * fixed - 4 * (self.dim - 1)) // (4 * self.dim - 2)
        most = length if self.tuning.value is None else self.tuning.value
        return np.maximum(np.minimum(room, np.minimum(schwert(length), most)), self.tuning.least)

    @property
    def shortest(self) -> int:
        lags = int(self._most(np.array(0)))
        extra = lags + (lags if self.leads is None else self.leads)
        return extra * self.dim + 2 * self.dim + self.terms + self.exog + 1

    def _columns(
        self, system: System, lags: Array, leads: Array, bounds: tuple[int, int]
    ) -> Columns:
        changes = system.changes().pick(slice(1, None))
        behind = [changes.lagged(j).only(j <= lags) for j in range(bounds[0] + 1)]
        ahead = [changes.lagged(-j).only(j <= leads) for j in range(1, bounds[1] + 1)]
        columns = Columns.join(
            self._long_run_regressors(system), *behind, *ahead, system.series.pick(slice(1))
        )
        return columns.over(system.since(lags + 1) & (system.time < system.length - leads))

    def _search(
        self, system: System, most: tuple[Array, Array], bounds: tuple[int, int]
    ) -> tuple[Array, Array]:
        columns, count = self._columns(system, *most, bounds), self.dim - 1
        columns = without_redundant(columns, self.terms + count, self.exog)
        compressed = Columns(factor(columns).upper.T, columns.noise)
        n = jnp.maximum(system.length - 1 - most[0] - most[1], 3).astype(columns.noise.dtype)
        first = self.terms + self.exog + 2 * count
        place = jnp.arange(columns.size, dtype=jnp.int32)
        ahead, leads = first + count * bounds[0], jnp.arange(bounds[1] + 1, dtype=jnp.int32)
        penalty = penalty_of(self.tuning.rule, n) * (system.series.noise[1:] > 0).sum(dtype=n.dtype)

        def criterion(lags: Array) -> Array:
            kept = ((place < first + count * lags) | (place >= ahead)) & (columns.noise > 0)
            squares = factor(compressed.only(kept)).upper[ahead:, -1] ** 2
            rss = jnp.cumsum(squares[::-1])[::-1][::count]
            least = self.tuning.least
            allowed = in_search(lags, least, most[0]) & (
                in_search(leads, least, most[1]) if self.leads is None else (leads == most[1])
            )
            return jnp.where(
                allowed,
                jnp.log(rss) + penalty * (lags + leads).astype(n.dtype) / n,
                jnp.inf,
            )

        grid = lax.map(criterion, jnp.arange(bounds[0] + 1, dtype=jnp.int32))
        return jnp.divmod(jnp.argmin(grid).astype(jnp.int32), len(leads))

    def one(self, system: System) -> VectorEstimates:
        size = len(system.time)
        lags, bound = (
            step_function(self._most, system.length[None], size)[0],
            int(self._most(np.array(size))),
        )
        leads, bounds = (
            (lags, (bound, bound))
            if self.leads is None
            else (jnp.int32(self.leads), (bound, self.leads))
        )
        if self.tuning.rule in LAG_RULES:
            lags, leads = self._search(lax.stop_gradient(system), (lags, leads), bounds)
        columns, nobs = self._columns(system, lags, leads, bounds), system.length - 1 - lags - leads
        fit = factor(columns)
        b = fit.coefficients(columns.size - 1)[:, 0]
        errors = jnp.roll(jnp.append(-b, 1) @ columns.values, -1 - lags)[:, None]
        order, widest = self._bandwidth(system)
        variance, bandwidth = self.kernel.variance(errors, nobs[None], order[None], widest)
        status = flag(system.status, fit.singular, Status.COLLINEAR)
        estimates = self._found(
            system, columns, b, fit.inverse[:-1, :-1], variance[0], nobs, status
        )
        return estimates._replace(lags=lags, leads=leads, bandwidth=bandwidth[0])

    def options(self) -> dict[str, Any]:
        leads = {} if self.leads is None else {"leads": self.leads}
        return super().options() | self.tuning.key | leads | self.kernel.key


class _Shocks(NamedTuple):
    """The errors of the static regression and the changes of x, with their long-run covariances."""

    static: Static
    values: Columns
    long_run: LongRun
    weights: Array  # of the errors net of the changes, in the long run


class FullyModified(Efficient):
    @property
    def shortest(self) -> int:
        return 2 * self.dim + self.terms + self.exog + 3

    def _shocks(self, system: System) -> _Shocks:
        trends, x = (
            system.trends(self.terms).over(system.since(0)),
            system.series.pick(slice(1, None)),
        )
        static = static_regression(system, Columns.join(trends, system.exog.pick(slice(self.exog))))
        detrended = x._replace(
            values=x.values - factor(trends, x).coefficients(self.terms).T @ trends.values
        )
        changes = x._replace(values=detrended.values - detrended.lagged(1).values)
        errors = Columns(static.residuals[None], static.noise[None])
        shocks = Columns.join(errors, changes).over(system.since(1))
        long_run = long_run_matrix(shocks, system.length - 1, self.kernel, *self._bandwidth(system))
        whole = long_run.whole
        weights = jnp.append(1, -inverse(whole[1:, 1:]) @ whole[1:, 0])
        return _Shocks(static, shocks, long_run, weights)

    def _corrections(self, shocks: _Shocks) -> tuple[Array, Array]:
        """Return what comes off y and each x in multiples of the shocks, and the bias of x'y."""
        of_y = jnp.pad(-shocks.weights[None, 1:], ((0, self.dim - 1), (1, 0)))
        return of_y, shocks.weights @ shocks.long_run.one_sided[:, 1:]

    def one(self, system: System) -> VectorEstimates:
        shocks, nobs = self._shocks(system), system.length - 1
        long_run, (taken, bias) = shocks.long_run, self._corrections(shocks)
        series = system.series._replace(values=system.series.values - taken @ shocks.values.values)
        regressors = self._long_run_regressors(system._replace(series=series))
        fit = factor(
            columns := Columns.join(regressors, series.pick(slice(1))).over(system.since(1))
        )
        root = fit.inverse[:-1, :-1]
        b = root @ (fit.upper[:-1, -1] - root.T @ jnp.pad(bias, (self.terms, self.exog)))
        variance = positive(shocks.weights @ long_run.whole[:, 0])
        variance = variance / jnp.maximum(nobs, 1).astype(b.dtype)
        status = flag(shocks.static.status, fit.singular | long_run.singular, Status.COLLINEAR)
        estimates = self._found(system, columns, b, root, variance, nobs, status)
        return estimates._replace(bandwidth=long_run.bandwidth)

    def options(self) -> dict[str, Any]:
        return super().options() | self.kernel.key


class CanonicalRegression(FullyModified):
    """Park's (1992) regression, which corrects the data themselves so that no bias is left."""

    def _corrections(self, shocks: _Shocks) -> tuple[Array, Array]:
        of_y, bias = super()._corrections(shocks)
        root = factor(shocks.values).inverse
        of_x = (root @ root.T @ shocks.long_run.one_sided[:, 1:]).T
        slopes = shocks.static.coefficients[self.terms + self.exog :]
        return of_y + jnp.concatenate([slopes[None] @ of_x, of_x]), 0 * bias
