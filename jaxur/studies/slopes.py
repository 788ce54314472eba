"""The slopes of a rejection rate in the fields of a process, with their standard errors.

At a fixed critical value, each estimator gives every path a term, whose mean G is the slope:

- *pathwise*: the statistic's derivative, times a kernel of its distance from the critical value.
- *score*: whether it rejects, times the derivative of its log density, both centred.
- *differences*: whether it rejects a step to either side, with the same draws.

A size-adjusted critical value moves too. With 1 for the alternative, 0 for the null, and f for the
statistic's density at that value, the slope is then G1 - G0 f1 / f0. Its standard error comes from
each path's influence on that, and on the critical value.
"""

import copy
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import numpy as np

from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import in_float64
from jaxur.simulation import engine
from jaxur.simulation.fields import Field
from jaxur.simulation.jumps import may_jump
from jaxur.simulation.processes import Process
from jaxur.simulation.tangents import Tangent
from jaxur.simulation.user_code import has_user_parts
from jaxur.studies import differences, samples
from jaxur.studies.power import PowerTask
from jaxur.studies.rejections import Figures, Statistics, check_resolution, null_run
from jaxur.studies.samplers import scores
from jaxur.studies.samplers.problems import Problem
from jaxur.studies.samplers.tally import Unsuited

ESTIMATORS = ("pathwise", "score", "differences")

_MEANS = frozenset({"intercept", "slope", "drift", "initial"})
_PROBE = 256  # the paths that show how the user's process moves with a field
_KERNEL_WIDTH = 1.5  # times reps^(-1/5) normal scores
_SHIFT = 0.25  # normal scores, over which the slope's change with the critical value is measured

Terms = Callable[[float, np.ndarray], np.ndarray]  # from a critical value and the kernel there


class _Sample(NamedTuple):
    """The statistics of some paths, signed so that a small one rejects, and each field's terms."""

    stat: np.ndarray
    terms: dict[str, Terms]
    least_se: np.ndarray  # what one path adds to each difference, which none may have shown

    def spread(self, point: float) -> float:
        """Return the statistic's change for each normal score, near a point."""
        stat = self.stat[~np.isnan(self.stat)]
        return float(samples.slope(samples.around_count(stat, np.array([(stat < point).sum()])))[0])

    def kernel(self, point: float) -> np.ndarray:
        """Return each path's term in the density at a point.

        The kernel is of the fourth order, so that its bias is far below the standard error.
        """
        width = _KERNEL_WIDTH * len(self.stat) ** -0.2 * self.spread(point) or math.inf
        gap = np.nan_to_num((point - self.stat) / width, nan=40).clip(-40, 40) ** 2
        return np.asarray((3 - gap) / 2 * np.exp(-gap / 2) / (math.sqrt(2 * math.pi) * width))


def _along_paths(stat: np.ndarray, slopes: np.ndarray) -> Terms:
    slopes = np.where(np.isnan(stat), 0, slopes)
    return lambda point, kernel: -kernel * slopes


def _by_score(stat: np.ndarray, score: np.ndarray) -> Terms:
    return lambda point, _: ((stat < point) - (stat < point).mean()) * (score - score.mean())


def _by_differences(weighted: list[tuple[float, np.ndarray]]) -> Terms:
    return lambda point, _: np.sum([weight * (stat < point) for weight, stat in weighted], 0)


