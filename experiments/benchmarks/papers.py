"""The benchmark's parts on the toolkit, on studies of a bootstrap, and on a published table."""

import time
from functools import partial
from typing import Any

from jax import Array

import jaxur as ju
from experiments import common
from experiments.benchmarks.measures import Work, peak_gigabytes, race, seconds, walks


def rebuilt_adf(y: Array, lags: int | str = "aic") -> Any:
    return ju.toolkit.lagged_regression(y, "c", lags=lags).t


def _beside(name: str, ours: Work, usual: Work) -> None:
    cold = seconds(ours), seconds(usual)
    warm = [each * ours.items for each in race(ours, usual)[1]]
    common.print_row(
        name, *(f"{a:.2g} and {b:.2g}" for a, b in (cold, warm)), f"{warm[0] / warm[1]:.1f}"
    )


def toolkit(count: int) -> None:
    test, y = ju.custom_test(rebuilt_adf, name="rebuilt"), walks(reps := 10 * count, 200)
    common.print_header("rebuilt and built in", "first call, s", "warm, s", "warm ratio")
    for lags in ("aic", 4, 0):
        both = [partial(function, lags=lags, pvalue=None) for function in (test, ju.adf)]
        _beside(f"a batch, lags={lags}", *(Work(partial(f, y), reps) for f in both))
        studies = (Work(partial(ju.critical_values, f, 200, reps=reps), reps) for f in both)
        _beside(f"critical values, lags={lags}", *studies)


def warp(count: int) -> None:
    process, reps = ju.LocalToUnity(innovations=ju.VarianceBreak(0.3, 0.3)), 10 * count
    size = partial(ju.size_curve, nobs=100, levels=0.05, process=process, reps=reps)
    common.print_header("at warp speed and plain", "first call, s", "warm, s", "warm ratio")
    for lags in ("aic", 0):
        test = partial(ju.adf, lags=lags)
        for method in ("wild", "sieve-wild", "auto-wild"):
            both = partial(ju.bootstrap, test, method=method), test
            _beside(f"{method}, lags={lags}", *(Work(partial(size, f), reps) for f in both))


def stock(count: int) -> None:
    start = time.perf_counter()
    peak = peak_gigabytes(f"from experiments.figures import stock; stock.table({count})")
    common.print_header("work", "new process, s", "peak GB")
    name = f"Stock's Table 2, {count:,} paths in a cell"
    common.print_row(name, f"{time.perf_counter() - start:.0f}", f"{peak:.2f}")


PARTS = {"toolkit": toolkit, "warp": warp, "stock": stock}
