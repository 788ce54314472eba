"""The level for each window at which the chance of any false rejection is a given one."""

import functools
from typing import Any

import numpy as np
from jax import Array

from jaxur.analysis.windows import Windows
from jaxur.cointegration.rank.rank_statistic import Johansen
from jaxur.distributions.procedure import Procedure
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


def _least_pvalues(windows: Windows, null: Procedure, run: engine.Run) -> np.ndarray:
    """``(reps, statistics)``: over all the windows of each path of the null."""
    windows = windows._replace(test=functools.partial(windows.test, pvalue="finite"))

    def keep(least: np.ndarray, paths: np.ndarray, first: int) -> None:
        own = np.moveaxis(paths.reshape(len(paths), -1, paths.shape[-1]), -1, 0)
        pvalues = windows.results(np.ascontiguousarray(own)).pvalue
        least[first : first + len(own)] = np.fmin.reduce(pvalues, 1).reshape(len(own), -1)

    block = fitted_block(run.block, max(_WINDOWS_AT_ONCE // len(windows.ends), 1))
    job, shape = _Paths(null.null_process, windows.length), (run.reps, len(null.labels) or 1)
    return engine.accumulate(job, run._replace(block=block, blocks_in_a_call=1), shape, keep)


def levels_of_a_window(windows: Windows, level: float, run: engine.Run) -> Any:
    """One for each statistic. That for rank r has the null of m - r common trends."""
    p = windows.procedure
    if isinstance(p, Johansen):
        nulls = (p.with_dim(dim) for dim in range(p.dim, 0, -1))
        least = np.stack([_least_pvalues(windows, null, run)[:, 0] for null in nulls], 1)
    else:
        least = _least_pvalues(windows, p, run)
    return np.clip(np.nanquantile(least, level, 0, method="weibull"), 1e-300, level)
