"""Compiled code that is kept from one command to the next."""

import os
from pathlib import Path

import jax


def keep_compiled_code() -> None:
    """In the user's own cache folder. ``JAX_ENABLE_COMPILATION_CACHE=false`` turns it off."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(home or Path.home() / ".cache", "jaxur")
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
