"""The samplers that weight their paths, and the choice among them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jaxur.runtime.blocks import block_size
from jaxur.simulation import densities, dispatch, engine, gaussian, mixture, sobol
from jaxur.simulation.checkpoint import Stage
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.likelihood import likelihood
from jaxur.simulation.processes import MOST_DENSE, Process
from jaxur.studies import exact
from jaxur.studies.rejections import Figures
from jaxur.studies.samplers import interpolation
from jaxur.studies.samplers.exact_controls import exact_controls
from jaxur.studies.samplers.problems import Problem
from jaxur.studies.samplers.tally import Tally, Unsuited

NAMES = tuple(
    ratio + points + control
    for ratio in ("mixture", "invariant")
    for points in ("", "-sobol")
    for control in ("", "-control")
)

_FEWEST = 1024  # paths, which is also how many show an invariance
_A_CALL = 2048  # paths
_LARGEST_PILOT = 2**16

# The values to be drawn beyond which it pays to compile an exact law.
_LONG = 3e8


class NotInvariant(Unsuited):
    pass


class WrongDensity(Unsuited):
    pass


def _wrong_density(process: Process) -> str:
    if densities.is_users(process):
        return "the process's log_density is not a smooth density of its paths"
    return "the innovations' log_density is not that of their draws"


def require_likelihood(process: Process, run: engine.Run) -> None:
    if gaussian.is_gaussian(process):
        return
    if fault := densities.fault(process):
        raise Unsuited(f"{process} is not one of jaxur's with Gaussian innovations, and {fault}")
    ahead = run.checkpoint and run.checkpoint.upcoming
    # The rows of weighted paths end in the audit's flags, which these never set.
    if ahead and (ahead.probe.ndim != 2 or ahead.probe[-1].any()):
        raise Unsuited("its checkpoint was begun with plain paths")


def _could_be_flags(stage: Stage) -> bool:
    return [part.shape for part in stage.state] == [(stage.done,)]


def _check_roots(problem: Problem, run: engine.Run) -> None:
    process, c = problem.process, problem.c
    if densities.is_users(process):
        if not problem.is_curve:
            raise Unsuited("your own process is weighted only along a power curve")
    elif isinstance(process, LocalLevel):
        if problem.nobs > MOST_DENSE:
            raise Unsuited(f"a local level needs a length of at most {MOST_DENSE}")
    elif c.max() > (most := exact.MAX_C if run.x64 else 2):
        raise Unsuited(f"the weights lose their digits above c = {most}")
    elif getattr(process, "period", 1) * c.min() <= -1.9 * problem.nobs:
        raise Unsuited("the weights lose their digits as the root nears -1")
    if run.reps < _FEWEST:
        raise Unsuited(f"it needs at least {_FEWEST:,} paths")


def seeds_of(run: engine.Run) -> np.ndarray:
    return sobol.seeds(run.key, run.stream)


def mixture_of(
    problem: Problem,
    invariance: Invariance,
    seeds: np.ndarray | None = None,
    control: Callable[[Array], Array] | None = None,
    changes: np.ndarray | None = None,
) -> mixture.Mixture:
    """Make the job that draws and weights a problem's paths."""
    statistic, process, nobs, c, shares, *_ = problem
    weights: Callable[..., Array]
    if gaussian.is_gaussian(process):
        weights = likelihood(process, c, nobs, invariance)
    else:
        weights = (densities.OfPaths if densities.is_users(process) else densities.OfShocks)(
            process, c
        )
    return mixture.Mixture(statistic, process, nobs, c, shares, weights, seeds, control, changes)


