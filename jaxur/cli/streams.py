"""Standard output and standard error, which take any name in any encoding while a command runs."""

import codecs
import contextlib
import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, TextIO

_HANDLERS_THAT_RAISE = (None, "strict", "surrogateescape", "surrogatepass")


def encoding_of(stream: Any) -> str:
    """Return the standard name of a stream's encoding. One that holds text counts as UTF-8."""
    return codecs.lookup(getattr(stream, "encoding", None) or "utf-8").name


def encodable(text: str, stream: Any, handler: str = "backslashreplace") -> str:
    """Replace the characters that the stream cannot encode, by its own handler if it has one."""
    if text.isascii():
        return text
    encoding, errors = encoding_of(stream), getattr(stream, "errors", None)
    handler = handler if errors in _HANDLERS_THAT_RAISE else str(errors)
    return text.encode(encoding, handler).decode(encoding)


def _send(operation: Callable[..., Any], *arguments: str) -> None:
    """Write or flush, and raise ``BrokenPipeError`` for the EINVAL that is Windows' word for it."""
    try:
        operation(*arguments)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error


class _EscapingStream:
    """A view of a text stream that spells out the characters which its encoding lacks."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = io.StringIO() if stream is None else stream  # pythonw has no streams

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        _send(self._stream.write, encodable(text, self._stream))
        return len(text)

    def flush(self) -> None:
        _send(self._stream.flush)


@contextlib.contextmanager
def escaping() -> Iterator[None]:
    """Let no character fail on standard output or standard error.

    The streams themselves stay as they are. A closed pipe raises ``BrokenPipeError`` everywhere.
    """
    output: Any = _EscapingStream(sys.stdout)
    messages: Any = _EscapingStream(sys.stderr)
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(messages):
        try:
            yield
        except SystemExit:  # after --help
            output.flush()
            raise


def redirect_in_utf8() -> None:
    """Write files and pipes in UTF-8, unless the user has chosen another encoding.

    Neither the code page of Windows nor ASCII counts as a choice. A terminal keeps its encoding.
    """
    if os.environ.get("PYTHONIOENCODING", "").partition(":")[0]:
        return
    for stream in (sys.stdout, sys.stderr):
        unchosen = sys.platform == "win32" or encoding_of(stream) == "ascii"
        if unchosen and isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def discard_unsent() -> None:
    """Point each stream whose pipe has closed at the null device, so that the exit is quiet."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
