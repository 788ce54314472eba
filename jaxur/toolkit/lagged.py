"""The regression of a series' changes on a lagged level and on lags that a rule may choose."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.distributions.needs import Needs
from jaxur.inference.single_series import screened
from jaxur.numerics import masks
from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.lagged_regression import bordered, explicit
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import autoregressive_variance
from jaxur.numerics.masks import where_needed
from jaxur.numerics.moments import Moments
from jaxur.numerics.series import Rows, Series
from jaxur.numerics.status import first_fault
from jaxur.numerics.trend import TERMS, deterministics, subtract_rough_trend
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import is_numpy, jnp, lax
from jaxur.runtime.boundary import public
from jaxur.runtime.platform import reorders_sums
from jaxur.runtime.pytree import Node
from jaxur.toolkit.detrending import net_of_trend
from jaxur.toolkit.running import (
    array,
    as_series,
    regressors_for,
    require_length,
    require_same_index,
    run,
)


class LaggedFit(NamedTuple):
    r"""The figures of ``toolkit.lagged_regression``.

    Attributes:
        coefficient: The estimate of $\gamma$.
        se: Its standard error.
        lag_sum: The sum of the $\phi_j$.
        rss: The sum of squared residuals.
        long_run_variance: The autoregressive estimate, which is ``rss / nobs`` over the square of
            1 less ``lag_sum``.
        lags: The number of lags, as given or chosen.
        nobs: The observations in the regression.
        residuals: ``(T,)``, with zeros in the first ``lags + 1`` periods.
    """

    coefficient: AnyArray
    se: AnyArray
    lag_sum: AnyArray
    rss: AnyArray
    long_run_variance: AnyArray
    lags: AnyArray
    nobs: AnyArray
    residuals: AnyArray

    @property
    def t(self) -> AnyArray:
        r"""The t-ratio of $\gamma$."""
        return self.coefficient / self.se


class _Regression(Node):
    terms: int
    tuning: Lags
    count: int  # of the further regressors
    per_lag: int

    @property
    def needs(self) -> Needs:
        fixed, each = self.terms + self.count, self.per_lag + 1

        def order(length: np.ndarray) -> np.ndarray:
            usual = self.tuning.order(length, fixed)
            is_given = self.tuning.value is not None and self.tuning.rule != "schwert"
            return usual if is_given else np.clip((length - 3 - fixed) // each, 0, usual)

        return Needs(lambda lags: each * lags + 3 + fixed, self.tuning, order, one_pass=self.terms)

    def _figures(self, y: Series, lags: Array, fit: Fits, ratio: Array | float = 1) -> list[Array]:
        """Return the figures in the user's units. ``ratio`` is x's scale over y's."""
        dof = fit.nobs - self.per_lag * lags - 1 - self.terms - self.count
        se = jnp.sqrt(fit.rss / dof.astype(fit.rss.dtype) * fit.gamma_variance)
        variances = (v / y.scale / y.scale for v in (fit.rss, autoregressive_variance(fit)))
        each = (fit.gamma * ratio, se * ratio, fit.lag_sum, *variances)
        counts = (jnp.broadcast_to(n, fit.status.shape) for n in (lags, fit.nobs))
        return [*(jnp.where(fit.status == 0, a, jnp.nan) for a in each), *counts]

    def _plain(self, block: Array | Rows, size: int) -> list[Array]:
        length: AnyArray = np.full(1, size, np.int32)
        epsilon = float(jnp.finfo(jnp.result_type(*jax.tree.leaves(block))).eps)
        series, order, bound = screened(self.needs, block, length, epsilon)
        return self._figures(series, *self.tuning.fit(Moments.of(series, self.terms, bound), order))

    def _dickey_fuller(self, y: Array) -> LaggedFit:
        if reorders_sums() and not is_numpy() and self.needs.takes_one_pass(len(y)):
            flat = y.T.ravel()  # as the data came, so that only a repair has to transpose them
            quick = self._plain(Rows(flat.reshape(y.T.shape)), len(y))

            def repaired() -> list[Array]:
                return self._plain(lax.optimization_barrier(flat).reshape(y.T.shape).T, len(y))

            figures = where_needed(jnp.isnan(quick[0]), repaired, quick)
        else:
            figures = self._plain(y, len(y))
        series = as_series(y, needs_noise=True)
        regression = Autoregression.of(series, self.terms, self.needs.bound(len(y)))
        return self._with(figures, regression.residuals(figures[5]) / series.scale[None])

    def _with(self, figures: list[Array], residuals: Array) -> LaggedFit:
        return LaggedFit(*figures, jnp.where(jnp.isnan(figures[0])[None], jnp.nan, residuals))  # type: ignore[call-arg]

    def __call__(self, y: Array, level: Array, z: Array, others: Array) -> LaggedFit:
        """Run the fastest route that serves. ``level`` is ``(T, 0, 1)`` if it is y itself."""
        if not (level.size or z.size or others.size):
            return self._dickey_fuller(y)
        shape = len(y), max(a.shape[-1] for a in (y, level, z, others))
        series, bound = as_series(jnp.broadcast_to(y, shape), True), self.needs.bound(len(y))
        z, terms = net_of_trend(z, self.terms) if z.size else z, self.terms
        x = as_series(jnp.broadcast_to(level[:, 0], shape)) if level.size else series
        if level.size or others.size:
            dy, earlier = series.differences(), subtract_rough_trend(x, terms).values
            columns = [*deterministics(series, terms), *z.swapaxes(0, 1), masks.lagged(earlier, 1)]
            each = [as_series(column) for column in others.swapaxes(0, 1)]
            status = first_fault(series.status, x.status)
            for other in each:
                status = first_fault(status, other.status)
            with_lags = [*(other.values for other in each), dy]
            regression = explicit(series._replace(status=status), dy, columns, with_lags, bound)
        else:
            regression = bordered(Moments.of(series, terms, bound), z)._replace(optional=0)
        lags, fit = regression.fit(self.tuning, jnp.full(1, bound, jnp.int32))
        figures = self._figures(series, lags, fit, x.scale / series.scale)
        return self._with(figures, regression.residuals(lags) / series.scale[None])


