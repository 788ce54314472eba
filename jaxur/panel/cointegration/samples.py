"""Each unit's regression on its whole sample, and on the halves that a jackknife needs."""

import functools

import jax
import numpy as np

from jaxur.cointegration.residual.corrections import Efficient, VectorEstimates
from jaxur.data.batch import Batch
from jaxur.numerics.status import first_fault
from jaxur.panel.cointegration.period_means import WithMeans
from jaxur.panel.cointegration.unit_fits import fit_units, lack_some_slopes, select_by_panel
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays

# The weights of the whole sample and of its halves, whose bias of order 1/T is twice as large.
JACKKNIFE = (2.0, -0.5, -0.5)


@on_given_arrays
def _halves(values: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the first and the second half of each unit's own periods, with NaN for the rest."""
    count = jnp.cumsum(~jnp.isnan(values).any(-1, keepdims=True), -2, dtype=np.int32)
    early = 2 * count <= count[..., -1:, :]
    return jnp.where(early, values, np.nan), jnp.where(early, np.nan, values)


@on_given_arrays
def _blanked(figure: AnyArray, status: AnyArray, blank: float) -> AnyArray:
    return jnp.where(status[(..., *[None] * (figure.ndim - status.ndim))] == 0, figure, blank)


def _fits(job: Efficient, batch: Batch, in_halves: bool, partly: bool) -> list[VectorEstimates]:
    means = job.means_of(batch, partly) if isinstance(job, WithMeans) else None
    samples = [batch.values, *(_halves(batch.values) if in_halves else ())]
    return [fit_units(job, batch._replace(values=values), partly, means) for values in samples]


def fits_of(job: Efficient, batch: Batch, pooled: bool, in_halves: bool) -> list[VectorEstimates]:
    """Fit each unit's regression, and then those of its halves if they are asked for.

    The first fit flags a unit that fails in any of them. The pooled estimate takes units that lack
    some slopes, if half of them or more do.
    """
    fits = _fits(job, batch, in_halves, False)
    partly = lack_some_slopes(fits[0].status)
    if pooled and job.dim > 2 and (options.is_traced(partly) or partly.any()):
        both = zip(_fits(job, batch, in_halves, True), fits, strict=True)
        fits = [select_by_panel(partly, yes, no) for yes, no in both]
    if not in_halves:
        return fits
    status = functools.reduce(on_given_arrays(first_fault), (fit.status for fit in fits))
    figures = jax.tree.map(
        lambda a: _blanked(a, status, np.nan if a.dtype.kind == "f" else 0), fits[0].figures
    )
    return [fits[0]._replace(figures=figures._replace(status=status)), *fits[1:]]