class Slopes:
    """The task of estimating them, at the one value of c that a ``PowerTask`` holds."""

    def __init__(
        self,
        task: PowerTask,
        varied: Mapping[str, Field],
        estimator: str | None = None,
        steps: Mapping[str, float] | None = None,
    ) -> None:
        self.task, self.varied, self.level = task, varied, task.level
        self.is_asked = estimator is not None
        self.subject, self.nobs, self.steps = task.subject, int(task.nobs), steps or {}
        self.sign = -1.0 if task.subject.upper else 1.0
        self.process = task.process
        for field in varied.values():  # so that each is a float, and so a leaf
            self.process = field.put(self.process, field.of(self.process))
        self.estimators = {name: self._choose(name, estimator) for name in varied}

    def at(self, task: PowerTask) -> "Slopes":
        """Return the slopes at other values of the same fields, by the same estimators."""
        moved = copy.copy(self)
        moved.process = task.process
        fault = scores.fault_here(self.subject, task.process, self.nobs)
        for name, estimator in self.estimators.items():
            if fault and estimator == "score":
                moved._give_up(name, fault)
        return moved

    def _moved(self, process: Process, name: str) -> Process:
        moved: Process = self.varied[name].put(process, self.varied[name].of(process) + 1)
        return moved

    def _fault(self, name: str, estimator: str) -> str | None:
        """Say why an estimator would be wrong for a field, or return None if it is right."""
        process, nobs = self.process, self.nobs
        if estimator == "differences":
            differences.stencil(process, nobs, self.varied[name], self.steps.get(name))
            return None
        if self.varied[name].steps(process, nobs):
            return "it moves the paths by whole steps"
        if has_user_parts(process) and self.varied[name].has_dependants(process):
            return "the process works out other values from it when it is made"

        def drawn(key: jax.Array, moved: Process) -> jax.Array:
            if estimator == "score":
                return scores.log_density_at(key, moved, process, nobs)
            return scores.path_of(key, moved, nobs)

        if estimator == "score":
            fault = scores.fault(self.subject, process, nobs)
        elif scores.searches(self.subject):
            fault = "the statistic jumps where its rule picks another order"
        else:  # only the user can vouch for a function of their own
            is_smooth = self.is_asked or scores.is_smooth(self.subject)
            fault = None if is_smooth else "the statistic may jump"
        if fault is None and has_user_parts(process):
            moved = self._moved(process, name)
            if in_float64(lambda: may_jump(drawn, process, moved)):
                return "it reaches a comparison or a rounding in the process's code"
        return fault

    def _choose(self, name: str, asked: str | None) -> str:
        if asked is None:
            usual = ESTIMATORS[-1:] if name in self.steps else ESTIMATORS
            return next(each for each in usual if self._fault(name, each) is None)
        if fault := self._fault(name, options.choice("estimator", asked, ESTIMATORS)):
            raise ValueError(f"estimator={asked!r} cannot be used for {name}: {fault}")
        return asked

    def _give_up(self, name: str, fault: str) -> None:
        """Take differences for a field whose paths have shown its estimator to be wrong."""
        if self.is_asked:
            raise ValueError(f"estimator={self.estimators[name]!r} fails for {name}: {fault}")
        warn(f"the gradient in {name} comes from differences, since {fault}")
        self.estimators[name] = "differences"

    def _statistics(self, process: Process, run: engine.Run) -> np.ndarray:
        job = Statistics(self.subject.decisive, process, self.nobs)
        return self.sign * np.asarray(engine.collect(job, run), float)

    def _tangents(
        self, job: engine.Job, names: list[str], run: engine.Run
    ) -> dict[str, np.ndarray]:
        """Return a job's values stacked on their derivative, for each of these fields."""
        own: Statistics = job  # type: ignore[assignment]
        moved = [own._replace(process=self._moved(own.process, name)) for name in names]
        runs = (engine.collect(each, run) for each in Tangent.toward_each(job, moved))
        found = {name: np.asarray(both, float) for name, both in zip(names, runs, strict=True)}
        for name, (values, slopes) in found.items():
            if len(names) > 1 and np.isnan(slopes[~np.isnan(values)]).any():
                found[name] = self._tangents(job, [name], run)[name]  # another's may be infinite
        return found

    def _sample(self, process: Process, names: list[str], run: engine.Run) -> _Sample:
        def using(estimator: str) -> list[str]:
            return [name for name in names if self.estimators[name] == estimator]

        job, terms = Statistics(self.subject.decisive, process, self.nobs), {}
        along = self._tangents(job, using("pathwise"), run)
        stat = (
            self.sign * next(iter(along.values()))[0] if along else self._statistics(process, run)
        )
        for name, (_, slopes) in along.items():
            terms[name] = _along_paths(stat, self.sign * slopes)
            if not np.isfinite(slopes[~np.isnan(stat)]).all():
                self._give_up(name, "the paths have no finite derivative there")
        if by_score := using("score"):
            moves_mean = any(self.varied[name].route[-1] in _MEANS for name in by_score)
            density = scores.score_job(self.subject, process, self.nobs, moves_mean)
            for name, (_, score) in self._tangents(density, by_score, run).items():
                terms[name] = _by_score(stat, score)
                if not np.isfinite(score).all():
                    self._give_up(name, "the log_density has no finite derivative there")
                elif has_user_parts(process) and not scores.has_mean_zero(score):
                    self._give_up(name, "the log_density is not the draws' own, with its constants")
        least_se = dict.fromkeys(names, 0.0)
        for name in using("differences"):
            weighted = self._differences(process, name, run)
            terms[name] = _by_differences(weighted)
            least_se[name] = max(abs(weight) for weight, _ in weighted) / run.reps
        return _Sample(stat, terms, np.array([*least_se.values()]))

    def _differences(
        self, process: Process, name: str, run: engine.Run
    ) -> list[tuple[float, np.ndarray]]:
        """Return each weight of a difference, with the statistics that it applies to."""
        field, few = self.varied[name], run._replace(reps=min(run.reps, _PROBE), progress=False)

        def at(value: float, run: engine.Run = few) -> np.ndarray:
            return self._statistics(field.moved_to(process, value), run)

        probe = at if has_user_parts(process) else None
        points = differences.stencil(process, self.nobs, field, self.steps.get(name), probe)
        return [(weight, at(value, run)) for value, weight in points]

    def plain(self, run: engine.Run) -> Figures:
        """Return the slopes in the order of the fields, with the rejection rate as ``curve``."""
        names, size = list(self.varied), 8 * run.reps * (12 + 6 * len(self.varied))
        require_memory(
            size, f"the gradient from {run.reps:,} paths", "raise target_se or lower reps"
        )
        if self.task.value is None:
            check_resolution(self.level, run.reps)
            moving = [name for name in names if self.varied[name].route != ("c",)]
            null = self._sample(self.process._replace(c=0.0), moving, null_run(run))
            point, failed = float(np.nanquantile(null.stat, self.level)), np.isnan(null.stat).sum()
        else:
            null, point, failed = None, self.sign * float(self.task.value), 0
        paths = self._sample(self.process, names, run)
        if np.isnan(paths.stat).all() or math.isnan(point):
            raise ValueError(f"{self.subject.label} has no statistic on any path of {self.process}")
        value, se = _estimate(paths, null, point, names)
        se = np.maximum(se, paths.least_se)
        rate = (paths.stat < point).mean()
        return Figures(value, se, np.isnan(paths.stat).sum(), self.sign * point, rate, failed)

    def problem(self) -> Problem:
        raise Unsuited("a gradient comes from plain paths")


