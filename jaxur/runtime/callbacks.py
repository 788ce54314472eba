"""``jax.pure_callback`` in float64, though x64 is on for jaxur's threads alone.

XLA calls back on threads of its own, where JAX would cut the arguments and the results to 32 bits.
So each 64-bit value crosses as two 32-bit words.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
from jax import lax


def _is_wide(dtype: np.dtype) -> bool:
    return dtype.kind in "fiu" and dtype.itemsize == 8


@dataclasses.dataclass(frozen=True)
class _InWords:
    callback: Any  # from flat arguments to flat results
    given: tuple[np.dtype, ...]
    wanted: tuple[np.dtype, ...]

    def __call__(self, *arrays: Any) -> list[np.ndarray]:
        values = [
            np.array(own, order="C").view(dtype)[..., 0] if _is_wide(dtype) else np.asarray(own)
            for own, dtype in zip(arrays, self.given, strict=True)
        ]
        with jax.enable_x64(any(map(_is_wide, self.given + self.wanted))):
            found = self.callback(*values)
        results = [
            np.array(a, dtype, order="C") for a, dtype in zip(found, self.wanted, strict=True)
        ]
        return [a[..., None].view(np.uint32) if _is_wide(a.dtype) else a for a in results]


def call_back(parameters: Mapping[str, Any], *arrays: Any) -> list[Any]:
    """A ``pure_callback`` with these parameters. By default it takes one path at a time."""
    results: Sequence[Any] = parameters["result_avals"]
    given, wanted = (tuple(np.dtype(own.dtype) for own in side) for side in (arrays, results))
    shapes = [
        jax.ShapeDtypeStruct((*own.shape, 2), np.uint32)
        if _is_wide(own.dtype)
        else jax.ShapeDtypeStruct(own.shape, own.dtype)
        for own in results
    ]

    @jax.custom_jvp
    def call(*arrays: Any) -> list[Any]:
        words = [lax.bitcast_convert_type(a, np.uint32) if _is_wide(a.dtype) else a for a in arrays]
        found = jax.pure_callback(
            _InWords(parameters["callback"], given, wanted),
            shapes,
            *words,
            vmap_method=parameters["vmap_method"] or "sequential",
        )
        return [
            lax.bitcast_convert_type(own, dtype) if _is_wide(dtype) else own
            for own, dtype in zip(found, wanted, strict=True)
        ]

    @call.defjvp
    def refuse(*_: Any) -> Any:  # or else the words would pass on a derivative of zero
        raise ValueError("a pure_callback has no derivative; give it one with jax.custom_jvp")

    return call(*arrays)
