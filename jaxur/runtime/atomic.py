"""Replace a file in one step, whatever stops the writer and whoever else is writing."""

import contextlib
import errno
import glob
import os
import secrets
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_ABANDONED = 3600  # the seconds for which a live writer never leaves its file untouched


def _sweep(path: Path) -> None:
    """Remove what writers that were killed have left."""
    for partial in path.parent.glob(f".{glob.escape(path.name[:50])}.{'[0-9a-f]' * 12}.partial"):
        with contextlib.suppress(OSError):
            if time.time() - partial.stat().st_mtime > _ABANDONED:
                partial.unlink()


def _sync(folder: Path) -> None:
    """So that the new name outlasts a power cut. Not every system can sync a folder."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which then takes the place and the mode of what ``path`` leads to."""
    path, mode = Path(os.path.realpath(path)), None
    with contextlib.suppress(FileNotFoundError):
        mode = path.stat().st_mode
    if mode is not None and not stat.S_ISREG(mode):
        code = errno.EISDIR if stat.S_ISDIR(mode) else errno.EINVAL
        raise OSError(code, "it is not a regular file")
    _sweep(path)
    partial = path.with_name(f".{path.name[:50]}.{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as file:
            if mode is not None:
                with contextlib.suppress(OSError):  # some file systems have no modes
                    partial.chmod(stat.S_IMODE(mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        _sync(path.parent)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
