"""From a test's result with no p-values to one with those of a bootstrap."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.data.batch import Batch
from jaxur.distributions import null
from jaxur.distributions.procedure import Procedure
from jaxur.inference.resampling import series_model
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.result import TestResult
from jaxur.numerics.status import report_failures
from jaxur.runtime import devices, options
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.generic import singledispatch
from jaxur.runtime.memory import require_memory
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.short_calls import paths_in_a_call
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation import engine

_KEYS = 8  # the draws in a block that holds a group of series


class Each(Node):
    """The statistics ``(S, ..., B)`` of S models, which share their keys."""

    draws: Callable[[Array, Any], Array]
    models: Any
    group: int = 1  # how many series each model holds

    def __call__(self, keys: Array) -> Array:
        return lax.map(functools.partial(self.draws, keys), self.models)


class _SeriesDraws(Node):
    procedure: Procedure
    scheme: Scheme
    period: int

    def __call__(self, keys: Array, model: series_model.Model) -> Array:
        """For a group of series, whose draws go through the test as one block."""
        paths = model._replace(start=model.start[:1]).draws(keys, self.scheme, self.period)
        size, count, block = paths.shape
        length = model.length if count == 1 else jnp.repeat(model.length, block)
        epsilon = float(jnp.finfo(paths.dtype).eps)
        stat = self.procedure.apply(paths.reshape(size, -1), length, epsilon).stat
        return jnp.moveaxis(stat.reshape(*stat.shape[:-1], count, block), -2, 0)


def flat(tree: Any, shape: tuple[int, ...]) -> Any:
    return jax.tree.map(lambda a: a.reshape(math.prod(shape), *a.shape[len(shape) :]), tree)


def fitted(
    unit: Procedure, scheme: Scheme, batch: Batch, status: Any, panel: bool = False
) -> tuple[Any, int]:
    """Each series' model, with no length if it is flagged, and the period of its unit root."""
    values, imposed = batch.values, series_model.Imposed.of(unit, scheme, batch.epsilon)
    if not options.is_traced(values):  # so that many lengths share their compiled code
        more = padded_length(max(values.shape[-1], 64), 4) - values.shape[-1]
        widths = [(0, 0)] * (values.ndim - 1) + [(0, more)]
        values = np.pad(values, widths, constant_values=np.nan)
    if panel and imposed.arma:  # a unit that is left out has no say
        values = namespace(values, status).where(status[..., None] == 0, values, np.nan)
        model = vectorised(series_model.OfPanels(imposed), (values, 2), width=16)
    else:
        model = vectorised(imposed, (values, 1), width=16 if imposed.arma else 1)
    if not options.is_traced(model):
        used = np.flatnonzero(model.ar.reshape(math.prod(status.shape), -1).any(0)).max(initial=-1)
        model = model._replace(ar=model.ar[..., : -(-(used + 1) // 4) * 4])
    length = namespace(model.length).where(status == 0, model.length, 0)
    return model._replace(length=length), imposed.period


@singledispatch
def job_of(p: Procedure, scheme: Scheme, batch: Batch, found: Any, *more: Any) -> tuple[Each, int]:
    """What draws the statistics, and the values in one draw. Systems and panels register theirs."""
    model, period = fitted(p, scheme, batch, found.status)
    size = model.fixed.shape[-1]
    count, values = found.status.size, size * p.width(int(p.order(size)))
    group = max(path_block_size(values) // _KEYS, 1) if count >= 64 and not accelerated() else 1
    group = min(group, 32)

    def grouped(a: Any) -> Any:
        filled = a[np.minimum(np.arange(-(-count // group) * group), count - 1)]
        return filled.reshape(len(filled) // group, group, *a.shape[1:])

    models = jax.tree.map(grouped, flat(model, found.status.shape))
    return Each(_SeriesDraws(p, scheme, period), models, group), values


def _concrete(batch: Batch) -> Batch:
    return (
        batch
        if options.is_traced(batch.values)
        else batch._replace(values=np.asarray(batch.values))
    )


def with_draws(found: TestResult, draws: Any, method: str) -> TestResult:
    xp, sides = namespace(draws, found.stat), found._about.sides
    stat = xp.asarray(found.stat)
    draws = xp.asarray(draws, stat.dtype).reshape(*stat.shape, draws.shape[-1])
    draws = xp.where(xp.isnan(stat)[..., None] | xp.isinf(draws), xp.nan, draws)
    failed = xp.where(xp.isnan(stat), 0, xp.isnan(draws).sum(-1))
    report_failures(failed, draws.shape[-1], "the p-value is from the rest", "draws")
    sign = xp.asarray(np.broadcast_to(np.where(sides.upper, -1, 1), stat.shape), stat.dtype)
    edge = sign * sides.folded(stat) + sides.slack(draws, stat)
    beyond = (sign[..., None] * sides.folded(draws) <= edge[..., None]).sum(-1)
    valid = (~xp.isnan(draws)).sum(-1).astype(stat.dtype)
    pvalue = xp.where(valid > 0, (1 + beyond.astype(stat.dtype)) / (1 + valid), xp.nan)
    source = xp.where(found.status == 0, null.BOOTSTRAP, null.NONE).astype(np.int32)
    about = found._about._replace(
        pvalue="bootstrap", options=f"{found._about.options}, method={method}"
    )
    return dataclasses.replace(found, pvalue=pvalue, _knots=draws, _source=source, _about=about)


def job_for(p: Procedure, scheme: Scheme, batch: Batch, found: Any, *more: Any) -> tuple[Each, int]:
    known = found if options.is_traced(found) else jax.tree.map(np.asarray, found)
    return job_of(p, scheme, _concrete(batch), known, *more)


def draws_of(job: Each, size: int, run: engine.Run, length: int = 0) -> Any:
    """``size`` counts the values in one draw, and ``length`` its periods if they are fewer."""
    # Few draws of many series waste least in small blocks, and a large panel fills one alone.
    most = 1 if size >= 2**17 else run.reps if accelerated() else 64
    block = min(path_block_size(size), most if job.group == 1 else _KEYS)
    cut = paths_in_a_call(getattr(job.draws, "procedure", None), length or size, block)
    return engine.collect(job, run._replace(devices=devices.local(), **cut))


@singledispatch
def resampled(
    p: Procedure, scheme: Scheme, batch: Batch, found: Any, run: engine.Run, *more: Any
) -> Any:
    """``more`` is as in ``apply_test``."""
    what = f"the {np.size(found.stat) * run.reps:,} draws' statistics"
    require_memory(32 * np.size(found.stat) * run.reps, what, "use fewer reps or series")
    draws = draws_of(*job_for(p, scheme, batch, found, *more), run, batch.values.shape[p.time_axis])
    return with_draws(found, draws.reshape(-1, run.reps)[: np.size(found.stat)], scheme.method)
