"""A NumPy array that knows the labels of its axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.inference import display

if TYPE_CHECKING:
    import pandas as pd


class Labelled(np.ndarray):
    """The last axis of each runs over series. Whatever is computed from one is a plain array."""

    _axes: dict[str, Any] | None = None

    @property
    def names(self) -> tuple[Any, ...] | None:
        """Those on the last axis."""
        return self._axes and tuple([*self._axes.values()][-1])  # type: ignore[return-value]

    @property
    def dates(self) -> Any:
        return (self._axes or {}).get("date")

    @property
    def _time_axis(self) -> int | None:
        """For the functions of single series, which then test each column."""
        return -2 if [*(self._axes or ())][-2:-1] in (["date"], ["row"]) else None

    def to_frame(self) -> "pd.DataFrame":
        """A column for each entry of the last axis."""
        import pandas as pd

        if self._axes is None:
            raise ValueError("this array was derived from a labelled one, and has no labels itself")
        *rows, (name, columns) = self._axes.items()
        values = np.asarray(self)
        index = display.tidy({"": np.zeros(self.shape[:-1])}, **dict(rows)).index
        return pd.DataFrame(values.reshape(len(index), -1), index, pd.Index(columns, name=name))

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        return _with_axes, (np.asarray(self), self._axes)


def _with_axes(values: np.ndarray, axes: dict[str, Any] | None) -> Labelled:
    found = values.view(Labelled)
    found._axes = axes
    return found


def labelled(values: Any, **axes: Sequence[Any]) -> Any:
    """NumPy values with labels for their last axes. A JAX array stays as it is."""
    return _with_axes(values, axes) if isinstance(values, np.ndarray) else values
