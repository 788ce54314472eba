"""Keep within the process's memory: refuse work that cannot fit, and drop old compiled code."""

import functools
import gc
import mmap
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np


@functools.cache
def host_memory() -> float:
    """The bytes that this process may have: the machine's, or its container's if that is less."""
    try:
        sizes = [float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))]
    except (AttributeError, ValueError, OSError):
        sizes = [2.0**40]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            sizes.append(float(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return min(sizes)


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > host_memory():
        raise ValueError(
            f"{what} would take {size / 1e9:,.0f} GB of memory, and there are "
            f"{host_memory() / 1e9:,.0f} GB; {remedy}"
        )


_clearers: list[Callable[[], None]] = []


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """``jax.jit``, for code of jaxur's own, which it may drop when it needs room."""
    program: Any = jax.jit(function, **options)
    _clearers.append(program.clear_cache)
    return program


def droppable(cached: Any) -> Any:
    """The same for a ``functools.lru_cache`` that holds compiled code."""
    _clearers.append(cached.cache_clear)
    return cached


def drop_compiled_code() -> None:
    """jaxur's alone. The user's stays."""
    for clear in _clearers:
        clear()
    gc.collect()


@functools.lru_cache(maxsize=1)
def _free_maps(moment: int) -> None:
    try:
        allowed = int(Path("/proc/sys/vm/max_map_count").read_text())
        used = Path("/proc/self/maps").read_bytes().count(b"\n")
    except (OSError, ValueError):
        return
    if used > 0.7 * allowed:
        drop_compiled_code()


def make_room_to_compile() -> None:
    """Linux limits a process's memory maps, and XLA aborts when a hundred or so programs fill them.

    This looks once in two seconds.
    """
    _free_maps(int(time.monotonic() / 2))


def is_on_disk(array: Any) -> bool:
    """Whether it is a memory map, or a view of one."""
    return isinstance(array, mmap.mmap) or (
        isinstance(array, np.ndarray) and is_on_disk(array.base)
    )
