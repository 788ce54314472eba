"""Run a job over the user's systems, and report those that it cannot use."""

import math

import jax
import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.system_input import labels_of, with_exog
from jaxur.inference.reports import report_failed_series
from jaxur.numerics.one_pass import mend
from jaxur.numerics.status import REPORTING, Status, explanation
from jaxur.numerics.system import System, gather, in_one_pass
from jaxur.runtime import numpy_forms, options, small_calls
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import vmap
from jaxur.runtime.blocks import padded_length
from jaxur.runtime.memory import require_memory
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised


class SystemJob(Node):
    """What to compute from a block of systems. It returns something with a ``status``."""

    @property
    def remedy(self) -> str:
        """The advice to give when a system is too short for this job."""
        return "use more observations, fewer series, or fewer lags if it has any"

    @property
    def anchored(self) -> bool:
        """Whether the job's regressions have a constant."""
        raise NotImplementedError

    @property
    def needs_noise(self) -> bool:
        """Whether a series that is a line or a single step is degenerate."""
        return True

    @property
    def shortest(self) -> int:
        raise NotImplementedError

    def effort(self, length: int) -> int:
        """Return about how many regressions each observation enters."""
        return 1

    def takes_one_pass(self, length: int) -> bool:
        """Return whether a large batch may go through ``in_one_pass``."""
        return False

    def one(self, system: System) -> PyTree:
        raise NotImplementedError

    def block(self, systems: System) -> PyTree:
        return vmap(self.one)(systems)


class Gathered(Node):
    """A wrapper that turns blocks of the user's arrays into systems, and runs a job on them."""

    job: SystemJob
    epsilon: float

    @property
    def runs_on_numpy(self) -> bool:  # type: ignore[override]
        return self.job.runs_on_numpy

    def __call__(self, y: Array, exog: Array) -> PyTree:
        shortest = min(self.job.shortest, y.shape[1] + 1)
        how = self.job.anchored, self.job.needs_noise
        return self.job.block(gather(y, exog, shortest, self.epsilon, *how))


class _InOnePass(Gathered):
    def __call__(self, y: Array, exog: Array) -> PyTree:
        shortest = min(self.job.shortest, y.shape[1] + 1)
        return self.job.block(in_one_pass(y, shortest, self.epsilon, self.job.anchored))


def _suits_one_pass(job: SystemJob, y: AnyArray, exog: AnyArray) -> bool:
    if not isinstance(y, np.ndarray) or y.ndim < 3 or exog.size or options.is_traced(job):
        return False
    return job.takes_one_pass(y.shape[-2]) and not np.isnan(y[..., [0, -1], :]).any()


def _in_one_pass(gathered: Gathered, y: np.ndarray) -> PyTree:
    """Run a large batch of whole systems quickly, and then those that were flagged with care."""
    shape, size = y.shape[:-2], math.prod(y.shape[-2:])
    job, none = _InOnePass(gathered.job, gathered.epsilon), np.zeros((y.shape[-2], 0))
    results = vectorised(job, (y, 2), (none, 2), reorder=True)

    def again(places: np.ndarray) -> PyTree:
        return vectorised(gathered, (y[np.unravel_index(places, shape)], 2), (none, 2))

    flat = jax.tree.map(lambda a: a.reshape(math.prod(shape), *a.shape[len(shape) :]), results)
    mend(flat, flat.status, again, size)
    return results


def culprit(values: np.ndarray, fault: Status) -> int | None:
    """Return the index of the first series of a system that has this fault, or None."""
    seen = np.flatnonzero(~np.isnan(values).any(1))
    values = values[seen[0] : seen[-1] + 1] if len(seen) else values[:0]
    if fault in (Status.GAP, Status.NON_FINITE):
        marks = (np.isnan if fault == Status.GAP else np.isinf)(values).any(0)
    elif fault == Status.DEGENERATE:
        change = np.diff(values, axis=0)
        straight = np.ptp(change, axis=0) <= 1e-12 * np.abs(values).max(0)
        marks = straight | (np.count_nonzero(change, 0) < 2)
    elif fault == Status.COLLINEAR:
        net = values - values.mean(0)
        net = net / np.maximum(np.abs(net).max(0), 1e-300)
        marks = np.abs(np.diag(np.linalg.qr(net, "r"))) < 1e-8
    else:
        return None
    return int(marks.argmax()) if marks.any() else None


