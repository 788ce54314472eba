"""Quadratic forms in the basis that makes a random walk's sum of squares diagonal.

A path y_1, ..., y_T has the differences e = D y, with y_0 = 0. Its *coordinates* are x = V'e, where
column j of the orthogonal V is cos((t - 1/2) theta_j) and theta_j = (2j - 1) pi / (2T + 1). Then
e'e = x'x and y'y = sum x_j^2 / (4 sin^2(theta_j / 2)), and every form that a test or a Gaussian
likelihood needs is a diagonal plus a few terms of rank one.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.orthogonal import thin_qr
from jaxur.numerics.trend import start_variance
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp, solve_triangular


class Form(NamedTuple):
    """The quadratic form x'(diag(diagonal) + vectors diag(weights) vectors')x."""

    diagonal: Array  # (T,)
    vectors: Array  # (T, m)
    weights: Array  # (m,)

    @classmethod
    def of(cls, diagonal: Array, *terms: tuple[Numeric, Array]) -> "Form":
        """Build a form from a diagonal and terms, each a weight and its vectors ``(T, m)``."""
        vectors = jnp.concatenate([diagonal[:, None][:, :0], *(v for _, v in terms)], 1)
        weights = [jnp.full(v.shape[1], w, diagonal.dtype) for w, v in terms]
        return cls(diagonal, vectors, jnp.concatenate([diagonal[:0], *weights]))

    def times(self, factor: Numeric) -> "Form":
        return Form(factor * self.diagonal, self.vectors, factor * self.weights)

    def plus(self, other: "Form") -> "Form":
        vectors = jnp.concatenate([self.vectors, other.vectors], 1)
        return Form(
            self.diagonal + other.diagonal, vectors, jnp.append(self.weights, other.weights)
        )

    def net_of(self, z: Array) -> "Form":
        """Return the form that is this one's least as any combination of ``z`` is added to x."""
        if z.shape[1] == 0:
            return self
        z = orthonormal(z)
        image = self.apply(z)
        vectors = solve_triangular(jnp.linalg.cholesky(z.T @ image), image.T, lower=True).T
        return self.plus(Form.of(jnp.zeros_like(self.diagonal), (-1, vectors)))

    def apply(self, z: Array) -> Array:
        loadings = self.weights[:, None] * (self.vectors.T @ z)
        return self.diagonal[:, None] * z + self.vectors @ loadings


class Ratio(NamedTuple):
    """A statistic of the detrended path, which is the x with constraints'x = 0."""

    constraints: Array  # (T, k)
    numerator: Form
    denominator: Form
    positive: Numeric = False  # whether it is known to be


def orthonormal(z: Array) -> Array:
    return thin_qr(z)[0] if z.shape[1] else z


