"""The bootstrap of a panel test, which draws panels with the test's null imposed."""

import math
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.distributions.test import Test
from jaxur.inference.resampling import series_model
from jaxur.inference.resampling.draws import Each, fit_null_models, flatten_batch
from jaxur.inference.resampling.schemes import Scheme
from jaxur.panel.dependence import squared_correlations
from jaxur.panel.pooling import pooling_of, with_panel_fields
from jaxur.panel.preparation import prepared
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node

# Shared signs keep the units' chance correlations too, which makes a test of a wide panel far too
# timid. So the ARMA methods share them only where the units are plainly correlated: on
# average, by Pesaran's CD test at this level, or with either sign, by so many standard deviations.
_CORRELATED, _EITHER_SIGN = 0.01, 3.0


class _PanelDraws(Node):
    test: Test
    scheme: Scheme
    period: int

    def __call__(
        self, keys: Array, panel: tuple[series_model.Model, PyTree, AnyArray, AnyArray]
    ) -> Array:
        model, context, apart, kept = panel
        paths = model.draws(keys, self.scheme, self.period, apart)
        pooling = pooling_of(self.test)
        paths = pooling.route.rebuilt(self.test, paths, kept, model.start)
        return pooling(self.test, paths, model.length, context)


def are_apart(model: series_model.Model, cd_pvalue: AnyArray) -> AnyArray:
    """Return whether each panel's units get independent random signs, and not shared ones."""
    residuals = namespace(model.length).where(model.length[..., None] > 0, model.residuals, 0)
    apart = ~(cd_pvalue < _CORRELATED) & ~(
        squared_correlations(residuals, model.start) > _EITHER_SIGN
    )
    return namespace(apart).asarray(apart)


def bootstrap_job(test: Test, scheme: Scheme, batch: Batch, result: Any) -> tuple[Each, int]:
    """Return the job that draws a panel test's statistics, and the number of values in a draw."""
    pooling, batch = pooling_of(test), prepared(test, batch)
    series, kept = pooling.route.parts(test, batch.values, result.units.status)
    redrawn = batch._replace(values=series)
    model, period = fit_null_models(pooling.unit, scheme, redrawn, result.units.status, panel=True)
    if not (scheme.wild or options.is_traced(model)):
        spans = np.where(model.length > 0, model.start * model.fixed.shape[-1] + model.length, 0)
        if ((spans > 0) & (spans != spans.max(-1, keepdims=True))).any():
            raise ValueError(
                f"method={scheme.method!r} moves whole periods, and so needs a balanced panel; "
                "use 'sieve-wild' or 'wild'"
            )
    apart = None
    if scheme.arma and result.dependence is not None:
        apart = are_apart(model, result.dependence.pvalue)
    elif scheme.arma and kept is not None and not pooling.route.share_signs:
        apart = result.status >= 0  # since what is kept holds all that the units share
    panels = model, pooling.context(test, model.length, series.shape[-1]), apart, kept
    job = Each(
        _PanelDraws(with_panel_fields(test, units=0), scheme, period),
        flatten_batch(panels, result.status.shape),
    )
    return job, math.prod(model.fixed.shape[-2:]) * test.needs.width(0)