def _idle_at_the_ends(values: np.ndarray, first: int) -> int | None:
    """Find a column from ``first`` on that varies only in rows which lags or leads may take."""
    values = values[~np.isnan(values).any(1)]
    ends = min(len(values) // 8, 24)
    inner = values[ends : len(values) - ends, first:]
    idle = np.flatnonzero((inner == inner[:1]).all(0))
    return first + int(idle[0]) if len(idle) else None


def report_faults(batch: Batch, exog: Batch, status: np.ndarray, job: SystemJob) -> None:
    """Report the systems that the job could not use. For a single system, raise an error."""
    if not (np.count_nonzero(status) and REPORTING.get()):
        return
    if status.ndim:
        return report_failed_series(
            batch._replace(names=None), status, noun="systems", remedy=job.remedy
        )
    values, fault = np.hstack([batch.values, exog.values]), Status(int(status))
    column = culprit(values, fault)
    names = (*labels_of(batch, "y"), *labels_of(exog, "exog"))
    idle = _idle_at_the_ends(values, batch.values.shape[-1]) if fault == Status.COLLINEAR else None
    if idle is not None and column in (None, idle):
        raise ValueError(
            f"cannot use series {names[idle]!r} of exog: it does not vary in the periods that the "
            "regression uses, and so is collinear; leave it out"
        )
    if fault == Status.COLLINEAR and column is not None:
        raise ValueError(
            f"cannot use series {names[column]!r}: it is collinear with those before it"
        )
    if fault == Status.COLLINEAR:
        raise ValueError(
            "cannot use y: its series or regressors are collinear, as when one repeats another, is "
            "a sum of others or is flat for most of the sample; drop one, or use fewer lags"
        )
    common = np.count_nonzero(~np.isnan(values).any(1))
    needs = f" (its series share {common} observations, and need {job.shortest})"
    whose = "y" if column is None else f"series {names[column]!r}"
    raise ValueError(
        f"cannot use {whose}: {explanation(fault, job.remedy)}"
        + (needs if fault == Status.TOO_SHORT else "")
    )


def _padded(values: AnyArray, size: int, on_host: bool) -> AnyArray:
    if size == values.shape[-2]:
        return values
    widths = [(0, 0)] * (values.ndim - 2) + [(0, size - values.shape[-2]), (0, 0)]
    pad = numpy_forms.numpy.pad if on_host else jax.numpy.pad
    return pad(values, widths, constant_values=np.nan)


def _without_exog(job: Gathered, y: Array) -> PyTree:
    return jax.tree.map(lambda a: a[0], job(y[None], y[None, :, :0]))


def _of_one(job: Gathered, values: np.ndarray, size: int) -> PyTree:
    y = _padded(values.astype(float, copy=False), size, True)
    if small_calls.suits_numpy(job, size, values.size, effort=job.job.effort(size)):
        return small_calls.run_with_numpy(_without_exog, job, y)
    return small_calls.program_for_one(_without_exog, y.shape, job)(y)


def over_systems(job: SystemJob, batch: Batch, exog: Batch | None = None) -> PyTree:
    """Run the job on each system, report any faults, and return the job's results.

    A time axis in the results may be longer than the data's.
    """
    exog = with_exog(batch, None)[1] if exog is None else exog
    arrays, length = [batch.values, exog.values], batch.values.shape[-2]
    if (shortest := job.shortest) > 20 * max(length, 10):  # before such options size an array
        raise ValueError(
            f"y is too short for these options: it has {length} observations and needs "
            f"{shortest:,}; {job.remedy}"
        )
    size = 40 * shortest * max(shortest, length)  # it has about as many regressors
    require_memory(size, "the regressors of these options", "lower lags or max_lags")
    gathered = Gathered(job, batch.epsilon)
    small = all(isinstance(a, np.ndarray) and a.size < 2**19 for a in arrays)
    # So that systems of many lengths share their compiled code.
    size = padded_length(max(length, 128)) if small else max(length, 4)
    if small and job.runs_on_numpy and not exog.values.size and batch.values.ndim == 2:
        results = _of_one(gathered, batch.values, size)
    elif not small and _suits_one_pass(job, batch.values, exog.values):
        results = _in_one_pass(gathered, batch.values)
    else:
        results = vectorised(
            gathered, *((_padded(a, size, small), 2) for a in arrays), effort=job.effort(size)
        )
    if not options.is_traced(results.status):
        report_faults(batch, exog, np.asarray(results.status), job)
    return results
