"""The benchmark's part on a power bound with 40 nulls."""

import itertools
import time

import jaxur as ju
from experiments import common
from experiments.benchmarks import dense_bound
from experiments.benchmarks.measures import Work, peak_gigabytes, seconds

GRID = list(
    itertools.product((-0.3, 0, 0.3, 0.6, 0.8), (-0.8, -0.7, -0.6, -0.4, -0.2, 0, 0.3, 0.6))
)
NULLS, ALTERNATIVES = ([(c, *errors) for errors in GRID] for c in (0.0, -15.0))


def by_jaxur(target_se: float) -> tuple[float, float]:
    nulls, alternatives = (
        [ju.LocalToUnity(*m) for m in models] for models in (NULLS, ALTERNATIVES)
    )
    found = ju.power_bound(100, nulls, alternatives, target_se=target_se, progress=False)
    return float(found.power), float(found.test_power)


def by_numpy(paths: int) -> tuple[float, float]:
    return dense_bound.bound(100, NULLS, ALTERNATIVES, paths)


def bound(count: int) -> None:
    target = 0.003 * (10_000 / count) ** 0.5
    cases = {
        f"jaxur, to {target:.2g}": (by_jaxur, target),
        f"dense NumPy, {20 * count:,} paths": (by_numpy, 20 * count),
        f"dense NumPy, {2 * count:,} paths": (by_numpy, 2 * count),
    }
    common.print_header("work", "bound", "test", "new process, s", "warm, s", "peak GB")
    for name, (function, argument) in cases.items():
        start = time.perf_counter()
        call = f"from experiments.benchmarks import bounds; bounds.{function.__name__}({argument})"
        peak, cold = peak_gigabytes(call), time.perf_counter() - start
        figures = function(argument)
        warm = seconds(Work(lambda f=function, a=argument: f(a), 1))  # type: ignore[misc]
        common.print_row(
            name, *(f"{x:.3f}" for x in figures), f"{cold:.1f}", f"{warm:.1f}", f"{peak:.2f}"
        )


PARTS = {"bound": bound}
