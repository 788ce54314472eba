"""Power curves."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions import law
from jaxur.distributions.curve import BODY
from jaxur.numerics.status import report_failures
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Numeric, ProcessLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.simulation import engine
from jaxur.simulation.checkpoint import are_near
from jaxur.simulation.processes import Process
from jaxur.studies import exact
from jaxur.studies.bootstrapped import (
    Plan,
    bootstrap_rates,
    is_raw,
    plan_for,
    require_no_draws,
    usual_reps,
)
from jaxur.studies.local_power import local_power, local_problem
from jaxur.studies.rejections import (
    AlongC,
    Figures,
    Threshold,
    in_one_program,
    null_run,
    parse_c,
    rejection_rates,
    simulated_threshold,
    warn_of_few_paths,
)
from jaxur.studies.results import PowerCurve, Study
from jaxur.studies.run_options import (
    fit_run_to_grid,
    in_x64,
    match_checkpoint_format,
    parse_run,
    resumable,
    settings_of,
)
from jaxur.studies.samplers import problems, scores
from jaxur.studies.samplers.target import Goal, Outcome, solve
from jaxur.studies.studied_statistic import Subject, outputs_of, parse_study, path_shape


def default_critical_value(subject: Subject, nobs: float, level: AnyArray) -> AnyArray:
    """Return the critical value that one of jaxur's tests would use on data of this length."""
    if subject.parsed is None:
        raise ValueError(
            "critical_value must be given for the raw power or the size of your own function; or "
            "use size_adjusted=True for its power"
        )
    test, pvalue = subject.parsed
    options.require(
        "tail", subject.tail, subject.tail == test.null.sides.tail, "the test's own here"
    )
    if pvalue == "robust":
        raise ValueError(
            "a test with pvalue='robust' has no one critical value; size_curve, power_curve, "
            "power_grid and power_surface give its rejection rates, with bootstrap='warp'"
        )
    if nobs == math.inf:
        knots = law.asymptotic(test).knots
    else:
        knots = law.quantiles(test, pvalue or "finite", test.kind.sample(int(nobs))).knots
    value = test.null.sides.critical_value(knots[..., :BODY] if subject.shallow else knots, level)
    # Two simulations of one law differ by less than this.
    return np.asarray(subject.begun_at) if are_near(subject.begun_at, value, 0.05) else value


def parse_critical_value(
    subject: Subject,
    process: Process,
    nobs: float,
    level: AnyArray,
    size_adjusted: Any,
    critical_value: Numeric,
) -> AnyArray:
    """Return the value to reject beyond, or None if it is to be simulated at c = 0."""
    if size_adjusted not in (True, False, None):
        raise ValueError(f"size_adjusted must be True or False; got {size_adjusted!r}")
    if subject.resampling is not None:
        return level  # that of its p-value
    if critical_value is not None:
        if size_adjusted:
            raise ValueError("critical_value cannot be given with size_adjusted=True")
        return options.numbers("critical_value", critical_value)
    if size_adjusted and process._tested != "c":
        raise ValueError(
            f"size_adjusted takes the null to be c = 0, but in {process} it is "
            f"{process._tested} = 0 at any c. Leave it out, or give a critical_value"
        )
    adjusted = process._tested == "c" if size_adjusted is None else size_adjusted
    return None if adjusted else default_critical_value(subject, nobs, level)


def _exact(
    subject: Subject, process: Process, nobs: float, c: AnyArray, level: AnyArray, value: AnyArray
) -> Figures:
    model = exact.Model.of(subject, exact.starts_stationary(process, subject))
    upper = bool(subject.upper)
    value = model.quantile(nobs, level, 0.0, upper) if value is None else value
    options.require("critical_value", value, np.ndim(value) == 0, "one number")
    power = model.tail(nobs, value, c, upper)
    return Figures(power, namespace(power).zeros_like(power), np.zeros(c.shape, int), value)


def parse_curve(
    test: Any, process: ProcessLike, nobs: float, tail: str | None, x64: bool, c: Numeric = 0.0
) -> tuple[Subject, Process]:
    """Parse a test and a process, and raise if the process has no parameter c to vary."""
    subject, process = parse_study(test, process, nobs, tail, x64, c)
    if "c" not in vars(process):
        raise ValueError(
            "process must have a parameter c, which the curve varies; a function must be "
            "(key, nobs, c) -> path, and a subclass of Process must have a field c"
        )
    return subject, process


