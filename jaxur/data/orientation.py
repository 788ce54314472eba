"""Which axis of a table of numbers is time, as far as the numbers themselves show it.

Neighbours in time resemble each other, and neighbours in an arbitrary order of series do not.
"""

import numpy as np

from jaxur.runtime.aliases import AnyArray

_SAMPLE = 64  # rows and columns, which are enough to tell
_FEWEST_PERIODS = 20
_FEW_SERIES = 12


def _mean(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Return the mean of the entries that are not NaN, or zero if there are none."""
    seen = ~np.isnan(values)
    total = np.where(seen, values, 0).sum(axis, keepdims=axis is not None)
    return np.asarray(total / np.maximum(seen.sum(axis, keepdims=axis is not None), 1))


def _rescaled(table: np.ndarray) -> np.ndarray:
    table = np.where(np.isfinite(table), table, np.nan).astype(float)
    return np.asarray(table / (np.fmax.reduce(np.abs(table), None, initial=0) or 1))


def _roughness(table: np.ndarray) -> float:
    """Compute von Neumann's ratio down the rows, net of row and column means.

    It is 1 for rows in no order, and near 0 for random walks.
    """
    net = table - _mean(table, 0)
    net = net - _mean(net, 1)
    variance = _mean(net**2) * len(net) / (len(net) - 1)
    return float(_mean(np.diff(net, axis=0) ** 2) / 2 / variance) if variance > 1e-24 else 1.0


def _is_smoother_down(table: np.ndarray, most: float) -> bool:
    down = _roughness(table)
    return down < most and _roughness(table.T) > max(0.3, 1.5 * down)


def _without_main_factor(table: np.ndarray) -> np.ndarray:
    net = table - _mean(table, 0)
    filled = np.nan_to_num(net - _mean(net, 1))
    left, sizes, right = np.linalg.svd(filled, full_matrices=False)
    return np.asarray(net - sizes[0] * np.outer(left[:, 0], right[0]))


def time_runs_down(table: np.ndarray, plainly: bool = True) -> bool:
    """Return whether a table's rows seem to be in an order of time, and its columns not."""
    if min(table.shape) < 3:
        return False
    table = _rescaled(table)
    if not plainly:
        return _is_smoother_down(table, 0.75)
    if len(table) >= _FEWEST_PERIODS and _is_smoother_down(table, 0.3):
        return len(table) > table.shape[1] or _is_smoother_down(_without_main_factor(table), 0.6)
    # A few units may load on a factor in a smooth order, by chance or by design.
    if len(table) < 8 or not _is_smoother_down(table, 0.6):
        return False
    return _roughness(_without_main_factor(table)) < (0.8 if table.shape[1] >= 30 else 0.6)


def looks_transposed(values: np.ndarray, short_noise: bool) -> bool:
    """Return whether an array taken as ``(..., series, T)`` seems to be ``(..., T, series)``.

    White noise shows no order along either axis. With ``short_noise`` it counts as transposed if it
    has many rows of a few entries, as a system's residuals do.
    """
    if values.ndim < 2 or values.shape[-2] < _FEW_SERIES or not values.size:
        return False
    rows, columns = values.shape[-2:]
    if columns < 4:  # which every function finds too short
        return False
    start = max(rows - _SAMPLE, 0) // 2  # the ends may be padding
    table = values[(0,) * (values.ndim - 2)][start : start + _SAMPLE, :_SAMPLE]
    with np.errstate(all="ignore"):  # most batches show in a few rows that they are persistent
        gaps = table[1:5] - table[:4]
        if columns > _FEW_SERIES and (np.diff(gaps) ** 2).mean() < 0.5 * gaps.var(1).mean():
            return False
    table = _rescaled(table)
    if rows < _FEWEST_PERIODS:  # so few series could look like a path by chance
        return columns >= 2 * rows and _is_smoother_down(table, 0.4) and time_runs_down(table)
    if short_noise and columns <= min(_FEW_SERIES, rows // 3):
        sizes = np.sqrt(_mean(np.diff(table, axis=0) ** 2, 0))
        if _roughness((table / np.where(sizes > 0, sizes, 1)).T) > 0.7:
            return True
    return _is_smoother_down(table, 0.35) or time_runs_down(table)


def by_series(values: AnyArray, time_axis: int) -> AnyArray:
    """Return series or systems with the shape ``(..., m, T)``, where m is 1 for plain series."""
    return values[..., None, :] if time_axis == -1 else values.swapaxes(-1, -2)


def as_given(series: AnyArray, time_axis: int) -> AnyArray:
    """Undo ``by_series``: return the data in the shape that they came in."""
    return series[..., 0, :] if time_axis == -1 else series.swapaxes(-1, -2)
