"""How residuals are redrawn. All series of a panel or a system get the same draw."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.distributions import normal
from jaxur.distributions.test import Test
from jaxur.numerics.masks import positive, rows, take
from jaxur.runtime import options
from jaxur.runtime.aliases import DTypeLike
from jaxur.runtime.pytree import Node
from jaxur.simulation import draws
from jaxur.simulation.sobol import hash_words

METHODS = ("sieve-wild", "sieve", "wild", "block", "arma-wild", "gaussian-wild", "auto-wild")


def _own_signs(bits: Array, units: int) -> Array:
    """Return signs ``(T, units)``, by a hash of each period's word with the unit's number."""
    numbers = hash_words(jnp.arange(1, units + 1, dtype=jnp.uint32))
    return 1 - 2 * (hash_words(bits[:, None] + numbers[None]) >> 31).astype(jnp.int32)


class Scheme(Node):
    method: str
    block: int | None = None
    stops: bool = False  # early, for a statistic that is plainly not significant

    @classmethod
    def parse(cls, method: Any, block_length: Any) -> "Scheme":
        same = isinstance(method, str) and method == "moving-block"
        method = options.choice("method", "block" if same else method, METHODS)
        if block_length is None:
            return cls(method)
        options.choice("with a block_length, method", method, ("block",))
        return cls(method, options.integer("block_length", block_length, 1))

    def for_test(self, test: Test) -> "Scheme":
        """Return the scheme, with blocks of one period if the test's null has no dynamics."""
        is_plain = self.method == "block" and not test.null.to_impose().allows_dynamics
        return self._replace(block=1) if is_plain else self

    @property
    def sieve(self) -> bool:
        return self.method.startswith(("sieve", "arma", "auto"))

    @property
    def arma(self) -> bool:
        return self.method in ("arma-wild", "auto-wild")

    @property
    def selects(self) -> bool:
        return self.method == "auto-wild"

    @property
    def wild(self) -> bool:
        return self.method.endswith("wild")

    def block_length(self, count: Array) -> Array:
        if self.method != "block":
            return jnp.ones_like(count)
        usual = jnp.ceil(1.75 * jnp.cbrt(count.astype(float)) - 1e-4).astype(count.dtype)
        return usual if self.block is None else jnp.full_like(count, self.block)

    def redrawn(
        self,
        key: Array,
        residuals: Array,
        first: Array,
        end: Array,
        shift: Array,
        apart: Array | None = None,
    ) -> Array:
        """Draw new residuals ``(T, N)`` in the rows from ``first`` to ``end``, and 0 elsewhere.

        Row t of a series is the period t + ``shift``, which keeps a panel's signs in step.
        If ``apart`` is true, each series gets signs of its own instead.
        """
        time = rows(len(residuals))
        used = (time >= first[None]) & (time < end[None])
        # One key for each period, so that padding changes no draw.
        bits = jax.vmap(lambda t: jax.random.key_data(jax.random.fold_in(key, t))[0])(time[:, 0])
        if self.wild:
            signs = self._multipliers(bits, residuals.dtype)
            multipliers = (
                signs[:, None] if shift.size == 1 else signs[(time + shift[None]) % len(time)]
            )
            if apart is not None:
                multipliers = jnp.where(
                    apart,
                    _own_signs(bits, residuals.shape[1]).astype(multipliers.dtype),
                    multipliers,
                )
            return jnp.where(used, multipliers * residuals, 0)
        return self._resampled(bits[:, None], residuals, first, end)

    def redrawn_apart(self, keys: Array, residuals: Array, first: Array, end: Array) -> Array:
        """Draw as ``redrawn`` does, but with a key for each series, and from fewer random words."""
        size, time = len(residuals), rows(len(residuals))
        each = 32 if self.wild and self.method != "gaussian-wild" else 1  # the periods of a word
        words = jax.vmap(lambda key: jax.random.key_data(draws.split(key, -(-size // (2 * each)))))
        bits = jnp.repeat(words(keys).reshape(len(keys), -1).T, each, 0)[:size]
        bits = bits << (time % each).astype(jnp.uint32)
        if not self.wild:
            return self._resampled(bits, residuals, first, end)
        used = (time >= first[None]) & (time < end[None])
        return jnp.where(used, self._multipliers(bits, residuals.dtype) * residuals, 0)

    def _multipliers(self, bits: Array, dtype: DTypeLike) -> Array:
        if self.method == "gaussian-wild":
            return jnp.asarray(-normal.quantile(((bits >> 9).astype(dtype) + 0.5) / 2**23))
        return 1 - 2 * (bits >> 31).astype(dtype)

    def _resampled(self, bits: Array, residuals: Array, first: Array, end: Array) -> Array:
        time = rows(len(residuals))
        used = (time >= first[None]) & (time < end[None])
        count = jnp.maximum(end - first, 1)
        mean = jnp.where(used, residuals, 0).sum(0) / positive(count.astype(residuals.dtype))
        length = jnp.clip(count // 3, 1, self.block_length(count))[None]
        block, within = jnp.divmod(jnp.maximum(time - first[None], 0), length)
        starts = (take(bits, block) % (count[None] - length + 1).astype(jnp.uint32)).astype(
            jnp.int32
        )
        index = jnp.broadcast_to(first[None] + starts + within, residuals.shape)
        return jnp.where(used, take(residuals, index) - mean[None], 0)
