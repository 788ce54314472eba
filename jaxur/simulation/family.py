"""Lists of processes, stacked so that those of one structure share their compiled code."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric, PyTree
from jaxur.runtime.lapack import batched
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node, Static
from jaxur.simulation import fields
from jaxur.simulation.innovations import is_normal
from jaxur.simulation.processes import ArmaDriven, Process


def parse_processes(name: str, given: Any) -> tuple[Process, ...]:
    """Check an argument that is one process or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Process)
    processes = tuple(given) if several else (given,)
    are_processes = len(processes) > 0 and all(isinstance(one, Process) for one in processes)
    options.require(name, given, are_processes, "processes, such as LocalToUnity(c=-7)")
    return processes


def parse_weights(weights: Numeric, count: int) -> np.ndarray:
    values = np.ones(count) if weights is None else options.numbers("weights", weights, 1)
    is_valid = values.shape == (count,) and (values >= 0).all() and values.any()
    options.require(
        "weights", weights, is_valid, f"{count} numbers, none negative and not all zero"
    )
    return values / values.sum()


def layout_of(tree: PyTree) -> Hashable:
    """Return what decides a tree's compiled code: its structure and its arrays' shapes."""
    return jax.tree.structure(tree), tuple(map(np.shape, jax.tree.leaves(tree)))


def made_alike(processes: Sequence[Process]) -> list[Process]:
    """Return the same processes in as few structures as can be.

    A float field that was given an integer gets a float, and ARMA coefficients are filled with
    zeros to the same orders.
    """

    def has_orders(process: Process) -> bool:
        is_own = isinstance(process, ArmaDriven) and not process._has_own_sample
        return is_own and is_normal(vars(process)["innovations"])

    alike = [fields.with_floats(process) for process in processes]
    for name in ("ar", "ma"):
        orders = {i: vars(one)[name] for i, one in enumerate(alike) if has_orders(one)}
        most = max(map(len, orders.values()), default=0)
        for i, own in orders.items():
            alike[i] = alike[i]._replace(**{name: own + (0.0,) * (most - len(own))})
    return alike


def are_among(processes: Sequence[Process], others: Sequence[Process]) -> list[bool]:
    """Return whether each process is also one of the ``others``, up to rounding in its fields."""

    def identity(process: Process) -> Hashable:
        rounded = (np.round(np.asarray(a, float), 12) + 0.0 for a in jax.tree.leaves(process))
        return layout_of(process), *(np.asarray(part).tobytes() for part in rounded)

    known = set(map(identity, others))
    return [identity(process) in known for process in processes]


def require_apart(nulls: Sequence[Process], alternatives: Sequence[Process]) -> None:
    """Raise if an alternative is also a null."""
    alike = made_alike([*nulls, *alternatives])
    if any(shared := are_among(alike[len(nulls) :], alike[: len(nulls)])):
        both = alternatives[shared.index(True)]
        raise ValueError(f"the nulls and the alternatives must not overlap; both have {both}")


def places_by(kinds: Iterable[Hashable]) -> tuple[tuple[int, ...], ...]:
    """Return the places in a list that each of its distinct values has."""
    places: dict[Hashable, list[int]] = {}
    for i, kind in enumerate(kinds):
        places.setdefault(kind, []).append(i)
    return tuple(map(tuple, places.values()))


def stacked(trees: Sequence[PyTree]) -> PyTree:
    """Stack trees of one layout along a new first axis."""
    return jax.tree.map(lambda *parts: namespace(*parts).stack(parts), *trees)


def in_first_order(groups: Sequence[Array], places: Sequence[Sequence[int]]) -> Array:
    """Join the rows of the groups, and put each back in its place in the list."""
    joined, order = jnp.concatenate(groups), np.argsort(np.concatenate(places))
    return joined if (order == np.arange(len(order))).all() else joined[order]


def in_turn(function: Callable[[PyTree], Array], rows: PyTree) -> Array:
    """Map a function over the first axis: in a loop on a CPU, and all at once on a GPU."""
    leaves, structure = jax.tree.flatten(rows)
    if accelerated():
        return jnp.asarray(
            batched(lambda *row: function(jax.tree.unflatten(structure, row)), *leaves)
        )
    return jnp.asarray(lax.map(function, rows))


class Family(Node):
    """Processes in groups of one structure. Each group is one process with stacked fields."""

    groups: tuple[Process, ...]
    places: Static

    @classmethod
    def of(cls, processes: Sequence[Process]) -> "Family":
        places = places_by(map(layout_of, processes))
        groups = tuple(stacked([processes[i] for i in group]) for group in places)
        return cls(groups, Static(places))

    def map(self, function: Callable[[Process, Array], Array]) -> Array:
        """Stack ``function(process, its place in the list)`` for all the processes."""
        rows = [
            in_turn(lambda row: function(*row), (group, np.array(places, np.uint32)))
            for group, places in zip(self.groups, self.places.value, strict=True)
        ]
        return in_first_order(rows, self.places.value)
