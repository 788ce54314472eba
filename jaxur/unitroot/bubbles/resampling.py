"""A bootstrap of a sup ADF test, which also gives critical values for its sequence."""

import dataclasses

import jax
import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.distributions import curve
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test
from jaxur.inference.resampling.draws import draws_of, job_for, with_draws, with_plain_draws
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.single_series import EachSeries
from jaxur.numerics.series import Rows
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, ArrayLibrary
from jaxur.runtime.memory import require_memory
from jaxur.runtime.short_calls import SECONDS_A_CALL, require_time
from jaxur.simulation import engine
from jaxur.unitroot.bubbles.laws import statistic_of
from jaxur.unitroot.bubbles.result import BubbleResult

_VALUES_AT_ONCE = 2**24
_FEWEST_DRAWS = 19
_ALONE = 2**17  # values, from which a path has a call to itself
_FEWER = "use fewer reps, or data of a lower frequency"


class _Sequences(EachSeries):
    """A test that gives its whole sequence in the place of its statistic."""

    def apply(self, y: Array | Rows, length: Array, epsilon: Array | float) -> Estimate:
        estimate = super().apply(y, length, epsilon)
        return estimate._replace(stat=(estimate.details or {})["sequence"])


def shift_to_data(aligned: AnyArray, start: AnyArray, size: int, xp: ArrayLibrary) -> AnyArray:
    """Move sequences ``(..., T)`` that begin with their series to where those lie in the data."""
    if xp is np and not start.any():
        return aligned[..., :size]
    periods = xp.arange(size, dtype=np.int32)[(None,) * start.ndim] - start[..., None]
    return xp.where(periods < 0, np.nan, xp.take_along_axis(aligned, xp.maximum(periods, 0), -1))


def with_sequences(
    test: Test, scheme: Scheme, batch: Batch, observed: BubbleResult, run: engine.Run
) -> BubbleResult:
    """Add bootstrap p-values to a result, and each period's critical values where possible."""
    if (
        options.is_traced(observed, run)
        or run.reps < _FEWEST_DRAWS
        or not (count := np.size(observed.stat))
    ):
        return with_plain_draws(test, scheme, batch, observed, run)
    size = observed.sequence.shape[-1]
    what = f"the draws and the critical values of {count:,} series"
    require_memory(32 * count * (run.reps + 21 * size), what, "use fewer reps or series")
    job, values = job_for(test, scheme, batch, observed)
    seconds = statistic_of(test).seconds(int(np.max(observed.nobs)))
    require_time(run.reps * seconds, f"{run.reps:,} draws of {test}", _FEWER)
    # The calls of a long series take few paths, so that Ctrl-C can come between them.
    if seconds > SECONDS_A_CALL / 64:
        run = run._replace(blocks_in_a_call=1)
    if seconds > SECONDS_A_CALL:
        values = max(values, _ALONE)
    job = job._replace(draws=job.draws._replace(job=_Sequences(test)))  # type: ignore[attr-defined]
    groups, stats, knots = len(job.models.length), [], []
    step = min(max(_VALUES_AT_ONCE // (job.group * values * run.reps), 1), groups)
    for first in range(0, groups, step):
        chosen = np.minimum(np.arange(first, first + step), groups - 1)
        part = job._replace(models=jax.tree.map(lambda a, chosen=chosen: a[chosen], job.models))
        draws = draws_of(part, values, run).reshape(step * job.group, -1, run.reps)[:, :size]
        stats.append(np.fmax.reduce(draws, 1))
        knots.append(curve.knots_of(draws, False))
    aligned = curve.increasing(np.concatenate(knots)[:count]).reshape(*observed.sequence.shape, -1)
    placed = shift_to_data(
        aligned.swapaxes(-1, -2), np.asarray(observed._start)[..., None], size, np
    )
    result = with_draws(observed, np.concatenate(stats)[:count], scheme.method)
    return dataclasses.replace(result, _sequence_knots=placed.swapaxes(-1, -2))  # type: ignore[call-arg, return-value]
