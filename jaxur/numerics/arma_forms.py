"""The Gaussian likelihoods of a series under many models with one root and ARMA(1,1) errors.

In each model y_t = z_t'b + u_t, with u_t = (1 + decay) u_{t-1} + v_t from u_0 = 0, and v is a
stationary ARMA(1,1) process. Once both autoregressive factors are undone, what is left is a moving
average whose first value has the variance of v. The innovations algorithm makes that white:

    e_t = w_t - ma e_{t-1} / r_{t-1},    r_t = 1 + ma^2 - ma^2 / r_{t-1},    r_1 = var(v_t).

All models and series take each step together, so the time is linear in T.
"""

from collections.abc import Sequence
from typing import NamedTuple

from jax import Array

from jaxur.numerics.least_squares.few import regress_by_sums
from jaxur.numerics.masks import lagged, positive
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import jnp, lax


class Models(NamedTuple):
    """The parameters of M models, each ``(M, 1)`` or with a column for each series."""

    decay: AnyArray
    ar: AnyArray
    ma: AnyArray  # from -1 to 1


def quadratic_forms(
    models: Models, y: Array, terms: Sequence[Array], inside: Array
) -> tuple[Array, Array]:
    """Return the GLS residual sums of squares ``(M, B)``, and their log determinants.

    ``y`` is ``(T, B)``. The deterministic ``terms`` and the mask ``inside`` may have one column for
    all series. The determinant is that of the covariance, times that of the terms' information.
    """
    decay, ar, ma = (jnp.asarray(part, y.dtype) for part in models)
    columns = [*terms, y]
    pairs = [(i, j) for j in range(len(columns)) for i in range(j + 1)]
    on_change, on_level = ar + decay, decay * (1 - ar)

    def with_its_past(x: Array) -> tuple[Array, Array, Array]:
        change = x - lagged(x, 1)
        return change, lagged(change, 1), lagged(x, 2)

    def step(state: PyTree, row: PyTree) -> tuple[PyTree, None]:
        (variance, carried, determinant, errors, sums), (used, values) = state, row
        errors = [
            change[None] - on_change * before[None] - on_level * level[None] - carried * error
            for (change, before, level), error in zip(values, errors, strict=True)
        ]
        weight = jnp.where(used[None], 1 / variance, 0)
        sums = [s + weight * errors[i] * errors[j] for s, (i, j) in zip(sums, pairs, strict=True)]
        determinant = determinant * jnp.where(used[None], variance, 1)
        return (1 + ma**2 - ma**2 / variance, ma / variance, determinant, errors, sums), None

    ones = jnp.ones_like(jnp.where(inside[:1], ar, ma))
    errors = [0 * ones * on_level * x[:1] for x in columns]
    sums = [errors[i] * errors[j] for i, j in pairs]
    start = (1 + 2 * ar * ma + ma**2) / (1 - ar**2), 0 * ma, ones, errors, sums
    end = lax.scan(step, start, (inside, [with_its_past(x) for x in columns]))[0]
    *pivots, squares = regress_by_sums(lambda i, j: end[-1][pairs.index((i, j))], len(terms))[1]
    return positive(squares), jnp.log(end[2]) + sum(jnp.log(positive(pivot)) for pivot in pivots)
