"""The most weighted power that a test can have, if it holds its size under a family of nulls."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxur.numerics.status import report_failures, warn
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import KeyLike, Numeric
from jaxur.runtime.boundary import public
from jaxur.simulation import engine
from jaxur.simulation.family import made_alike, parse_processes, parse_weights, require_apart
from jaxur.simulation.processes import Process
from jaxur.studies.bounds import stages
from jaxur.studies.bounds.between import between
from jaxur.studies.bounds.mixture_test import SIDES, ignoring
from jaxur.studies.bounds.pool import Pool
from jaxur.studies.bounds.result import PowerBound, exceeds
from jaxur.studies.invariant.densities import Ignored
from jaxur.studies.rejections import check_resolution
from jaxur.studies.results import Study
from jaxur.studies.run_options import parse_run, resumable, settings_of
from jaxur.studies.samplers.target import Goal

_USUAL_SE = 0.003
_PATHS = 1.5  # over the target squared: the paths that bring the test about that near the bound
_MOST_KEPT = 2**25  # the ratios that the fit holds in memory
_LEAST_LEVEL = 1e-3


class _Problem(NamedTuple):
    ignored: Ignored
    alternatives: tuple[Process, ...]
    weights: np.ndarray
    level: float
    steps: int
    target: float | None
    run: engine.Run  # whose reps are the most paths in one set

    def _paths(self, variance: float) -> float:
        """Return how many paths meet the target, for a figure with this variance on one."""
        needed = math.inf if self.target is None else variance / self.target**2
        return min(max(needed, 200 / self.level), self.run.reps)

    def _measured(self, pool: Pool, fit: stages.Fit, cut: float, stream: int) -> stages.Tally:
        """Draw fresh paths until the two powers, and any size near the level, meet the target."""
        tally, paths = stages.Tally(np.zeros(()), 0), self._paths(_PATHS)
        count = len(fit.multipliers)
        while True:
            run = pool.run(self.run, paths, stream)._replace(first=tally.rounds)
            tally = stages.Tally(
                tally.sums + stages.measure(pool, fit, self.level, cut, run), run.reps
            )
            (rates, errors), drawn = tally.estimates(), run.reps * len(pool.slots)
            in_doubt = np.flatnonzero((rates + 2 * errors)[:count] > self.level)
            se = errors[np.r_[in_doubt, -2, -1]].max()
            if self.target is None or se <= self.target:
                return tally
            if drawn >= self.run.reps:
                warn(f"reps={self.run.reps:,} leave a standard error of {se:.2g}")
                return tally
            paths = self._paths(1.1 * se**2 * drawn)

    def solved(self, nulls: tuple[Process, ...], study: Study, stream: int) -> PowerBound:
        """Fit on this stream of the key, and measure on the next."""
        level, middles = self.level, tuple(between(nulls, self.alternatives))
        pool = wide = Pool(self.ignored, nulls, self.alternatives, self.weights)
        if middles:
            wide = Pool(self.ignored, nulls + middles, self.alternatives, self.weights)
        # Where each process has its own paths alone, more processes need more paths.
        variance = _PATHS * (1 if pool.densities.are_exact else len(pool.slots))
        paths = min(self._paths(variance), _MOST_KEPT / (len(pool.processes) + 1))
        fit = stages.fit(pool, level, self.steps, pool.run(self.run, paths, stream))
        cut = float(SIDES.critical_value(fit.knots, np.array(level)))
        tally = self._measured(wide, fit, cut, stream + 1)
        ends = np.cumsum([len(nulls), len(middles), len(self.alternatives)])
        rates, errors = (np.split(figures, ends) for figures in tally.estimates())
        study.settings.options["exact_densities"] = pool.densities.are_exact
        return PowerBound(
            failed=np.array(tally.failed),
            _study=study._replace(reps=tally.rounds * len(wide.slots)),
            power=rates[3][1],
            se=errors[3][1],
            weights=fit.multipliers / fit.multipliers.sum(),
            test_power=rates[3].min(),
            test_se=errors[3][0],
            size=rates[0],
            size_se=errors[0],
            power_each=rates[2],
            power_each_se=errors[2],
            size_between=rates[1],
            size_between_se=errors[1],
            nulls=nulls,
            alternatives=self.alternatives,
            alternative_weights=self.weights,
            between=middles,
            critical_value=np.array(cut),
            level=np.array(level),
            converged=fit.converged,
            _knots=fit.knots,
            _test_weights=fit.test_weights,
        )


def _counted(processes: Sequence[Process], name: str) -> str:
    return f"{len(processes):,} {name}{'s' * (len(processes) > 1)}"


@public
def power_bound(
    nobs: int,
    nulls: Sequence[Process],
    alternatives: Sequence[Process],
    weights: Numeric = None,
    level: float = 0.05,
    trend: str | None = "c",
    *,
    refine: int = 0,
    steps: int = 200,
    target_se: float | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    checkpoint: Any = None,
) -> PowerBound:
    """The most weighted power that a test can have, if it holds its size under every null.

    This is the bound of Elliott, Müller and Watson (2015), from the least favourable mixture of
    the nulls. The result's ``test`` is that mixture's likelihood-ratio test. It holds its size
    under each null, and its power is usually within 0.01 of the bound. Its size is also measured
    half way between neighbouring nulls.

    Args:
        nobs: The length of the paths.
        nulls: Processes with a ``log_density``, all of a series or all of a system.
        alternatives: The same, with none that is also a null.
        weights: One for each alternative. Equal by default.
        level: The level of the tests, from 0.001.
        trend: The deterministic terms that the tests ignore in each series, as they then do its
            scale: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``. With None they ignore nothing.
        refine: The most points to add to the nulls. While the size between them is too high, the
            worst such point is added and the problem is solved again.
        steps: The most steps of the search for the weights.
        target_se: The standard error of the bound, of the test's power, and of any size that is
            near the level. It is 0.003 by default, unless ``reps`` is given.
        reps: The paths in each of two sets, of which one fits the test and the other gives the
            figures. With a ``target_se``, the most to use. A set has at least 64 paths of
            each process.

    The other arguments are those of ``power_curve``.

    >>> import numpy as np, jaxur as ju
    >>> nulls = [ju.LocalToUnity(ma=ma) for ma in np.linspace(-0.8, 0.8, 17)]
    >>> bound = ju.power_bound(100, nulls, [ju.LocalToUnity(c=-10)])
    >>> print(bound.power.round(2), bound.size.max().round(2))
    0.62 0.05
    """
    given = parse_processes("nulls", nulls), parse_processes("alternatives", alternatives)
    if options.is_traced(given, weights, level, key):
        raise ValueError("power_bound does not run under jit, vmap or grad")
    nobs, count = options.integer("nobs", nobs, 1), len(given[0])
    refine, steps = options.integer("refine", refine), options.integer("steps", steps)
    weights, level = (
        parse_weights(weights, len(given[1])),
        float(options.probabilities("level", level, 0)),
    )
    options.require("level", level, level >= _LEAST_LEVEL, f"at least {_LEAST_LEVEL:g}")
    options.choice("trend", trend, (*TERMS, None))
    processes = tuple(made_alike([*given[0], *given[1]]))
    nulls, alternatives = processes[:count], processes[count:]
    require_apart(*given)
    ignored = ignoring(processes, nobs, trend)
    for process in (*given[0], *given[1]):
        process._check_root(nobs)
        ignored.require_density(process)
    goal = Goal.parse(_USUAL_SE if target_se is None and reps is None else target_se, "plain", reps)
    run = parse_run(len(ignored.z), goal.reps, key, threads, progress, mesh)
    check_resolution(np.array(level), run.reps)
    if goal.target and not goal.capped:
        options.require("target_se", target_se, goal.target >= 1e-5, "at least 1e-05")

    settings = settings_of(run, level=level, trend=trend, weights=weights, target_se=goal.target)
    settings.options.update(refine=refine, steps=steps)
    settings.options.update(nulls=list(map(str, nulls)), alternatives=list(map(str, alternatives)))
    label = "any" if trend is None else f"any that ignores the scale and trend={trend!r}"
    about = f"{_counted(nulls, 'null')} against {_counted(alternatives, 'alternative')}"
    study = Study("Power bound", label, nobs, run.reps, about, settings)
    problem = _Problem(
        ignored, alternatives, weights, level, steps, goal.target, resumable(run, checkpoint, study)
    )
    bound = problem.solved(nulls, study, 0)
    for added in range(1, refine + 1):
        if not (too_high := exceeds(level, bound.size_between, bound.size_between_se)).any():
            break
        worst = bound.between[(too_high * bound.size_between).argmax()]
        grown = study._replace(process=f"{about}, and {added} more between the nulls")
        bound = problem.solved((*bound.nulls, worst), grown, 2 * added)
    report_failures(bound.failed, bound.reps, "they do not count as rejections")
    return bound
