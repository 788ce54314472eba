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
_PAUSES = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64)  # the seconds between tries to replace a file


class FileInUseError(PermissionError):
    """Another program has kept a file open, and Windows cannot replace it meanwhile."""


def _sweep(path: Path) -> None:
    """Remove what writers that were killed have left."""
    for partial in path.parent.glob(f".{glob.escape(path.name[:50])}.{'[0-9a-f]' * 12}.partial"):
        with contextlib.suppress(OSError):
            if time.time() - partial.stat().st_mtime > _ABANDONED:
                partial.unlink()


def _sync(folder: Path) -> None:
    """Flush a folder, so that a new name outlasts a power cut. Not every system can do so."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _replace(partial: Path, path: Path, is_read_only: bool) -> None:
    """Rename a file, and try again for a second or so while a scanner or an indexer holds it."""
    for pause in (*_PAUSES, None):
        try:
            os.replace(partial, path)
            return
        except OSError as error:
            # Windows gives the same error for a read-only file, which no wait would help.
            if error.errno not in (errno.EACCES, errno.EBUSY) or is_read_only:
                raise
            if pause is None:
                cause = f"another program seems to have it open ({error.strerror})"
                raise FileInUseError(error.errno, cause) from error
        time.sleep(pause)


def _remove(partial: Path) -> None:
    with contextlib.suppress(OSError):
        try:
            partial.unlink()
        except PermissionError:  # Windows deletes no file that is read-only
            partial.chmod(stat.S_IRUSR | stat.S_IWUSR)
            partial.unlink()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file to write, which then takes the place and the mode of what ``path`` leads to."""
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
        _replace(partial, path, mode is not None and not mode & stat.S_IWUSR)
        _sync(path.parent)
    finally:
        _remove(partial)


def write_whole(path: Path, content: bytes) -> None:
    """Put this content at ``path``, or raise an error that says what to do."""
    try:
        with replacing(path) as file:
            file.write(content)
    except OSError as error:
        cure = "choose another path"
        if isinstance(error, FileInUseError):
            cure = "close it there, or choose another path"
        elif isinstance(error, FileNotFoundError):
            cure = f"make the folder {path.parent} first"
        kept = ". What it held before is intact" if os.path.isfile(path) else ""
        message = f"cannot write {path}: {error.strerror}; {cure}{kept}"
        raise type(error)(error.errno, message) from None
