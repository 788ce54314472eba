"""Run a study until its largest standard error is small enough, on the best sampler for it."""

import math
import time
from typing import Any, NamedTuple, Protocol

import numpy as np
from jax import lax

from jaxur.numerics.status import warn
from jaxur.runtime import devices, options
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.derivatives import as_given
from jaxur.simulation import engine
from jaxur.simulation.processes import Process
from jaxur.studies.rejections import Figures
from jaxur.studies.results import Settings, Study
from jaxur.studies.samplers import interpolation, reweighting
from jaxur.studies.samplers.problems import Problem
from jaxur.studies.samplers.tally import Unsuited

SAMPLERS = ("auto", "plain", *reweighting.NAMES)
USUAL_REPS = 100_000

_STEP = 4096  # paths
_FAR = 0.005  # below this level, the roots may not reach all of a statistic's tail
_IN_TAIL = 20  # the paths that chance alone must then put there
_DAY = 24 * 3600


class Task(Protocol):
    """A study's question, as a pytree."""

    @property
    def level(self) -> AnyArray: ...

    @property
    def process(self) -> Process: ...

    def plain(self, run: engine.Run) -> Figures: ...

    def problem(self) -> Problem: ...


def _rarest(level: AnyArray) -> float:
    return float(np.min(np.minimum(level, 1 - level)))


class Goal(NamedTuple):
    """When a study stops, at a standard error or a number of paths, and the sampler asked for."""

    target: float | None
    sampler: str
    reps: Any  # with a target, the most to use
    capped: bool
    of_rates: bool  # which are known only to about one path in all when they are 0 or 1

    @classmethod
    def parse(cls, target_se: Any, sampler: Any, reps: Any, of_rates: bool = True) -> "Goal":
        target = None
        if target_se is not None:
            target = options.number("target_se", target_se)
            options.require("target_se", target_se, not options.is_traced(target), "concrete")
            options.require("target_se", target_se, target > 0, "positive")
            options.require("target_se", target_se, target < 1 or not of_rates, "less than 1")
        sampler = ("auto" if target else "plain") if sampler is None else sampler
        most = (engine.MAX_REPS if target else USUAL_REPS) if reps is None else reps
        return cls(
            target, options.choice("sampler", sampler, SAMPLERS), most, reps is not None, of_rates
        )

    @property
    def is_fixed(self) -> bool:
        """Whether the goal is a given number of plain paths."""
        return self.target is None and self.sampler == "plain"

    def first_run(self, run: engine.Run, level: AnyArray) -> engine.Run:
        """Return the run that a study begins with. Without a target, a plain one has no other."""
        if self.is_fixed:
            return run
        return run._replace(reps=min(run.reps, max(_STEP, math.ceil(_IN_TAIL / _rarest(level)))))

    def settings(self) -> dict[str, Any]:
        return {} if self.is_fixed else {"target_se": self.target, "sampler": self.sampler}


class Outcome(NamedTuple):
    figures: Figures
    reps: int
    sampler: str

    def recorded_in(self, study: Study) -> Study:
        """Return the study with the paths and the sampler that ran, not those asked for."""
        given = study.settings.options
        if "sampler" not in given:
            return study
        return study._replace(reps=self.reps, settings=Settings(given | {"sampler": self.sampler}))


class _Plain:
    """A sampler that starts afresh for each number of paths."""

    name, growth = "plain", math.inf

    def __init__(self, task: Task) -> None:
        self.up_to = self.rehearse = task.plain


def _frozen(tree: PyTree) -> PyTree:
    """Return the tree with the concrete values of whatever ``grad`` traces.

    Under ``jit`` and ``vmap`` there are none to read, and it raises.
    """
    if options.is_traced(fixed := as_given(tree)):
        raise ValueError(
            "target_se and sampler cannot be used under jit or vmap, since the study looks at "
            "its first paths to go on; give reps alone"
        )
    return fixed


def _seconds(sampler: Any, run: engine.Run) -> float:
    """Time the compiled code as it runs these paths again. All processes get the first's time."""
    start = time.perf_counter()
    sampler.rehearse(run._replace(checkpoint=None, progress=False))
    seconds = np.float32(time.perf_counter() - start)
    if devices.span_processes(run.devices):
        from jax.experimental.multihost_utils import broadcast_one_to_all

        seconds = broadcast_one_to_all(seconds)
    return float(seconds)


