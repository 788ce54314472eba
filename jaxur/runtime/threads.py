"""Compiled calls on host threads, which fill the cores."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

import jax

from jaxur.runtime.fork import require_backend
from jaxur.runtime.memory import make_room_to_compile
from jaxur.runtime.settings import own_settings

# For a program that runs on every core at once. Left to itself, XLA splits each large loop over the
# cores, which then pass their data from one cache to another.
ON_ONE_CORE: dict[str, Any] = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}


def busy_threads(devices: int) -> int:
    """Enough that the cores have work while some threads hand theirs over to XLA."""
    return max(cores() * 3 // 2, devices)


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each(
    work: Callable[[int], None],
    count: int,
    threads: int | None = None,
    devices: Sequence[Any] = (),
    x64: bool = True,
) -> None:
    """Call ``work(0), ..., work(count - 1)`` on all cores, outside any trace.

    One XLA loop uses about one core, so the cores are filled with independent jitted calls. The
    threads take the ``devices`` in turn, or else the caller's default one. The first call runs
    alone, because it compiles. An error or Ctrl-C stops the others.
    """
    require_backend()
    make_room_to_compile()
    numbers, compiled, stop = itertools.count(), threading.Event(), threading.Event()

    def worker(device: Any) -> None:
        with own_settings(), jax.enable_x64(x64), jax.default_device(device):
            while (i := next(numbers)) < count:
                if i > 0:
                    compiled.wait()
                if stop.is_set():
                    return
                work(i)
                compiled.set()

    workers = max(1, min(threads or max(cores(), len(devices)), count))
    # JAX compiles anew for a device that is named, even if it is the default one.
    chosen = devices or [jax.config.jax_default_device]  # type: ignore[attr-defined]
    named = [None if device == jax.local_devices()[0] else device for device in chosen]
    turns = itertools.islice(itertools.cycle(named), workers)
    with ThreadPoolExecutor(workers, "jaxur") as pool:
        try:
            for future in as_completed([pool.submit(worker, device) for device in turns]):
                future.result()
        finally:
            stop.set()
            compiled.set()


class _BlasLimit:
    """BLAS's number of threads belongs to the process, so the last call to end restores it."""

    def __init__(self) -> None:
        self.lock, self.calls, self.restore = threading.Lock(), 0, contextlib.ExitStack()

    @contextlib.contextmanager
    def one_thread(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self.lock:  # each call sets it, since a library may have been loaded in between
            self.restore.enter_context(threadpool_limits(1, "blas"))
            self.calls += 1
        try:
            yield
        finally:
            with self.lock:
                self.calls -= 1
                if not self.calls:
                    self.restore.close()


_blas = _BlasLimit()


def numpy_map(work: Callable[[int], Any], count: int) -> list[Any]:
    """``work(0), ...`` on all cores. BLAS gets one thread meanwhile, or its own would compete."""
    first = work(0)  # which loads the libraries that are to be limited
    with _blas.one_thread(), ThreadPoolExecutor(cores(), "jaxur") as pool:
        return [first, *pool.map(work, range(1, count))]
