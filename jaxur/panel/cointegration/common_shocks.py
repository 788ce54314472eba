"""What the shocks that units share add to the covariance of a panel's slopes.

The estimate's error is the sum of a_it e_it over units and periods, with weights a that depend on x
alone. If cov(e_it, e_js) = sigma_ij r_(t-s), its variance is the sum over i and j of
sigma_ij a_i' R a_j (Parks 1967; Beck and Katz 1995). Here R is the correlation matrix of an AR(2).
A kernel estimate from the sums of each period would rest on the few slow swings of x, and is too
small and too noisy at the lengths that panels have.
"""

from jax import Array

from jaxur.inference.resampling.fitting import levinson
from jaxur.numerics.least_squares.factor import spectrum
from jaxur.numerics.masks import lagged, positive
from jaxur.numerics.recursions import autoregress
from jaxur.runtime.arrays import jnp

# A regression takes the slow swings out of its residuals, so this model falls short of the units'
# scatter. It is scaled up to match, but only so far, as the rest shows that the slopes differ.
_MOST_SHORTFALL = 3.0


def _variance(weights: Array, covariances: Array) -> Array:
    """Sum over the pairs of units, given their errors' covariances ``(3, N, N)`` by lag."""
    sizes = jnp.sqrt(positive((weights**2).sum((0, 2))))
    scaled = (weights / sizes[None, :, None]).reshape(len(weights), -1)
    products = (covariances * (scaled @ scaled.T)[None]).sum((1, 2))[:, None]
    products = products / positive(products[:1])
    ar = levinson(products, jnp.full(1, 2), 0 * products[0], 0.98)[0][..., None]
    # The lower triangle of R is a filter, since the autocorrelations follow the recursion too.
    a = weights.transpose(2, 0, 1)
    lower = autoregress(ar, a + (ar[0] * ar[1] / (1 - ar[1]))[None] * lagged(a, 1))
    half = jnp.einsum("tik,til->kl", lower - a / 2, covariances[:1] @ a, precision="highest")
    return half + half.T


def with_common_shocks(scatter: Array, weights: Array, errors: Array) -> Array:
    """Add the terms of different units to the covariance that comes from the units' scatter.

    ``weights`` are ``(N, k, T)`` and ``errors`` are ``(N, T)``. Both are zero off a unit's sample.
    """
    used = (errors != 0).astype(errors.dtype)
    shared = positive(used @ used.T)
    covariances = jnp.stack([errors @ lagged(errors.T, h) / shared for h in range(3)])
    own = _variance(weights, covariances * jnp.eye(len(errors), dtype=errors.dtype)[None])
    sizes = jnp.sqrt(positive(jnp.diag(own)))
    common = (_variance(weights, covariances) - own) / jnp.outer(sizes, sizes)
    roots, vectors = spectrum(common)
    common = (vectors * jnp.maximum(roots, 0)[None]) @ vectors.T  # it never narrows an interval
    sizes = jnp.sqrt(positive(jnp.minimum(jnp.diag(scatter), _MOST_SHORTFALL * sizes**2)))
    return scatter + common * jnp.outer(sizes, sizes)
