"""Rejection rates along c, and the critical values that they are counted against."""

import functools
import operator
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric, PyTree
from jaxur.runtime.blocks import padded_length
from jaxur.runtime.derivatives import held, is_staged
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.dispatch import InTwoSteps
from jaxur.simulation.processes import Process
from jaxur.simulation.user_code import has_user_parts
from jaxur.studies import samples
from jaxur.studies.quantiles import ALWAYS_KEPT, Also, simulated_quantiles

_IN_TAIL = 5  # paths
_FEWEST_SHARED, _MOST_SHARED = 8, 128  # values of c


class Statistics(Node):
    """A job that draws paths and returns their statistics, with NaN for a failed path."""

    statistic: Callable[[Array], Array]
    process: Process
    nobs: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.process, keys, self.nobs)
        return samples.failures_as_nan(self.statistic(paths))


def _at_the_first(count: AnyArray, function: Callable[[Array], Array], items: Array) -> Array:
    """Map a function over the first ``count`` items, or over all. The rest give zeros."""
    if count is None:
        return lax.map(jax.checkpoint(function), items)
    once = jax.jit(jax.checkpoint(lambda item: function(item)))  # which is traced only once
    blank = jnp.zeros_like(jax.eval_shape(once, items[0]))
    steps = items, jnp.arange(len(items)) < count
    return lax.map(lambda step: lax.cond(step[1], once, lambda _: blank, step[0]), steps)


def _stacked(statistics: Array) -> Array:
    return samples.failures_as_nan(jnp.moveaxis(statistics, 0, -2))


class AlongC(Node):
    """A job that gives the statistics ``(..., len(c), B)`` of paths that share their shocks."""

    statistic: Callable[[Array], Array]
    process: Process
    c: Array
    nobs: int
    count: AnyArray = None  # if given, only so many values of c are used, and the rest give zeros

    def __call__(self, keys: Array) -> Array:
        shocks = engine.draw_shocks(self.process, keys, self.nobs)

        def at(c: Array) -> Array:
            return self.statistic(engine.build_paths(self.process._replace(c=c), shocks, self.nobs))

        return _stacked(_at_the_first(self.count, at, jnp.asarray(self.c, float)))

    def in_two_steps(self, size: int) -> engine.Job:
        """Return the job as one that draws paths of ``size`` rows, and one that tests them."""
        statistic = getattr(self.statistic, "quick_form", lambda _: None)(np.int32(self.nobs))
        if statistic is None or has_user_parts(self):
            return self
        paths = _PaddedPaths(self.process, self.c, self.nobs, self.count, size)
        return InTwoSteps(paths, _OfEachBlock(statistic, self.count))


class _PaddedPaths(Node):
    process: Process
    c: Array
    nobs: int
    count: AnyArray
    size: int

    def __call__(self, keys: Array) -> Array:
        shocks = engine.draw_shocks(self.process, keys, self.nobs)

        def at(c: Array) -> Array:
            paths = engine.build_paths(self.process._replace(c=c), shocks, self.nobs)
            return jnp.pad(paths, ((0, self.size - self.nobs), (0, 0)))

        return _at_the_first(self.count, at, jnp.asarray(self.c, float))


class _OfEachBlock(Node):
    statistic: Callable[[Array], Array]
    count: AnyArray

    def __call__(self, blocks: Array) -> Array:
        return _stacked(_at_the_first(self.count, self.statistic, blocks))


class Threshold(NamedTuple):
    """Critical values ``(..., 3)`` at ``samples.neighbours(level)``, and their noise in scores."""

    values: AnyArray
    score_se: Numeric = 0.0
    failed: Numeric = 0
    also: Numeric = None  # as in ``simulated_quantiles``

    @classmethod
    def known(cls, value: AnyArray) -> "Threshold":
        return cls(namespace(value).stack([value] * 3, -1))


class Figures(NamedTuple):
    """A study's rejection rates or critical values, with their errors and failed paths."""

    value: AnyArray
    se: AnyArray
    failed: Numeric
    critical_value: Numeric = None
    curve: PyTree = None  # as in ``interpolation``
    failed_at_null: Numeric = 0  # among the paths behind a simulated critical value


def _paths_for(level: AnyArray, in_tail: int) -> int:
    """Return how many paths leave ``in_tail`` beyond each level's critical value, on average."""
    return int(np.ceil(min(in_tail / float(np.min(np.minimum(level, 1 - level))), 1e300) - 1e-6))


def check_resolution(level: AnyArray, reps: int, name: str = "reps") -> None:
    """Refuse a level whose quantile would only be the most extreme of the paths."""
    if not options.is_traced(level):
        needed = _paths_for(level, 1)
        options.require(name, reps, reps >= needed, f"at least {needed:,} at this level")


