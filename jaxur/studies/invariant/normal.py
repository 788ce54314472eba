"""The invariant density of a process whose paths are jointly normal.

Such a process is known by its log density, which is quadratic: k + b'y - y'Py / 2. The integral
over the trend's coefficients is then a Gaussian one. The precision P is banded, or as good as that,
so a path needs only the products of its values with their lags, which all processes share.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.least_squares.few import solve
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.memory import require_memory
from jaxur.runtime.pytree import Node

_NEGLIGIBLE = 1e-13  # an entry of a precision, over its largest
_NEWTON_STEPS = 14


class Quadratic(NamedTuple):
    """The log density constant + linear'y - y'precision y / 2, of a path ``(T, m)`` laid flat."""

    constant: float
    linear: np.ndarray
    precision: np.ndarray

    def at(self, y: np.ndarray) -> np.ndarray:
        """Evaluate it at each row of ``y``."""
        return np.asarray(self.constant + y @ self.linear - ((y @ self.precision) * y).sum(1) / 2)

    def net_of(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Integrate over the coefficients of ``z``.

        Return the new constant and linear part, and the V for which the precision is P - V'V.
        """
        root = np.linalg.cholesky(z.T @ self.precision @ z)
        lost, mean = (np.linalg.solve(root, z.T @ a) for a in (self.precision, self.linear))
        gained = (z.shape[1] * math.log(2 * math.pi) + mean @ mean) / 2
        constant = self.constant + gained - np.log(np.diag(root)).sum()
        return constant, self.linear - mean @ lost, lost

    def is_centred(self, z: np.ndarray) -> bool:
        """Return whether the mean path is a combination of the columns of ``z``."""
        linear = self.net_of(z)[1]
        return bool(linear @ np.linalg.solve(self.precision, linear) < 1e-10)


def derivatives(process: AnyArray, paths: Array) -> tuple[Array, Array, Array]:
    """Return a process's log density at each path, and its gradient and Hessian at the first."""

    def log_density(flat: Array) -> Array:
        return jnp.asarray(process._steps()._log_density(process, flat.reshape(paths.shape[1:])))

    flat = paths.reshape(len(paths), -1)
    gradient, along = jax.linearize(jax.grad(log_density), flat[0])
    return jax.vmap(log_density)(flat), gradient, jax.vmap(along)(jnp.eye(flat.shape[1]))


def as_quadratic(paths: np.ndarray, *derivatives: np.ndarray) -> Quadratic | None:
    """Return the quadratic with these ``derivatives``, if it is the log density of all paths."""
    (heights, gradient, hessian), flat = derivatives, paths.reshape(len(paths), -1)
    if not all(np.isfinite(part).all() for part in derivatives):
        return None
    precision = -(hessian + hessian.T) / 2
    bare = Quadratic(0.0, gradient + precision @ flat[0], precision)
    fitted = bare.at(flat)
    rounding = 1e-10 * (np.abs(flat) @ np.abs(precision) * np.abs(flat)).sum(1).max()
    if np.ptp(heights - fitted) > min(rounding, 1e-3) + 1e-6 or (np.diag(precision) <= 0).any():
        return None
    return bare._replace(constant=float(heights[0] - fitted[0]))


def _mode(linear: Array, squares: Array, power: int) -> Array:
    """Find the scales s that maximise power sum(log s) + linear's - s'squares s / 2."""
    count, diagonal = len(linear), jnp.stack([row[j] for j, row in enumerate(squares)])
    reach = jnp.sqrt(linear**2 + 4 * diagonal * power) + jnp.abs(linear)
    scales = jnp.where(linear > 0, reach / (2 * diagonal), 2 * power / reach)  # each by itself

    def newton(scales: Array, _: None) -> tuple[Array, None]:
        slope = power + scales * (linear - (squares * scales[None]).sum(1))
        step = solve(_curvature(scales, squares, power), slope[:, None])[0][:, 0]
        # The function is self-concordant, so a step that is damped in this way stays positive.
        damping = 1 + jnp.sqrt(jnp.abs((step * slope).sum(0)) / power)
        return scales * (1 + step / damping[None]), None

    return scales if count == 1 else lax.scan(newton, scales, None, _NEWTON_STEPS + count)[0]


