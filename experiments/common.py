"""What the experiments share: their flags, and how they print and draw."""

import argparse
import io
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import jax

from jaxur.runtime.threads import cores


def arguments(doc: str | None, reps: int, parts: Iterable[str] = ()) -> argparse.Namespace:
    """``parts`` are the names of the pieces that can be run alone. All of them run by default."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # whose encoding may lack a sign in a table
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("--reps", type=int, default=reps)
    parser.add_argument("--out", type=Path, default=Path("output"), help="the folder for figures")
    if parts := list(parts):
        parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    return parser.parse_args()


def machine() -> str:
    device = jax.devices()[0].platform
    return f"Python {platform.python_version()}, JAX {jax.__version__}, {device}, {cores()} cores"


def print_header(*names: Any) -> None:
    """The head of a Markdown table."""
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def panels(rows: int, columns: int, size: Sequence[float] = (4.2, 3.6)) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def save(figure: Any, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=110)
    print(f"\nWrote {folder / name}")
