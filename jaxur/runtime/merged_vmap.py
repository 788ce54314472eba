"""Give code that is written for a block of series the interface of a function of one series.

Under ``vmap`` the mapped axis joins the block, so a user's statistic runs the same code, in the
same layout, as one of jaxur's own.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.runtime import jaxprs, platform
from jaxur.runtime.aliases import PyTree
from jaxur.runtime.memory import compiled
from jaxur.runtime.settings import at_full_precision

# From arrays with the block on their last axis, or an axis of one there if the series share them,
# to arrays with the block last. It must be hashable.
OnBlock = Callable[..., PyTree]


def _joined(a: Array, is_mapped: bool, size: int, block: int) -> Array:
    if not is_mapped and a.shape[-1] == 1:
        return a
    rest = a.shape[is_mapped:-1]
    return jnp.moveaxis(jnp.broadcast_to(a, (size, *rest, block)), 0, -2).reshape(
        *rest, size * block
    )


def _merging(on_block: OnBlock) -> Any:
    merged = jax.custom_batching.custom_vmap(on_block)

    @merged.def_vmap
    def rule(size: int, mapped: PyTree, *arrays: Array) -> PyTree:
        block = max(a.shape[-1] for a in arrays)
        joined = (_joined(a, one, size, block) for a, one in zip(arrays, mapped, strict=True))
        outputs = jax.tree.map(
            lambda a: jnp.moveaxis(a.reshape(*a.shape[:-1], size, block), -2, 0), merged(*joined)
        )
        return outputs, jax.tree.map(lambda _: True, outputs)

    return merged


def _of_one(on_block: OnBlock, forms: platform.Forms, *arrays: Array) -> PyTree:
    def whole(forms: platform.Forms, *blocks: Array) -> PyTree:
        outputs = platform.trace_in(forms, at_full_precision(on_block), *blocks)
        block = max(a.shape[-1] for a in blocks)
        return jax.tree.map(lambda a: jnp.broadcast_to(a, (*a.shape[:-1], block)), outputs)

    def for_derivatives(*blocks: Array) -> PyTree:
        # JAX needs both routes to map the same outputs, so each must seem to depend on all inputs.
        seen = sum(a.ravel()[:1].sum() for a in blocks) > 0
        outputs = whole(forms._replace(reordered=False), *blocks)
        return jax.tree.map(lambda a: jnp.where(seen, a, a), outputs)

    function = jax.custom_jvp(lambda *a: _merging(functools.partial(whole, forms))(*a))
    function.defjvp(functools.partial(jax.jvp, for_derivatives))
    return jax.tree.map(lambda a: a[..., 0], function(*(a[..., None] for a in arrays)))


_of_one.__name__ = jaxprs.OWN_BLOCK
_traced_once = compiled(_of_one, static_argnums=(0, 1))


def of_one(on_block: OnBlock, *arrays: Array) -> PyTree:
    """Run ``on_block`` on one series. A user's function that is traced again reuses this trace."""
    return _traced_once(on_block, platform.forms(), *arrays)
