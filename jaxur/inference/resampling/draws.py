"""Bootstrap p-values for a test's result that has none yet."""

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
from jaxur.distributions import law
from jaxur.distributions.test import Test
from jaxur.inference.batching import Blockwise
from jaxur.inference.resampling import early_stop, series_model
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.result import TestResult
from jaxur.numerics.status import report_failures
from jaxur.runtime import devices, options
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.blocks import fitted_block, padded_length, path_block_size
from jaxur.runtime.derivatives import with_no_slope
from jaxur.runtime.memory import require_memory
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.short_calls import Search, paths_in_a_call
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation import engine

_KEYS = 8  # the draws in a block that holds a group of series
_ALONE = 2**17  # the values in a draw that fills a block
_NO_GRADIENT = (
    "a robust or bootstrap p-value has no gradient: it counts draws, and so moves in steps. "
    "Differentiate .stat, or the p-value of pvalue='finite'"
)


class Each(Node):
    """A job that draws the statistics ``(S, ..., B)`` of S models, which share their keys."""

    draws: Callable[[Array, Any], Array]
    models: PyTree
    group: int = 1  # how many series each model holds
    at_once: int = 1  # how many models are drawn side by side

    def __call__(self, keys: Array) -> Array:
        side_by_side = self.at_once if self.at_once > 1 else None
        return lax.map(functools.partial(self.draws, keys), self.models, batch_size=side_by_side)


class _SeriesDraws(Node):
    job: Blockwise
    scheme: Scheme
    period: int

    def __call__(self, keys: Array, model: series_model.Model) -> Array:
        """Draw the statistics of a group of series, whose paths are tested as one block."""
        paths = model._replace(start=model.start[:1]).draws(keys, self.scheme, self.period)
        size, count, block = paths.shape
        length = model.length if count == 1 else jnp.repeat(model.length, block)
        epsilon = float(jnp.finfo(paths.dtype).eps)
        stat = self.job.apply(paths.reshape(size, -1), length, epsilon).stat
        return jnp.moveaxis(stat.reshape(*stat.shape[:-1], count, block), -2, 0)


def flatten_batch(tree: PyTree, shape: tuple[int, ...]) -> PyTree:
    """Merge the leading axes of each array, which have this shape, into one."""
    return jax.tree.map(lambda a: a.reshape(math.prod(shape), *a.shape[len(shape) :]), tree)


def fit_null_models(
    unit: Test, scheme: Scheme, batch: Batch, status: AnyArray, panel: bool = False
) -> tuple[Any, int]:
    """Fit each series' model under the null. Return the models and the unit root's period.

    The model of a flagged series has length 0.
    """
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