def _refuse_if_endless(sampler: Any, goal: Goal, run: engine.Run, needed: float) -> None:
    problem = f"target_se={goal.target:g} would take about {needed:.1e} paths"
    if needed > engine.MAX_REPS:
        raise ValueError(f"{problem}, which is too long: a study has at most {engine.MAX_REPS:.1e}")
    resumed = run.checkpoint is not None and run.checkpoint.is_ahead
    if needed >= 100 * run.reps and run.reps <= 2**16 and not resumed:
        days = _seconds(sampler, run) * needed / run.reps / _DAY
        if days > 1:
            raise ValueError(
                f"{problem} and {days:.1f} days. Raise it, or give reps as a limit to run it anyway"
            )


def _climb(sampler: Any, goal: Goal, run: engine.Run, most: int, about: str) -> Outcome:
    """Raise the number of paths until the goal is met or ``most`` are used.

    Each number of paths says how many the next one needs.
    """
    while True:
        figures = sampler.up_to(run)
        outcome, reps = Outcome(figures, run.reps, sampler.name), run.reps
        worst = max(float(np.nan_to_num(_frozen(figures.se)).max()), goal.of_rates / reps)
        if reps == most and goal.target and worst > goal.target:
            warn(f"reps={most:,} leave a standard error of {worst:.2g}{about}")
        if reps == most or (goal.target and worst <= goal.target):
            return outcome
        if goal.target is None:
            run = run._replace(reps=most)
            continue
        needed = 1.1 * reps * min(worst / goal.target, 1e100) ** 2
        if not goal.capped:
            _refuse_if_endless(sampler, goal, run, needed)
        total, following = (
            min(math.ceil(n / _STEP) * _STEP, most)
            for n in (needed, min(needed, sampler.growth * reps))
        )
        note = f"standard error {worst:.2g}, on the way to {goal.target:g}"
        run = run._replace(reps=following, outlook=(total, note))


def _with_gradient(task: Any, figures: Figures, run: engine.Run) -> Figures:
    """Attach a gradient to the figures.

    In c alone it is the curve's own. In anything else it comes from plain paths.
    """
    if figures.curve is not None and not options.is_traced(task._replace(c=None)):
        value, _, points = interpolation.read(figures.curve, task.c)
        moving = figures._replace(value=value, critical_value=points)
    else:
        moving = task.plain(run._replace(reps=min(run.reps, USUAL_REPS), checkpoint=None))
    return figures._replace(
        **{
            name: getattr(figures, name) + (part - lax.stop_gradient(part))
            for name in ("value", "critical_value")
            if options.is_traced(part := getattr(moving, name))
        }
    )


def solve(task: Task, goal: Goal, run: engine.Run, about: str = "") -> Outcome:
    """Run a task until it meets its goal, on the sampler that the goal asks for.

    ``run.reps`` are the most paths to use. ``about`` ends a warning that they were too few.
    """
    if goal.is_fixed:
        return Outcome(task.plain(run), run.reps, "plain")
    fixed, _ = _frozen((task, run.key))
    rarest, first = _rarest(fixed.level), goal.first_run(run, fixed.level)
    for name in {"auto": ("best", "safe"), "plain": ()}.get(goal.sampler, (goal.sampler,)):
        try:
            reweighting.require_likelihood(fixed.process, run)
            problem = fixed.problem()
            first_weighted = (
                first._replace(reps=min(first.reps, 2**16)) if problem.fills_tail else first
            )
            sampler = reweighting.choose_sampler(problem, name, first_weighted, goal.target)
            outcome = _climb(sampler, goal, first_weighted, run.reps, about)
        except Unsuited as reason:
            if goal.sampler != "auto":
                raise ValueError(
                    f"sampler={name!r} cannot be used here: {reason}; sampler='auto' takes the "
                    "best one that can"
                ) from None
            if isinstance(reason, reweighting.WrongDensity):
                warn(f"{reason}, so the paths are plain")
            if not isinstance(reason, reweighting.NotInvariant):
                break
        else:
            if run.reps * rarest < _IN_TAIL and rarest < _FAR and not problem.fills_tail:
                warn(
                    f"reps={run.reps:,} may miss some of the ways in which the statistic is "
                    f"extreme, so figures at levels below {min(_IN_TAIL / run.reps, _FAR):.1g} can "
                    "be wrong by more than their standard errors"
                )
            if options.is_traced(task):
                return outcome._replace(figures=_with_gradient(task, outcome.figures, run))
            return outcome
    return _climb(_Plain(task), goal, first if goal.target else run, run.reps, about)