def parse_task(
    test: Any,
    nobs: Any,
    process: ProcessLike,
    c: Numeric,
    level: Any,
    size_adjusted: Any,
    critical_value: Numeric,
    tail: str | None,
    dtype: DTypeLike,
    plan: Plan | None = None,
) -> "PowerTask":
    """Parse a study of a process that need have no field c. With no ``c``, it keeps its own.

    Where there is only the null, the rejection rate is raw by default, and so is the size.
    """
    nobs, level = options.integer("nobs", nobs, 1), options.probabilities("level", level, 0)
    test = plan.test if plan else test
    subject, process = parse_study(test, process, nobs, tail, in_x64(dtype), c)
    subject = plan.applied_to(subject, process, nobs) if plan else subject
    if size_adjusted and "c" not in vars(process):
        raise ValueError(f"size_adjusted needs a field c, with the null at 0; {process} has none")
    c = parse_c(vars(process).get("c", 0.0) if c is None else c).reshape(-1)
    subject = subject.for_simulation() if critical_value is None else subject
    task = PowerTask(subject, process, nobs, c, level, critical_value)
    return task.with_critical_value(
        False if size_adjusted is None and not c.any() else size_adjusted
    )


class PowerTask(NamedTuple):
    """The task of simulating power beyond the critical ``value``, itself simulated if None."""

    subject: Subject
    process: Process
    nobs: float
    c: AnyArray
    level: AnyArray
    value: AnyArray

    def with_critical_value(self, size_adjusted: Any) -> "PowerTask":
        """Return the task with its ``value`` parsed, where it holds the one that the user gave."""
        given = self.subject, self.process, self.nobs, self.level, size_adjusted, self.value
        return self._replace(value=parse_critical_value(*given))

    @property
    def title(self) -> str:
        return "Size-adjusted power" if self.value is None else "Raw power"

    @property
    def path_size(self) -> int:
        return math.prod(path_shape(self.process, self.nobs, self.subject.x64))

    def settings(self) -> dict[str, Any]:
        return {"level": self.level, "tail": self.subject.tail, "critical_value": self.value}

    def _job(
        self, process: Process, c: AnyArray, run: engine.Run, null: bool
    ) -> tuple[engine.Job, engine.Run]:
        subject = self.subject
        outputs = outputs_of(subject, process, self.nobs) if subject.parsed else ()
        outputs = outputs if self.value is None else np.shape(self.value)
        along = AlongC(subject.decisive, process, c, int(self.nobs))
        return in_one_program(along, subject.upper, outputs, run, null)

    def prepare(self, run: engine.Run) -> None:
        """Compile the code of ``plain``, at a finite length."""
        run = fit_run_to_grid(len(self.c), run)
        if self.subject.resampling is None:
            engine.prepare(*self._job(self.process._replace(c=0.0), self.c, run, null=False))

    def plain(self, run: engine.Run) -> Figures:
        subject, process, nobs, c, level, value = self
        run = fit_run_to_grid(len(c), run)
        if subject.resampling is not None:
            own, levels = c if "c" in vars(process) else None, level.reshape(1)
            rates, se, failed = bootstrap_rates(subject, process, nobs, own, levels, run)[:3]
            return Figures(rates[..., 0], se[..., 0], failed, level)
        if nobs == math.inf:
            return local_power(subject, process, c, level, value, run)
        at_null, nobs = process._replace(c=0.0), int(nobs)
        route = scores.route_for(subject, at_null, c, nobs)
        held, held_c = route.held((at_null, c))
        if value is None:
            job, at = self._job(held, held_c, run, null=True)
            moved = route.scores(at_null, None, null_run(run))
            threshold = simulated_threshold(job, subject.upper, level, at, scores=moved)
        else:
            threshold = Threshold.known(value)
        job, at = self._job(held, held_c, run, null=False)
        return rejection_rates(job, subject.upper, threshold, at, route.scores(at_null, c, run))

    def problem(self) -> problems.Problem:
        subject, process, nobs, *rest = self
        require_no_draws(subject)
        if nobs == math.inf:
            return local_problem(subject, process, *rest)
        return problems.curve_problem(subject, process, int(nobs), *rest)

    def solved(self, goal: Goal, run: engine.Run, about: str = "") -> Outcome:
        figures, reps, _ = outcome = solve(self, goal, run, about)
        if goal.is_fixed:
            warn_of_few_paths(self.level, reps, self.value is None)
        report_failures(figures.failed_at_null, reps, "the critical value is that of the rest")
        report_failures(figures.failed, reps, "they do not count as rejections")
        return outcome


