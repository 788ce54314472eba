"""Keep within the process's memory: refuse work that cannot fit, and drop old compiled code."""

import contextlib
import functools
import gc
import math
import mmap
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

_TOO_SMALL_TO_CHECK = 2**24  # bytes; looking takes longer than a small call does
_TO_START, _TO_GO_ON = 2**28, 2**25  # the address space that the compiler needs
_LOOSER = "raise the limit, or set MALLOC_ARENA_MAX=2 in the environment, so that threads take less"
_EXHAUSTED = re.compile("RESOURCE_EXHAUSTED|out of memory|allocate memory|bad_alloc", re.IGNORECASE)


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # as on Windows
        import psutil

        return psutil.virtual_memory().total


def _cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """Yield the memory limits of this process's control groups and of all their parents.

    Slurm and systemd set theirs on a parent. A container sees its own at the top.
    """
    groups = {"memory.max": "/", "memory.limit_in_bytes": "/"}  # of versions 2 and 1
    with contextlib.suppress(OSError):
        listing = os.fsdecode((root / "proc/self/cgroup").read_bytes())
        for controllers, group in re.findall(r"^\d+:([^:]*):(/.*)", listing, re.MULTILINE):
            if not controllers or "memory" in controllers.split(","):
                groups["memory.limit_in_bytes" if controllers else "memory.max"] = group
    for (name, group), mount in zip(groups.items(), ("cgroup", "cgroup/memory"), strict=True):
        parts = group.split("/")
        for depth in range(1, len(parts) + 1):
            with contextlib.suppress(OSError, ValueError):  # it has no limit, or is out of sight
                yield int(root.joinpath("sys/fs", mount, *parts[:depth], name).read_bytes())


@functools.cache
def host_memory() -> float:
    """Return the bytes that this process may have: the machine's, or its container's or job's.

    The least of those counts.
    """
    return float(min([_physical_memory(), *_cgroup_limits()]))


def _in_use_without_proc() -> dict[str, int]:
    """Estimate the memory that the process holds on macOS or Windows, less its mapped files."""
    import psutil

    try:
        process, machine = psutil.Process().memory_info(), psutil.virtual_memory()
    except (OSError, psutil.Error):
        return {}
    # Each is an upper bound. The first counts the pages of a memory map, and macOS lacks the last.
    bounds = process.rss, machine.total - machine.available, getattr(process, "private", math.inf)
    return {"RssAnon": int(min(bounds))}


def _in_use() -> dict[str, int]:
    """Return the bytes of each kind that this process holds, under Linux's names for them."""
    try:
        status = Path("/proc/self/status").read_bytes()
    except OSError:
        return _in_use_without_proc()
    sizes = re.findall(rb"^(\w+):\s+(\d+) kB", status, re.MULTILINE)
    return {name.decode(): 1024 * int(size) for name, size in sizes}


def _limits() -> list[tuple[float, str, str]]:
    """Return the process's limits, each with what counts toward it and the command that sets it."""
    if sys.platform == "win32":
        return []
    import resource

    kinds = (resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d")
    return [
        (limit, counted, f"ulimit {flag}")
        for kind, counted, flag in kinds
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY
    ]


def free_memory() -> tuple[float, str]:
    """Return the bytes that this process may still take, and any ``ulimit`` that decides it."""
    used, limits = _in_use(), [(host_memory(), "RssAnon", ""), *_limits()]
    return min((max(limit - used.get(counted, 0), 0), name) for limit, counted, name in limits)


def _gigabytes(size: float) -> str:
    size = min(size, 1e300) / 1e9
    return f"{size:,.0f} GB" if 10 <= size < 1e9 else f"{size:.2g} GB"


def _room(free: float, limit: str) -> str:
    return f"{_gigabytes(free)} are free" + (limit and f" under this process's {limit}")


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work of so many bytes if it cannot fit beside what the process already holds."""
    if size > _TOO_SMALL_TO_CHECK and size > (room := free_memory())[0]:
        raise ValueError(
            f"{what} would take {_gigabytes(size)} of memory, and {_room(*room)}; {remedy}"
        )


def shortage(error: Exception, function: str) -> ValueError | None:
    """Return the error to raise in place of this one, if it comes from a lack of memory."""
    text = str(error)
    of_xla = isinstance(error, jax.errors.JaxRuntimeError) and _EXHAUSTED.search(text)
    of_a_stack = "can't start new thread" in text and _limits()
    if not (isinstance(error, MemoryError) or of_xla or of_a_stack):
        return None
    cause, limits = text.partition("\n")[0][:200], [name for _, _, name in _limits()]
    return ValueError(
        f"{function} ran out of memory{cause and f' ({cause})'}; give it fewer or shorter series "
        "at a time, or lower its nobs, reps, lags or number of points"
        + "".join(f", or raise this process's {name}" for name in limits)
    )


_clearers: list[Callable[[], None]] = []


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Apply ``jax.jit`` to jaxur's own code, which it may drop when it needs room."""
    program: Any = jax.jit(function, **options)
    _clearers.append(program.clear_cache)
    return program


def droppable(cached: Any) -> Any:
    """Mark a ``functools.lru_cache`` of compiled code as one to clear when room is needed."""
    _clearers.append(cached.cache_clear)
    return cached


def drop_compiled_code() -> None:
    """Drop the code that jaxur has compiled. The user's stays."""
    for clear in _clearers:
        clear()
    gc.collect()


@functools.lru_cache(maxsize=1)
def _free_maps(moment: int) -> None:
    try:
        allowed = int(Path("/proc/sys/vm/max_map_count").read_bytes())
        used = Path("/proc/self/maps").read_bytes().count(b"\n")
    except (OSError, ValueError):
        return
    if used > 0.7 * allowed:
        drop_compiled_code()


@functools.cache
def _require_room_to_start() -> None:
    """Raise if the compiler has no room to start.

    Once this has passed, the compiler's threads have their stacks and their heaps.
    """
    jax.local_devices()  # which starts the backend's own threads
    require_memory(_TO_START, "JAX's compiler", _LOOSER)


def make_room_to_compile() -> None:
    """Keep XLA from aborting the process, as it does when it has no address space or memory maps.

    A hundred or so programs fill the maps that Linux allows. They are counted once in two seconds.
    """
    if _limits():
        _require_room_to_start()
        require_memory(_TO_GO_ON, "JAX's compiler", _LOOSER)
    _free_maps(int(time.monotonic() / 2))


def is_on_disk(array: object) -> bool:
    """Return whether an array is a memory map, or a view of one."""
    return isinstance(array, mmap.mmap) or (
        isinstance(array, np.ndarray) and is_on_disk(array.base)
    )
