"""The principal components of a panel's changes, and Bai and Ng's (2002) number of them."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.factor import spectrum
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.masks import if_any, inverse_above, positive
from jaxur.runtime.arrays import jnp, lax

CRITERIA = ("ic1", "ic2", "ic3", "pc1", "pc2", "pc3", "bic3")
_ROUNDS = 15  # of alternating least squares, for each number of factors


class Components(NamedTuple):
    """A panel's principal components. Columns past the ``number`` of factors are zero."""

    number: Array
    factors: Array  # (T, most), orthonormal
    loadings: Array  # (N, most)
    residuals: Array  # (N, T), zero where there are no data


def product(a: Array, b: Array) -> Array:
    return jnp.matmul(a, b, precision="highest")


def leading(x: Array, most: int) -> tuple[Array, Array]:
    """Return the sums of squares along the first components, and the components ``(T, most)``."""
    wide = x.shape[0] >= x.shape[1]
    values, vectors = spectrum(product(x.T, x) if wide else product(x, x.T))
    values, vectors = values[:most], vectors[:, :most]
    alive = values > jnp.finfo(x.dtype).eps ** 0.8 * values[:1]
    lengths = jnp.sqrt(jnp.where(alive, values, 1))[None]
    vectors = vectors if wide else product(x.T, vectors) / lengths
    return jnp.where(alive, values, 0), jnp.where(alive[None], vectors, 0)


def _chosen(rule: str | int, squares: Array, units: Array, periods: Array, limit: Array) -> Array:
    """Return the number of factors: ``rule`` itself, or a criterion's choice up to ``limit``.

    ``squares`` holds the residual sums of squares with 0, 1, ... factors.
    """
    if not isinstance(rule, str):
        return jnp.int32(rule)
    k, least = jnp.arange(len(squares), dtype=squares.dtype), jnp.minimum(units, periods)
    size, share = units * periods, (units + periods) / (units * periods)
    if rule == "bic3":
        penalty = (units + periods - k) * jnp.log(size) / size
    else:
        penalty = [-share * jnp.log(share), share * jnp.log(least), jnp.log(least) / least][
            int(rule[-1]) - 1
        ]
    squares = jnp.maximum(squares, jnp.finfo(squares.dtype).eps ** 0.8 * squares[0])
    heights = jnp.log(positive(squares)) + k * penalty
    heights = heights if rule.startswith("ic") else squares + k * penalty * squares[limit]
    return jnp.argmin(jnp.where(jnp.arange(len(k)) <= limit, heights, jnp.inf)).astype(jnp.int32)


def regressions(x: Array, seen: Array, on: Array) -> Array:
    """Regress each row of x on the columns of ``on``, over the entries ``seen``.

    It returns the coefficients.
    """
    count = on.shape[1]
    gram = product((on[:, :, None] * on[:, None]).reshape(len(on), -1).T, seen.T)
    gram = jnp.concatenate([gram.reshape(count, count, -1), product(on.T, x.T)[:, None]], 1)
    floors = jnp.finfo(x.dtype).eps ** 0.5 * lax.stop_gradient(
        gram[np.arange(count), np.arange(count)]
    )
    return solve_gram(jnp.pad(gram, ((0, 1), (0, 0), (0, 0))), floors).T


def _filled(x: Array, seen: Array, most: int, drift: bool) -> tuple[Array, Array]:
    """Return the least sum of squares over the data, and its factors, for 0, 1, ... factors."""
    weights, place = seen.astype(x.dtype), jnp.arange(most)
    constant = jnp.full((x.shape[1], 1), float(drift), x.dtype)

    def fit(factors: Array) -> tuple[Array, Array]:
        b = regressions(x, weights, on := jnp.concatenate([constant, factors], 1))
        return b, product(b, on.T)

    def improve(factors: Array, _: Array) -> tuple[Array, None]:
        b = fit(factors)[0]
        return regressions((weights * (x - b[:, :1])).T, weights.T, b[:, 1:]), None

    def one_more(state: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], Array]:
        factors, fitted = state
        factors = jnp.where(place[None] == k, leading(weights * (x - fitted), 1)[1], factors)
        factors = lax.scan(improve, factors, jnp.arange(_ROUNDS))[0]
        return (factors, fit(factors)[1]), factors

    zero = jnp.zeros((x.shape[1], most), x.dtype)
    factor_sets = jnp.concatenate([zero[None], lax.scan(one_more, (zero, 0 * x), place)[1]])
    return lax.map(
        lambda candidate: ((weights * (x - fit(candidate)[1])) ** 2).sum(), factor_sets
    ), factor_sets


def net_of_drift(x: Array, seen: Array) -> Array:
    mean = jnp.where(seen, x, 0).sum(1) * inverse_above(seen.sum(1).astype(x.dtype), 0)
    return jnp.where(seen, x - mean[:, None], 0)


def components(
    changes: Array, seen: Array, rule: str | int, most: int, share: int, drift: bool, whole: bool
) -> Components:
    """Compute the principal components of one panel's changes ``(N, T)``.

    Unless the panel is known to be ``whole``, the entries that are not ``seen`` get the values that
    the least-squares fit to the others gives them.

    A rule picks at most ``most`` factors, and one for each ``share`` of the units that have data.
    """
    x = net_of_drift(changes, seen) if drift else jnp.where(seen, changes, 0)
    if most == 0:
        return Components(jnp.int32(0), x.T[:, :0], x[:, :0], x)
    span = seen.any(0)[None] & seen.any(1)[:, None]
    units, periods = (jnp.maximum(seen.any(a).sum(), 2).astype(x.dtype) for a in (1, 0))
    limit = jnp.clip(jnp.minimum(units, periods).astype(jnp.int32) // share, 1, most)

    def completed() -> tuple[Array, Array]:
        squares, factor_sets = _filled(x, seen, most, drift)
        count = _chosen(rule, squares, units, seen.sum().astype(x.dtype) / units, limit)
        on = jnp.pad(factor_sets[count], ((0, 0), (1, 0)), constant_values=float(drift))
        fitted = product(regressions(x, seen.astype(x.dtype), on), on.T)
        full = jnp.where(seen, x, jnp.where(span, fitted, 0))
        ragged = (span & ~seen).any()
        return net_of_drift(full, span) if drift else full, jnp.where(ragged, count, -1)

    count = jnp.int32(-1)
    if not whole:
        x, count = if_any(span & ~seen, completed, (x, count))
    sums, factors = leading(x, most)
    squares = (x**2).sum() - jnp.pad(jnp.cumsum(sums), (1, 0))
    count = jnp.where(count < 0, _chosen(rule, squares, units, periods, limit), count).astype(
        jnp.int32
    )
    loadings = product(x, factors)
    signs = jnp.where(loadings.sum(0) < 0, -1, 1) * (jnp.arange(most) < count)
    factors, loadings = (a * signs.astype(x.dtype)[None] for a in (factors, loadings))
    return Components(
        count, factors, loadings, jnp.where(seen, x - product(loadings, factors.T), 0)
    )
