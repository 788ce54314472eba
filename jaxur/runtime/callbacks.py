"""``jax.pure_callback`` in float64, though x64 is on for jaxur's threads alone.

XLA calls back on threads of its own, where JAX would cut the arguments and the results to 32 bits.
So each 64-bit value crosses as two 32-bit words.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxur.runtime.aliases import AnyArray


def _is_wide(dtype: np.dtype) -> bool:
    return dtype.itemsize == (16 if dtype.kind == "c" else 8)


def _to_words(array: AnyArray) -> AnyArray:
    if not _is_wide(array.dtype):
        return array
    if array.dtype.kind == "c":
        return jnp.concatenate([_to_words(array.real), _to_words(array.imag)], -1)
    return lax.bitcast_convert_type(array, np.uint32)


def _from_words(words: AnyArray, dtype: np.dtype) -> AnyArray:
    if not _is_wide(dtype):
        return words
    if dtype.kind == "c":
        return lax.complex(*(_from_words(w, np.dtype(float)) for w in jnp.split(words, 2, -1)))
    return lax.bitcast_convert_type(words, dtype)


@dataclasses.dataclass(frozen=True)
class _InWords:
    callback: Any  # from flat arguments to flat results
    given: tuple[np.dtype, ...]
    wanted: tuple[np.dtype, ...]

    def __call__(self, *arrays: AnyArray) -> list[np.ndarray]:
        values = [
            np.array(words, order="C").view(dtype)[..., 0] if _is_wide(dtype) else np.asarray(words)
            for words, dtype in zip(arrays, self.given, strict=True)
        ]
        with jax.enable_x64(any(map(_is_wide, self.given + self.wanted))):
            outputs = self.callback(*values)
        results = [
            np.array(a, dtype, order="C") for a, dtype in zip(outputs, self.wanted, strict=True)
        ]
        return [a[..., None].view(np.uint32) if _is_wide(a.dtype) else a for a in results]


def call_back(parameters: Mapping[str, Any], *arrays: AnyArray) -> list[AnyArray]:
    """Run a ``pure_callback`` with these parameters. By default it takes one path at a time."""
    results: Sequence[Any] = parameters["result_avals"]
    given, wanted = (tuple(np.dtype(array.dtype) for array in side) for side in (arrays, results))
    shapes = [
        jax.ShapeDtypeStruct((*aval.shape, aval.dtype.itemsize // 4), np.uint32)
        if _is_wide(aval.dtype)
        else jax.ShapeDtypeStruct(aval.shape, aval.dtype)
        for aval in results
    ]

    @jax.custom_jvp
    def call(*arrays: AnyArray) -> list[AnyArray]:
        words = jax.pure_callback(
            _InWords(parameters["callback"], given, wanted),
            shapes,
            *map(_to_words, arrays),
            vmap_method=parameters["vmap_method"] or "sequential",
        )
        return list(map(_from_words, words, wanted))

    @call.defjvp
    def refuse(*_: Any) -> AnyArray:  # or else the words would pass on a derivative of zero
        raise ValueError("a pure_callback has no derivative; give it one with jax.custom_jvp")

    return call(*arrays)