class Basis:
    def __init__(self, nobs: int) -> None:
        self.nobs = nobs
        self._angles = np.arange(1, 2 * nobs, 2) * np.pi / (2 * nobs + 1)
        self.angles = jnp.asarray(self._angles)
        self.ones = jnp.ones(nobs)
        self.levels = jnp.asarray(0.25 / np.sin(self._angles / 2) ** 2)  # the diagonal of y'y
        self.first = self.columns(np.array([1]))  # y_1 = first'x
        last = np.sin(nobs * self._angles) / np.sin(self._angles / 2) / np.sqrt(2 * nobs + 1)
        self.last = jnp.asarray(last[:, None])  # y_T = last'x

    def columns(self, times: np.ndarray) -> Array:
        """Return the vectors that read e_t off x, for each of these t."""
        return jnp.asarray(
            np.cos(np.outer(self._angles, times - 0.5)) * 2 / np.sqrt(2 * self.nobs + 1)
        )

    def rotate(self, e: Array) -> Array:
        """Return V'e for each column of ``e``."""
        size = 2 * self.nobs + 1
        if e.shape[1] == 0:
            return e
        twist = np.exp(-1j * np.pi * np.arange(self.nobs) / size)[:, None]
        shift = np.exp(-0.5j * self._angles)[:, None] * 2 / np.sqrt(size)
        return (shift * jnp.fft.fft(e * twist, size, axis=0)[: self.nobs]).real

    def of_paths(self, y: Array) -> Array:
        """Return the coordinates of each column of ``y``."""
        return self.rotate(jnp.diff(y, axis=0, prepend=0))

    def of_functionals(self, a: Array) -> Array:
        """Return, for each column of ``a``, the vector b with b'x = a'y."""
        return self.rotate(jnp.cumsum(a[::-1], 0)[::-1])

    def polynomials(self, terms: int) -> Array:
        return jnp.asarray(np.linspace(-1, 1, self.nobs)[:, None] ** np.arange(terms))

    def trend(self, terms: int) -> Array:
        return self.of_paths(self.polynomials(terms))

    def toeplitz(self, weights: Array) -> Form:
        """Return the form that is the sum over s and t of weights[|s - t|] e_s e_t.

        The basis mirrors e at the start, and mirrors it with a change of sign about T + 1. So the
        form is diagonal but for the products across those two mirrors, which are taken out again.
        """
        lags = len(weights) - 1
        cosines = jnp.cos(self.angles[:, None] * jnp.arange(1, lags + 1, dtype=float)[None])
        form = Form.of(weights[0] + 2 * cosines @ weights[1:])
        steps, beyond = np.arange(1, lags + 1), jnp.pad(weights, (0, lags + 1))
        for times, offset, sign in ((steps, 1, -1), (self.nobs + 1 - steps, 0, 1))[
            : 2 * (lags > 0)
        ]:
            values, vectors = jnp.linalg.eigh(beyond[steps[:, None] + steps - offset])
            form = form.plus(Form(0 * self.ones, self.columns(times) @ vectors, sign * values))
        return form

    def excess(self, c: Numeric, stationary: Numeric) -> Form:
        """Return the sum of squared innovations when the root is a = 1 + c/T, less a times e'e.

        ``stationary`` is False for a start at zero, and else as in ``start_variance``.
        """
        decay = c / self.nobs
        terms = [(-decay * (1 + decay), self.last)]
        if stationary is not False:
            extra = start_variance(c, self.nobs, stationary)
            terms.append((-extra / (1 + extra), self.first))
        return Form.of(decay**2 * self.levels, *terms)

    def innovations(self, c: Numeric, stationary: Numeric = False) -> Form:
        """Return the sum of squared innovations, which is also the precision of x."""
        return self.excess(c, stationary).plus(Form.of((1 + c / self.nobs) * self.ones))

    def point_optimal(self, z: Array, cbar: Numeric, stationary: Numeric = False) -> Ratio:
        """Return T (S(a) - a S(1)) / S(1), for regressors with the coordinates ``z``."""
        net = self.innovations(cbar, stationary).net_of(z)
        gain = net._replace(diagonal=self.excess(cbar, stationary).diagonal)
        return Ratio(
            z, gain.times(self.nobs), Form.of(self.ones), (cbar < 0) & (stationary is False)
        )

    def normalised_bias(self, constraints: Array) -> Ratio:
        """Return (T - 1) sum y_{t-1} dy_t / sum y_{t-1}^2, over t = 2, ..., T."""
        products = Form.of(-self.ones, (1, self.last)).times((self.nobs - 1) / 2)
        return Ratio(constraints, products, Form.of(self.levels, (-1, self.last)))


def precision_of_a_level(basis: Basis, z: Array, c: Numeric) -> Form:
    """Return the precision of a level that drifts backward in time, as good as one forward."""
    return Form.of(1 / (1 + (c / basis.nobs) ** 2 * basis.levels)).net_of(z)


def best_against_a_level(basis: Basis, z: Array, c: Numeric) -> Ratio:
    """Return T (1 - S(c) / S(0)), where S(c) is the form ``precision_of_a_level``."""
    ratios = (c / basis.nobs) ** 2 * basis.levels
    gain = precision_of_a_level(basis, z, c).times(-1)._replace(diagonal=ratios / (1 + ratios))
    return Ratio(z, gain.times(basis.nobs), Form.of(basis.ones), positive=True)
