"""What a researcher waits for in a new process with no cache of compiled code."""

import json
import os
import subprocess
import sys

from experiments import common
from experiments.benchmarks.tuned_loop import paths_of_the_loop

_START = """
import json, time
from functools import partial
import jax, numpy as np
import jaxur as ju
from experiments.benchmarks.measures import compilations

rng = np.random.default_rng(0)
panel = rng.normal(size=(24, 45, 2)).cumsum(1)
errors = rng.normal(size=(24, 61))
series = (errors[:, 1:] + 0.3 * errors[:, :-1]).cumsum(1)
system = rng.normal(size=(200, 5)).cumsum(0)
tests = [ju.adf, ju.dfgls, ju.phillips_perron]
processes = [ju.LocalToUnity(ma=ma) for ma in (-0.5, 0.0, 0.5)]
c = -np.arange(31.0)

def power(ma):
    return ju.power_curve(ju.dfgls, 100, -10.0, process=ju.LocalToUnity(ma=ma), reps=20_000).power

def numba_curve(reps):
    from experiments.benchmarks import numba_adf
    return numba_adf.power(numba_adf.statistics(100, c, None, reps, 0))

def timed(call):
    with compilations() as seen:
        start = time.perf_counter()
        eval(call)
        return time.perf_counter() - start, len(seen)
"""
_TABLE = "ju.power_grid(tests, [50, 100, 200], [0, -5, -10, -20], processes=processes, reps=5000)"
_ROUNDS = 2

# The calls of each process, in order. One with no name is not shown.
_SCRIPTS: list[list[tuple[str, str]]] = [
    [("the table", _TABLE), ("the same again", _TABLE)],
    [
        ("`jax.grad` of DF-GLS's power in `ma`", "float(jax.grad(power)(-0.3))"),
        ("the same at another value", "float(jax.grad(power)(-0.2))"),
        ("", "power(-0.1)"),
        ("the power alone, warm", "power(-0.2)"),
    ],
    [
        (
            "`power_gradient` of the same",
            "ju.power_gradient(ju.dfgls, 100, ju.LocalToUnity(c=-10), wrt='ma', reps=20_000)",
        )
    ],
    [
        (
            "`worst_case_size` of ADF with AIC",
            "ju.worst_case_size(ju.adf, 100, bounds={'ma': (-0.8, 0.8)})",
        )
    ],
    [("an exact envelope at 31 points", "ju.power_envelope(100, c)")],
    [("a panel FMOLS on 24 countries", "ju.panel_fully_modified_ols(panel)")],
    [("`johansen` on five series with 6 lags", "ju.johansen(system, lags=6, trend='rt')")],
    [
        ("`root_interval` on 24 series of T = 60", "ju.root_interval(series)"),
        ("then on one series of T = 45", "ju.root_interval(series[0, :45], lags=1)"),
    ],
    [("a power curve of ADF with AIC to 0.004", "ju.power_curve(ju.adf, 100, c, target_se=0.004)")],
    [("the same by a Numba script, which compiles too", "numba_curve(NUMBA_PATHS)")],
]


def _in_a_new_process(calls: list[str]) -> list[list[float]]:
    code = f"{_START}\nprint(json.dumps([timed(call) for call in {calls!r}]))"
    plain = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, env=plain)
    return list(json.loads(done.stdout))


def waits(_: int) -> None:
    """The least of two processes, without the import of JAX."""
    paths = str(paths_of_the_loop(0.004))
    common.print_header("in a new process", "seconds", "compilations")
    for script in _SCRIPTS:
        calls = [call.replace("NUMBA_PATHS", paths) for _, call in script]
        rounds = zip(*(_in_a_new_process(calls) for _ in range(_ROUNDS)), strict=True)
        for (name, _call), (seconds, compiled) in zip(script, map(min, rounds), strict=True):
            if name:
                common.print_row(name, f"{seconds:.2f}", compiled)


PARTS = {"waits": waits}
