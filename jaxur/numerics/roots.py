"""The root of an increasing function of one number."""

from collections.abc import Callable

from jax import Array

from jaxur.runtime.arrays import jnp, lax


def _solve(gap: Callable[[Array], Array], start: Array) -> Array:
    """Find a root by secant steps, or by bisection once they leave the bracket found so far."""
    # The step that follows a gap this small about doubles the digits.
    tolerance = float(jnp.finfo(start.dtype).eps) ** 0.36

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, x, last_x, last_gap, low, high = state
        here = gap(x)
        low, high = jnp.where(here < 0, x, low), jnp.where(here < 0, high, x)
        slope = jnp.where(count == 0, 1, (here - last_gap) / (x - last_x))
        reach = 2 * 1.5 ** count.astype(x.dtype)
        guess = x - jnp.clip(here / jnp.where(slope > 0, slope, 0), -reach, reach)
        inside = (guess >= low) & (guess <= high) & ((count < 12) | (count % 2 == 0))
        bracketed = jnp.isfinite(low) & jnp.isfinite(high)
        fallback = jnp.where(jnp.abs(here) <= tolerance, x, (low + high) / 2)
        guess = jnp.where(bracketed & ~inside, fallback, guess)
        return count + 1, jnp.where(here == 0, x, guess), x, here, low, high

    def unfinished(state: tuple[Array, ...]) -> Array:
        count, x, last_x, last_gap, _, _ = state
        return (count == 0) | ((count < 100) & (jnp.abs(last_gap) > tolerance) & (x != last_x))

    far = jnp.full_like(start, jnp.inf)
    state: tuple[Array, ...] = (jnp.int32(0), start, start, far, -far, far)
    return lax.while_loop(unfinished, step, state)[1]


def increasing_root(gap: Callable[[Array], Array], start: Array) -> Array:
    """Find the root of an increasing function with a slope of the order of one.

    The root is differentiable in the values that the function closes over.
    """
    return lax.custom_root(gap, start, _solve, lambda slope, y: y / slope(jnp.ones_like(y)))
