"""Progress bars on standard error."""

import sys
from collections.abc import Iterable
from typing import Any


def progress_bar(items: Iterable[Any] | None = None, /, **style: Any) -> Any:
    """Return a ``tqdm`` bar that leaves no trace, and is off where there is no standard error.

    A program that ``pythonw`` starts on Windows has none, and tqdm would raise there.
    """
    from tqdm import tqdm

    if sys.stderr is None:
        style["disable"] = True
    return tqdm(iterable=items, leave=False, **style)
