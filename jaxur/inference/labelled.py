"""A NumPy array that knows the labels of its axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.inference import display
from jaxur.runtime.aliases import AnyArray, Label

if TYPE_CHECKING:
    import pandas as pd


class Labelled(np.ndarray):
    """An array with labels for its last axes, of which the very last runs over series.

    Whatever is computed from one is a plain array.
    """

    _axes: dict[str, Any] | None = None

    @property
    def names(self) -> tuple[Label, ...] | None:
        """The labels of the last axis."""
        return self._axes and tuple([*self._axes.values()][-1])  # type: ignore[return-value]

    @property
    def dates(self) -> Any:
        return (self._axes or {}).get("date")

    @property
    def _time_axis(self) -> int | None:
        """The axis of time, if any, so that functions of single series test each column."""
        return -2 if [*(self._axes or ())][-2:-1] in (["date"], ["row"]) else None

    def to_frame(self) -> "pd.DataFrame":
        """Return a data frame with a column for each entry of the last axis."""
        import pandas as pd

        if self._axes is None:
            raise ValueError("this array was derived from a labelled one, and has no labels itself")
        *rows, (name, columns) = self._axes.items()
        values = np.asarray(self)
        index = display.tidy({"": np.zeros(self.shape[:-1])}, **dict(rows)).index
        return pd.DataFrame(values.reshape(len(index), -1), index, pd.Index(columns, name=name))

    def __getitem__(self, key: Any) -> AnyArray:
        return np.asarray(self)[key]

    def __array_wrap__(
        self, array: AnyArray, context: Any = None, return_scalar: bool = False
    ) -> AnyArray:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        return _with_axes, (np.asarray(self), self._axes)


def _with_axes(values: np.ndarray, axes: dict[str, Any] | None) -> Labelled:
    view = values.view(Labelled)
    view._axes = axes
    return view


def labelled(values: AnyArray, **axes: Sequence[Label]) -> AnyArray:
    """Attach labels to the last axes of a NumPy array. A JAX array stays as it is."""
    return _with_axes(values, axes) if isinstance(values, np.ndarray) else values
