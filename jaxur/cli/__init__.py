"""The ``jaxur`` command."""

import atexit
import functools
import gc
import os
import sys
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

from jaxur.cli import cache, messages
from jaxur.cli.arguments import parser


def _show(
    folder: Path | None, flags: Collection[str], message: object, *_: object, **__: object
) -> None:
    if not cache.mended(folder, str(message)):
        messages.say(str(message), flags)


def main(argv: Sequence[str] | None = None) -> int:
    args, folder = parser().parse_args(argv), None
    if argv is None:  # the process is the command's own, and so are JAX's settings
        folder = cache.keep_compiled_code()
        # A short command would spend a tenth of its time searching the libraries for garbage.
        gc.freeze()
        atexit.register(gc.freeze)
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.filterwarnings("always", cache.UNREADABLE)
        warnings.showwarning = functools.partial(_show, folder, vars(args))
        try:
            status: int = args.command(args)
            sys.stdout.flush()
            return status
        except BrokenPipeError:  # as under `| head`; the flush at exit must not fail again
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (ValueError, OSError, ImportError, MemoryError) as error:
            messages.say(f"error: {messages.of_error(error)}", vars(args))
            return 1
        except KeyboardInterrupt:
            return 130