def _influences(
    paths: _Sample, null: _Sample | None, point: float, names: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the slopes, and the influence on them of each path and of each path of the null."""
    kernel = paths.kernel(point)
    terms = np.stack([paths.terms[name](point, kernel) for name in names])
    if null is None:
        return terms.mean(1), terms, np.zeros((len(names), 1))
    at_null = null.kernel(point)
    if not at_null.mean() > 0:
        raise ValueError(
            "the statistic has no density at its critical value, so size-adjusted power has no "
            "gradient; give a critical_value"
        )
    none = np.zeros(len(at_null))
    theirs = np.stack([null.terms[k](point, at_null) if k in null.terms else none for k in names])
    drift = theirs.mean(1, keepdims=True) / at_null.mean()  # of the critical value, downward
    terms = terms - drift * kernel
    return terms.mean(1), terms, (drift * at_null - theirs) * kernel.mean() / at_null.mean()


def _estimate(
    paths: _Sample, null: _Sample | None, point: float, names: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    value, own, of_null = _influences(paths, null, point, names)
    if null is not None:
        shift = _SHIFT * null.spread(point)
        low, high = (_influences(paths, null, point + side * shift, names)[0] for side in (-1, 1))
        on_point = -(null.stat < point).astype(float) / null.kernel(point).mean()
        of_null = of_null + ((high - low) / (2 * shift))[:, None] * on_point
    return value, np.sqrt((own.var(1) + of_null.var(1)) / own.shape[1])
