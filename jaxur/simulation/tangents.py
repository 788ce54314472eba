"""Derivatives of a job's values in forward mode, as one more job for the host.

Under ``grad`` with no ``jit`` the parameters can be read. So the paths run on all cores, in code
that stays compiled, and JAX gets only their values and their derivatives.
"""

from collections.abc import Callable, Iterator, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.derivatives import as_given, held
from jaxur.runtime.numpy_forms import flattened
from jaxur.runtime.options import is_traced
from jaxur.runtime.pytree import Node, Static
from jaxur.runtime.settings import at_full_precision
from jaxur.simulation.dispatch import Job, evaluate

_MOST_DIRECTIONS = 16  # beyond which reverse mode is cheaper


def _with_leaves(job: Job, places: Sequence[int], values: Sequence[AnyArray]) -> Job:
    leaves, structure = flattened(job)
    given = dict(zip(places, values, strict=True))
    changed: Job = structure.unflatten([given.get(i, leaf) for i, leaf in enumerate(leaves)])
    return changed


class Tangent(Node):
    """A job that stacks another's values on their derivative, as some of its leaves move."""

    job: Job
    places: Static
    direction: list[AnyArray]

    numbered = True

    @classmethod
    def toward_each(cls, job: Job, moved: Sequence[Job]) -> list["Tangent"]:
        """Differentiate toward each of some jobs that are one unit away, all in one program."""
        leaves = jax.tree.leaves(job)
        changes = [
            [0 if a is b else np.subtract(b, a) for a, b in zip(leaves, other, strict=True)]
            for other in map(jax.tree.leaves, moved)
        ]
        places = tuple(i for i in range(len(leaves)) if any(np.any(each[i]) for each in changes))
        return [
            cls(job, Static(places), [each[i] + np.zeros(np.shape(leaves[i])) for i in places])
            for each in changes
        ]

    def __call__(self, keys: Array, numbers: Array) -> Array:
        places, leaves = self.places.value, jax.tree.leaves(self.job)

        def values(*moved: Array) -> Array:
            return evaluate(_with_leaves(self.job, places, moved), keys, numbers)

        point = [jnp.asarray(leaves[i]) for i in places]
        direction = [jnp.asarray(d, at.dtype) for d, at in zip(self.direction, point, strict=True)]
        return jnp.stack(jax.jvp(values, point, direction))


def _each_direction(point: Sequence[AnyArray]) -> Iterator[list[np.ndarray]]:
    sizes = [np.size(leaf) for leaf in point]
    for row in np.eye(sum(sizes)):
        parts = np.split(row, np.cumsum(sizes)[:-1])
        yield [part.reshape(np.shape(leaf)) for part, leaf in zip(parts, point, strict=True)]


def differentiable_values(
    job: Job,
    on_host: Callable[[Job], np.ndarray],
    in_a_trace: Callable[[Job], Array],
    widen: bool,
) -> Array:
    """Return a job's values from the host if they can come from there, and else ``in_a_trace``.

    With ``widen``, the traced parameters are taken to float64 first.
    """
    leaves = jax.tree.leaves(job)
    places = tuple(i for i, leaf in enumerate(leaves) if is_traced(leaf))
    if is_traced(fixed := (as_given if widen else held)(job)):
        return in_a_trace(job)
    if not places:
        return jnp.asarray(on_host(fixed), float)

    def traced(*moved: Array) -> Array:
        return in_a_trace(_with_leaves(fixed, places, moved))

    values = jax.custom_jvp(traced)

    @values.defjvp
    @at_full_precision
    def derivative(primals: PyTree, tangents: PyTree) -> PyTree:
        if is_traced(primals) or sum(map(np.size, primals)) > _MOST_DIRECTIONS:
            return jax.jvp(traced, primals, tangents)
        runs = [on_host(Tangent(fixed, Static(places), d)) for d in _each_direction(primals)]
        sample = runs[0][0]
        slopes = np.stack([np.where(np.isnan(sample), 0, run[1]) for run in runs], -1)
        change = jnp.concatenate([jnp.ravel(tangent) for tangent in tangents]).astype(float)
        return jnp.asarray(sample, float), jnp.asarray(slopes, float) @ change

    return jnp.asarray(values(*(leaves[i] for i in places)))
