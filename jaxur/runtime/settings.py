"""JAX's settings, as jaxur's own work needs them. The caller's come back when it returns."""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any

import jax

_NEEDED: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    # TF32 would leave a regression on a GPU three digits.
    "jax_default_matmul_precision": ("highest", jax.default_matmul_precision),
    # NaN is padding, and infinity a bound, on the way to a sound result.
    "jax_debug_nans": (False, jax.debug_nans),
    "jax_debug_infs": (False, jax.debug_infs),
    # One key gives one answer.
    "jax_threefry_partitionable": (True, jax.threefry_partitionable),
    "jax_disable_jit": (False, jax.disable_jit),
    "jax_numpy_dtype_promotion": ("standard", jax.numpy_dtype_promotion),
}


_GUARDS = [f"jax_transfer_guard_{a}_to_{b}" for a, b in (("host", "device"), ("device", "host"))]
_read = operator.attrgetter(*list(_NEEDED)[1:], *_GUARDS, "jax_transfer_guard_device_to_device")
_USUAL = (*[value for value, _ in _NEEDED.values()][1:], None, None, None)


@contextlib.contextmanager
def _all_set() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(jax.transfer_guard("allow"))  # the tables are on the host
        for name, (value, setting) in _NEEDED.items():
            if getattr(jax.config, name) != value:
                stack.enter_context(setting(value))
        yield


def own_settings() -> contextlib.AbstractContextManager[None]:
    """Return a context in which JAX has the settings that jaxur needs.

    They hold for this thread alone. Of those needed, the defaults lack just the first.
    """
    return jax.default_matmul_precision("highest") if _read(jax.config) == _USUAL else _all_set()


def at_full_precision(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function so that its matrix products have the highest precision.

    It is for code that JAX traces after jaxur has returned, as it does the rule for a derivative.
    """

    @functools.wraps(function)
    def pinned(*arguments: Any, **keywords: Any) -> Any:
        with jax.default_matmul_precision("highest"):
            return function(*arguments, **keywords)

    return pinned


def with_precise_derivative(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a factorisation so that its derivative is formed at the highest precision.

    JAX would form it by products of the default precision.
    """
    wrapped = jax.custom_jvp(function)
    wrapped.defjvp(at_full_precision(functools.partial(jax.jvp, function)))
    return wrapped
