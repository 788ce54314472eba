"""The Ljung-Box test of serial correlation."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaincc

from jaxur.data.batch import as_batch
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.reports import report_failed_series
from jaxur.numerics.masks import positive
from jaxur.numerics.series import Span
from jaxur.numerics.status import Status, flag
from jaxur.numerics.sums import lagged_products
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric, SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.vectorise import PerSeries, vectorised


class LjungBox(NamedTuple):
    """Each series' statistic over ``lags`` autocorrelations, and its chi-squared p-value.

    Attributes:
        stat, pvalue, lags, status: Arrays with the batch's shape.
    """

    stat: AnyArray
    pvalue: AnyArray
    lags: AnyArray
    status: AnyArray


class _Portmanteau(PerSeries):
    df: int
    most: int

    def one(self, *arrays: Array) -> LjungBox:
        y, fitted = arrays
        lags = self.df + jnp.maximum(fitted, 0).astype(jnp.int32)
        span = Span.of(y[:, None], lags + 1)
        y, n = jnp.where(span.inside, y, 0), positive(span.length.astype(y.dtype))
        y = y / positive(lax.stop_gradient(jnp.abs(y).max(initial=0)))
        products = lagged_products(
            jnp.where(span.inside, y - y.sum() / n, 0)[:, None], self.df + self.most
        )[:, 0]
        lag = jnp.arange(1, len(products), dtype=jnp.int32)
        terms = (products[1:] / positive(products[0])) ** 2 / positive(n - lag.astype(y.dtype))
        stat = n * (n + 2) * jnp.where(lag <= lags, terms, 0).sum()
        flat = products[0] <= n * float(jnp.finfo(y.dtype).eps) ** 1.7
        status = flag(span.status, flat, Status.DEGENERATE)
        pvalue = gammaincc(jnp.asarray(self.df / 2, y.dtype), positive(stat) / 2)
        stat, pvalue = (jnp.where(status == 0, a, jnp.nan) for a in (stat, pvalue))
        return LjungBox(stat, pvalue, lags, status)


def portmanteau(residuals: AnyArray, fitted: Numeric, df: int, most: int) -> LjungBox:
    """Compute the Ljung-Box test of residuals over ``df + fitted`` autocorrelations.

    ``fitted`` is at most ``most``.
    """
    result: LjungBox = vectorised(_Portmanteau(df, most), (residuals, 1), (fitted, 0))
    return result


@public
def ljung_box(y: SeriesLike, *, lags: int = 10, fitted: int = 0, axis: int = -1) -> LjungBox:
    r"""Test each series for serial correlation (Ljung and Box 1978), with the asymptotic p-value.

    With $r_j$ the autocorrelation at lag $j$, the statistic is

    $$Q = T (T + 2) \sum_{j=1}^{\text{lags}} \frac{r_j^2}{T - j}$$

    Args:
        y: As in ``adf``.
        lags: The number of autocorrelations.
        fitted: For residuals, the ARMA coefficients behind them. Each takes a degree of freedom.

    >>> import jaxur as ju
    >>> bool(ju.ljung_box(ju.LocalLevel(ar=0.5).sample(0, 200)).pvalue < 0.01)
    True
    """
    fitted = options.integer("fitted", fitted)
    lags, batch = options.integer("lags", lags, fitted + 1), as_batch(y, axis)
    options.require("lags", lags, lags < batch.values.shape[-1], "less than the series' length")
    result = portmanteau(batch.values, fitted, lags - fitted, fitted)
    if not options.is_traced(result):
        report_failed_series(batch, np.asarray(result.status))
        warn_of_outliers(batch, result.status)
    return result
