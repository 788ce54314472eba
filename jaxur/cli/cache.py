"""Compiled code that is kept from one command to the next."""

import contextlib
import glob
import os
import re
from pathlib import Path

import jax

MOST_BYTES = 2**28

UNREADABLE = r"Error reading persistent compilation cache entry for '([\w.<>-]+)'"


def prune(folder: Path, most: int = MOST_BYTES) -> None:
    """Drop the entries that were used longest ago, until the rest fit."""
    entries = []
    for path in folder.glob("*-cache"):
        with contextlib.suppress(OSError):  # another command may be pruning too
            about = path.stat()
            entries.append((max(about.st_atime, about.st_mtime), about.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        if (most := most - size) < 0:
            with contextlib.suppress(OSError):
                path.unlink()


def drop_unreadable_entry(folder: Path | None, warning: str) -> bool:
    """Delete a cache entry that JAX warns it cannot read, and return whether that was done.

    Such an entry is one that a killed command cut off.

    JAX never overwrites an entry, and names only its program, so all of that program's go.
    """
    if folder is None or not (match := re.match(UNREADABLE, warning)):
        return False
    try:
        for path in folder.glob(f"{glob.escape(match[1])}-*"):
            path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def keep_compiled_code() -> Path | None:
    """Turn on JAX's compilation cache in the user's cache folder, and return the folder or None.

    ``JAX_ENABLE_COMPILATION_CACHE=false`` turns it off.
    """
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return None
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(home or Path.home() / ".cache", "jaxur")
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    if not os.access(folder, os.W_OK):
        return None
    prune(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
    return folder
