"""Progress bars on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

_PATIENCE = 3  # seconds


def progress_bar(items: Iterable[Any] | None = None, /, **style: Any) -> Any:
    """Return a ``tqdm`` bar that leaves no trace, and is off where there is no standard error.

    A program that ``pythonw`` starts on Windows has none, and tqdm would raise there.
    """
    from tqdm import tqdm

    if sys.stderr is None:
        style["disable"] = True
    return tqdm(iterable=items, leave=False, **style)


def style_for(progress: bool | None) -> dict[str, Any]:
    """Return a bar's options for a ``progress`` argument.

    Unless it was asked for, a bar waits until the work proves long, and needs a terminal.
    """
    return {"delay": _PATIENCE, "disable": None} if progress is None else {"disable": not progress}


@contextlib.contextmanager
def counter(total: int, unit: str, progress: bool | None) -> Iterator[Callable[..., Any]]:
    """Yield a function that counts some of so many items as done, by default one."""
    if progress is False:
        yield lambda done=1: None
        return
    with progress_bar(total=total, unit=unit, **style_for(progress)) as bar:
        yield bar.update
