"""The level for each window at which the chance of any false rejection is a given one."""

import functools

import numpy as np
from jax import Array

from jaxur.analysis.moving_windows import Windows
from jaxur.distributions.test import Test
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.blocks import fitted_block
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.processes import Process

_WINDOWS_AT_ONCE = 2**17


class _Paths(Node):
    process: Process
    length: int

    def __call__(self, keys: Array) -> Array:
        return engine.draw_paths(self.process, keys, self.length)


def _least_pvalues(windows: Windows, test: Test, run: engine.Run) -> np.ndarray:
    """Return the least p-values ``(reps, statistics)`` over the windows of each null path."""
    windows = windows._replace(function=functools.partial(windows.function, pvalue="finite"))

    def keep(least: np.ndarray, paths: np.ndarray, first: int) -> None:
        systems = np.moveaxis(paths.reshape(len(paths), -1, paths.shape[-1]), -1, 0)
        pvalues = windows.results(np.ascontiguousarray(systems)).pvalue
        least[first : first + len(systems)] = np.fmin.reduce(pvalues, 1).reshape(len(systems), -1)

    block = fitted_block(run.block, max(_WINDOWS_AT_ONCE // len(windows.ends), 1))
    job, shape = _Paths(test.null.process, windows.length), (run.reps, len(test.about.labels) or 1)
    return engine.accumulate(job, run._replace(block=block, blocks_in_a_call=1), shape, keep)


def levels_of_a_window(windows: Windows, level: float, run: engine.Run) -> AnyArray:
    """Return the level for each window that holds the size over all of them.

    There is one for each statistic. That for rank r has the null of m - r common trends.
    """
    assert windows.test is not None
    if (nulls := windows.test.extras.nulls_by_label) is not None:
        least = np.stack([_least_pvalues(windows, null, run)[:, 0] for null in nulls()], 1)
    else:
        least = _least_pvalues(windows, windows.test, run)
    return np.clip(np.nanquantile(least, level, 0, method="weibull"), 1e-300, level)
