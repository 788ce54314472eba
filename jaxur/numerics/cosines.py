"""The cosine transform of series whose lengths differ and may be traced."""

import numpy as np
from jax import Array

from jaxur.numerics.masks import rows
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import jnp, lax

LONGEST = 2**14  # so that the square of a position is an int32


def frequencies(series: Series) -> Array:
    """Return pi k / T in row k, for each series' own length T."""
    return np.pi * rows(len(series.values)).astype(series.values.dtype) / series.nobs[None]


def cosine_transform(series: Series) -> Array:
    """Return the sums of y_t cos(pi k (t + 1/2) / T), with a row for each k.

    Since 2 k t = k^2 + t^2 - (k - t)^2, they are a convolution (Bluestein 1970), whose Fourier
    transform may have any size.
    """
    y, position = series.values, rows(len(series.values))
    turns = position**2 % (4 * jnp.maximum(series.length, 1))[None]
    angle = np.pi / 2 * turns.astype(y.dtype) / series.nobs[None]
    cosine, sine = jnp.cos(angle), jnp.sin(angle)
    chirp = lax.complex(cosine, sine)
    kernel = jnp.concatenate([chirp, chirp[:1], chirp[:0:-1]])
    weighted = jnp.fft.fft(lax.complex(y * cosine, -y * sine), len(kernel), 0)
    sums = jnp.fft.ifft(weighted * jnp.fft.fft(kernel, axis=0), axis=0)[: len(y)]
    angle = angle + frequencies(series) / 2
    return sums.real * jnp.cos(angle) + sums.imag * jnp.sin(angle)
