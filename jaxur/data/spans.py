"""The rows that padded series cover, for a test that is made for each length in the data."""

import numpy as np

from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray


def spans_of(values: AnyArray) -> list[tuple[int, int]]:
    """Return the distinct lengths and starts of the series ``(..., T)`` that have no gap.

    Under a trace only the array's length is known.
    """
    size = values.shape[-1]
    if options.is_traced(values) or size == 0:
        return [(size, 0)]
    if values.size and not np.isnan((values := np.asarray(values))[..., [0, -1]]).any():
        return [(size, 0)]
    seen = ~np.isnan(np.asarray(values)).reshape(-1, size)
    starts = seen.argmax(1)
    lengths = size - starts - seen[:, ::-1].argmax(1)
    whole = np.stack([lengths, starts], 1)[lengths == seen.sum(1)]
    return [(length, start) for length, start in np.unique(whole, axis=0).tolist()]


def whole_lengths(values: AnyArray) -> list[int]:
    return sorted({length for length, _ in spans_of(values)})
