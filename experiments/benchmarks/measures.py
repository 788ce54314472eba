"""Timing and memory, for the benchmark."""

import contextlib
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from experiments import common

ROUNDS = 3


@contextlib.contextmanager
def compilations() -> Iterator[list[float]]:
    """A list that grows by one for each XLA compilation."""
    seen: list[float] = []

    def listen(event: str, duration_secs: float, **_: Any) -> None:
        if event.endswith("backend_compile_duration"):
            seen.append(duration_secs)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


class Work(NamedTuple):
    run: Callable[[], Any]
    items: int


def looped(function: Callable[[Any], Any], items: Collection[Any]) -> Work:
    return Work(lambda: [function(item) for item in items], len(items))


def seconds(work: Work) -> float:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        work.run()
    return time.perf_counter() - start


def _best_of(work: Work, repeats: int) -> float:
    return min(seconds(work) for _ in range(repeats))


def race(
    ours: Work, *peers: Work, rounds: int = ROUNDS, repeats: int = 1
) -> tuple[float, list[float]]:
    """Our compile time, and each one's seconds an item: its best of rounds that take turns.

    ``repeats`` within a turn let short work outlast the threads that the other side leaves busy.
    """
    first = seconds(ours)
    turns = [[_best_of(work, repeats) for work in (ours, *peers)] for _ in range(rounds)]
    best = [min(times) for times in zip(*turns, strict=True)]
    return first - best[0], [t / w.items for t, w in zip(best, (ours, *peers), strict=True)]


def report(name: str, ours: Work, peers: dict[str, Work]) -> None:
    compiling, (own, *others) = race(ours, *peers.values())
    for peer, theirs in zip(peers, others, strict=True):
        figures = (f"{own * 1e6:,.1f}", peer, f"{theirs * 1e6:,.1f}", f"{theirs / own:,.1f}")
        common.print_row(name, *figures, f"{compiling:.1f}")


def header(item: str) -> None:
    common.print_header("work", f"µs {item}", "peer", "its µs", "ratio", "compile, s")


def walks(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=shape).cumsum(-1)


def peak_gigabytes(code: str) -> float:
    """The most memory that a new process holds while it runs ``code``."""
    script = f"""
from functools import partial
import jax, numpy as np, jaxur as ju
from experiments.benchmarks import resident
from experiments.benchmarks.measures import walks
{code}
print(resident.peak())
"""
    done = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    return int(done.stdout.split()[-1]) / 1e9
