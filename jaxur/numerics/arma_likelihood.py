"""The exact Gaussian likelihood of a regression with ARMA errors, and its maximum.

The errors are v = theta(L) w with phi(L) w = e. Given the last r = max(p, q) values of w before
the sample, a recursion gives e; those values are then integrated out, and the regression's
coefficients and the variance are concentrated out, by one small elimination.

The parameters are the partial autocorrelations of the two polynomials. An AR one beyond 1 has no
likelihood. An MA one beyond 1 stands for its inverse, which leaves the likelihood smooth at the
unit root, where its maximum often lies.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import inverse_above, lagged, positive, rows
from jaxur.numerics.recursions import autoregress, first_order
from jaxur.runtime.lapack import batched
from jaxur.runtime.platform import by_platform

_MAX_STEPS = 60

# The likelihood can have several peaks. The search starts from the best of these values of
# -theta_1, each with its least-squares AR part.
_STARTS = (-0.95, -0.6, -0.3, 0.0, 0.3, 0.6, 0.8, 0.92, 0.975, 1.0)


class ArmaFit(NamedTuple):
    ar: Array  # (p, B)
    ma: Array  # (q, B)
    coefficients: Array  # (k, B)
    variance: Array
    log_likelihood: Array
    converged: Array
    cancelled: Array | bool = False  # it rises toward AR and MA roots that cancel on the circle


def _levinson(partial: Array) -> list[Array]:
    """Return the AR coefficients of orders 0, 1, ... from these partial autocorrelations."""
    orders = [partial[:0]]
    for k in partial:
        orders.append(jnp.concatenate([orders[-1] - k[None] * orders[-1][::-1], k[None]]))
    return orders


def _partial(ar: list[Array]) -> list[Array]:
    """Invert ``_levinson``, clipping the result to lie inside the stationary region."""
    partial: list[Array] = []
    while ar:
        k = jnp.clip(ar[-1], -0.98, 0.98)
        ar = [(a + k * b) / (1 - k**2) for a, b in zip(ar[:-1], ar[-2::-1], strict=True)]
        partial.insert(0, k)
    return partial


def _stepwise_gram(
    ar: Array, ma: Array, past: tuple[Array, ...], matrix: Array, data: Array, used: Array
) -> Array:
    """Add to ``matrix`` the Gram matrix of the e that the ``past`` of w and each column give."""

    def step(
        state: tuple[tuple[Array, ...], Array], row: tuple[Array, Array]
    ) -> tuple[tuple[tuple[Array, ...], Array], None]:
        (past, matrix), (values, used) = state, row
        w = jnp.pad(values, ((len(past), 0), (0, 0))) - sum(
            m[None] * v for m, v in zip(ma, past, strict=False)
        )
        e = jnp.where(used[None], w - sum(a[None] * v for a, v in zip(ar, past, strict=False)), 0)
        return ((w, *past)[: len(past)], matrix + e[:, None] * e[None]), None

    return lax.scan(step, (past, matrix), (data, used))[0][1]


def _gram_at_once(
    ar: Array, ma: Array, past: tuple[Array, ...], matrix: Array, data: Array, used: Array
) -> Array:
    def from_the_past(coefficients: Array) -> Array:
        """Return what the lags that reach before the sample add to each row."""
        early = [
            sum(c[None] * v for c, v in zip(coefficients[t:], past, strict=False))
            for t in range(min(len(coefficients), len(data)))
        ]
        first = jnp.array(early, data.dtype).reshape(-1, *matrix.shape[1:])
        return jnp.pad(first, ((0, len(data) - len(first)), (0, 0), (0, 0)))

    values = jnp.pad(jnp.where(used[:, None], data, 0), ((0, 0), (len(past), 0), (0, 0)))
    w = autoregress(-ma[:, None], values - from_the_past(ma))
    e = w - from_the_past(ar) - sum(a[None, None] * lagged(w, j + 1) for j, a in enumerate(ar))
    e = jnp.where(used[:, None], e, 0)
    return matrix + jnp.einsum("tib,tjb->ijb", e, e, precision="highest")


def _evaluate(x: Array, data: Array, nobs: Array, p: int) -> ArmaFit:
    """Compute the likelihood and the regression at the partial autocorrelations ``x``.

    ``data`` is ``(T, k + 1, B)``: the regressors, then the series.
    """
    inside = jnp.abs(x[p:]) <= 1
    ma = -_levinson(jnp.where(inside, x[p:], 1 / jnp.where(inside, 1, x[p:])))[-1]
    memory, block = max(p, len(ma)), x.shape[1]
    partial = jnp.pad(x[:p], ((0, memory - p), (0, 0)))
    orders, size = _levinson(partial), memory + data.shape[1]
    ar = orders[p]

    # Column i is the response to w_{-i}, and the presample's own density starts the Gram matrix.
    eye = jnp.eye(memory, size, dtype=x.dtype)[..., None]
    past = tuple(jnp.broadcast_to(eye, (memory, size, block)))
    matrix, log_det = jnp.zeros((size, size, block), x.dtype), jnp.zeros(block, x.dtype)
    for j in range(memory):
        i, precision = memory - 1 - j, jnp.prod(1 - partial[j:] ** 2, 0)
        error = past[i] - sum(a[None] * past[i + 1 + lag] for lag, a in enumerate(orders[j]))
        matrix = matrix + precision[None, None] * error[:, None] * error[None]
        log_det = log_det - jnp.log(precision)

    used = rows(len(data)) < nobs[None]
    matrix = by_platform(_stepwise_gram, _gram_at_once, ar, ma, past, matrix, data, used)
    loadings = []
    for i in range(size - 1):
        pivot, loading = matrix[0, 0], matrix[0, 1:] * inverse_above(matrix[0, 0], 0)[None]
        matrix = matrix[1:, 1:] - matrix[1:, :1] * loading[None]
        log_det = log_det + jnp.log(positive(pivot)) if i < memory else log_det
        loadings.append(loading)
    coefficients = x[:0]
    for loading in loadings[memory:][::-1]:
        coefficient = loading[-1] - (loading[:-1] * coefficients).sum(0)
        coefficients = jnp.concatenate([coefficient[None], coefficients])
    count = positive(nobs.astype(x.dtype))
    variance = positive(matrix[0, 0]) / count
    log_likelihood = -(count * (jnp.log(2 * np.pi * variance) + 1) + log_det) / 2
    return ArmaFit(ar, ma, coefficients, variance, log_likelihood, matrix[0, 0] > 0)


def _start(data: Array, nobs: Array, p: int, q: int) -> Array:
    time = rows(len(data))
    used = (time >= p) & (time < nobs[None])

    def candidate(theta: Array) -> tuple[Array, Array]:
        filtered = first_order(theta - 1, data)
        w, decay = filtered[:, -1], theta ** jnp.maximum(time - p, 0).astype(data.dtype)
        columns = [decay, *filtered.swapaxes(0, 1)[:-1], *(lagged(w, j + 1) for j in range(p))]
        fit = regress(jnp.where(used, w, 0), [jnp.where(used, c, 0) for c in columns[q == 0 :]])
        ar = _partial(fit.coefficients[len(fit.coefficients) - p :])
        ma = [jnp.full_like(w[0], 0 if j else theta) for j in range(q)]
        x = jnp.stack([*ar, *ma])
        return x, jnp.nan_to_num(_evaluate(x, data, nobs, p).log_likelihood, nan=-jnp.inf)

    x, heights = lax.map(candidate, jnp.asarray(_STARTS if q else [0], data.dtype))
    return jnp.take_along_axis(x, jnp.argmax(heights, 0)[None, None], 0)[0]


def _slopes(function: Callable[[Array], Array], x: Array) -> Array:
    """Differentiate a function in each row of ``x``, whose columns are independent.

    The derivatives lie along a new first axis.
    """
    units = jnp.broadcast_to(jnp.eye(len(x), dtype=x.dtype)[..., None], (len(x), *x.shape))
    return jax.vmap(lambda unit: jax.jvp(function, (x,), (unit,))[1])(units)


def _solve(curvature: Array, gradient: Array) -> Array:
    """Return Newton's step, with each curvature at its absolute value so that the step climbs."""
    values, vectors = batched(jnp.linalg.eigh, curvature.transpose(2, 0, 1))
    along = (vectors * gradient.T[..., None]).sum(1) / jnp.maximum(jnp.abs(values), 1e-6)
    return (vectors * along[:, None]).sum(2).T


