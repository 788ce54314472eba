"""What a forked process can run.

JAX's backend hands its work to threads, and a fork copies none of them. So if the backend had
started before the fork, the child would wait forever for any compiled code. It can still run
whatever runs on NumPy. This file imports nothing of JAX's, since ``import jaxur`` loads it.
"""

import os
import sys

_backend_is_lost = False


def _has_started() -> bool:
    """Return whether JAX's backend has started, and so refuses a new number of devices."""
    if (config := getattr(sys.modules.get("jax"), "config", None)) is None:
        return False
    if (count := getattr(config, "jax_num_cpu_devices", None)) is None:
        return False
    try:
        config.update("jax_num_cpu_devices", count + 2)
    except RuntimeError:
        return True
    config.update("jax_num_cpu_devices", count)
    return False


def _note_fork() -> None:
    global _backend_is_lost
    _backend_is_lost = _has_started()


def _has_one_thread() -> bool:
    try:
        return len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


def watch() -> None:
    """Note every later fork, and an earlier one that has left a backend with no threads."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_note_fork)
        if "jax" in sys.modules and _has_one_thread():
            _note_fork()


def backend_is_lost() -> bool:
    """Return whether this process was forked from one in which JAX's backend had started."""
    return _backend_is_lost


def require_backend() -> None:
    """Raise where compiled code would hang."""
    if _backend_is_lost:
        raise RuntimeError(
            "this call needs JAX, which cannot run in a process that was forked after JAX had "
            'started; use the "spawn" start method, as in '
            'multiprocessing.get_context("spawn").Pool(), or threads, or pass the whole batch to '
            "one call, which uses every core"
        )
