"""jaxur beside tsecon, on batches and on one series, and the time to a new process's answer."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import tsecon

import jaxur as ju
from experiments import common
from experiments.benchmarks.measures import Work, looped, race, walks
from jaxur.runtime.small_calls import CALLS_ON_NUMPY

T = 480
_ROUNDS = 9

_CASES: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "ADF, no lags": (partial(ju.adf, lags=0), partial(tsecon.adf, autolag=None, maxlag=0)),
    "ADF, 4 lags": (partial(ju.adf, lags=4), partial(tsecon.adf, autolag=None, maxlag=4)),
    "ADF with AIC": (ju.adf, tsecon.adf),
    "DF-GLS with AIC": (ju.dfgls, tsecon.dfgls),
    "Phillips-Perron": (ju.phillips_perron, tsecon.phillips_perron),
    "KPSS": (ju.kpss, tsecon.kpss),
    "Johansen, 4 series": (ju.johansen, tsecon.johansen),
}


def _data(name: str, count: int) -> np.ndarray:
    return (
        np.ascontiguousarray(walks(count // 2, 4, T).mT) if "Johansen" in name else walks(count, T)
    )


def beside_tsecon(count: int) -> None:
    common.print_header("batch", "µs each", "tsecon's", "times faster", "times one read")
    for name, (test, peer) in _CASES.items():
        y = _data(name, 2 * count)
        read, few = Work(partial(np.einsum, "i->", y.ravel()), len(y)), 20 if "AIC" in name else 500
        ours = Work(partial(test, y), len(y))
        own, theirs, least = race(ours, looped(peer, y[:few]), read, rounds=_ROUNDS)[1]
        figures = (own * 1e6, theirs * 1e6, theirs / own, own / least)
        common.print_row(name, *(f"{figure:,.1f}" for figure in figures))


def one_call(_: int) -> None:
    common.print_header("one series", "µs on NumPy", "µs compiled", "tsecon's", "times slower")
    for name in ("ADF, 4 lags", "ADF with AIC", "Johansen, 4 series"):
        (test, peer), y = _CASES[name], _data(name, 400)
        early = race(looped(test, y[: CALLS_ON_NUMPY // 5]))[1][0]
        own, theirs = race(looped(test, y), looped(peer, y[:100]), rounds=_ROUNDS)[1]
        micro = (f"{seconds * 1e6:,.0f}" for seconds in (early, own, theirs))
        common.print_row(name, *micro, f"{own / theirs:.1f}")


_DATA = "import numpy as np; rng = np.random.default_rng(0); y = rng.normal(size=500).cumsum()"
_LOOP = "for n in range(110, 510, 10): print({}(y[:n]).pvalue)"


def _script(code: str) -> Work:
    command = [sys.executable, "-c", f"{_DATA}\n{code}"]
    return Work(partial(subprocess.run, command, check=True, capture_output=True), 1)


def new_process(_: int) -> None:
    ours = "import jaxur as ju\n"
    cases = {
        "one ADF test; statsmodels": (
            ours + "print(ju.adf(y))",
            "from statsmodels.tsa.stattools import adfuller; print(adfuller(y))",
        ),
        "40 series of 40 lengths; arch": (
            ours + _LOOP.format("ju.adf"),
            "from arch.unitroot import ADF\n" + _LOOP.format("ADF"),
        ),
        "one ADF test; importing JAX alone": (ours + "print(ju.adf(y))", "import jax"),
    }
    common.print_header("a new process; peer", "seconds", "the peer's", "ratio")
    for name, scripts in cases.items():
        own, theirs = race(*map(_script, scripts), rounds=5)[1]
        common.print_row(name, f"{own:.2f}", f"{theirs:.2f}", f"{own / theirs:.2f}")


def _first_call(call: str) -> float:
    """The least of three new processes, without the import of JAX."""
    code = f"""
import time, jax, jaxur as ju
panel, system = rng.normal(size=(2000, 200)).cumsum(1), rng.normal(size=(500, 14)).cumsum(0)
start = time.perf_counter(); ju.{call}; print(time.perf_counter() - start)
"""
    return min(float(_script(code).run().stdout) for _ in range(3))


def first_calls(_: int) -> None:
    common.print_header("first call", "seconds")
    for call in (
        "adf(panel)",
        "im_pesaran_shin(panel)",
        "phillips_ouliaris(system[:, :3], bandwidth=4)",
        "johansen(system)",
        "canova_hansen(rng.normal(size=520), period=52)",
        "canova_hansen(rng.normal(size=1825), period=365)",
    ):
        common.print_row(f"`{call}`", f"{_first_call(call):.2f}")


def linearity(count: int) -> None:
    common.print_header("work", "times as long")
    shapes = ((count, T), (10 * count, T), (count, 10 * T))
    base, *more = race(*(Work(partial(ju.adf, walks(*s), lags=4), 1) for s in shapes))[1]
    for name, seconds in zip(("ten times the series", "ten times the length"), more, strict=True):
        common.print_row(f"ADF with 4 lags, {name}", f"{seconds / base:.1f}")
    pairs = (walks(2, length).T for length in (count // 10, count))
    short, long = race(*(Work(partial(ju.gregory_hansen, y, pvalue=None), 1) for y in pairs))[1]
    common.print_row("`gregory_hansen`, ten times the length", f"{long / short:.1f}")


PARTS = {p.__name__: p for p in (beside_tsecon, one_call, new_process, first_calls, linearity)}
