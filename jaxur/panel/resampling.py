"""Panels with a test's null imposed."""

import math
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.inference.resampling import series_model
from jaxur.inference.resampling.draws import Each, fitted, flat, job_of
from jaxur.inference.resampling.schemes import Scheme
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.runtime import options
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node

# Shared signs keep the units' chance correlations too, which makes a test of a wide panel far too
# timid. So under "arma-wild" they are shared only where Pesaran's CD test rejects at this level.
_CORRELATED = 0.01


class _PanelDraws(Node):
    procedure: PanelProcedure
    scheme: Scheme
    period: int

    def __call__(self, keys: Array, panel: tuple[series_model.Model, Any, Any]) -> Array:
        model, context, apart = panel
        paths = model.draws(keys, self.scheme, self.period, apart)
        return self.procedure.of_panels(paths, model.length, context)


@job_of.register
def _of_panels(p: PanelProcedure, scheme: Scheme, batch: Batch, found: Any) -> tuple[Each, int]:
    model, period = fitted(p.unit, scheme, batch, found.units.status, panel=True)
    if not (scheme.wild or options.is_traced(model)):
        spans = np.where(model.length > 0, model.start * model.fixed.shape[-1] + model.length, 0)
        if ((spans > 0) & (spans != spans.max(-1, keepdims=True))).any():
            raise ValueError(
                f"method={scheme.method!r} moves whole periods, and so needs a balanced panel; "
                "use 'sieve-wild' or 'wild'"
            )
    apart = None
    if scheme.arma and found.dependence is not None:
        apart = namespace(found.stat).asarray(~(found.dependence.pvalue < _CORRELATED))
    panels = model, p.context(model.length, batch.values.shape[-1]), apart
    job = Each(_PanelDraws(p.scorer, scheme, period), flat(panels, found.status.shape))
    return job, math.prod(model.fixed.shape[-2:])
