"""A panel's slopes, from those of its units.

Each unit has slopes b_i, whose covariance is its error variance v_i over H_i, the sums of products
of its x net of all its other regressors. The mean-group estimate is the mean of the b_i. The pooled
one, which is the regression with common slopes and all else each unit's own, is

    sum(H_i)^-1 sum(H_i b_i).

A unit may identify only the combinations C_i b of the slopes. Its H_i is then singular.

A jackknife is a weighted sum of such estimates from several samples, and so is each unit's pull on
it.
"""

from typing import NamedTuple

from jax import Array

from jaxur.distributions import normal
from jaxur.numerics.least_squares.factor import inverse
from jaxur.numerics.masks import positive
from jaxur.numerics.status import Status, flag
from jaxur.panel.cointegration.common_shocks import with_common_shocks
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


class _Sample(NamedTuple):
    """The estimate from one sample of each unit. Slopes are in multiples of ``unit``."""

    unit: Array  # (k,)
    estimate: Array
    weights: Array  # (N, k, k), of the units' slopes
    pulls: Array  # (N, k), whose sum of squares is the covariance by the units' scatter
    within: Array  # the covariance by their long-run variances
    singular: Array
    lone: Array  # whether one unit alone has a regressor


def _of_sample(pooled: bool, *arrays: Array) -> _Sample:
    b, se, correlation, deviation, identified = arrays
    ok, eye = ~jnp.isnan(b[:, 0]), jnp.eye(b.shape[1], dtype=b.dtype)[None]
    identified = jnp.where(ok[:, None, None], identified, 0)
    known = jnp.diagonal(identified, 0, 1, 2) != 0
    correlation = jnp.where(known[:, :, None] & known[:, None], correlation, eye)

    # In these units no square overflows, whatever the data's scale.
    deviation = jnp.where(ok, deviation, 0)
    deviation = deviation / positive(lax.stop_gradient(deviation).max())
    roots = (deviation[:, None] / jnp.where(known, se, 1))[:, :, None] * identified
    unit = 1 / positive(lax.stop_gradient(jnp.abs(roots)).max((0, 1)))
    b, se = (jnp.where(known, per_unit, 0) / unit[None] for per_unit in (b, se))
    roots, identified = roots * unit[None, None], identified * (unit[None] / unit[:, None])[None]

    spans = identified.mT @ identified
    to_mean, singular = _inverse_or_identity(spans.sum(0))
    weights = shares = to_mean[None] @ spans
    if pooled:
        products = roots.mT @ vmap(inverse)(correlation) @ roots
        to_pooled, singular = _inverse_or_identity(products.sum(0))
        weights = to_pooled[None] @ products
    weighted_se = weights * se[:, None]
    within = (weighted_se @ correlation @ weighted_se.mT).sum(0)
    pulls = jnp.einsum("nij,nj->ni", weights, b - jnp.einsum("nij,nj->i", shares, b)[None])
    rest = 1 - jnp.trace(shares, 0, 1, 2) / positive(known.sum(1).astype(b.dtype))
    pulls, lone = pulls / jnp.sqrt(positive(rest))[:, None], rest.min() < _tiny(b) ** 0.5
    return _Sample(
        unit, jnp.einsum("nij,nj->i", weights, b), weights, pulls, within, singular, lone
    )


def _tiny(values: Array) -> float:
    return float(jnp.finfo(values.dtype).eps) ** 0.8


class Pooling(PerSeries):
    """The job that combines the units' slopes into mean-group or pooled ones."""

    pooled: bool
    covariance: str
    fewest: int  # units

    runs_on_numpy = True

    def one(self, *arrays: Array) -> Slopes:
        """Combine the slopes of one panel's units.

        The arrays hold the weight of each sample, and then for each sample the units' b_i, their
        standard errors and correlations, the roots of the v_i, and the C_i. The b_i of a unit that
        is left out are NaN. For a robust covariance, the two parts of their ``Influence`` follow.
        """
        shares, b = arrays[:2]
        samples = vmap(lambda parts: _of_sample(self.pooled, *parts))(arrays[1:6])
        unit, ok = samples.unit[0], ~jnp.isnan(b[0, :, 0])
        shares = shares[:, None] * (samples.unit / unit[None])
        estimate, pulls = (
            (shares * samples.estimate).sum(0),
            (shares[:, None] * samples.pulls).sum(0),
        )
        covariance, by_scatter = samples.within[0], self.covariance != "long-run"
        status = flag(jnp.int32(0), ok.sum() < self.fewest, Status.TOO_SHORT)
        status = flag(status, samples.singular.any(), Status.COLLINEAR)
        if by_scatter:
            covariance = pulls.T @ pulls
            alike = (jnp.diag(covariance) <= _tiny(b) * jnp.diag(samples.within[0])).any()
            status = flag(status, alike | samples.lone.any(), Status.DEGENERATE)
        if self.covariance == "robust":
            own = jnp.where(ok[None, :, None, None], arrays[6], 0) / samples.unit[:, None, :, None]
            weights = (shares[:, None, :, None] * (samples.weights @ own)).sum(0)
            covariance = with_common_shocks(
                covariance, weights, jnp.where(ok[:, None], arrays[7][0], 0)
            )
        se = jnp.sqrt(positive(jnp.diag(covariance)))
        t, dof = estimate / se, jnp.maximum(ok.sum(), 2).astype(b.dtype) - 1
        pvalue = 2 * normal.cdf(-jnp.abs(t))
        if by_scatter:
            half = jnp.asarray(0.5, t.dtype)
            betainc = normal.special(namespace(t)).betainc
            pvalue = betainc(dof / 2, half, dof / (dof + jnp.maximum(t**2, 1e-12)))
        figures = (estimate * unit, se * unit, t, pvalue, covariance * unit[None] * unit[:, None])
        return Slopes(*(jnp.where(status == 0, figure, jnp.nan) for figure in figures), status)  # type: ignore[call-arg]
