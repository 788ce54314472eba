"""The ``jaxur`` command."""

import atexit
import functools
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from jaxur.cli import cache
from jaxur.cli.arguments import parser


def _show(folder: Path | None, message: object, *_: object, **__: object) -> None:
    """A warning, without its pointer to a field in Python."""
    if not cache.mended(folder, str(message)):
        print("jaxur:", re.sub(r" \(see \.[\w.]+\)", "", str(message)), file=sys.stderr)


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
        warnings.showwarning = functools.partial(_show, folder)
        try:
            status: int = args.command(args)
            sys.stdout.flush()
            return status
        except BrokenPipeError:  # as under `| head`; the flush at exit must not fail again
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (ValueError, OSError, ImportError, MemoryError) as error:
            print(f"jaxur: error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            return 130
