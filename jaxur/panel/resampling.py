"""Panels with a test's null imposed."""

import math
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.inference.resampling import series_model
from jaxur.inference.resampling.draws import Each, fitted, flat, job_of
from jaxur.inference.resampling.schemes import Scheme
from jaxur.panel.dependence import squared_correlations
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.panel.preparation import prepared
from jaxur.runtime import options
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node

# Shared signs keep the units' chance correlations too, which makes a test of a wide panel far too
# timid. So under "arma-wild" they are shared only where the units are plainly correlated: on
# average, by Pesaran's CD test at this level, or with either sign, by so many standard deviations.
_CORRELATED, _EITHER_SIGN = 0.01, 3.0


class _PanelDraws(Node):
    procedure: PanelProcedure
    scheme: Scheme
    period: int

    def __call__(self, keys: Array, panel: tuple[series_model.Model, Any, Any, Any]) -> Array:
        model, context, apart, kept = panel
        paths = model.draws(keys, self.scheme, self.period, apart)
        paths = self.procedure.rebuilt(paths, kept, model.start)
        return self.procedure.of_panels(paths, model.length, context)


def _apart(model: series_model.Model, found: Any) -> Any:
    """Whether each panel's units get signs of their own."""
    apart = ~(found.dependence.pvalue < _CORRELATED)
    residuals = namespace(model.length).where(model.length[..., None] > 0, model.residuals, 0)
    return namespace(found.stat).asarray(
        apart & ~(squared_correlations(residuals, model.start) > _EITHER_SIGN)
    )


@job_of.register
def _of_panels(
    p: PanelProcedure, scheme: Scheme, batch: Batch, found: Any, *more: Any
) -> tuple[Each, int]:
    batch = prepared(p, batch)
    series, kept = p.parts(batch.values, found.units.status)
    redrawn = batch._replace(values=series)
    model, period = fitted(p.unit, scheme, redrawn, found.units.status, panel=True)
    if not (scheme.wild or options.is_traced(model)):
        spans = np.where(model.length > 0, model.start * model.fixed.shape[-1] + model.length, 0)
        if ((spans > 0) & (spans != spans.max(-1, keepdims=True))).any():
            raise ValueError(
                f"method={scheme.method!r} moves whole periods, and so needs a balanced panel; "
                "use 'sieve-wild' or 'wild'"
            )
    apart = None
    if scheme.arma and found.dependence is not None:
        apart = _apart(model, found)
    elif scheme.arma and kept is not None:  # which then holds all that the units share
        apart = found.status >= 0
    panels = model, p.context(model.length, series.shape[-1]), apart, kept
    job = Each(_PanelDraws(p._replace(units=0), scheme, period), flat(panels, found.status.shape))
    return job, math.prod(model.fixed.shape[-2:]) * p.width(0)
