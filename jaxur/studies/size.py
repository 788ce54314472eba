"""A test's true size against its nominal level."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.status import report_failures
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Numeric
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.processes import Process
from jaxur.studies.bootstrapped import bootstrap_rates, plan_for, require_no_draws, usual_reps
from jaxur.studies.power import default_critical_value
from jaxur.studies.rejections import Figures, Statistics, warn_of_few_paths
from jaxur.studies.results import SizeCurve, Study
from jaxur.studies.run_options import (
    in_x64,
    match_checkpoint_format,
    parse_run,
    resumable,
    settings_of,
)
from jaxur.studies.samplers import problems
from jaxur.studies.samplers.target import Goal, solve
from jaxur.studies.studied_statistic import Subject, parse_study, path_shape


class _Beyond(Node):
    """Count the values beyond each of the points, and then those that failed."""

    sign: AnyArray
    points: AnyArray

    def __call__(self, values: AnyArray) -> AnyArray:
        xp, shape = namespace(values), values.shape[:-1]
        sign = xp.broadcast_to(self.sign, shape)[..., None, None]
        points = xp.broadcast_to(self.points, (*shape, self.points.shape[-1]))
        beyond = (values[..., None, :] - points[..., None]) * sign > 0
        return xp.concatenate([beyond.sum(-1), xp.isnan(values).sum(-1, keepdims=True)], -1)


class _Sizes(NamedTuple):
    subject: Subject
    process: Process
    nobs: int
    level: np.ndarray
    points: np.ndarray

    def plain(self, run: engine.Run) -> Figures:
        if self.subject.resampling is not None:
            figures = bootstrap_rates(self.subject, self.process, self.nobs, None, self.level, run)
            return Figures(figures.value[..., 0, :], figures.se[..., 0, :], figures.failed[..., 0])
        count = _Beyond(np.where(self.subject.upper, 1, -1), self.points)
        job = Statistics(self.subject.decisive, self.process, self.nobs)
        counts = engine.total(job, run, count)
        size = counts[..., :-1] / run.reps
        return Figures(size, np.sqrt(size * (1 - size) / run.reps), counts[..., -1])

    def problem(self) -> problems.Problem:
        require_no_draws(self.subject)
        return problems.levels_problem(*self)


@public
def size_curve(
    test: Callable[..., Any],
    nobs: int,
    levels: Numeric = (0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2),
    *,
    process: Process | Callable[..., Array] | None = None,
    bootstrap: str | None = None,
    target_se: float | None = None,
    sampler: str | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
    checkpoint: Any = None,
) -> SizeCurve:
    """How often one of jaxur's tests rejects at each nominal level, by its own ``pvalue`` option.

    Args:
        bootstrap: How to study a test with ``pvalue="robust"``, or a ``functools.partial`` of
            ``bootstrap``. ``"warp"``, the default, makes one draw for each path and pools the
            draws. ``"full"`` gives each path its own p-value, and makes the default ``reps`` 2,000.

    The other arguments are those of ``critical_values``.

    >>> import functools, jaxur as ju
    >>> test = functools.partial(ju.adf, lags=0)
    >>> ju.size_curve(test, 100, 0.05, process=ju.LocalToUnity(ma=-0.5)).size.round(1)
    np.float64(0.6)
    """
    if options.is_traced(levels, process, key):
        raise ValueError("size_curve does not run under jit, vmap or grad; power_curve does")
    nobs, levels = options.integer("nobs", nobs, 1), options.probabilities("levels", levels, 1)
    plan = plan_for(test, bootstrap, raw=True)
    subject, process = parse_study(plan.test if plan else test, process, nobs, x64=in_x64(dtype))
    subject = plan.applied_to(subject, process, nobs) if plan else subject
    if subject.parsed is None:
        raise ValueError(
            "test must be one of jaxur's tests, or a functools.partial of one with no data in it; "
            "for the size of your own function, give power_curve c=0 and a critical_value"
        )
    goal, size = (
        Goal.parse(target_se, sampler, usual_reps(reps, bootstrap, target_se)),
        math.prod(path_shape(process, nobs, subject.x64)),
    )
    run = parse_run(size, goal.reps, key, threads, progress, mesh, dtype)
    subject = match_checkpoint_format(subject.for_simulation(), checkpoint, run)
    points = levels if plan else default_critical_value(subject, nobs, levels.reshape(-1))
    settings = settings_of(run, levels=levels, critical_value=points, **goal.settings())
    study = Study("Size", subject.label, nobs, run.reps, str(process), settings)
    task = _Sizes(subject, process, nobs, levels.reshape(-1), points)
    figures, reps, _ = outcome = solve(task, goal, resumable(run, checkpoint, study))
    if goal.is_fixed:
        warn_of_few_paths(levels, reps, for_quantile=False)
    report_failures(figures.failed, reps, "they do not count as rejections")
    rates, se = (a.reshape(figures.failed.shape + levels.shape)[()] for a in figures[:2])
    return SizeCurve(figures.failed, outcome.recorded_in(study), levels, rates, se)
