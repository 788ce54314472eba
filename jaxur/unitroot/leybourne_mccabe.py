"""The stationarity test of Leybourne and McCabe."""

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import formulas
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.arma_likelihood import fit_arma
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS, subtract_rough_trend
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.kpss import kpss_statistic


def _filtered(series: Series, terms: int, p: int) -> Series:
    """Fit an ARIMA(p, 1, 1), and apply its AR part to the series."""
    series = subtract_rough_trend(series, terms)
    y, status = series.values, series.status
    filtered = jnp.roll(y, -p, 0)
    if 0 < p < len(y):
        change = series.differences()[1:]
        data = jnp.stack([*[jnp.ones_like(change)] * (terms - 1), change], 1)
        fit = fit_arma(data, series.length - 1, p, 1, status == 0)
        status = flag(status, ~fit.converged, Status.NOT_CONVERGED)
        filtered -= sum(a[None] * jnp.roll(y, j + 1 - p, 0) for j, a in enumerate(fit.ar))
    return series._replace(length=series.length - p, status=status).with_values(filtered)


@builder()
def leybourne_mccabe_test(trend: str, lags: int) -> Test:
    """Build the Leybourne-McCabe test.

    Its lags shape the model and cannot be traced, so they are not the ``order`` of its needs.
    """
    terms, no_window = TERMS[trend], Bandwidth("bartlett", "fixed")

    def of_filtered(series: Series, order: Array, bound: int) -> Estimate:
        eta = kpss_statistic(
            _filtered(series, terms, lags), order, 0, terms=terms, window=no_window
        )
        return eta._replace(lags=jnp.full_like(order, lags), bandwidth=None)

    return Test(
        Key("leybourne_mccabe", trend=trend, lags=lags),
        About("Leybourne-McCabe test", stationary_around(terms), UNIT_ROOT),
        of_filtered,
        SERIES,
        Null.stationary(terms),
        Needs(
            min_length=lambda order: 2 * lags + terms + 3 + 4 * (lags > 0),
            width=lambda order: 4,  # in a smaller block, fewer series wait for the slowest search
            on_numpy=False,  # its search takes derivatives
        ),
        Tabulated(limit_formula=lambda: formulas.cramer_von_mises(1, terms == 2)),
        Extras(untuned=lambda: leybourne_mccabe_test(trend, 0)),
    )


def _parse(trend: str, lags: int) -> Test:
    options.choice("trend", trend, ("c", "ct"))
    options.require("lags", lags, options.integer("lags", lags) <= 12, "at most 12")
    return leybourne_mccabe_test(trend, int(lags))


@applies(_parse)
def leybourne_mccabe(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int = 1,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    """Test the null of a stationary autoregression, as Leybourne and McCabe (1994) do.

    An ARIMA(lags, 1, 1) is fitted by exact likelihood, and its AR part filters the series. The
    statistic is that of ``kpss`` on the result, with bandwidth 0. A series whose fit does not
    converge gets ``Status.NOT_CONVERGED``.

    Args:
        trend: ``"c"`` or ``"ct"``.
        lags: The order of the autoregression.

    The other arguments are those of ``adf``. The statistic is statsmodels' with ``method="mle"``,
    except where that stops at a lower peak of the likelihood.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> bool(ju.leybourne_mccabe(gnp).reject(0.05))
    True
    """
    test = _parse(trend, lags)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
