"""Check an accelerator's results against the CPU's, and print how many times faster it is.

With no accelerator, the CPU stands in for it and runs the algorithms that are meant for one.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxur as ju
from experiments import common
from experiments.benchmarks.measures import Work, race, walks
from jaxur.runtime import platform, small_calls
from jaxur.runtime.memory import drop_compiled_code

T = 500

# The two sum in different orders, and a likelihood's maximum is found to half of the digits.
TOLERANCE = 1e-6


def _cases(count: int) -> dict[str, Callable[[], Any]]:
    y, systems = walks(count, T), np.ascontiguousarray(walks(count // 2, 4, T).mT)
    few, model = y[: max(count // 50, 1)], ju.ARMA(ar=0.5, ma=0.3, integrated=True)
    no_lags, c = partial(ju.dfgls, lags=0), np.array([0.0, -5, -10])
    return {
        "ADF with AIC": lambda: ju.adf(y).stat,
        "Phillips-Perron": lambda: ju.phillips_perron(y).stat,
        "KPSS": lambda: ju.kpss(y).stat,
        "Johansen, four series": lambda: ju.johansen(systems).stat,
        "ARMA filter": lambda: model.beveridge_nelson(y).cycle,
        "ARMA likelihood": lambda: ju.leybourne_mccabe(np.diff(few), lags=1).stat,
        # Draws are in float32, which devices round differently, so a path may cross the line.
        "power curve": lambda: ju.power_curve(no_lags, T, c, reps=20 * count).power,
    }


@contextlib.contextmanager
def _on(device: Any, forced: bool = False) -> Iterator[None]:
    before = platform.FORCED, small_calls.CALLS_ON_NUMPY
    platform.FORCED, small_calls.CALLS_ON_NUMPY = forced, 0
    drop_compiled_code()
    try:
        with jax.default_device(device):
            yield
    finally:
        platform.FORCED, small_calls.CALLS_ON_NUMPY = before


def _measured(call: Callable[[], Any]) -> tuple[np.ndarray, float]:
    return np.asarray(call()), race(Work(call, 1))[1][0]


def main() -> None:
    count, device = common.arguments(__doc__, 10_000).reps, jax.devices()[0]
    stand_in, wrong = device.platform == "cpu", []
    print(common.machine())
    if stand_in:
        print("No accelerator was found, so this ran on the CPU back end, with the algorithms")
        print("meant for a GPU. The results are checked, and the times say nothing about a GPU.")
    else:
        print(f"The accelerator is {device.device_kind}. Times include the copies to and from it.")
    common.print_header("work", "CPU, s", "its s", "times faster", "largest difference")
    for name, call in _cases(count).items():
        with _on(jax.devices("cpu")[0]):
            expected, on_cpu = _measured(call)
        with _on(device, stand_in):
            found, own = _measured(call)
        apart = np.max(np.abs(found - expected) / (1 + np.abs(expected)))
        common.print_row(name, f"{on_cpu:.3f}", f"{own:.3f}", f"{on_cpu / own:.2f}", f"{apart:.1e}")
        if not apart <= (5 / (20 * count) if name == "power curve" else TOLERANCE):
            wrong.append(name)
    if wrong:
        raise SystemExit(f"These differ from the CPU's results: {', '.join(wrong)}")
    print("\nAll results agree with the CPU's.")


if __name__ == "__main__":
    main()
