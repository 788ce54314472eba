"""A test or an estimator on each window of some data, a few windows at a time."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxur.distributions.test import Test
from jaxur.inference.result import TestResult
from jaxur.numerics.status import silenced
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.blocks import padded_length
from jaxur.runtime.precision import namespace

_VALUES_AT_ONCE = 2**22


def _lean(result: Any) -> Any:
    """Drop the parts of a result whose size depends on its window's."""
    if hasattr(result, "long_run"):
        long_run = dataclasses.replace(result.long_run, residuals=None, fitted=None)
        return dataclasses.replace(result, long_run=long_run, short_run=None)
    if hasattr(result, "sequence"):
        return TestResult(*(getattr(result, f.name) for f in dataclasses.fields(TestResult)))
    dropped: dict[str, Any] = {"residuals": None} if hasattr(result, "residuals") else {}
    return dataclasses.replace(result, **dropped)


def _joined(axis: int, skipped: int, *parts: AnyArray) -> AnyArray:
    """Join arrays along the windows' axis, without the ``skipped`` that the last one repeats.

    A law that all windows share is still held once.
    """
    parts = (*parts[:-1], parts[-1][(slice(None),) * axis + (slice(skipped, None),)])
    xp, one = namespace(*parts), (slice(1),) * (axis + 1)
    if xp is np and all(
        not any(a.strides[: axis + 1]) and np.array_equal(a[one], parts[0][one]) for a in parts
    ):
        shape = list(parts[0].shape)
        shape[axis] = sum(a.shape[axis] for a in parts)
        return np.broadcast_to(parts[0][one], shape)
    return xp.concatenate(parts, axis)


class Windows(NamedTuple):
    """A test or an estimator, and the rolling or expanding windows that it is run on."""

    function: Callable[..., Any]  # with its options, and none of its data
    test: Test | None  # None for an estimator
    length: int
    window: int
    step: int
    expanding: bool

    @property
    def ends(self) -> np.ndarray:
        """The last period of each window."""
        return np.arange(self.window - 1, self.length, self.step, dtype=np.int32)

    @property
    def starts(self) -> np.ndarray:
        return (self.ends + 1 - self.window) * (not self.expanding)

    def _cut(self, values: AnyArray, ends: AnyArray) -> AnyArray:
        """Cut the values ``(..., T, m)`` into windows ``(..., windows, rows, m)``."""
        xp = namespace(values, ends)
        if self.expanding:
            size = self.length if options.is_traced(ends) else padded_length(int(ends[-1]) + 1)
            longest = values[..., None, :size, :]
            past = xp.arange(longest.shape[-2], dtype=np.int32)[None] > ends[:, None]
            return xp.where(past[..., None][(None,) * (values.ndim - 2)], np.nan, longest)
        if xp is np:
            views = np.lib.stride_tricks.sliding_window_view(values, self.window, -2).mT
            return views[..., ends[0] + 1 - self.window :: self.step, :, :][..., : len(ends), :, :]
        rows = ends[:, None] + np.arange(1 - self.window, 1, dtype=np.int32)[None]
        return xp.asarray(values)[..., rows, :]

    def _tested(self, values: AnyArray, exog: AnyArray, ends: AnyArray) -> Any:
        windows = self._cut(values, ends)
        more = {} if exog is None else {"exog": self._cut(exog, ends)}
        of_a_series = self.test is not None and self.test.kind.time_axis == -1
        with silenced():
            return _lean(self.function(windows[..., 0] if of_a_series else windows, **more))

    def results(self, values: AnyArray, exog: AnyArray = None) -> Any:
        """Run the test on each window of ``(..., T, m)``.

        The windows are the last axis of the result's batch.
        """
        ends, others = self.ends, () if exog is None else (exog,)
        shape = np.broadcast_shapes(*(a.shape[:-2] for a in (values, *others)))
        each = (
            math.prod(shape) * values.shape[-1] * (self.length if self.expanding else self.window)
        )
        # All slabs have as many windows, so they share their code and their number of draws.
        slabs = -(-len(ends) // max(_VALUES_AT_ONCE // max(each, 1), 1))
        count = -(-len(ends) // slabs)
        firsts = np.minimum(np.arange(0, len(ends), count), len(ends) - count)
        groups, tested = (
            ends[firsts[:, None] + np.arange(count)],
            functools.partial(self._tested, values, exog),
        )
        if len(groups) == 1:
            return tested(ends)
        if options.is_traced(values, exog):
            leaves, structure = jax.tree.flatten(jax.lax.map(tested, groups))
            order = np.unique(groups, return_index=True)[1]

            def in_a_row(a: AnyArray) -> AnyArray:
                a = jax.numpy.moveaxis(a, 0, len(shape))
                a = a.reshape(*shape, groups.size, *a.shape[len(shape) + 2 :])
                return a[(slice(None),) * len(shape) + (order,)]

            return jax.tree.unflatten(structure, map(in_a_row, leaves))
        parts = [jax.tree.flatten(tested(group)) for group in groups]
        join = functools.partial(_joined, len(shape), groups.size - len(ends))
        return jax.tree.unflatten(parts[0][1], map(join, *(leaves for leaves, _ in parts)))