def series_bootstrap_job(
    job: Blockwise, test: Test, scheme: Scheme, batch: Batch, status: AnyArray
) -> tuple[Each, int]:
    """Return a job that runs ``job`` on each series' draws, and the values in one draw."""
    model, period = fit_null_models(test, scheme, batch, status)
    size = model.fixed.shape[-1]
    count, values = status.size, size * test.needs.width(int(test.needs.order(size)))
    group = max(path_block_size(values) // _KEYS, 1) if count >= 64 and not accelerated() else 1
    group = min(group, 32)

    def grouped(a: AnyArray) -> AnyArray:
        filled = a[np.minimum(np.arange(-(-count // group) * group), count - 1)]
        return filled.reshape(len(filled) // group, group, *a.shape[1:])

    models = jax.tree.map(grouped, flatten_batch(model, status.shape))
    return Each(_SeriesDraws(job, scheme, period), models, group), values


def _concrete(batch: Batch) -> Batch:
    return (
        batch
        if options.is_traced(batch.values)
        else batch._replace(values=np.asarray(batch.values))
    )


def _as_draws(result: TestResult, draws: AnyArray) -> AnyArray:
    """Give draws the shape and the dtype of the statistics, with NaN for any that is of no use."""
    xp = namespace(draws, result.stat)
    stat = xp.asarray(result.stat)
    draws = xp.asarray(draws, stat.dtype).reshape(*stat.shape, draws.shape[-1])
    return xp.where(xp.isnan(stat)[..., None] | xp.isinf(draws), xp.nan, draws)


def _is_beyond(result: TestResult, draws: AnyArray) -> AnyArray:
    """Return whether each draw from ``_as_draws`` is as extreme as its statistic."""
    return result._about.sides.is_beyond(draws, result.stat)


def with_draws(result: TestResult, draws: AnyArray, method: str, stops: bool = False) -> TestResult:
    """Return the result with the p-values that these bootstrap statistics give.

    If it ``stops``, those after an early stop are left out.
    """
    xp, draws = namespace(draws, result.stat), _as_draws(result, draws)
    stat, is_beyond, missing = xp.asarray(result.stat), _is_beyond(result, draws), xp.isnan(draws)
    if stops:
        made = ~early_stop.skipped(is_beyond)
        draws, is_beyond, missing = xp.where(made, draws, xp.nan), is_beyond & made, missing & made
    failed = xp.where(xp.isnan(stat), 0, missing.sum(-1))
    report_failures(failed, draws.shape[-1], "the p-value is from the rest", "draws")
    beyond = is_beyond.sum(-1)
    valid = (~xp.isnan(draws)).sum(-1).astype(stat.dtype)
    pvalue = xp.where(valid > 0, (1 + beyond.astype(stat.dtype)) / (1 + valid), xp.nan)
    pvalue = with_no_slope(pvalue, stat, _NO_GRADIENT)
    source = xp.where(result.status == 0, law.BOOTSTRAP, law.NONE).astype(np.int32)
    about = result._about._replace(
        pvalue="bootstrap", options=f"{result._about.options}, method={method}"
    )
    return dataclasses.replace(result, pvalue=pvalue, _knots=draws, _source=source, _about=about)


def job_for(
    test: Test, scheme: Scheme, batch: Batch, result: Any, *inputs: Any
) -> tuple[Each, int]:
    """Return the job that draws a test's bootstrap statistics, and the values in one draw."""
    known = result if options.is_traced(result) else jax.tree.map(np.asarray, result)
    return test.kind.bootstrap_job(test, scheme, _concrete(batch), known, *inputs)


def _equal_share(count: int, most: int) -> int:
    """Return the size of the fewest nearly equal parts of ``count`` that are at most so large."""
    return -(-count // -(-count // most)) if count else 1


def draws_of(
    job: Each, size: int, run: engine.Run, search: Search | None = None, length: int = 0
) -> AnyArray:
    """Run a job whose draws have ``size`` values each. A ``search`` needs their ``length``."""
    if accelerated():  # one block takes every draw, and as many models as then fit
        room, models = path_block_size(size), len(jax.tree.leaves(job.models)[0])
        block = fitted_block(room, run.reps)
        job = job._replace(at_once=_equal_share(models, room // block))
    else:  # few draws of many series waste least in small blocks, and a large panel fills one alone
        block = min(path_block_size(size), 1 if size >= _ALONE else 64 if job.group == 1 else _KEYS)
    cut = paths_in_a_call(search, length, 1 if run.reps == 1 else block)
    return engine.collect(job, run._replace(devices=devices.local(), **cut))


def with_plain_draws(
    test: Test, scheme: Scheme, batch: Batch, result: Any, run: engine.Run, *inputs: Any
) -> Any:
    """Compare each statistic with its own draws under the null."""
    count = np.size(result.stat)
    what = f"the {count * run.reps:,} draws' statistics"
    require_memory(32 * count * run.reps, what, "use fewer reps or series")
    job, size = job_for(test, scheme, batch, result, *inputs)
    search, length = test.needs.search, batch.values.shape[test.kind.time_axis]
    if scheme.stops and count and not (accelerated() or options.is_traced(job, result)):
        block = 1 if size >= _ALONE else early_stop.KEYS
        block = block if paths_in_a_call(search, length, block)["block"] == block else 1
        run = run._replace(block=block, blocks_in_a_call=None if search is None else 1)
        known = jax.tree.map(np.asarray, result)
        stat = np.reshape(known.stat, (np.size(known.status), -1))
        draws = early_stop.until_settled(
            job, run, stat, lambda made: _is_beyond(known, _as_draws(known, made))
        )
    else:
        draws = draws_of(job, size, run, search, length)
    return with_draws(result, draws.reshape(-1, run.reps)[:count], scheme.method, scheme.stops)


def resampled(
    test: Test, scheme: Scheme, batch: Batch, result: Any, run: engine.Run, *inputs: Any
) -> Any:
    """Give a result the p-values of a bootstrap. ``inputs`` are as in ``apply_test``."""
    return (test.extras.resample or with_plain_draws)(test, scheme, batch, result, run, *inputs)