@public
def lagged_regression(
    y: AnyArray,
    trend: str = "c",
    *,
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    level: AnyArray = None,
    regressors: Any = None,
    lagged: AnyArray = None,
) -> LaggedFit:
    r"""Fit the regression of ``adf``, or one like it, for $t > k + 1$.

    $$\Delta y_t = z_t'b + \gamma x_{t-1} + w_t'\delta
    + \sum_{j=1}^k (\phi_j \Delta y_{t-j} + \psi_j' v_{t-j}) + e_t$$

    Args:
        y: One series ``(T,)``.
        trend, lags, max_lags: As in ``adf``. The terms of the trend are $z_t$.
        level: $x_t$, as ``(T,)``. By default it is $y_t$, and for ``kss`` it is the cube of that.
        regressors: $w_t$, as an array ``(T,)`` or ``(T, k)``, or as a function from the times $t/T$
            to one. They may be data too.
        lagged: $v_t$, as ``(T,)`` or ``(T, k)``, which has as many lags as $\Delta y_t$. The first
            row of this and of ``regressors`` is never read, and may be NaN.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"].dropna())
    >>> print(f"{ju.toolkit.lagged_regression(gnp, 'ct', lags=1).t:.2f}")
    -2.99
    """
    require_same_index(y, level=level, regressors=regressors, lagged=lagged)
    terms, y = TERMS[options.choice("trend", trend, TERMS)], array("y", y)
    none = np.zeros((len(y), 0))
    x = none if level is None else array("level", level, len(y))[:, None]
    z = regressors_for(regressors, len(y), trend, first=1)
    v = none if lagged is None else array("lagged", lagged, len(y), columns=True, first=1)
    job = _Regression(terms, Lags.parse(lags, max_lags, min_lags), z.shape[1], 1 + v.shape[1])
    require_length("y", len(y), job.needs.shortest)
    fit: LaggedFit = run(job, y, x, z, v)
    return fit
