"""The envelope of any process with a density: at each c, the best invariant test of c = 0.

If a series is normal around its trend, that test rejects for a small ratio of two quadratic forms.
The eigenvalues of one in terms of the other give its exact law. Any other process is simulated.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions.inversion import RatioLaw
from jaxur.numerics.quadratic_forms import Form, Ratio
from jaxur.numerics.status import report_failures
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine, fields, gaussian
from jaxur.simulation.processes import MOST_DENSE, Process
from jaxur.studies import exact
from jaxur.studies.envelopes.curves import as_curve, exact_curve
from jaxur.studies.envelopes.terms import deterministics
from jaxur.studies.invariant.densities import Densities, Ignored
from jaxur.studies.rejections import (
    Figures,
    Statistics,
    rejection_rates,
    simulated_threshold,
    warn_of_few_paths,
)
from jaxur.studies.results import PowerCurve, Study
from jaxur.studies.run_options import resumable, settings_of
from jaxur.studies.samplers.problems import Problem
from jaxur.studies.samplers.tally import Unsuited
from jaxur.studies.samplers.target import Goal, solve

_AT_NULL = 1e-4  # a c so near zero has the level for its power


def along(process: Process, c: np.ndarray) -> list[Process]:
    """Return the process at zero, and then at each c."""
    if "c" not in vars(process):
        raise ValueError(
            f"process must have a field c, with the null at 0; got {process}. power_bound takes "
            "any two processes"
        )
    if process._tested != "c":
        raise ValueError(
            f"an envelope is for the null c = 0, but that of {process} is {process._tested} = 0 at "
            "any c; power_bound takes a list of such nulls"
        )
    process = fields.with_floats(process)
    return [fields.Field(("c",)).moved_to(process, value) for value in (0.0, *c.ravel())]


class _OfEigenvalues(Node):
    excess: AnyArray  # over one, of the precision at c in terms of that at zero
    nobs: int

    def __call__(self, c: Array, level: Array) -> Array:
        excess, ones = jnp.asarray(self.excess), jnp.ones(len(self.excess))
        ratio = Ratio(ones[:, None][:, :0], Form.of(self.nobs * excess - c), Form.of(ones))
        value = RatioLaw.of(ratio, Form.of(ones)).quantile(level)
        return jnp.stack([RatioLaw.of(ratio, Form.of(1 + excess)).tails(value)[0], value])


def exact_powers(ignored: Ignored, processes: list[Process], level: AnyArray) -> np.ndarray | None:
    """Return the power and the critical value at each c, or None if they have no exact form."""
    from scipy.linalg import eigvalsh

    kept, figures = gaussian.complement(ignored.terms), np.zeros((len(processes) - 1, 2))

    def precision(process: Process) -> np.ndarray | None:
        form = ignored.quadratic(process)
        if form is None or not form.is_centred(ignored.z):
            return None
        lost = form.net_of(ignored.z)[2] @ kept
        return np.asarray(kept.T @ form.precision @ kept - lost.T @ lost)

    if ignored.is_system or (at_null := precision(processes[0])) is None:
        return None
    ignored.check_against_draws(processes[-1])
    for i, process in enumerate(processes[1:]):
        if (at_c := precision(process)) is None:
            return None
        c, excess = vars(process)["c"], eigvalsh(at_c - at_null, at_null)
        figures[i] = level, 0
        if abs(c) >= _AT_NULL and np.ptp(excess) > 1e-9:  # or else no test can tell the two apart
            figures[i] = exact.map_points(
                _OfEigenvalues(excess, ignored.nobs), ignored.nobs, c, level
            )
    return figures


class _Deviance(Node):
    """Twice the log likelihood ratio of the null to c, less c, as ``(1, B)``. It is like P_T."""

    densities: Densities
    c: float

    def __call__(self, paths: Array) -> Array:
        at_null, at_c = self.densities(paths)
        return 2 * (at_null - at_c)[None] - self.c


class Simulated(NamedTuple):
    """The task of simulating an envelope. Every c has the same draws."""

    process: Process  # at the null
    alternatives: list[Process]
    statistics: list[_Deviance]
    level: AnyArray

    @classmethod
    def of(cls, ignored: Ignored, processes: list[Process], level: AnyArray) -> "Simulated":
        null, *alternatives = processes
        each = [_Deviance(ignored.densities([null, one]), vars(one)["c"]) for one in alternatives]
        return cls(null, alternatives, each, level)

    def _at(self, process: Process, statistic: _Deviance, run: engine.Run) -> list[float]:
        if abs(statistic.c) < _AT_NULL:
            return [float(self.level), 0, 0, 0]
        job = Statistics(statistic, self.process, len(statistic.densities.terms))
        threshold = simulated_threshold(job, False, self.level, run)
        threshold = threshold._replace(values=threshold.values[0])
        figures = rejection_rates(job._replace(process=process), False, threshold, run)
        return [np.ravel(figure)[0] for figure in figures[:4]]

    def plain(self, run: engine.Run) -> Figures:
        each = zip(self.alternatives, self.statistics, strict=True)
        power, se, failed, value = np.array([self._at(*pair, run) for pair in each]).T
        return Figures(power, se, failed.astype(int), value)

    def problem(self) -> Problem:
        raise Unsuited("the envelope of a process draws plain paths")


def envelope(
    process: Process,
    c: AnyArray,
    level: AnyArray,
    nobs: int,
    trend: str,
    regressors: Any,
    method: str | None,
    goal: Goal,
    run: engine.Run,
    checkpoint: Any,
) -> PowerCurve:
    """Compute ``power_envelope`` for a process, exactly if it can be and ``method`` allows."""
    options.choice("method", method, ("exact", "simulate", None))
    z = deterministics(nobs, trend, regressors)
    if options.is_traced(process, c, level, z, run.key):
        raise ValueError("the envelope of a process does not run under jit, vmap or grad")
    ignored = Ignored([process], nobs, np.asarray(z))
    ignored.require_density(process)
    processes, at_null = along(process, c), np.abs(c) < _AT_NULL
    process._check_root(nobs, c)
    label = f"point-optimal, trend={trend!r}" + ("" if regressors is None else " and regressors")
    settings = settings_of(None, c=c, level=level)
    study = Study("Power envelope", label, nobs, 0, str(processes[0]), settings, envelope=True)
    if method != "simulate" and (both := exact_powers(ignored, processes, level)) is not None:
        return exact_curve(study, c, level, lambda _: both.reshape(*c.shape, 2), _AT_NULL)
    if method == "exact":
        raise ValueError(
            f"method must be 'simulate' for {process}. An exact envelope is for one series of at "
            f"most {MOST_DENSE:,} observations, which is normal around its trend"
        )
    study = study._replace(
        reps=run.reps, settings=settings_of(run, c=c, level=level, **goal.settings())
    )
    task = Simulated.of(ignored, processes, level)
    figures, *_ = outcome = solve(task, goal, resumable(run, checkpoint, study))
    if goal.is_fixed:
        warn_of_few_paths(level, run.reps, for_quantile=True)
    report_failures(figures.failed, outcome.reps, "they do not count as rejections")
    power, se, failed, value = (np.reshape(a, c.shape) for a in figures[:4])
    curve = as_curve(outcome.recorded_in(study), c, level, at_null, (power, se, value))
    return dataclasses.replace(curve, failed=failed)
