"""The regression behind each test that has one, written out row by row."""

import jax.numpy as jnp

from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.numerics.design_matrix import (
    Design,
    dickey_fuller_design,
    lag_columns,
    lagged,
    trend_columns,
)
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import rows
from jaxur.numerics.series import Series
from jaxur.numerics.trend import gls_detrend
from jaxur.runtime.generic import singledispatch
from jaxur.unitroot.hegy import HEGY
from jaxur.unitroot.lagged import LaggedProcedure
from jaxur.unitroot.phillips_perron import PhillipsPerron
from jaxur.unitroot.schmidt_phillips import SchmidtPhillips
from jaxur.unitroot.zivot_andrews import ZivotAndrews


@singledispatch
def design_of(test: Procedure, series: Series, found: Estimate, bound: int) -> Design:
    """The regression behind ``found``, for series in their own units."""
    raise ValueError(f"test must have a test regression, and {test.name} has none")


@design_of.register(LaggedProcedure)
@design_of.register(PhillipsPerron)
def _dickey_fuller(test: Procedure, series: Series, found: Estimate, bound: int) -> Design:
    if isinstance(test, LaggedProcedure) and isinstance(test.tuning, Lags):
        return dickey_fuller_design(*test.regressions(series)[0], found.lags, bound)
    return dickey_fuller_design(series, test.terms, found.lags, 0)  # that behind a kernel


@design_of.register
def _schmidt_phillips(test: SchmidtPhillips, series: Series, found: Estimate, bound: int) -> Design:
    detrended = gls_detrend(series, test.terms, 0.0)
    return dickey_fuller_design(detrended, test.terms - 1, found.lags, 0)


@design_of.register
def _zivot_andrews(test: ZivotAndrews, series: Series, found: Estimate, bound: int) -> Design:
    assert found.break_index is not None
    design = dickey_fuller_design(series, 2, found.lags, bound)
    since = jnp.maximum(rows(len(design.y)) - found.break_index[None], 0).astype(design.y.dtype)
    terms = {"c": ("level break", jnp.minimum(since, 1)), "t": ("slope break", since)}
    return design._replace(columns=design.columns | dict(terms[kind] for kind in test.trend))


@design_of.register
def _hegy(test: HEGY, series: Series, found: Estimate, bound: int) -> Design:
    y, period = series.values, test.period
    change, columns = y - lagged(y, period), trend_columns(y, test.terms)
    for season in range(1, period * test.seasonal_dummies):
        columns[f"season {season + 1}"] = (rows(len(y)) % period == season).astype(y.dtype)
    year = jnp.stack([lagged(y, j + 1).T for j in range(period)], -1)
    levels = year @ jnp.asarray(test.filters(), y.dtype)[None]
    names = ["0", *(f"{w} {f}" for f in test.labels[1:-2] for w in ("cos", "sin"))]
    columns |= {f"level {name}": levels[..., i].T for i, name in enumerate(names[:period])}
    return Design(change, columns | lag_columns(change, found.lags, bound), period + found.lags)
