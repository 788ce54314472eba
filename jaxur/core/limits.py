"""Refuse work that cannot fit, before anything is allocated."""

import functools
import os
from pathlib import Path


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