@public
def power_curve(
    test: Callable[..., Any],
    nobs: float,
    c: Numeric,
    *,
    level: float = 0.05,
    method: str = "simulate",
    process: Process | Callable[..., Array] | None = None,
    size_adjusted: bool | None = None,
    critical_value: Numeric = None,
    tail: str | None = None,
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
) -> PowerCurve:
    """A test's rejection rate at each root 1 + c/T. All values of c share their paths.

    Args:
        c: One local parameter or several, negative under stationarity.
        level: The level of the test.
        method: ``"simulate"``; ``"exact"`` for the statistics of ``exact_cdf``; or
            ``"asymptotic"`` for the limit as T grows, whatever ``nobs`` is. The limit is
            extrapolated from paths of 1,000 steps and every second point of them, and is also
            what ``nobs=math.inf`` simulates.
        process: As in ``simulate``. Its own ``c`` is replaced, so a function must be
            ``(key, nobs, c) -> path``.
        size_adjusted: If true, the critical value is simulated for the process at c = 0, which
            takes the plain sampler as many paths again. If false the power is raw: the test
            rejects as it would on data, by its own ``pvalue`` option, so that c = 0 gives its true
            size. True by default, unless ``critical_value`` is given or the process is
            ``Predictive``.
        critical_value: Reject beyond this value.
        bootstrap: How to study a test with ``pvalue="robust"``, or a ``functools.partial`` of
            ``bootstrap``, whose power is then raw. ``"warp"`` makes one draw for each path and
            pools the draws, and is what ``size_adjusted=False`` alone does. ``"full"`` gives each
            path its own p-value, and makes the default ``reps`` 2,000.
        tail, target_se, sampler, reps: As in ``critical_values``.

    The other arguments are those of ``simulate``.

    >>> import functools, jaxur as ju
    >>> test = functools.partial(ju.dfgls, lags=0)
    >>> curve = ju.power_curve(test, 100, [-7, -20], target_se=0.004)
    >>> curve.power.round(1), curve.sampler
    (array([0.4, 1. ]), 'invariant-sobol')
    """
    options.choice("method", method, ("simulate", "exact", "asymptotic"))
    nobs = exact.parse_nobs(nobs)
    if method == "asymptotic" or (method == "simulate" and nobs == math.inf):
        method, nobs = "asymptotic", math.inf
    c, level = parse_c(c), options.probabilities("level", level, 0)
    plan = plan_for(test, bootstrap, is_raw(size_adjusted, critical_value, bootstrap))
    options.require("method", method, not plan or method == "simulate", "'simulate' with draws")
    test = plan.test if plan else test
    subject, process = parse_curve(test, process, nobs, tail, in_x64(dtype, process, key, c), c)
    subject = plan.applied_to(subject, process, nobs) if plan else subject
    subject = subject.for_simulation() if critical_value is None else subject
    size = math.prod(path_shape(process, nobs, subject.x64))
    goal = Goal.parse(target_se, sampler, usual_reps(reps, bootstrap, target_se))
    run = parse_run(size, goal.reps, key, threads, progress, mesh, dtype)
    subject = subject if method == "exact" else match_checkpoint_format(subject, checkpoint, run)
    critical_value = parse_critical_value(
        subject, process, nobs, level, size_adjusted, critical_value
    )

    given = {"c": c, "level": level, "tail": subject.tail, "critical_value": critical_value}
    title, flat = "Size-adjusted power" if critical_value is None else "Raw power", c.reshape(-1)
    paths, settings = (
        (0, settings_of(None, **given))
        if method == "exact"
        else (run.reps, settings_of(run, **given, **goal.settings()))
    )
    study = Study(title, subject.label, nobs, paths, str(process._replace(c=0.0)), settings)
    if method == "exact":
        figures = _exact(subject, process, nobs, flat, level, critical_value)
    else:
        task = PowerTask(subject, process, nobs, flat, level, critical_value)
        outcome = task.solved(goal, resumable(run, checkpoint, study))
        figures, study = outcome.figures, outcome.recorded_in(study)
    power, se, failed = (a.reshape((*a.shape[:-1], *c.shape)) for a in figures[:3])
    return PowerCurve(failed, study, c, power, se, figures.critical_value, level, figures.curve)
