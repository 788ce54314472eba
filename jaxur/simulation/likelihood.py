"""The likelihood of a Gaussian path at many values of c, or that of its maximal invariant.

Let S(c) be the least sum of squared standardised innovations that explains the path at c, over all
the polynomials that the statistic ignores. The log likelihood is a constant for each c less
S(c) / 2, or less (T - terms) log(S(c)) / 2 if the statistic also ignores the scale (King 1980).
Whatever does not depend on the path is worked out once, on the host.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.masks import lagged
from jaxur.numerics.recursions import autoregress
from jaxur.runtime.aliases import AnyArray, Numeric, PyTree
from jaxur.runtime.memory import compiled
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node
from jaxur.simulation import gaussian
from jaxur.simulation.components import LocalLevel, SeasonalWalk
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.processes import Linear, LocalToUnity
from jaxur.simulation.walks import RandomWalks


class Likelihood(Node):
    """A function from a block of series to their log likelihoods at each c.

    Its invariance is in its arrays, so that all invariances share their compiled code.
    """

    constant: AnyArray  # (K,), one for each c
    dof: Numeric  # 0 unless the scale is ignored

    def squares(self, y: Array) -> Array:
        """Compute the sums of squares S(c), ``(K, B)``, of series ``(T, B)``."""
        raise NotImplementedError

    def __call__(self, y: Array, *draws: Array) -> Array:
        """Compute the log likelihoods ``(K, B)``, up to a term that is the same at every c.

        The paths alone decide them, whatever ``draws`` they came from.
        """
        squares = self.squares(y)
        relative = jnp.where(self.dof > 0, self.dof * jnp.log(squares / squares[:1]), squares)
        return self.constant[:, None] - relative / 2


class _OfRoots(Likelihood):
    """The likelihood of a process in which c sets an autoregressive root.

    The innovations at c are a - c b but for a few directions, which are those of ``basis``.

    Here a and b are the series' changes and lagged levels, with the ARMA filter undone. So S(c) is
    linear in a'a, a'b and b'b, and in the products of their coordinates in that basis.
    """

    mean: AnyArray  # (T,)
    ar: AnyArray
    ma: AnyArray
    period: int
    basis: AnyArray  # (2 g, T), which gives the coordinates of a and then of b from the series
    coefficients: AnyArray  # (K, 3 + (2 g + 1)^2)

    def squares(self, y: Array) -> Array:
        y = y - self.mean[:, None]
        y = autoregress(
            -self.ma[:, None], y - sum(phi * lagged(y, j + 1) for j, phi in enumerate(self.ar))
        )
        s = min(self.period, len(y))
        coordinates = jnp.concatenate([self.basis @ y, jnp.ones_like(y[:1])])
        aa, bb = ((y[s:] - y[:-s]) ** 2).sum(0) + (y[:s] ** 2).sum(0), (y[:-s] ** 2).sum(0)
        sums = jnp.stack([aa, ((y[-s:] ** 2).sum(0) - aa) / 2, bb])
        products = (coordinates[:, None] * coordinates[None]).reshape(-1, y.shape[1])
        return jnp.asarray(self.coefficients @ jnp.concatenate([sums, products]))


class _OfLevels(Likelihood):
    """The likelihood of noise around a level that drifts.

    It is computed in a basis in which the noise and the level both have a diagonal covariance.
    """

    basis: AnyArray  # (T, T)
    precisions: AnyArray  # (K, T)

    def squares(self, y: Array) -> Array:
        return jnp.asarray(self.precisions @ (self.basis @ y) ** 2)


def first_series(paths: Array) -> Array:
    """Return the first series of each system of a block, which is the one that c acts on."""
    return paths if paths.ndim == 2 else paths[:, 0]


def _invertible(ma: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the invertible moving average with the same autocovariances, and its scale.

    The scale is that of its innovations.
    """
    roots = np.roots(np.r_[1, ma]) if len(ma) else ma
    outside = np.abs(roots) > 1 + 1e-4  # a repeated unit root is found no more closely
    if not outside.any():
        return ma, 1.0
    scale = float(np.abs(roots[outside]).prod())
    roots[outside] = 1 / roots[outside].conj()
    return np.poly(roots).real[1:], scale


@functools.partial(compiled, static_argnames="nobs")
def _responses(process: Linear, c: Array, nobs: int) -> tuple[Array, Array]:
    """Compute, at each c, the mean path and the effect on it of each draw behind its start."""
    zero = gaussian.zero_draws(process, nobs)

    def at(c: Array) -> tuple[Array, Array]:
        def path(start: Array) -> Array:
            whole = process._replace(c=c)._path_of(zero._replace(start=start))
            return first_series(whole[..., None])[:, 0]

        return path(zero.start), jax.jacfwd(path)(zero.start)

    return lax.map(at, c)