def warn_of_few_paths(level: AnyArray, reps: int, for_quantile: bool) -> None:
    """Warn where plain paths are so few that the standard errors understate the errors.

    A quantile with k paths beyond it has a level that is about 1 / k too high, in proportion. A
    rejection rate with none has a standard error of zero.
    """
    if options.is_traced(level) or reps >= _paths_for(level, _IN_TAIL if for_quantile else 1):
        return
    warn(
        f"reps={reps:,} leaves too few paths in the tail, so the figures can be wrong by more than "
        f"their standard errors; use at least reps={_paths_for(level, _IN_TAIL):,} at this level"
    )


def lower_tail_probability(levels: AnyArray, upper: Numeric) -> AnyArray:
    """Return the probability under the critical value at the levels ``(L,)``, as ``(..., L)``."""
    levels = levels[(None,) * np.ndim(upper)]
    return namespace(levels).where(np.expand_dims(upper, -1), 1 - levels, levels)


def null_run(run: engine.Run) -> engine.Run:
    """Return a run whose paths are independent of those which the power is counted on."""
    return run._replace(stream=run.stream + 1)


def simulated_threshold(
    job: engine.Job,
    upper: Numeric,
    level: AnyArray,
    run: engine.Run,
    also: Also | None = None,
    scores: AnyArray = None,
) -> Threshold:
    """Simulate the critical value at this level, from the paths of the ``null_run``."""
    check_resolution(level, run.reps)
    wanted = lower_tail_probability(level.reshape(1), upper)
    around, _, failed, more = simulated_quantiles(job, wanted, null_run(run), also, scores)
    return Threshold(around[..., 0, :], samples.score_se(level, run.reps), failed, more)


class _Rejections(Node):
    """Count the values that lie beyond each of three points, and then those that failed."""

    sign: AnyArray
    points: AnyArray

    def __call__(self, values: AnyArray, smooth: bool = False, scores: AnyArray = None) -> AnyArray:
        xp = namespace(values)
        if self.points.shape[:-1] not in ((), values.shape[:-2]):
            raise ValueError(
                f"critical_value must be one number or have the statistic's shape "
                f"{values.shape[:-2]}; got {self.points.shape[:-1]}"
            )
        sign, points = (xp.asarray(a, values.dtype) for a in (self.sign, self.points))
        sign = xp.broadcast_to(sign, values.shape[:-2])[..., None, None]
        points = xp.broadcast_to(points[..., None, :], (*values.shape[:-1], 3))
        beyond = samples.count_below(sign * values, sign * points, smooth, scores)
        failed = xp.isnan(values).sum(-1, keepdims=True).astype(beyond.dtype)
        return xp.concatenate([beyond, failed], -1)


def in_one_program(
    job: AlongC, upper: Numeric, outputs: tuple[int, ...], run: engine.Run, null: bool
) -> tuple[engine.Job, engine.Run]:
    """Return the job and the run of a power curve's paths, or else of those of its ``null``.

    Where compiling is much of the wait, both get one program, which curves of about as many points
    share. The null uses one of its values of c, and leaves the counts of rejections unread.
    """
    if is_staged() or accelerated() or run.reps > ALWAYS_KEPT or len(job.c) > _MOST_SHARED:
        return Statistics(job.statistic, job.process, job.nobs) if null else job, run
    count, c = (1, np.zeros(len(job.c))) if null else (len(job.c), job.c)
    if not options.is_traced(c):
        c = np.pad(c, (0, max(padded_length(len(c)), _FEWEST_SHARED) - len(c)))
    unread = engine.Counted(_Rejections(np.where(upper, -1.0, 1.0), np.zeros((*outputs, 3))))
    view = operator.itemgetter((..., 0 if null else slice(count), slice(None)))
    job, run = job._replace(c=c, count=np.int32(count)), run._replace(reduction=unread, view=view)
    return job.in_two_steps(run.padded_to) if run.padded_to else job, run


def rejection_rates(
    job: engine.Job, upper: Numeric, threshold: Threshold, run: engine.Run, scores: AnyArray = None
) -> Figures:
    """Simulate how often the job's values lie beyond the threshold, with standard errors.

    The job's values are ``(..., len(c), B)``, and the threshold's ``(..., 3)``.
    """

    count = _Rejections(np.where(upper, -1.0, 1.0), threshold.values)
    smooth = functools.partial(count, smooth=True, scores=scores)
    counts = engine.total(
        job, run, count, options.is_traced(threshold) or scores is not None, smooth
    )
    fixed, noise = held((counts, threshold.score_se))
    low, rate, high = (fixed[..., i] / run.reps for i in range(3))
    from_threshold = (high - low) / (2 * samples.SPREAD) * noise
    variance = rate * (1 - rate) / run.reps + from_threshold**2
    se, failed = namespace(variance).sqrt(variance), fixed[..., 3].astype(int)
    power, value = counts[..., 1] / run.reps, threshold.values[..., 1]
    se, failed = map(namespace(counts).asarray, (se, failed))
    return Figures(power, se, failed, value, failed_at_null=threshold.failed)


def parse_c(c: Numeric) -> AnyArray:
    values = options.numbers("c", c, 1)
    options.require("c", c, values.size > 0, "at least one number")
    return values