def fit_arma(data: Array, nobs: Array, p: int, q: int, wanted: Array) -> ArmaFit:
    """Maximise the likelihood of the first ``nobs`` rows, for the series that are ``wanted``."""
    if p + q == 0:
        return _evaluate(data[0, :0], data, nobs, 0)
    fixed = lax.stop_gradient(data)
    count = nobs.astype(data.dtype)
    noise = 4 * count * float(jnp.finfo(data.dtype).eps) * jnp.sqrt(count)  # in the likelihood

    def height(x: Array, data: Array = fixed) -> Array:
        return _evaluate(x, data, nobs, p).log_likelihood

    def cancelling(x: Array) -> Array:
        nearest = [jnp.abs(1 - jnp.abs(part)).min(0, initial=1) * count for part in (x[:p], x[p:])]
        return (nearest[0] < 0.01) & (nearest[1] < 1)

    def climb(state: tuple[Array, ...]) -> tuple[Array, ...]:
        steps, x, reach, done, curvature = state

        def gradient_at(x: Array) -> Array:
            return _slopes(height, x)

        gradient, curvature = gradient_at(x), _slopes(gradient_at, x)
        step = _solve(curvature, gradient)
        done = done | ((step * gradient).sum(0) <= noise) | cancelling(x)
        length = jnp.abs(step).max(0)
        step = step * jnp.minimum(1, reach / positive(length))[None]
        better = (height(x + step) >= height(x) - noise) & ~cancelling(x)
        reach = jnp.where(better, jnp.minimum(2 * reach, 1), jnp.minimum(reach, length) / 4)
        return steps + 1, jnp.where(better[None], x + step, x), reach, done, curvature

    x = _start(fixed, nobs, p, q)
    state: tuple[Array, ...] = (
        jnp.int32(0),
        x,
        jnp.full_like(x[0], 0.3),
        ~wanted,
        jnp.zeros((len(x), *x.shape), x.dtype),
    )
    _, x, _, done, curvature = lax.while_loop(
        lambda state: (state[0] < _MAX_STEPS) & ~state[3].all(), climb, state
    )
    # The maximum moves with the data as one more Newton step would.
    good = done & wanted & jnp.isfinite(curvature).all((0, 1))
    x, curvature = jnp.where(good[None], x, 0), jnp.where(good[None, None], curvature, 0)
    shift = _solve(curvature, _slopes(lambda x: height(x, data), x))
    shift = jnp.where(cancelling(x)[None], 0, shift - lax.stop_gradient(shift))
    fit = _evaluate(x + shift, data, nobs, p)
    return fit._replace(converged=fit.converged & good, cancelled=cancelling(x))
