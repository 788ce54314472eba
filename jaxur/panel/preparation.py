"""What is done to a panel's data before a test or an estimator sees them."""

from typing import Any

import numpy as np

from jaxur.data.batch import Batch, Outliers
from jaxur.data.orientation import as_given, by_series
from jaxur.distributions.test import Test
from jaxur.inference import evidence
from jaxur.inference.apply import apply_test
from jaxur.inference.cautions import outlier_in
from jaxur.inference.data_plots import remember
from jaxur.inference.gaps import without_gaps
from jaxur.numerics.outliers import has_outlier
from jaxur.numerics.series import noise_of
from jaxur.panel.notes import wide_search
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.precision import namespace

# The sum of independent units moves as much as they all do. Under this share of that, they cancel.
_CANCELLED = 0.01


def without_outliers(batch: Batch, time_axis: int) -> Batch:
    """Return the batch with NaN for each unit in which one value dwarfs all the others.

    Such a unit's statistic has no bound, so it would decide the result for the whole panel.
    """
    series = by_series(np.asarray(batch.values) if batch.on_host else batch.values, time_axis)
    marked, cause = has_outlier(series), ""
    if not options.is_traced(marked):
        if not marked.any():
            return batch
        place = tuple(np.argwhere(np.asarray(marked))[0].tolist())
        name = batch.names[place[-2]] if batch.names else place[-2]
        cause = f"in unit {name!r}, {outlier_in(batch, np.asarray(series[place]))}"
    units = marked.any(-1)
    values = namespace(batch.values).where(units[(..., *[None] * -time_axis)], np.nan, batch.values)
    return batch._replace(values=values, outliers=Outliers(units, cause))


def demeaned(batch: Batch, time_axis: int) -> Batch:
    """Subtract each period's mean over the units that have all their series in that period."""
    series = by_series(batch.values, time_axis)
    if series.shape[-3] < 3:
        raise ValueError("demean needs 3 or more units, since it makes two into mirror images")
    net = _net_of_means(series.astype(batch.dtype), batch.epsilon)
    return batch._replace(values=as_given(net, time_axis))


@on_given_arrays
def _net_of_means(series: AnyArray, epsilon: float) -> AnyArray:
    seen = jnp.isfinite(series).all(-2, keepdims=True)
    observed = jnp.where(seen, series, 0)
    count = jnp.maximum(seen.sum(-3, keepdims=True), 1).astype(series.dtype)
    net = observed - (observed / count).sum(-3, keepdims=True)
    # A constant unit would become the mean's mirror image. And one that is the mean plus a
    # constant would keep only rounding error. Neither is a series to test.
    noise = noise_of(abs(observed).max(-1, keepdims=True, initial=0), epsilon)
    for levels in (observed, net):
        change = jnp.where(seen[..., 1:] & seen[..., :-1], abs(jnp.diff(levels)), 0)
        net = jnp.where(change.max(-1, keepdims=True, initial=0) <= noise, 0, net)
    return jnp.where(seen, net, series)


@on_given_arrays
def cancel_out(values: AnyArray, epsilon: float) -> AnyArray:
    """Return whether the units ``(..., N, T)`` nearly cancel in their sum, as demeaned ones do."""
    size = jnp.where(jnp.isfinite(values), abs(values), 0).max((-2, -1), keepdims=True, initial=0)
    changes = jnp.diff(values / jnp.where(size > 0, size, 1))
    seen = jnp.isfinite(changes)
    changes = jnp.where(seen, changes, 0)
    drift = changes.sum(-1, keepdims=True) / jnp.maximum(seen.sum(-1, keepdims=True), 1).astype(
        changes.dtype
    )
    changes = jnp.where(seen, changes - drift, 0)
    together, apart = (changes.sum(-2) ** 2).sum(-1), (changes**2).sum((-2, -1))
    rounding = noise_of(seen.sum((-2, -1)).astype(changes.dtype) ** 0.5, epsilon) ** 2
    return (together <= _CANCELLED * apart + rounding) & (apart > 0)


def prepared(test: Test, batch: Batch) -> Batch:
    """Return the data that the test is applied to. Preparing them again changes nothing."""
    panel: Any = test.kind
    batch = without_outliers(batch, panel.time_axis)
    return demeaned(batch, panel.time_axis) if panel.demean else batch


def apply_panel_test(
    test: Test, batch: Batch, pvalue: str | None, *inputs: Any, gaps: str | None = None
) -> Any:
    """Prepare the panel, and return the test's result."""
    panel: Any = test.kind
    batch, inputs = without_gaps(test, given := batch, gaps, *inputs)
    result = remember(
        apply_test(test, prepared(test, batch), pvalue, *inputs), given, panel.time_axis
    )
    if panel.demean:  # CD finds the correlation that demeaning itself makes, and nothing else
        vars(result)["dependence"] = None
    if batch.on_host and batch.values.size and not options.is_traced(result.status):
        evidence.remark(result, wide_search(test, batch, np.asarray(result.units.status)))
    return result
