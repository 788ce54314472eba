"""Quick checks of what a test assumes of its data, which give the notes of its result.

A check for a drift is a test at 2%, shared among all the series that it looks at.
"""

from collections.abc import Sequence

import numpy as np

from jaxur.data.batch import Batch
from jaxur.data.system_input import labels_of
from jaxur.distributions import normal
from jaxur.numerics.status import REPORTING, warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray

_LEVEL = 0.02
_MOST_VALUES = 2**15
_PANEL_DRIFT = 2.5  # the mean squared t-ratio of the units' drifts from which a test goes wrong
_WALK_BIAS, _WALK_ROOT = -15.5, 0.7  # the first is about the 4% point of T (root - 1) for a walk


def _head(values: np.ndarray, axes: int) -> np.ndarray:
    """Return the first items of a batch, each of so many axes, with NaN for infinities."""
    item = values.shape[-axes:]
    count = min(max(_MOST_VALUES // int(np.prod(item)), 1), int(np.prod(values.shape[:-axes])))
    head = np.atleast_1d(values[None])[
        np.unravel_index(np.arange(count), (1, *values.shape[:-axes]))
    ]
    return np.where(np.isfinite(head), head, np.nan).astype(float)


def _root_and_mean(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each series' AR(1) root, its mean in standard deviations, and its length."""
    seen = ~np.isnan(x)
    count, x = seen.sum(-1), np.where(seen, x, 0)
    with np.errstate(all="ignore"):
        x = x / np.abs(x).max(-1, keepdims=True, initial=0)
        mean = x.sum(-1) / count
        x = np.where(seen, x - mean[..., None], 0)
        root = (x[..., 1:] * x[..., :-1]).sum(-1) / ((x[..., :-1] * seen[..., 1:]) ** 2).sum(-1)
        spread = np.sqrt((x**2).sum(-1) / (count - 1))
        return root, np.where(spread > 1e-9, mean / spread, np.nan), count


def _drift(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each series' drift in standard deviations a period, and its t-ratio or else 0."""
    root, drift, count = _root_and_mean(np.diff(levels))
    root = np.clip(root + (1 + 3 * root) / np.maximum(count, 1), 0, 0.98)
    t = drift * np.sqrt(count * (1 - root) / (1 + root))
    return drift, np.where((count >= 8) & np.isfinite(t), t, 0)


def _drifts(t: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(t) > -normal.quantile(np.array(_LEVEL / 2 / t.size)))


def _names(labels: Sequence[object], marked: AnyArray) -> str:
    return options.listing([labels[i] for i in np.flatnonzero(marked).tolist()], 60)


def _in_some(marked: np.ndarray, batched: bool, noun: str) -> str:
    """Say how many of a batch's items have a marked series, given marks ``(items, m)``."""
    return f" in {marked.any(1).sum():,} of the {len(marked):,} {noun} checked" * batched


def drift_of_series(batch: Batch, effect: str) -> list[str]:
    """Name the series that drift, and say what ``effect`` that has."""
    drift, t = _drift(_head(np.asarray(batch.values), 1))
    if not (marked := _drifts(t)).any():
        return []
    whose = "the series"
    if batch.values.ndim > 1:
        named = batch.names is not None and batch.values.ndim == 2
        whose = f"series {_names(batch.names if named and batch.names else range(len(t)), marked)}"
    size = f"{'up to ' * int(marked.sum() > 1)}{np.abs(drift[marked]).max():.2g}"
    return [f"There is a drift in {whose}, of {size} standard deviations a period. {effect}"]


def drift_of_systems(batch: Batch, effect: str) -> list[str]:
    """Name the series of a system that drift."""
    marked = _drifts(_drift(_head(np.asarray(batch.values), 2).mT)[1])
    names, where = labels_of(batch, "y"), _in_some(marked, batch.values.ndim > 2, "systems")
    return [f"There is a drift in {_names(names, marked.any(0))}{where}. {effect}"] * bool(
        marked.any()
    )


def drift_of_panels(batch: Batch, variables: Sequence[str], effect: str) -> list[str]:
    """Name the variables of a panel of systems whose units drift, in either direction."""
    drift, t = _drift(_head(np.asarray(batch.values), 3).mT)
    count = np.maximum((t != 0).sum(1), 1)
    # Wilson and Hilferty's quantile of a chi-squared variable over its degrees of freedom
    score, scatter = -normal.quantile(np.array(_LEVEL / 3 / count.size)), 2 / (9 * count)
    chance = (1 - scatter + score * np.sqrt(scatter)) ** 3
    if not (marked := (t**2).sum(1) / count > np.maximum(chance, _PANEL_DRIFT)).any():
        return []
    size = np.sqrt((np.nan_to_num(drift) ** 2).sum(1) / count)[marked].max()
    return [
        f"There is a drift in {_names(variables, marked.any(0))}"
        f"{_in_some(marked, batch.values.ndim > 3, 'panels')}, of about {size:.2g} standard "
        f"deviations a period. {effect}"
    ]


def _look_integrated(x: np.ndarray, bias: float = _WALK_BIAS) -> np.ndarray:
    root, _, count = _root_and_mean(x)
    return np.asarray((root > _WALK_ROOT) & (count * (root - 1) > bias))


def twice_integrated(batch: Batch, effect: str) -> list[str]:
    """Name and warn of the series of a system whose changes look integrated."""
    marked = _look_integrated(np.diff(_head(np.asarray(batch.values), 2).mT))
    if not marked.any():
        return []
    names = _names(labels_of(batch, "y"), marked.any(0))
    where = _in_some(marked, batch.values.ndim > 2, "systems")
    text = f"looks I(2){where}, since the changes of {names} seem to have a unit root. {effect}"
    if REPORTING.get():
        warn(f"a series {text} Check with integration_order, and use the changes of such a series")
    return [f"A series {text}"]


def integrated_panel(batch: Batch, variables: Sequence[str], effect: str) -> list[str]:
    """Name the variables of a panel of systems that look integrated in most units."""
    marked = _look_integrated(_head(np.asarray(batch.values), 3).mT).mean(1) > 0.5
    where = _in_some(marked, batch.values.ndim > 3, "panels")
    note = f"Most units seem to have a unit root in {_names(variables, marked.any(0))}{where}."
    return [f"{note} {effect}"] * bool(marked.any())


def _without_slope(x: np.ndarray) -> np.ndarray:
    seen = ~np.isnan(x)
    time = np.where(seen, np.cumsum(seen, -1) - (seen.sum(-1, keepdims=True) + 1) / 2, 0)
    slope = np.nansum(time * x, -1) / np.maximum((time**2).sum(-1), 1)
    return np.asarray(x - slope[..., None] * time)


def correlated_errors(errors: AnyArray, terms: int, effect: str) -> list[str]:
    """Say if the errors ``(N, T)`` of a panel's units are positively autocorrelated on average."""
    errors = _head(np.asarray(errors), 1)
    root, _, count = _root_and_mean(_without_slope(errors) if terms > 1 else errors)
    if not (usable := np.isfinite(root)).any():
        return []
    mean = np.mean(root[usable] + max(terms, 1) / count[usable])
    note = f"The errors are serially correlated, by about {min(mean, 1):.1f}. {effect}"
    return [note] * bool(mean > max(0.1, 3 / np.sqrt(count[usable].sum())))


def integrated_covariates(batch: Batch, terms: int) -> list[str]:
    """Name the covariates of a system that look integrated, net of so many trend terms."""
    systems = _head(np.asarray(batch.values), 2)
    x = np.where(np.isnan(systems).any(-1, keepdims=True), np.nan, systems).mT[:, 1:]
    x = _without_slope(x) if terms > 1 else x
    marked = _look_integrated(x, _WALK_BIAS * (1.5 if terms > 1 else 1))
    if marked.mean(0).max() <= (0.1 if len(marked) > 1 else 0):
        return []
    names, where = labels_of(batch, "y")[1:], _in_some(marked, batch.values.ndim > 2, "systems")
    whose = "covariates {} look" if marked.any(0).sum() > 1 else "covariate {} looks"
    return [
        f"The {whose.format(_names(names, marked.any(0)))} integrated{where}, and the test then "
        "rejects too often. A covariate must be stationary, so pass its differences."
    ]


def persistent_first_series(batch: Batch) -> list[str]:
    """Say if the series to be predicted, which is a system's first, is far from uncorrelated."""
    root, _, count = _root_and_mean(_head(np.asarray(batch.values), 2)[..., :1].mT)
    if not (marked := (root > 0.5) & (root * np.sqrt(count) > 4)).any():
        return []
    where = _in_some(marked, batch.values.ndim > 2, "systems")
    return [
        f"The series to be predicted is persistent{where}, and the test supposes it to be "
        "uncorrelated under the null. If it is a level, such as a price, or a sum over overlapping "
        "periods, pass its changes in single periods."
    ]


def longest_series(batch: Batch) -> int:
    """Return the most observations that one of the first series of a batch has."""
    return int((~np.isnan(_head(np.asarray(batch.values), 1))).sum(-1).max())
