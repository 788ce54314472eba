"""The bytes of memory that this process holds, on Linux, macOS and Windows."""

import sys
from pathlib import Path

import psutil


def now() -> int:
    return psutil.Process().memory_info().rss


def peak() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's size
        return 1024 * int(Path("/proc/self/status").read_bytes().split(b"VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
