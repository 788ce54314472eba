"""Scrambled Sobol points, as a function of a path's number.

Path i is point i // REPLICATES of the scrambling i % REPLICATES. The scramblings are independent,
so their scatter gives a standard error. Each is a nested one (Owen 1995), made by a hash in which a
bit depends only on those before it (Laine and Karras 2011; Burley 2020).
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

REPLICATES = 64
DIMENSIONS = 20

_BITS = 14  # after 2**_BITS points, a replicate starts again under another scrambling
_MULTIPLIERS = (0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6)


def _reversed(x: Array) -> Array:
    """Reverse the order of the bits in each word."""
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF)):
        x = (x >> shift) & np.uint32(mask) | (x & np.uint32(mask)) << shift
    return x >> 16 | x << 16


def hash_words(x: Array) -> Array:
    """Hash each word with the last step of MurmurHash3."""
    x = (x ^ x >> 16) * np.uint32(0x85EBCA6B)
    x = (x ^ x >> 13) * np.uint32(0xC2B2AE35)
    return x ^ x >> 16


@functools.cache
def _directions() -> np.ndarray:
    """Return the Sobol direction numbers, ``(_BITS, DIMENSIONS)``.

    SciPy gives the points in the order of a Gray code.
    """
    from scipy.stats import qmc

    unscrambled = qmc.Sobol(DIMENSIONS, scramble=False).random_base2(_BITS)
    return np.asarray(unscrambled[2 ** np.arange(1, _BITS + 1) - 1] * 2**32, np.uint32)


def seeds(key: np.ndarray, stream: int) -> np.ndarray:
    """Derive one word for each dimension of each replicate from the two words of a key."""
    words = np.random.SeedSequence([*map(int, key), stream]).generate_state(DIMENSIONS * REPLICATES)
    return words.reshape(DIMENSIONS, REPLICATES)


def points(seeds: Array, numbers: Array) -> Array:
    """Return these paths' Sobol points ``(DIMENSIONS, B)``, in float32 and strictly in (0, 1)."""
    index, replicate = (numbers // REPLICATES)[None], numbers % REPLICATES
    seed = hash_words(jnp.asarray(seeds)[:, replicate] + hash_words(index >> _BITS))
    x = jnp.zeros_like(seed)
    for bit, direction in enumerate(_reversed(jnp.asarray(_directions()))):
        x ^= direction[:, None] * (index >> bit & 1)
    x += seed
    for multiplier in _MULTIPLIERS:
        x ^= x * np.uint32(multiplier)
        seed = hash_words(seed)
        x = (x + seed) * (seed >> 16 | 1)
    return ((_reversed(x) >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23
