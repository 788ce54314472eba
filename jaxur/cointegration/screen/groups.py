"""The groups, such as sectors, within which a screen pairs its series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxur.data.containers import is_pandas
from jaxur.runtime import options
from jaxur.runtime.aliases import Label


def _labels(groups: Any, names: Sequence[Label]) -> list[Any]:
    if is_pandas(groups) and groups.ndim == 1:
        by_position = groups.index.equals(type(groups)(range(len(groups))).index)
        if by_position and not set(names) <= set(groups.index):
            return list(groups)
        if (counts := groups.groupby(level=0).nunique()).max() > 1:
            raise ValueError(f"groups gives series {counts.idxmax()!r} more than one group")
        groups = groups.to_dict()
    if isinstance(groups, Mapping):
        if absent := [name for name in names if name not in groups]:
            raise ValueError(f"groups has no entry for series {options.listing(absent, 100)}")
        return [groups[name] for name in names]
    if isinstance(groups, str) or not hasattr(groups, "__len__") or getattr(groups, "ndim", 1) != 1:
        raise ValueError(
            "groups must be a label for each series, as a list or as a mapping from their names; "
            f"got {type(groups).__name__}"
        )
    return list(groups.tolist() if hasattr(groups, "tolist") else groups)


def parse_groups(groups: Any, names: Sequence[Label] | None, count: int) -> np.ndarray:
    """Return the number of each series' group."""
    if groups is None:
        return np.zeros(count, int)
    import pandas as pd

    labels = _labels(groups, names := names or range(count))
    if len(labels) != count:
        raise ValueError(f"groups must have a label for each of {count} series; got {len(labels)}")
    try:
        numbers = np.asarray(pd.factorize(np.fromiter(labels, object, count))[0])
    except TypeError:
        raise ValueError("groups must hold one label for each series, such as a sector") from None
    if unknown := [names[i] for i in np.flatnonzero(numbers < 0).tolist()]:
        raise ValueError(f"groups has a missing label for series {options.listing(unknown, 100)}")
    if np.bincount(numbers).max() < 2:
        raise ValueError("groups leaves no pair, since each series has a label of its own")
    return numbers