def _start(process: Linear, c: np.ndarray, nobs: int) -> PyTree:
    """Return ``_responses``, without compiling it for the usual processes that have none."""
    bare = (LocalToUnity(), SeasonalWalk(period=getattr(process, "period", 1)))
    if process._replace(c=0.0) in bare or (isinstance(process, RandomWalks) and process.dim > 1):
        return np.zeros((len(c), nobs)), np.zeros((len(c), nobs, 1))
    return in_float64(lambda: jax.device_get(_responses(process, c, nobs)))


def _of_roots(process: Linear, c: np.ndarray, nobs: int, ignored: Invariance) -> Likelihood:
    period, ar = getattr(process, "period", 1), np.array(getattr(process, "ar", ()), float)
    ma, scale = _invertible(np.array(getattr(process, "ma", ()), float))
    means, effects = _start(process._replace(ma=tuple(ma)) if len(ma) else process, c, nobs)
    powers, decay = gaussian.polynomials(nobs), period * c / nobs
    z = powers[:, : ignored.terms]

    def filtered(x: np.ndarray) -> AnyArray:
        if len(ar) + len(ma) == 0:
            return x
        from scipy.signal import lfilter

        return lfilter(np.r_[1, -ar], np.r_[1, ma], x, axis=-2)

    # Outside its first rows, the quasi-difference of a polynomial is one too. The ARMA errors' own
    # start is in the quasi-differences at any c.
    stacked = np.concatenate([means[..., None] - means[0, :, None], effects], -1)
    columns = np.concatenate([stacked, np.broadcast_to(z, (len(c), *z.shape))], -1)
    columns[:, period:] -= (1 + decay[:, None, None]) * columns[:, :-period]
    columns, early = filtered(columns), powers[:, :period] * (np.arange(nobs) < period)[:, None]
    spanning = [filtered(np.c_[early, powers]), columns[0, :, 2 : 1 + effects.shape[-1]]]
    basis = np.linalg.qr(np.concatenate(spanning, 1))[0].T
    shift, x = np.split(basis @ columns, [1], -1)

    # The start's draws are standard normal, and the polynomial's coefficients are free.
    prior = np.diag(np.arange(x.shape[-1]) < effects.shape[-1])
    information, unit = x.swapaxes(1, 2) @ x + prior, np.eye(len(basis))
    precision = unit - x @ np.linalg.solve(information, x.swapaxes(1, 2))
    raw = np.concatenate([unit + 0 * precision, -decay[:, None, None] * unit, 0 * shift], -1)
    centred = np.concatenate([raw[..., :-1], -shift], -1)
    change = centred.swapaxes(1, 2) @ precision @ centred - raw.swapaxes(1, 2) @ raw
    coefficients = np.c_[np.ones(len(c)), -2 * decay, decay**2, change.reshape(len(c), -1)]

    # A mean that the statistic sees sets a scale.
    seen = means.T - z @ np.linalg.lstsq(z, means.T, rcond=None)[0] if means.any() else means
    scale_free = ignored.scale and np.abs(seen).max() <= 1e-10 * np.abs(means).max()
    constant, dof = -np.linalg.slogdet(information)[1] / 2, scale_free * (nobs - ignored.terms)
    of_b = np.pad(basis[:, period:], ((0, 0), (0, min(period, nobs))))
    arrays = (
        means[0],
        ar,
        ma,
        int(period),
        np.vstack([basis - of_b, of_b]),
        coefficients / scale**2,
    )
    return _OfRoots(constant, float(dof), *arrays)


def _of_levels(process: Linear, c: np.ndarray, nobs: int, ignored: Invariance) -> Likelihood:
    from scipy.linalg import eigh

    def loadings(c: float) -> AnyArray:
        return in_float64(lambda: np.asarray(gaussian.loadings(process._replace(c=c), nobs)))

    kept = gaussian.complement(gaussian.polynomials(nobs)[:, : ignored.terms])
    noise = kept.T @ loadings(0.0)
    level = kept.T @ loadings(1.0) - noise
    ratios, vectors = eigh(level @ level.T, noise @ noise.T)
    basis = np.pad((kept @ vectors).T, ((0, ignored.terms), (0, 0)))
    precisions = 1 / (1 + c[:, None] ** 2 * np.pad(np.maximum(ratios, 0), (0, ignored.terms)))
    dof = float(ignored.scale * len(ratios))
    return _OfLevels(np.log(precisions).sum(1) / 2, dof, basis, precisions)


def likelihood(process: Linear, c: np.ndarray, nobs: int, ignored: Invariance) -> Likelihood:
    """Build the likelihood, at these values of c, of a process that ``is_gaussian``."""
    return (_of_levels if isinstance(process, LocalLevel) else _of_roots)(process, c, nobs, ignored)
