"""Keys and random draws.

Draws dominate the cost of a simulation, so each Threefry block gives two of them by the Box-Muller
transform, in float32. That is nearly twice as fast as ``jax.random.normal`` in float32, resolves
seven digits, and reaches 6.6 standard deviations. The draws are the same with x64 on or off.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike
from jaxur.runtime.fork import require_backend
from jaxur.runtime.memory import require_memory


def key_words(key: KeyLike) -> AnyArray:
    """Convert an integer seed or a JAX key to the two words of a Threefry key."""
    if options.is_integer(key) and -(2**63) <= int(key) < 2**64:
        return np.array(divmod(int(key) % 2**64, 2**32), np.uint32)
    if isinstance(key, jax.Array) and jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        with jax.ensure_compile_time_eval():
            words = jax.random.key_data(key)
            if key.shape == () and words.shape != (2,):  # another generator's key
                words = jax.random.bits(key, (2,), jnp.uint32)
    else:
        words = key
    if getattr(words, "shape", None) != (2,) or words.dtype != np.uint32:
        raise ValueError(f"key must be an integer seed or a single JAX key; got {key!r}")
    return words if options.is_traced(words) else np.asarray(words)


def as_key(key: KeyLike) -> Array:
    require_backend()
    return jax.random.wrap_key_data(key_words(key), impl="threefry2x32")


def split(key: Array, count: int) -> Array:
    """Split a key as ``jax.random.split`` does under JAX's defaults, whatever the settings are."""
    require_backend()
    require_memory(32 * count, "the draws of one path", "lower nobs, or the number of series")
    return jax.vmap(jax.random.fold_in, (None, 0))(key, jnp.arange(count, dtype=jnp.uint32))


def uniform(key: Array, count: int) -> Array:
    """Draw as ``jax.random.uniform`` does in float32 under JAX's defaults, whatever is set."""
    words = jax.random.key_data(split(key, count))
    return ((words[:, 0] ^ words[:, 1]) >> 9).astype(jnp.int32).astype(jnp.float32) * 2.0**-23


def _polar(key: Array, count: int) -> tuple[Array, Array, Array]:
    """Draw uniforms in (0, 1], and the cosines and sines of uniform angles."""
    words = jax.random.key_data(split(key, count))
    uniform = ((words[:, 0] >> 1).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-31
    half = ((words[:, 1] >> 9).astype(jnp.int32).astype(jnp.float32) + (0.5 - 2**22)) * (
        math.pi * 2.0**-23
    )
    # XLA does not vectorise sin and cos on every version. Within +-pi/2 these series are exact
    # to float32.
    sine = cosine = jnp.ones_like(half)
    for n in range(12, 0, -2):
        sine = 1 - sine * half**2 * (1 / (n * (n + 1)))
        cosine = 1 - cosine * half**2 * (1 / (n * (n - 1)))
    sine = sine * half
    return uniform, cosine**2 - sine**2, 2 * sine * cosine


def normal(key: Array, count: int) -> Array:
    """Draw standard normal numbers in the default float dtype."""
    uniform, cosine, sine = _polar(key, -(-count // 2))
    radius = jnp.sqrt(-2 * jnp.log(uniform))
    return jnp.concatenate([radius * cosine, radius * sine])[:count].astype(float)


def student_t(key: Array, count: int, df: Array | float) -> Array:
    """Draw Student-t numbers by Bailey's (1994) polar formula, differentiably in ``df``."""
    uniform, cosine, _ = (x.astype(float) for x in _polar(key, count))
    squared = df * jnp.expm1(-2 / df * jnp.log(uniform))
    return jnp.sqrt(jnp.maximum(squared, 1e-30)) * cosine
