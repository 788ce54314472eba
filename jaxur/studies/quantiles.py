"""Simulated quantiles in bounded memory.

Up to ``MOST_KEPT`` values are kept and sorted. Beyond that the first paths place some twelve
thousand points, all paths are counted between them, and the quantiles are interpolated.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions.normal import special
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import dispatch, engine
from jaxur.simulation.checkpoint import Stage
from jaxur.studies import samples

MOST_KEPT = 2**24
ALWAYS_KEPT = 2**17  # paths, however many values each has
_PILOT = 2**20

# (values, the quantiles around) -> a figure that a million paths give well enough.
Also = Callable[[Any, Any], Any]


class Quantiles(NamedTuple):
    around: AnyArray  # (..., L, 3), at ``samples.neighbours``
    se: AnyArray
    failed: AnyArray
    also: Numeric


def _points(pilot: np.ndarray) -> np.ndarray:
    """Place the points that one statistic's paths are counted between.

    They lie evenly in normal scores within the pilot's range, and geometrically beyond it.
    """
    pilot = np.nan_to_num(pilot[:1]) if np.isnan(pilot).all() else np.sort(pilot[~np.isnan(pilot)])
    ranks = special(np).ndtr(np.linspace(-5, 5, 8193)) * (len(pilot) - 1)
    inner = np.interp(ranks, np.arange(len(pilot)), pilot)
    beyond = (np.ptp(pilot) or 1) * np.geomspace(1e-5, 1e6, 2048)
    return np.r_[pilot[0] - beyond[::-1], inner, pilot[-1] + beyond]


def _could_be_quantiles(stage: Stage, levels: int) -> bool:
    outputs = stage.probe.shape[:-1]
    shapes = [(*outputs, levels, 3), (*outputs, levels), outputs]
    if [part.shape for part in stage.state[:-1]] != shapes:
        return False
    around, se, failed, _ = stage.state
    falls = np.diff(around) < -1e-6 * np.abs(around[..., 1:])  # by more than rounding
    return bool(
        ((failed >= 0) & (failed <= stage.done)).all()
        and not (falls | (se < -1e-9)[..., None]).any()
    )


def _could_be_points(stage: Stage) -> bool:
    return len(stage.state) == 2 and stage.state[0].shape[:-1] == stage.probe.shape[:-1]


class _Ranks(Node):
    """Count the values below each point and those up to it, and then all that are not NaN."""

    points: AnyArray  # (statistics, P), in rising order

    def __call__(self, values: Array) -> Array:
        def of_one(row: Array, points: Array) -> Array:
            seen = (~jnp.isnan(row)).astype(jnp.int32)
            places = (jnp.searchsorted(points, row, side) for side in ("right", "left"))
            counts = [
                jnp.zeros(len(points), jnp.int32).at[i].add(seen, mode="drop") for i in places
            ]
            return jnp.append(jnp.stack(counts, 1).cumsum(0), seen.sum())

        return jax.vmap(of_one)(values.reshape(len(self.points), -1), self.points)


def _counted(
    job: engine.Job, probability: np.ndarray, run: engine.Run, points: np.ndarray
) -> list[AnyArray]:
    outputs, points = points.shape[:-1], points.reshape(-1, points.shape[-1])

    counts = engine.total(job, run, _Ranks(points))
    wanted = np.broadcast_to(probability, (*outputs, probability.shape[-1])).reshape(
        len(points), -1
    )
    around = np.empty((*wanted.shape, 3))
    for i, (row_counts, at) in enumerate(zip(counts, points, strict=True)):
        ranks = samples.neighbours(wanted[i]) * (row_counts[-1] - 1) + 0.5
        around[i] = (
            np.interp(ranks, np.maximum.accumulate(row_counts[:-1]), at.repeat(2))
            if row_counts[-1]
            else np.nan
        )
    se = samples.slope(around) * samples.score_se(wanted, counts[:, -1:])
    figures = around, se, run.reps - counts[:, -1]
    return [a.reshape(outputs + a.shape[1:]) for a in figures]


def simulated_quantiles(
    job: engine.Job,
    probability: AnyArray,
    run: engine.Run,
    also: Also | None = None,
    scores: AnyArray = None,
) -> Quantiles:
    """Simulate the quantiles of a job's values at the probabilities ``(..., L)``.

    Failed paths are left out.
    """

    def summary(sample: AnyArray) -> tuple[AnyArray, ...]:
        sample = sample.astype(float, copy=False) if namespace(sample) is np else sample
        around, se = samples.quantiles(sample, probability, scores)
        failed = namespace(sample).isnan(sample).sum(-1)
        return around, se, failed, also(sample, around) if also else 0

    if scores is not None:
        return Quantiles(*engine.total(job, run, summary, traced=True))
    if is_traced(probability):
        return Quantiles(*summary(engine.collect(job, run)))
    kept = run.reps
    if run.reps > ALWAYS_KEPT and (ready := engine.on_host(job, run)) is not None:
        kept = max(MOST_KEPT // dispatch.values_of_a_path(ready, run), ALWAYS_KEPT)
    if run.reps <= kept:
        possible = functools.partial(_could_be_quantiles, levels=np.shape(probability)[-1])
        return Quantiles(*engine.summarise(job, run, summary, possible))

    def placed(pilot: np.ndarray) -> tuple[AnyArray, ...]:
        return np.apply_along_axis(_points, -1, pilot.astype(float)), summary(pilot)[-1]

    points, more = engine.summarise(
        job, run._replace(reps=min(kept, _PILOT)), placed, _could_be_points
    )
    return Quantiles(*_counted(job, probability, run, points), more)  # type: ignore[call-arg]
