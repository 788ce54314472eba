"""The choice of every series' order at once, by an information criterion.

Taking a regressor out of a Gram matrix leaves the Gram matrix of the rest, net of it. So the lags
of y come out one by one, and each stage is kept. Then those of the first x come out of all these
stages together, and so on. That ends with the residual sum of squares of every combination, and no
regression is run twice.
"""

import numpy as np
from jax import Array

from jaxur.numerics.lags import Lags, in_search, penalty_of
from jaxur.numerics.masks import inverse_above, rows
from jaxur.runtime.arrays import jnp


def best_orders(gram: Array, dim: int, tuning: Lags, most: Array, nobs: Array) -> Array:
    """Return the orders ``(dim, B)`` that the rule picks for a block of regressions.

    ``gram`` is ``(M, M, B)``. It holds the sums of products of the changes that may enter, series
    by series, and then of dy_t, all net of the regressors that every order has.
    """
    bound, block, n = len(gram) // dim, gram.shape[-1], nobs.astype(gram.dtype)
    cost = (penalty_of(tuning.rule, n) / n)[None]
    gram, penalties, counts = gram[:, :, None], jnp.ones((1, 1), gram.dtype), []
    for series in range(dim):
        first = int(series == 0)  # y always has one lag
        stages = [gram[bound - first :, bound - first :]]
        for left in reversed(range(bound - first)):
            gram = gram[1:, 1:] - gram[1:, :1] * (gram[:1, 1:] * inverse_above(gram[:1, :1], 0))
            stages.append(gram[left:, left:])
        gram, order = jnp.concatenate(stages, 2), rows(len(stages)) + first
        own = jnp.exp(cost * order.astype(gram.dtype))
        own = jnp.where(in_search(order, tuning.least, most[None]), own, np.inf)
        penalties = (own[:, None] * penalties[None]).reshape(gram.shape[2], -1)
        counts.append(len(stages))
    criteria = jnp.where(jnp.isfinite(penalties), gram[0, 0] * penalties, np.inf)
    best, orders = jnp.argmin(criteria, 0).astype(np.int32), []
    for series, count in enumerate(counts):
        best, place = jnp.divmod(best, count)
        orders.append(place + int(series == 0))
    return jnp.stack(orders).reshape(dim, block)