def _curvature(scales: Array, squares: Array, power: int) -> Array:
    return scales[:, None] * squares * scales[None] + power * np.eye(len(scales))[..., None, None]


def over_scales(linear: Array, squares: Array, dof: int) -> Array:
    """Return the log of the integral of exp(linear's - s'squares s / 2) prod(s)^(dof - 1).

    ``linear`` is ``(m, M, B)`` and ``squares`` is ``(m, m, M, B)``. This is Laplace's expansion
    with its second term, which leaves an error of the order of dof^-2.
    """
    power, count = dof - 1, len(linear)
    scales = _mode(linear, squares, power)
    height = dof * jnp.log(scales) + scales * (linear - (squares * scales[None]).sum(1) / 2)
    curvature = _curvature(scales, squares, power)
    spread, pivots = solve(
        curvature, jnp.broadcast_to(np.eye(count)[..., None, None], squares.shape)
    )
    own = jnp.stack([row[j] for j, row in enumerate(spread)])
    skew = own[:, None] * spread * own[None] / 2 + spread**3 / 3
    second = power**2 * skew.sum((0, 1)) - 3 / 4 * power * (own**2).sum(0)
    return height.sum(0) + second - jnp.log(pivots / (2 * math.pi)).sum(0) / 2


class Normal(Node):
    """The log densities ``(M, B)`` of paths ``(T, m, B)`` under M Gaussian processes."""

    constant: AnyArray  # (M,)
    linear: AnyArray  # (m, M, T)
    bands: AnyArray  # (lags, m, m, M, T): the weights of y_t y_{t - lag}' in y'Py
    lost: AnyArray  # (m, M, k m, T): the V of ``Quadratic.net_of``
    dof: int  # T - k, or 0 if the scale is seen

    @classmethod
    def of(cls, forms: Sequence[Quadratic], z: np.ndarray, dim: int, dof: int) -> "Normal":
        """Lay the forms out. ``z`` has the terms of each of the ``dim`` series, as a path does."""
        nobs, reach = len(z) // dim, 0
        for form in forms:
            size = np.sqrt(np.diag(form.precision))
            rows, columns = np.nonzero(np.abs(form.precision) > _NEGLIGIBLE * np.outer(size, size))
            reach = max(reach, int((rows // dim - columns // dim).max()))
        shape = (reach + 1, dim, dim, len(forms), nobs)
        require_memory(32 * math.prod(shape), "the processes' precisions", "lower nobs")
        bands = np.zeros(shape)
        for i, form in enumerate(forms):
            blocks = form.precision.reshape(nobs, dim, nobs, dim)
            for lag in range(reach + 1):
                bands[lag, :, :, i, lag:] = (1 + (lag > 0)) * np.diagonal(blocks, -lag, 0, 2)
        constant, linear, lost = map(np.array, zip(*(f.net_of(z) for f in forms), strict=True))
        linear = linear.reshape(len(forms), nobs, dim).transpose(2, 0, 1)
        lost = lost.reshape(len(forms), z.shape[1], nobs, dim).transpose(3, 0, 1, 2)
        return cls(constant, linear, bands, lost, dof)

    def __call__(self, paths: Array) -> Array:
        y, lags = jnp.moveaxis(paths, 1, 0), len(self.bands)
        padded = jnp.pad(y, ((0, 0), (lags, 0), (0, 0)))

        def add(total: Array, band: tuple[Array, Array]) -> tuple[Array, None]:
            before = lax.dynamic_slice_in_dim(padded, lags - band[0], len(paths), 1)
            return total + band[1] @ (y[:, None] * before[None]), None

        zero = jnp.zeros((*self.bands.shape[1:-1], y.shape[-1]))
        squares = lax.scan(add, zero, (jnp.arange(lags), self.bands))[0]
        lost = jnp.einsum("jikt,jtb->jikb", self.lost, y)
        squares = (squares + squares.swapaxes(0, 1)) / 2 - (lost[:, None] * lost[None]).sum(3)
        linear = self.linear @ y
        if not self.dof:
            return jnp.asarray(self.constant[:, None] + linear.sum(0) - squares.sum((0, 1)) / 2)
        return jnp.asarray(self.constant[:, None] + over_scales(linear, squares, self.dof))
