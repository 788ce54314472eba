"""A file's bytes, unpacked, within limits that are far above any real table's."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO, Any

from jaxur.data.files.reading import Reading
from jaxur.runtime import options

MOST_BYTES = 500 * 10**6  # of a file, and of what it unpacks to
MOST_COLUMNS = 100_000
MOST_CELLS = 100 * 10**6

_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".dta", ".parquet", ".gz")
_ABOUT = re.compile(r"meta|read.?me|licen[sc]e|^\.|^~|notes|flags|codes", re.IGNORECASE)


def require_size(size: int, what: str = "it is") -> None:
    if size > MOST_BYTES:
        raise ValueError(f"{what} over the limit of {MOST_BYTES // 10**6} MB; split it")


def require_shape(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(f"it has {columns:,} columns, over the limit of {MOST_COLUMNS:,}")
    if rows * columns > MOST_CELLS:
        raise ValueError(
            f"its table spans {rows:,} rows by {columns:,} columns, over the limit of "
            f"{MOST_CELLS:,} cells"
        )


def _all_of(stream: IO[bytes], what: str = "it is") -> bytes:
    found = io.BytesIO()
    while block := stream.read(2**22):
        require_size(found.tell() + len(block), what)
        found.write(block)
    return found.getvalue()


def _decompressed(data: bytes, packing: Any) -> bytes:
    """It is measured first, so that one which is too large takes no memory."""
    with packing.open(io.BytesIO(data)) as stream:
        while stream.read(2**22):
            require_size(stream.tell(), "unpacked, it is")
    return bytes(packing.decompress(data))


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\3\4"):
        return data.startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = set(archive.namelist())
        found = bool(names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"})
        require_size(found * sum(own.file_size for own in archive.infolist()), "unpacked, it is")
    return found


def _member(data: bytes, reading: Reading) -> bytes:
    """The table in a zip archive. Providers pack files of metadata beside it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {
            PurePosixPath(member.filename.replace("\\", "/")): member
            for member in archive.infolist()
            if not member.is_dir()
        }
        paths = [path for path in members if path.suffix.lower() in _TABLES] or list(members)
        asked = reading.sheet and str(PurePosixPath(str(reading.sheet).replace("\\", "/")))
        names = [str(path) for path in paths if asked in (path.name, str(path))]
        if names:
            reading.sheet = None
        names = (
            names or [str(p) for p in paths if not _ABOUT.search(p.name)] or list(map(str, paths))
        )
        if not names:
            raise ValueError("the archive is empty")
        if len(names) != 1:
            raise ValueError(f"the archive holds {options.listing(names)}; name one with sheet=")
        if (member := members[PurePosixPath(names[0])]).flag_bits & 1:
            raise ValueError("the archive has a password; unpack it first")
        require_size(member.file_size, "unpacked, it is")
        reading.source.append(f"{names[0]!r} of a zip archive")
        if len(paths) > 1:
            reading.notes.append(f"took {names[0]!r} from the archive")
        return archive.read(member)


def contents(path: str | os.PathLike[str], reading: Reading) -> bytes:
    if path == "-":
        data = _all_of(sys.stdin.buffer)
    else:
        with Path(path).open("rb") as file:
            require_size(size := os.fstat(file.fileno()).st_size)
            data = file.read() if size else _all_of(file)
    try:
        if data.startswith(b"PK\3\4") and not is_workbook(data):
            data = _member(data, reading)
        for mark, packing in _PACKINGS.items():
            if re.match(mark, data):
                return _decompressed(data, packing)
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # each packing has errors of its own
        raise ValueError(f"it is a damaged archive ({error})") from None
    return data
