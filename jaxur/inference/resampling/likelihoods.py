"""The likelihoods of many ARMA models at once, from the cosine transform of a series.

The transform's terms are nearly independent, and the variance of each is the model's spectrum at
its frequency. For a random walk with MA(1) errors that is exact. The terms are free of the mean,
so they give the marginal likelihood, which tells a root of 1 from a lower one better than a
regression on the level does. The term that a trend would dominate is left out.

Each moving average is tried on a grid. Its autoregression then follows from Levinson's recursion.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.inference.resampling.fitting import THETAS, Sharing, levinson
from jaxur.numerics.cosines import LONGEST, cosine_transform, frequencies
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.sums import lagged_products
from jaxur.numerics.trend import ols_detrend
from jaxur.runtime.arrays import jnp, lax

MA_LAGS = (1, 4, 12)
_AT_ONCE = 8  # factors whose product is safely within range


def _sum_of_logs(x: Array) -> Array:
    """Sum the logs of ``(N, M, T)`` numbers of moderate size over the last axis."""
    x = jnp.pad(x, ((0, 0), (0, 0), (0, -x.shape[-1] % _AT_ONCE)), constant_values=1)
    return jnp.log(x.reshape(*x.shape[:2], _AT_ONCE, -1).prod(2)).sum(-1)


def _multiples(cosine: Array, most: int, times: Array | None = None) -> Array:
    """Return cos(h w) for h = 0, ..., ``most`` from cos(w), by Chebyshev's recursion.

    A scan makes XLA keep them, and not work each one out again wherever it is used.
    """
    first = jnp.ones_like(cosine) if times is None else times
    cosine = jnp.broadcast_to(cosine, first.shape)

    def step(pair: tuple[Array, Array], _: Array) -> tuple[tuple[Array, Array], Array]:
        return (pair[1], 2 * cosine * pair[1] - pair[0]), pair[0]

    return lax.scan(step, (first, first * cosine), jnp.arange(most + 1, dtype=np.int32))[1]


class Likelihoods(NamedTuple):
    """What a block of N series gives for each of the M moving averages in the search."""

    of_changes: Array  # (lags + 1, M, N): autocovariances, with the moving average undone
    of_levels: Array
    log_det: Array  # (M, N), of the moving average
    log_det_of_root: Array  # (N,), of a unit root
    left_out: Array  # (terms - 1, N), the frequencies that the trend takes
    used: Array  # (N,), how many terms are used

    @classmethod
    def of(cls, series: Series, terms: int, lags: int) -> "Likelihoods":
        """Transform series that have so many deterministic terms, for up to so many lags."""
        head = series._replace(
            values=series.values[:LONGEST], length=jnp.minimum(series.length, LONGEST)
        )
        terms, dtype = max(terms, 1), head.values.dtype
        omega, used = frequencies(head), head.inside & (rows(len(head.values)) >= terms)
        levels = jnp.where(used, cosine_transform(ols_detrend(head, terms)) ** 2, 0)
        root = jnp.where(used, 4 * jnp.sin(omega / 2) ** 2, 1)
        waves = _multiples(1 - root.T / 2, max(lags, *MA_LAGS))
        theta = jnp.asarray(THETAS, dtype)[None, None, :, None]
        at_lags = jnp.stack([waves[s] for s in MA_LAGS], 1)[:, :, None]
        spectra = (1 + theta**2 + 2 * theta * at_lags).reshape(levels.shape[1], -1, len(levels))
        spectra = jnp.where(used.T[:, None], spectra, 1)
        weighted = _multiples(1 - root.T / 2, lags, jnp.stack([(levels * root).T, levels.T]))
        weighted = weighted.transpose(2, 1, 0, 3).reshape(levels.shape[1], -1, len(levels))
        sums = jnp.einsum("nht,nmt->hmn", weighted, 1 / spectra, precision="highest")
        count = used.sum(0).astype(dtype)
        log_dets = _sum_of_logs(spectra).T, -jnp.log(root).sum(0)
        return cls(sums[: lags + 1], sums[lags + 1 :], *log_dets, omega[1:terms], count)

    def _log_det(self, ar: Array) -> Array:
        """Return the sum of an autoregression's log spectrum over the frequencies that are used."""
        lag = (rows(len(ar)) + 1).astype(ar.dtype)[..., None]
        total = jnp.log(positive((1 - ar.sum(0)) * (1 - (ar * (1 - 2 * (lag % 2))).sum(0))))
        for omega in self.left_out:
            real, imaginary = ((ar * f(lag * omega[None, None])).sum(0) for f in (jnp.cos, jnp.sin))
            total = total + jnp.log(positive((1 - real) ** 2 + imaginary**2))
        return total

    def heights(self, unit_root: bool, sharing: Sharing, most: Array, *choices: Array) -> Array:
        """Return -2/T times the log likelihoods ``(M, N)``, plus the autoregressions' penalties.

        The ``choices`` are the penalty, the edge and the rebate that ``levinson`` takes.
        """
        shape, n = self.log_det.shape, positive(self.used)[None]

        def shared(values: Array) -> Array:
            return sharing.mean(values, self.used[(None,) * (values.ndim - 1)], shape[1])

        sums = self.of_changes if unit_root else self.of_levels
        flat = [jnp.broadcast_to(a, shape).ravel() for a in (most, *choices)]

        def fitted(size: Array) -> tuple[Array, Array]:
            ar, gain = levinson(shared(sums / size[None]).reshape(len(sums), -1), *flat)
            return ar.reshape(-1, *shape), gain.reshape(shape)

        ar, gain = fitted(size := positive(self.of_changes[0]))
        if sharing.pooled:  # weigh the units by their shocks' variances, as the likelihood does
            polynomial = jnp.concatenate([1 + 0 * ar[:1], -ar]).reshape(len(sums), -1)
            weights = lagged_products(polynomial, len(ar)).reshape(sums.shape)
            ar, gain = fitted(size := positive(2 * (weights * sums).sum(0) - weights[0] * sums[0]))
        log_det = self.log_det + self._log_det(ar) + unit_root * self.log_det_of_root[None]
        return shared(jnp.log(size) + log_det / n) + gain
