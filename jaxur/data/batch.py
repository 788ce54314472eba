"""The boundary between the user's arrays and JAX. Precision is decided here and nowhere else.

NumPy, pandas and list input is computed in float64 and comes back as NumPy. JAX input keeps its
dtype and stays JAX. ``jax.enable_x64`` is per thread and safe only outside every trace, so host
work always runs on threads of its own, which also spreads it over the cores.
"""

import itertools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxur.data.frames import is_frame, read_frame
from jaxur.runtime import options, platform
from jaxur.runtime.memory import make_room_to_compile

Value = TypeVar("Value")


class Batch(NamedTuple):
    values: Any  # (..., T), of a floating dtype
    names: tuple[Any, ...] | None
    dates: Any = None  # a frame's labels for its periods

    @property
    def dtype(self) -> np.dtype:
        """The precision to compute in."""
        return self.values.dtype if isinstance(self.values, jax.Array) else np.dtype(np.float64)

    @property
    def epsilon(self) -> float:
        """The precision that the data arrived in."""
        return float(np.finfo(self.values.dtype).eps)

    @property
    def on_host(self) -> bool:
        """Whether the values can be read for free, and so be cut into blocks for host threads."""
        if not isinstance(self.values, jax.Array):
            return True
        if options.is_traced(self.values) or platform.FORCED:
            return False
        return all(device.platform == "cpu" for device in self.values.devices())

    def like_input(self, tree: Value) -> Value:
        """Results as the kind of array that came in."""
        if not isinstance(self.values, jax.Array):
            return tree
        return jax.tree.map(
            lambda a: jnp.asarray(a, self.dtype if a.dtype.kind == "f" else None), tree
        )


def _host_array(data: Any) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "biufO":
            raise TypeError
        return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise ValueError(
            "y must be an array, list or data frame of real numbers, with series of unequal "
            f"length padded with NaN; got {type(data).__name__} that does not convert to one"
        ) from None


def as_batch(data: Any, axis: Any) -> Batch:
    """The user's data with time on the last axis."""
    if not options.is_integer(axis):
        raise ValueError(f"axis must be an integer; got {axis!r}")
    if is_frame(data):
        if axis not in (-1, 0):
            raise ValueError("axis does not apply to a data frame, whose columns are the series")
        return Batch(*read_frame(data))
    values: Any
    if isinstance(data, jax.Array) or (isinstance(data, list | tuple) and options.is_traced(data)):
        values = jnp.asarray(data)
        if jnp.iscomplexobj(values):
            raise ValueError(f"y must hold real numbers; got {values.dtype}")
        if not jnp.issubdtype(values.dtype, jnp.floating):
            values = values.astype(float)
        elif values.dtype.itemsize < 4:
            values = values.astype(jnp.float32)
    else:
        values = _host_array(data)
    if values.ndim == 0:
        raise ValueError("y must have a time axis; got a single number")
    if not -values.ndim <= axis < values.ndim:
        raise ValueError(f"axis must name one of y's {values.ndim} axes; got {axis}")
    return Batch(namespace(values).moveaxis(values, int(axis), -1), None)


def like_data(values: Any, batch: Batch, axis: int) -> Any:
    """Series ``(..., T)`` laid out as the data were: in a frame, or with time on ``axis``."""
    if values.shape != batch.values.shape:
        return values
    if batch.dates is None or options.is_traced(values):
        return namespace(values).moveaxis(values, -1, axis)
    import pandas as pd

    if values.ndim == 1:
        return pd.Series(values, batch.dates, name=batch.names and batch.names[0])
    return pd.DataFrame(values.T, batch.dates, list(batch.names or ()))


def namespace(*arrays: Any) -> Any:
    """``jax.numpy`` if any of the arrays is JAX's, else ``numpy``."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_float64(work: Callable[[], Value]) -> Value:
    """Run ``work`` outside any trace, with x64 on. It must return NumPy, not JAX, arrays."""
    results: list[Value] = []
    for_each(lambda _: results.append(work()), 1)
    return results[0]


def for_each(
    work: Callable[[int], None],
    count: int,
    threads: int | None = None,
    devices: Sequence[Any] = (),
    x64: bool = True,
) -> None:
    """Call ``work(0), ..., work(count - 1)`` as ``in_float64`` would, on all cores.

    One XLA loop uses about one core, so the cores are filled with independent jitted calls. The
    threads take the ``devices`` in turn. The first call runs alone, because it compiles. An error
    or Ctrl-C stops the others.
    """
    make_room_to_compile()
    numbers, compiled, stop = itertools.count(), threading.Event(), threading.Event()

    def worker(device: Any) -> None:
        with jax.enable_x64(x64), jax.default_device(device):
            while (i := next(numbers)) < count:
                if i > 0:
                    compiled.wait()
                if stop.is_set():
                    return
                work(i)
                compiled.set()

    workers = max(1, min(threads or max(cores(), len(devices)), count))
    # JAX compiles anew for a device that is named, even if it is the default one.
    named = [None if device == jax.local_devices()[0] else device for device in devices]
    turns = itertools.islice(itertools.cycle(named or [None]), workers)
    with ThreadPoolExecutor(workers, "jaxur") as pool:
        try:
            for future in as_completed([pool.submit(worker, device) for device in turns]):
                future.result()
        finally:
            stop.set()
            compiled.set()
