"""Work on host threads, which fill the cores, and waits for them that Ctrl-C can interrupt."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import jax

from jaxur.runtime.fork import require_backend
from jaxur.runtime.memory import make_room_to_compile
from jaxur.runtime.settings import own_settings

Item = TypeVar("Item")
Value = TypeVar("Value")

_LONGEST_WAIT = 0.1  # seconds

# For a program that runs on every core at once. Left to itself, XLA splits each large loop over the
# cores, which then pass their data from one cache to another.
ON_ONE_CORE: dict[str, Any] = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _wait_until(is_over: Callable[[float], bool]) -> None:
    """Repeat a wait that takes a timeout, until it returns true.

    Windows acts on Ctrl-C only between waits, so none may be long. Each still ends as soon as what
    it waits for has happened, so a short call loses no time.
    """
    while not is_over(_LONGEST_WAIT):
        pass


def _wait_for(futures: Sequence[Future[Any]]) -> None:
    """Wait until all the futures are done, and raise as soon as one of them has failed."""

    def are_done(timeout: float) -> bool:
        done, pending = wait(futures, timeout, FIRST_EXCEPTION)
        for future in done:
            future.result()
        return not pending

    _wait_until(are_done)


@contextlib.contextmanager
def holding(lock: threading.Lock) -> Iterator[None]:
    """Hold a lock that another thread may keep for long, after a wait that Ctrl-C can interrupt."""
    _wait_until(lambda timeout: lock.acquire(timeout=timeout))
    try:
        yield
    finally:
        lock.release()


# Starting a thread can take a millisecond, so idle ones are kept. There is always room for more.
_kept_threads = ThreadPoolExecutor(2**16, "jaxur")


@contextlib.contextmanager
def _calls_on(pool: ThreadPoolExecutor) -> Iterator[Callable[..., Future[Any]]]:
    """Yield a pool's ``submit``. On exit, drop the calls not yet begun and wait for the others."""
    futures: list[Future[Any]] = []

    def submit(work: Callable[[Any], Any], item: Any) -> Future[Any]:
        futures.append(pool.submit(work, item))
        return futures[-1]

    try:
        yield submit
    finally:
        if running := [future for future in futures if not (future.cancel() or future.done())]:
            _wait_until(lambda timeout: not wait(running, timeout).not_done)


def thread_map(work: Callable[[Item], Value], items: Iterable[Item], threads: int) -> list[Value]:
    """Return ``work(item)`` for each item in order, computed on at most so many threads.

    If several items fail, the error is that of the earliest. After an error or Ctrl-C, the items
    that have not begun are dropped.
    """
    pool = ThreadPoolExecutor(max(threads, 1), "jaxur")
    try:
        with _calls_on(pool) as submit:
            futures = [submit(work, item) for item in items]
            for future in futures:
                _wait_for([future])
    finally:
        pool.shutdown(wait=False)
    pool.shutdown()  # its threads are idle by now
    return [future.result() for future in futures]


def for_each(
    work: Callable[[int], None],
    count: int,
    threads: int | None = None,
    devices: Sequence[Any] = (),
    x64: bool = True,
) -> None:
    """Call ``work(0), ..., work(count - 1)`` on all cores, outside any trace.

    One XLA loop uses about one core, so the cores are filled with independent jitted calls. The
    threads take the ``devices`` in turn, or else the caller's default one. While one compiles, JAX
    makes the others wait for its code. An error or Ctrl-C stops them all.
    """
    require_backend()
    make_room_to_compile()
    numbers, stop = itertools.count(), threading.Event()

    def worker(device: Any) -> None:
        with own_settings(), jax.enable_x64(x64), jax.default_device(device):
            while (i := next(numbers)) < count and not stop.is_set():
                work(i)

    workers = max(1, min(threads or max(cores(), len(devices)), count))
    # JAX compiles anew for a device that is named, even if it is the default one.
    chosen = devices or [jax.config.jax_default_device]  # type: ignore[attr-defined]
    named = [None if device == jax.local_devices()[0] else device for device in chosen]
    turns = itertools.islice(itertools.cycle(named), workers)
    with _calls_on(_kept_threads) as submit:
        try:
            _wait_for([submit(worker, device) for device in turns])
        finally:
            stop.set()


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


# For small factorisations, which BLAS's own threads slow down many times over beside XLA's.
one_blas_thread = _BlasLimit().one_thread


def numpy_map(work: Callable[[int], Any], count: int) -> list[Any]:
    """Return ``work(0), ..., work(count - 1)``, computed on all cores.

    BLAS gets one thread meanwhile, or its own would compete.
    """
    first = work(0)  # which loads the libraries that are to be limited
    with one_blas_thread():
        return [first, *thread_map(work, range(1, count), cores())]
