"""Pesaran's test of cross-sectional dependence."""

import dataclasses
from typing import Any

from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions.procedure import Estimate
from jaxur.inference.display import as_text
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import screen
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.panel.pooled import Pooled, UnitFigures, standardised
from jaxur.panel.preparation import without_outliers
from jaxur.panel.units import each_unit
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.runtime.boundary import public


class _Detrended(Pooled):
    def of_units(self, y: Array, length: Array, epsilon: Array | float) -> UnitFigures:
        series = ols_detrend(screen(y, length, 3 + self.terms, epsilon), self.terms)
        none = jnp.zeros_like(series.status)
        found = Estimate(series.noise, none, none + length, series.status)
        return UnitFigures(found, series.noise[None], standardised(series.values, series, none))


@public
def pesaran_cd(
    y: Any, *, trend: str = "c", lags: int | str | None = "aic", max_lags: int | None = None
) -> TestResult:
    r"""Test that the units' errors are uncorrelated, as Pesaran (2021) does.

    In a balanced panel the statistic is $\sqrt{2T / (N (N - 1))}$ times the sum of the correlations
    of all pairs, and its p-value is normal. In an unbalanced one each unit is standardised over
    its own sample, and each pair counts by the periods that it shares. Correlations of opposite
    signs cancel, so the test says nothing about data whose period means were taken off.

    Args:
        lags: Those of each unit's ADF regression, whose residuals are tested. ``None`` tests the
            series themselves less their trend, which suits residuals of your own but not levels.

    The other arguments are those of ``im_pesaran_shin``.

    >>> import numpy as np, jaxur as ju
    >>> bool(ju.pesaran_cd(np.asarray(ju.Panel(10, loading=1).sample(0, 100))).reject())
    True
    """
    options.choice("trend", trend, TERMS)
    kind = _Detrended if lags is None else Pooled
    tuning, batch = Lags.parse(lags or 0, max_lags), without_outliers(as_panel(y), -1)
    result = each_unit(kind(trend, tuning), batch).dependence
    given = {"trend": trend} | ({"lags": None} if lags is None else tuning.describe())
    result = dataclasses.replace(result, _about=result._about._replace(options=as_text(given)))
    return batch.like_input(result) if batch.on_host else result
