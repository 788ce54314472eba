"""Pesaran's test of cross-sectional dependence."""

import dataclasses
from dataclasses import replace
from typing import cast

from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test, builder, varied
from jaxur.inference import evidence
from jaxur.inference.display import as_text
from jaxur.inference.gaps import without_gaps
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import screen
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.panel.im_pesaran_shin import im_pesaran_shin_test
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import OF_SERIES
from jaxur.panel.pooling import (
    UnitFigures,
    pooling_of,
    standardised,
)
from jaxur.panel.preparation import without_outliers
from jaxur.panel.units import each_unit
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.boundary import public


def _detrended(test: Test, y: Array, length: Array, epsilon: Array | float) -> UnitFigures:
    terms = test.null.terms
    series = ols_detrend(screen(y, length, 3 + terms, epsilon), terms)
    zeros = jnp.zeros_like(series.status)
    estimate = Estimate(series.noise, zeros, zeros + length, series.status)
    return UnitFigures(estimate, series.noise[None], standardised(series.values, series, zeros))


@builder()
def _with_residuals(trend: str, tuning: Lags | None, panel: Panels) -> Test:
    """Build a panel test whose units give the residuals that the CD test is to be applied to."""
    test = im_pesaran_shin_test(trend, tuning or Lags("fixed", 0), panel)
    route = OF_SERIES._replace(of_units=_detrended) if tuning is None else OF_SERIES
    return varied(test, statistic=replace(pooling_of(test), route=route))


@public
def pesaran_cd(
    y: PanelLike,
    *,
    trend: str = "c",
    lags: int | str | None = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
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
    tuning = Lags.parse(lags or 0, max_lags, min_lags)
    test = _with_residuals(trend, None if lags is None else tuning, Panels())
    batch = without_outliers(without_gaps(test, as_panel(y, data, unit, time), gaps)[0], -1)
    result = cast(TestResult, each_unit(test, batch).dependence)
    given = {"trend": trend} | ({"lags": None} if lags is None else tuning.key)
    about = result._about._replace(options=as_text(given)).with_gaps(gaps)
    result = dataclasses.replace(result, _about=about)
    result = batch.like_input(result) if batch.on_host else result
    return evidence.remark(result, batch.notes)
