"""A statistic's simulated values, and its critical values."""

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
from jaxur.simulation import engine
from jaxur.simulation.processes import Process
from jaxur.studies import exact
from jaxur.studies.quantiles import simulated_quantiles
from jaxur.studies.rejections import (
    Figures,
    Statistics,
    check_resolution,
    lower_tail_probability,
    warn_of_few_paths,
)
from jaxur.studies.results import CriticalValues, Simulation, Study
from jaxur.studies.run_options import (
    in_x64,
    match_checkpoint_format,
    parse_run,
    resumable,
    settings_of,
)
from jaxur.studies.samplers import problems, scores
from jaxur.studies.samplers.target import Goal, solve
from jaxur.studies.studied_statistic import Subject, parse_study, path_shape


@public
def simulate(
    test: Callable[..., Any],
    nobs: int,
    *,
    process: Process | Callable[..., Array] | None = None,
    reps: int = 100_000,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
    checkpoint: Any = None,
) -> Simulation:
    """Run a test, or any JAX function of a path, on many simulated paths.

    Args:
        test: A jaxur test, a ``functools.partial`` of one, or a function from a path ``(nobs,)``
            to a number, an array or a test result. A partial is the fastest way to set options.
        nobs: The length of each path.
        process: A ``Process``, or a function ``(key, nobs) -> path``. By default the test's own
            null, which for a function that returns plain numbers is a Gaussian random walk.
        reps: The number of paths.
        key: An integer seed or a JAX key. Path i depends on the key and on i alone.
        threads: How many cores to use. All of them by default.
        progress: Whether to show a bar. By default one appears after five seconds.
        mesh: A ``jax.sharding.Mesh`` of the devices to use. By default all that are visible, in
            every process. The result does not depend on it.
        dtype: ``"float32"`` is for GPUs that are slow in float64. jaxur's own processes keep
            their draws.
        checkpoint: A file that keeps the progress. The same call goes on from where it stopped.

    >>> import jaxur as ju
    >>> ends = ju.simulate(lambda y: y[-1] / 10, 100, reps=20_000)
    >>> print(f"{ends.stat.std():.1f}")
    1.0
    """
    nobs = options.integer("nobs", nobs, 1)
    subject, process = parse_study(test, process, nobs, x64=in_x64(dtype, process, key))
    run = parse_run(
        math.prod(path_shape(process, nobs, subject.x64)), reps, key, threads, progress, mesh, dtype
    )
    study = Study("Simulation", subject.label, nobs, run.reps, str(process), settings_of(run))
    scores.guard_paths(process, nobs)
    job = Statistics(match_checkpoint_format(subject, checkpoint, run).statistic, process, nobs)
    sample = engine.collect(job, resumable(run, checkpoint, study))
    xp = namespace(sample)
    failed = xp.isnan(sample).reshape(-1, run.reps).any(0).sum()
    report_failures(failed, run.reps, "their values are NaN")
    return Simulation(failed, study, xp.moveaxis(sample, -1, 0))


class _Quantiles(NamedTuple):
    subject: Subject
    process: Process
    nobs: int
    level: AnyArray

    def plain(self, run: engine.Run) -> Figures:
        subject, process, nobs, levels = self
        route = scores.route_for(subject, process, None, nobs)
        job = Statistics(subject.decisive, route.held(process), nobs)
        wanted = lower_tail_probability(levels, subject.upper)
        moved = route.scores(process, None, run)
        around, se, failed, _ = simulated_quantiles(job, wanted, run, scores=moved)
        return Figures(around[..., 1], se, failed)

    def problem(self) -> problems.Problem:
        return problems.levels_problem(*self, None)


@public
def critical_values(
    test: Callable[..., Any],
    nobs: float,
    levels: Numeric = (0.01, 0.05, 0.10),
    *,
    method: str = "simulate",
    process: Process | Callable[..., Array] | None = None,
    tail: str | None = None,
    target_se: float | None = None,
    sampler: str | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
    checkpoint: Any = None,
) -> CriticalValues:
    """Simulate the critical values of a test, with their standard errors.

    Args:
        levels: One level or several.
        method: ``"simulate"``, or ``"exact"`` for the statistics of ``exact_cdf``. With it
            ``nobs`` may be ``math.inf``.
        tail: The side on which the test rejects, ``"left"``, ``"right"``, or ``"both"`` for large
            absolute values. By default the test's own, and the left for a function that returns
            plain numbers.
        target_se: Run until the largest standard error is at most this.
        sampler: How to draw the paths. ``"auto"``, the default with a ``target_se``, takes the
            best that is valid, and ``"plain"`` is the default without one. docs/simulation.md
            lists the others.
        reps: The number of paths, 100,000 by default. With a ``target_se``, the most to use.

    The other arguments are those of ``simulate``.

    >>> import functools, jaxur as ju
    >>> dickey_fuller = functools.partial(ju.adf, lags=0)
    >>> ju.critical_values(dickey_fuller, 100, target_se=0.01).value.round(1)
    array([-3.5, -2.9, -2.6])
    """
    options.choice("method", method, ("simulate", "exact"))
    if (nobs := exact.parse_nobs(nobs)) == math.inf and method != "exact":
        raise ValueError(
            "nobs=math.inf needs method='exact', which only the tests of exact_cdf have; give a "
            "long finite nobs, such as 1000, for any other"
        )
    levels = options.probabilities("levels", levels, 1)
    subject, process = parse_study(test, process, nobs, tail, in_x64(dtype, process, key))
    goal = Goal.parse(target_se, sampler, reps, of_rates=False)
    sides = {"left": ", left tail", "right": ", right tail", "both": " for the absolute value"}
    title = "Critical values" + sides.get(str(subject.tail), ", each in its own tail")
    if method == "exact":
        model = exact.Model.of(subject, exact.starts_stationary(process, subject))
        value = model.quantile(nobs, levels, vars(process)["c"], bool(subject.upper))
        study = Study(title, subject.label, nobs, 0, str(process), settings_of(None, levels=levels))
        return CriticalValues(np.int64(0), study, levels, value, namespace(value).zeros_like(value))
    size = math.prod(path_shape(process, nobs, subject.x64))
    run = parse_run(size, goal.reps, key, threads, progress, mesh, dtype)
    check_resolution(levels, run.reps)
    settings = settings_of(run, levels=levels, **goal.settings())
    study = Study(title, subject.label, nobs, run.reps, str(process), settings)
    task = _Quantiles(
        match_checkpoint_format(subject, checkpoint, run), process, int(nobs), levels.reshape(-1)
    )
    figures, reps, _ = outcome = solve(task, goal, resumable(run, checkpoint, study))
    if goal.is_fixed:
        warn_of_few_paths(levels, reps, for_quantile=True)
    report_failures(figures.failed, reps, "the critical values are those of the rest")
    value, se = (a.reshape((*figures.failed.shape, *levels.shape)) for a in figures[:2])
    return CriticalValues(figures.failed, outcome.recorded_in(study), levels, value, se)
