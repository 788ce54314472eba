"""The one format of saved results and checkpoints. docs/scale.md describes it."""

import io
import json
import os
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxur.runtime.atomic import replacing
from jaxur.runtime.version import __version__

VERSION = 2

FilePath = str | os.PathLike[str]


def versions() -> dict[str, str]:
    libraries = {"jaxur": __version__, "jax": jax.__version__, "numpy": np.__version__}
    return libraries | {"python": platform.python_version()}


def as_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{name} must be the path of a file; got {path!r}")
    return Path(path)


def write(path: Path, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Save a header and arrays to ``path``.

    Whatever stops it, ``path`` holds either all of the old file or all of the new.
    """
    header = {"format": "jaxur", "version": VERSION, **header, "arrays": list(arrays)}
    entries: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    entries.update(arrays)
    try:
        with replacing(path) as file:
            np.savez(file, **entries)
    except OSError as error:
        kept = "; what it held before is intact" if path.is_file() else ""
        raise type(error)(error.errno, f"cannot write {path}: {error.strerror}{kept}") from None


def read(path: Path, data: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and the arrays in ``data``, which came from ``path``."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as entries:
            header = json.loads(entries["header"].tobytes())
            newer = header["format"] == "jaxur" and header["version"] > VERSION
            if not (newer or isinstance(header["kind"], str)):
                raise TypeError
            arrays = {} if newer else {name: entries[name] for name in header["arrays"]}
    except MemoryError:
        raise
    except Exception:  # a damaged zip or array header can raise nearly anything
        raise ValueError(f"{path} is damaged, or is not a file of jaxur's") from None
    if newer:
        raise ValueError(f"{path} has the format {header['version']}, which needs a newer jaxur")
    return header, arrays
