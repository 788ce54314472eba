"""A batch's bootstrap, which stops drawing for a statistic that is plainly not significant.

It stops once so many draws are as extreme as the statistic that the rest could not make it reject
at 5%, provided that the p-value so far is above 0.2. So no verdict at 5% or below changes, and
every p-value of 0.2 or less comes from all the draws (compare Besag and Clifford 1991).

The rule is a function of the draws alone. Where they are all made at once, as under ``jit`` or on a
GPU, it gives the same p-values.
"""

import itertools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.runtime import devices, executor
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node, Static
from jaxur.simulation import dispatch

_CHECKS = (20, 28, 40, 56, 80, 120)  # the first leaves enough draws for a 5% critical value
_LEVEL, _PLAIN = 0.05, 0.2
KEYS = 4  # the draws in a block, which divide every check


def _is_settled(beyond: AnyArray, drawn: int, reps: int) -> AnyArray:
    return (1 + beyond > round(_LEVEL * (1 + reps))) & (1 + beyond > _PLAIN * (1 + drawn))


def skipped(beyond: AnyArray) -> AnyArray:
    """Mark the draws that come after the stop, given which are as extreme as the statistic."""
    xp, reps = namespace(beyond), beyond.shape[-1]
    stop = xp.full(beyond.shape[:-1], reps, np.int32)
    for check in reversed(_CHECKS):
        stop = xp.where(_is_settled(beyond[..., :check].sum(-1), check, reps), check, stop)
    return xp.arange(reps, dtype=np.int32)[(None,) * stop.ndim] >= stop[..., None]


class _OneBlock(Node):
    """The job whose item is the numbers of a few draws, with the arrays of one group of models."""

    job: Any  # an ``Each`` with no models
    structure: Static
    key: AnyArray
    stream: Numeric

    def __call__(self, numbers: Array, *arrays: Array) -> Array:
        job = self.job._replace(models=self.structure.value.unflatten(arrays))
        return dispatch.Keyed(job, self.key, self.stream)(numbers[0])


def _draws(job: Any, run: dispatch.Run, wanted: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Return the ``wanted`` models' draws from ``first`` to ``stop``, as ``(S, -1, draws)``."""
    arrays, structure = jax.tree.flatten(job.models)
    groups = np.resize(wanted, (-(-len(wanted) // job.group), job.group))
    last = stop + (first - stop) % run.block
    numbers = np.arange(first, last, dtype=np.uint32).reshape(-1, run.block)

    def items(start: int, end: int) -> list[np.ndarray]:
        group, block = np.divmod(np.arange(start, end), len(numbers))
        places = np.divmod(groups[group], job.group) if job.group > 1 else groups[group, 0]
        return [numbers[block], *(np.asarray(array)[places] for array in arrays)]

    one = _OneBlock(job._replace(models=None), Static(structure), run.key, np.uint32(run.stream))
    plan = executor.Plan(1, run.blocks_in_a_call or 8, devices=devices.local())
    values = executor.gathered(one, plan, len(groups) * len(numbers), items)
    values = values.reshape(len(groups), len(numbers), job.group, -1, run.block)
    values = np.moveaxis(values, 1, -2).reshape(groups.size, -1, numbers.size)
    return np.asarray(values[: len(wanted), :, : stop - first])


def until_settled(
    job: Any, run: dispatch.Run, stat: np.ndarray, is_beyond: Callable[[Any], np.ndarray]
) -> np.ndarray:
    """Draw for the statistics ``(S, labels)`` of an ``Each`` job, with NaN after the stop.

    ``is_beyond`` says which of such draws are as extreme as their statistics.
    """
    draws = np.full((*stat.shape, run.reps), np.nan)
    is_open = ~np.isnan(stat)
    for first, stop in itertools.pairwise((0, *(c for c in _CHECKS if c < run.reps), run.reps)):
        if len(wanted := np.flatnonzero(is_open.any(1))):
            draws[wanted, :, first:stop] = _draws(job, run, wanted, first, stop)
            beyond = is_beyond(draws[..., :stop]).sum(-1).reshape(stat.shape)
            is_open &= ~_is_settled(beyond, stop, run.reps)
    return draws
