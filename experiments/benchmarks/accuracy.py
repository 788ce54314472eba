"""The time to a standard error, beside plain draws and beside Numba.

An item of work is a unit of precision, one over the largest variance, so a ratio of times an item
is one at equal largest standard error. A plain sampler's precision is proportional to its paths.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common
from experiments.benchmarks import numba_peer
from experiments.benchmarks.measures import Work, race

C = -np.arange(31.0)
KEYS = range(4)
_RUNS = 200  # whose scatter gives the Numba loop's standard errors


def _of_jaxur(study: Callable[..., Any], keys: range, **options: Any) -> tuple[Work, list[Any]]:
    def run() -> list[Any]:
        return [study(key=key, **options) for key in keys]

    results = run()
    return Work(run, round(sum(float(result.se.max()) ** -2 for result in results))), results


def _of_numba(study: Callable[[int, int], np.ndarray], few: int, reps: int) -> Work:
    variance = np.var([study(few, seed) for seed in range(_RUNS)], 0, ddof=1).max()
    return Work(lambda: study(reps, 0), round(reps / few / variance))


def _row(name: str, study: Callable[..., Any], target: float, peer: str, theirs: Work) -> None:
    ours, results = _of_jaxur(study, KEYS, target_se=target)
    own, other = race(ours, theirs)[1]
    paths, precision = np.mean([result.reps for result in results]), ours.items / len(KEYS)
    figures = (f"{paths:,.0f}", f"{own * precision:.3f}", peer, f"{other * precision:.2f}")
    common.print_row(name, target, *figures, f"{other / own:.1f}")


def accuracy(count: int) -> None:
    common.print_header("work", "target", "paths", "seconds", "peer", "its seconds", "ratio")
    coarser = (10_000 / count) ** 0.5
    for name, test in (
        ("ADF with AIC, constant", ju.adf),
        ("DF-GLS with AIC, trend", partial(ju.dfgls, trend="ct", lags="aic")),
    ):
        study = partial(ju.power_curve, test, 100, C)
        few = _of_jaxur(study, range(12), reps=count)[1]  # one run's standard error is noisy
        precision = 4 / np.mean([result.se**2 for result in few], 0).max()
        plain = Work(partial(study, reps=4 * count), round(precision))
        for target in (0.004, 0.002):
            _row(name, study, target * coarser, "plain draws", plain)

    no_lags = partial(ju.dfgls, lags=0)
    loop = _of_numba(partial(numba_peer.gls_power, 100, C), count, 40 * count)
    for target in (0.002, 0.001, 0.0005):
        study = partial(ju.power_curve, no_lags, 100, C)
        _row("DF-GLS, no lags", study, target * coarser, "Numba", loop)
    loop = _of_numba(partial(numba_peer.gls_critical_values, 500), count, 40 * count)
    for target in (0.005, 0.002):
        values = partial(ju.critical_values, no_lags, 500)
        _row("its critical values, T = 500", values, target * coarser, "Numba", loop)


PARTS = {"accuracy": accuracy}
