"""Warnings about statistics that are computed as asked, and yet should not be trusted."""

import numpy as np

from jaxur.data.batch import Batch
from jaxur.data.time_names import format_period
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test
from jaxur.inference.findings import Findings
from jaxur.numerics.lags import Lags
from jaxur.numerics.outliers import FACTOR, has_outlier, outliers
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray

_FEWEST_DOF = 4  # with fewer, a t-ratio can be in the hundreds by chance
_SHORT = 200  # no default rule leaves a longer series so few
_MOST_VALUES, _MOST_EXTREME = 2**16, 64


def _whose(names: tuple[object, ...] | None, places: np.ndarray, batched: bool) -> str:
    if not batched:
        return "y"
    return "series " + options.listing([names[i] if names else int(i) for i in places], 60)


def warn_of_few_degrees_of_freedom(
    test: Test, estimate: Estimate, length: np.ndarray, names: tuple[object, ...] | None
) -> None:
    """Warn where a lag rule with its default bound has all but used up a short series."""
    rule = test.needs.tuning
    if not isinstance(rule, Lags) or rule.value is not None or not length.size:
        return
    if (int(length) if length.ndim == 0 else length.min()) > _SHORT:
        return
    lags, lengths = np.ravel(estimate.lags), np.ravel(length)
    needed = np.array([test.needs.min_length(k) for k in range(lags.max(initial=0) + 1)])
    if not len(few := np.flatnonzero((lags > 0) & (lengths - needed[lags] + 1 < _FEWEST_DOF))):
        return
    shortest, k = lengths[few].min(), lags[few[0]]
    bound = max(np.count_nonzero(shortest - needed + 1 >= shortest // 2) - 1, rule.least)
    taken = f"{k} lag{'s' * int(k > 1)} of {lengths[few[0]]} observations"
    warn(
        f"in {_whose(names, few, length.ndim > 0)}, lags={rule.rule!r} takes {taken}, which leaves "
        f"too few degrees of freedom for the statistic to mean much; pass max_lags={bound}"
    )


def outlier_in(batch: Batch, series: np.ndarray) -> str:
    """Name the value that dwarfs the others of one of the batch's series, and its period."""
    i = int(outliers(series).argmax())
    when = f"position {i}" if batch.dates is None else format_period(batch.dates[i])
    return f"the value {series[i]:.10g} at {when} lies over {FACTOR} ranges from all the others"


def warn_of_outliers(
    batch: Batch, status: AnyArray, time_axis: int = -1, stat: AnyArray = None
) -> bool:
    """Warn of a value that dwarfs the rest of its series or system. Return whether one does.

    In a large batch it looks only at the most extreme statistics, if it is given them.
    """
    if not batch.on_host or options.is_traced(status):
        return False
    values, shape = np.asarray(batch.values), np.shape(status)
    if values.shape[:time_axis] != shape or not values.size:
        return False
    values, places = values.swapaxes(time_axis, -1), np.arange(np.size(status))
    if stat is not None and values.size > _MOST_VALUES and len(places) > _MOST_EXTREME:
        sizes = np.nan_to_num(np.abs(np.reshape(stat, (len(places), -1))[:, 0]))
        places = np.sort(np.argpartition(-sizes, _MOST_EXTREME)[:_MOST_EXTREME])
        values = values[np.unravel_index(places, shape)]
    if not (marked := has_outlier(values)).any():
        return False
    marked = marked.reshape(len(places), -1) & (np.ravel(status)[places, None] == 0)
    if not marked.any():
        return False
    row, column = np.argwhere(marked)[0]
    whose = _whose(batch.names, places[marked.any(1)], bool(shape))
    if time_axis == -2:
        whose = _whose(batch.names, column[None], True) + f" of system {places[row]}" * bool(shape)
    first = outlier_in(batch, values.reshape(*marked.shape, -1)[row, column])
    warn(
        f"in {whose}, {first}, and decides the result; if it is a typing error or a code for a "
        "missing value, correct it"
    )
    return True


def warn_of(findings: Findings, batch: Batch) -> bool:
    """Give the warnings for series or systems. Return whether a stray value decides the result."""
    test, estimate, sample = findings[:3]
    if sample.traced:
        return False
    warn_of_few_degrees_of_freedom(test, estimate, np.asarray(sample.lengths), findings.names)
    return warn_of_outliers(batch, estimate.status, test.kind.time_axis, estimate.stat)
