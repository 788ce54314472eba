"""A panel's slopes, from those of its units.

Each unit has slopes b_i, whose covariance is its error variance v_i over H_i, the sums of products
of its x net of all its other regressors. The mean-group estimate is the mean of the b_i. The pooled
one, which is the regression with common slopes and all else each unit's own, is

    sum(H_i)^-1 sum(H_i b_i).

A unit may identify only the combinations C_i b of the slopes. Its H_i is then singular.
"""

from typing import NamedTuple

from jax import Array

from jaxur.distributions import normal
from jaxur.numerics.least_squares.factor import inverse
from jaxur.numerics.masks import positive
from jaxur.numerics.status import Status, flag
from jaxur.runtime.arrays import jnp, lax, vmap
from jaxur.runtime.precision import namespace
from jaxur.runtime.vectorise import PerSeries


class Slopes(NamedTuple):
    coefficients: Array
    se: Array
    t: Array
    pvalue: Array
    covariance: Array
    status: Array


def _inverse_or_identity(matrix: Array) -> tuple[Array, Array]:
    """Invert a sum of products, and say whether it is singular as far as its digits show."""
    root = lax.stop_gradient(jnp.sqrt(positive(jnp.diag(matrix))))
    scales, eye = jnp.outer(root, root), jnp.eye(len(matrix), dtype=matrix.dtype)
    inflation = jnp.abs(inverse(lax.stop_gradient(matrix / scales))).max()
    singular = ~(inflation < float(jnp.finfo(matrix.dtype).eps) ** -0.8)
    return inverse(jnp.where(singular, eye, matrix / scales)) / scales, singular


class Pooling(PerSeries):
    """The job that combines the units' slopes into mean-group or pooled ones."""

    pooled: bool
    by_scatter: bool
    fewest: int  # units

    runs_on_numpy = True

    def one(self, *arrays: Array) -> Slopes:
        """Combine the slopes of one panel's units.

        The arrays hold the units' b_i, their standard errors and correlations, the roots of the
        v_i, and the C_i. The b_i of a unit that is left out are NaN.
        """
        b, se, correlation, deviation, identified = arrays
        ok, eye = ~jnp.isnan(b[:, 0]), jnp.eye(b.shape[1], dtype=b.dtype)[None]
        identified = jnp.where(ok[:, None, None], identified, 0)
        known = jnp.diagonal(identified, 0, 1, 2) != 0
        correlation = jnp.where(known[:, :, None] & known[:, None], correlation, eye)
        count = jnp.maximum(ok.sum(), 2).astype(b.dtype)

        # In these units no square overflows, whatever the data's scale.
        deviation = jnp.where(ok, deviation, 0)
        deviation = deviation / positive(lax.stop_gradient(deviation).max())
        roots = (deviation[:, None] / jnp.where(known, se, 1))[:, :, None] * identified
        unit = 1 / positive(lax.stop_gradient(jnp.abs(roots)).max((0, 1)))
        b, se = (jnp.where(known, per_unit, 0) / unit[None] for per_unit in (b, se))
        roots, identified = (
            roots * unit[None, None],
            identified * (unit[None] / unit[:, None])[None],
        )

        spans = identified.mT @ identified
        to_mean, singular = _inverse_or_identity(spans.sum(0))
        weights = shares = to_mean[None] @ spans
        if self.pooled:
            products = roots.mT @ vmap(inverse)(correlation) @ roots
            to_pooled, singular = _inverse_or_identity(products.sum(0))
            weights = to_pooled[None] @ products
        estimate = jnp.einsum("nij,nj->i", weights, b)
        weighted_se = weights * se[:, None]
        covariance = within = (weighted_se @ correlation @ weighted_se.mT).sum(0)
        status = flag(jnp.int32(0), ok.sum() < self.fewest, Status.TOO_SHORT)
        status = flag(status, singular, Status.COLLINEAR)
        if self.by_scatter:
            mean = jnp.einsum("nij,nj->i", shares, b)
            pulls = jnp.einsum("nij,nj->ni", weights, b - mean[None])
            rest = 1 - jnp.trace(shares, 0, 1, 2) / positive(known.sum(1).astype(b.dtype))
            covariance = pulls.T @ (pulls / positive(rest)[:, None])
            tiny = float(jnp.finfo(b.dtype).eps) ** 0.8
            alike = (jnp.diag(covariance) <= tiny * jnp.diag(within)).any()
            status = flag(status, alike | (rest.min() < tiny**0.5), Status.DEGENERATE)
        se = jnp.sqrt(positive(jnp.diag(covariance)))
        t, dof = estimate / se, count - 1
        pvalue = 2 * normal.cdf(-jnp.abs(t))
        if self.by_scatter:
            half = jnp.asarray(0.5, t.dtype)
            betainc = normal.special(namespace(t)).betainc
            pvalue = betainc(dof / 2, half, dof / (dof + jnp.maximum(t**2, 1e-12)))
        figures = (estimate * unit, se * unit, t, pvalue, covariance * unit[None] * unit[:, None])
        return Slopes(*(jnp.where(status == 0, figure, jnp.nan) for figure in figures), status)  # type: ignore[call-arg]
