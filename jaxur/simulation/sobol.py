"""Scrambled Sobol points, as a function of a path's number.

Path i is point i // REPLICATES of the scrambling i % REPLICATES. The scramblings are independent,
so their scatter gives a standard error. Each is a nested one (Owen 1995), made by a hash in which a
bit depends only on those before it (Laine and Karras 2011; Burley 2020).
"""

import functools
import operator

import jax.numpy as jnp
import numpy as np
from jax import Array

REPLICATES = 64
DIMENSIONS = 20

_BITS = 14  # after 2**_BITS points, a replicate starts again under another scrambling
_MULTIPLIERS = (0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6)
# For each dimension after the first, the bits of its primitive polynomial and its first direction
# numbers (Joe and Kuo 2008). SciPy has them too, but its module takes long to import.
_POLYNOMIALS = (
    *((3, 1), (7, 1, 3), (11, 1, 3, 1), (13, 1, 1, 1), (19, 1, 1, 3, 3), (25, 1, 3, 5, 13)),
    *((37, 1, 1, 5, 5, 17), (41, 1, 1, 5, 5, 5), (47, 1, 1, 7, 11, 19), (55, 1, 1, 5, 1, 1)),
    *((59, 1, 1, 1, 3, 11), (61, 1, 3, 5, 5, 31), (67, 1, 3, 3, 9, 7, 49)),
    *((91, 1, 1, 1, 15, 21, 21), (97, 1, 3, 1, 13, 27, 49), (103, 1, 1, 1, 15, 7, 5)),
    *((109, 1, 3, 1, 15, 13, 25), (115, 1, 1, 5, 5, 19, 61), (131, 1, 3, 7, 11, 23, 15, 103)),
)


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
    """Return the Sobol direction numbers, ``(_BITS, DIMENSIONS)``."""
    columns = [[1] * _BITS]
    for polynomial, *odd in _POLYNOMIALS:
        degree = len(odd)
        while len(odd) < _BITS:
            terms = (odd[-j] << j for j in range(1, degree + 1) if polynomial >> degree - j & 1)
            odd.append(functools.reduce(operator.xor, terms, odd[-degree]))
        columns.append(odd)
    return (np.array(columns) << 31 - np.arange(_BITS)).T.astype(np.uint32)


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
