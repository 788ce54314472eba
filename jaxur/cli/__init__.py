"""The ``jaxur`` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from jaxur.cli.arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    args = parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"jaxur: {message}", file=sys.stderr)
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