class Weighted:
    """A sampler that adds paths to those that it has. Making one runs its pilot."""

    growth = 16.0  # Sobol points gain faster than the square root, so a long look ahead overshoots

    def __init__(self, problem: Problem, name: str, run: engine.Run) -> None:
        self.problem, self.jobs = problem, dict[int, Any]()
        self.bins = problem.cuts.blank_bins()
        self.pilot = self._own(run._replace(reps=min(run.reps, _LARGEST_PILOT)))
        ratio, *extras = name.split("-")
        if not gaussian.is_gaussian(problem.process):
            if ratio == "invariant":
                raise Unsuited("the invariant likelihood is known only for Gaussian innovations")
            if not densities.fits_its_draws(problem.process, problem.nobs, problem.c):
                raise WrongDensity(_wrong_density(problem.process))
            ratio = "mixture"
        self.seeds = seeds_of(run) if "sobol" in extras else None
        control, means = exact_controls(problem) if "control" in extras else (None, np.zeros(0))
        self.control = control
        self.invariance = (
            Invariance() if ratio == "mixture" else problem.invariance or self._shown()
        )
        if ratio == "invariant" and not any(self.invariance):
            raise Unsuited("the statistic changes with the level and with the scale of the path")
        self.name = "-".join(["invariant" if any(self.invariance) else "mixture", *extras])
        starts_far = (
            str(getattr(problem.process, "initial", "")) == "stationary" and problem.is_curve
        )
        if starts_far and (self.invariance.terms == 0 or problem.process.drift):
            raise Unsuited("with a stationary start, this power is not smooth at c = 0")
        audited = problem.invariance is None and ratio != "mixture"
        self.job = self._job(
            self.invariance, mixture.changes_of(self.invariance) if audited else None
        )
        rows = engine.collect(self._ready(self.pilot), self.pilot)
        if densities.is_users(problem.process):  # each weight must have a mean of one
            weights = rows[len(problem.cuts.upper) :][: len(problem.c)]
            if not (
                np.abs(weights.mean(1) - 1) <= 5 * weights.std(1) / len(rows.T) ** 0.5 + 1e-6
            ).all():
                raise WrongDensity(_wrong_density(problem.process))
        self.tally = Tally(rows, problem.cuts, np.r_[np.ones(len(problem.c)), np.ravel(means)])
        self.bins, self.reps = self.tally.bins, self.pilot.reps
        self.sums = self.bins.on_host(rows)
        self._read()

    def _own(self, run: engine.Run) -> engine.Run:
        test, block = self.problem.test, run.block
        if test is not None:  # whose Gram matrices may need more room than its paths
            block = min(block, max(block_size(0, test.needs.lags(self.problem.nobs)) // 2, 64))
        blocks = max(_A_CALL // block, 1)
        return run._replace(block=block, blocks_in_a_call=blocks, reduction=self.bins)

    def _job(self, invariance: Invariance, changes: np.ndarray | None) -> mixture.Mixture:
        return mixture_of(self.problem, invariance, self.seeds, self.control, changes)

    @staticmethod
    def _on_host(job: mixture.Mixture, run: engine.Run) -> engine.Job:
        if (ready := engine.on_host(job, run)) is None:
            raise Unsuited("your function holds a traced value")
        return ready

    def _ready(self, run: engine.Run) -> Any:
        """Return the job ready to run. A user's function is traced once for each size of block."""
        if (block := dispatch.block_of(run)) not in self.jobs:
            self.jobs[block] = self._on_host(self.job, run)
        return self.jobs[block]

    def _shown(self) -> Invariance:
        """Find the changes of a path that a user's function ignores, on the first paths.

        The audit goes on with the rest.
        """
        run = self.pilot._replace(reps=_FEWEST)
        job = self._on_host(self._job(Invariance(), mixture.EACH_CHANGE), run)
        (flags,) = engine.summarise(job, run, lambda rows: (rows[-1],), _could_be_flags)
        kept = ~flags.reshape(-1, len(mixture.EACH_CHANGE), mixture.AUDITED).any((0, 2))
        return Invariance(int(kept[:-1].cumprod().sum()), bool(kept[-1]))

    def _read(self) -> None:
        if self.tally.flagged(self.sums):
            raise NotInvariant("on some paths the statistic changes with their trend or scale")
        self.figures, self.plain_variance = self.problem.read(self.tally.estimates(self.sums))
        self.worst = float(self.figures.se.max())
        curve = self.figures.curve
        if curve and interpolation.roughness(curve).max() > max(0.7 * self.worst, 1 / self.reps):
            raise Unsuited("the power changes too abruptly with c")

    def up_to(self, run: engine.Run) -> Figures:
        if run.reps > self.reps:
            run = self._own(run._replace(first=self.reps))
            job, tally = self._ready(run), self.tally
            self.sums += engine.accumulate(job, run, tally.shape, could_give=tally.could_give)
            self.reps = run.reps
            self._read()
        return self.figures

    def rehearse(self, run: engine.Run) -> None:
        run = self._own(run)
        engine.accumulate(self._ready(run), run, self.tally.shape)


def choose_sampler(problem: Problem, name: str, run: engine.Run, target: float | None) -> Weighted:
    """Return the sampler of that name, or for ``"best"`` and ``"safe"`` the best in a pilot run.

    The safe one uses no invariance. ``run`` is that of the first paths.
    """
    _check_roots(problem, run)
    if name in NAMES:
        return Weighted(problem, name, run)
    best = Weighted(problem, f"{'mixture' if name == 'safe' else 'any'}-sobol", run)
    needed = best.reps * (best.worst / (target or math.inf)) ** 2
    if needed * problem.nobs > _LONG:
        try:
            other = Weighted(problem, f"{best.name}-control", run)
            best = other if other.worst < 0.8 * best.worst else best
        except Unsuited:
            pass
    if needed > best.reps and best.worst**2 * best.reps > 1.5 * best.plain_variance:
        raise Unsuited("plain draws are more accurate")
    return best
