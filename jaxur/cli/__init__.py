"""The ``jaxur`` command."""

import atexit
import functools
import gc
import sys
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

from jaxur.cli import cache, messages, streams
from jaxur.cli.arguments import parse
from jaxur.cli.output import output_path


def _show(
    folder: Path | None, flags: Collection[str], message: object, *_: object, **__: object
) -> None:
    if not cache.drop_unreadable_entry(folder, str(message)):
        messages.say(str(message), flags)


def _run(argv: Sequence[str] | None) -> int:
    args, folder = parse(argv), None
    if argv is None:
        folder = cache.keep_compiled_code()
        # A short command would spend a tenth of its time searching the libraries for garbage.
        gc.freeze()
        atexit.register(gc.freeze)
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.filterwarnings("always", cache.UNREADABLE)
        warnings.showwarning = functools.partial(_show, folder, vars(args))
        try:
            args.output = output_path(args)
            status: int = args.command(args)
            sys.stdout.flush()
            return status
        except BrokenPipeError:
            raise
        except (ValueError, OSError, ImportError, MemoryError) as error:
            messages.say(f"error: {messages.of_error(error)}", vars(args))
            return 1
        except KeyboardInterrupt:
            return 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    With no ``argv`` the process is the command's own, and so are its streams and JAX's settings.
    """
    if argv is None:
        streams.redirect_in_utf8()
    try:
        with streams.escaping():
            return _run(argv)
    except BrokenPipeError:  # as under `| head`
        if argv is None:
            streams.discard_unsent()
        return 1
