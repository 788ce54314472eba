"""Calls on arrays that the user has placed on a device or sharded, or under a mesh of the user's.

jaxur's code is written for arrays whose types say nothing of sharding. So for the length of a call
a mesh's explicit axes become automatic, and its results then go to where its input was.
"""

import contextlib
import operator
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec

from jaxur.runtime import devices
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.fork import require_backend
from jaxur.runtime.options import is_traced


def _arrays(values: PyTree) -> list[AnyArray]:
    """Return the JAX arrays within some values. A dict's keys need not be such as JAX can sort."""
    leaves = jax.tree.leaves(values, lambda part: isinstance(part, dict))
    within = [a for part in leaves if isinstance(part, dict) for a in _arrays([*part.values()])]
    return [leaf for leaf in leaves if isinstance(leaf, jax.Array)] + within


def _mapped(change: Callable[[AnyArray], AnyArray], tree: PyTree) -> PyTree:
    """Apply ``change`` to each JAX array of a tree.

    Labels that a result keeps outside its pytree are kept.
    """
    leaves, structure = jax.tree.flatten(tree)
    changed = [change(leaf) if isinstance(leaf, jax.Array) else leaf for leaf in leaves]
    if all(map(operator.is_, leaves, changed)):
        return tree
    new = jax.tree.unflatten(structure, changed)
    if type(tree) is dict:  # which JAX sorts
        return {name: new[name] for name in tree}
    if not isinstance(new, jax.Array) and hasattr(new, "__dict__"):
        kept = {name: value for name, value in vars(new).items() if value is not None}
        vars(new).update(vars(tree) | kept)
    return new


def _is_explicit(mesh: Any) -> bool:
    return AxisType.Explicit in mesh.axis_types


def _automatic(array: AnyArray) -> AnyArray:
    if not _is_explicit(jax.typeof(array).sharding.mesh):
        return array
    mesh, spec = array.sharding.mesh, array.sharding.spec
    return jax.device_put(array, NamedSharding(Mesh(mesh.devices, mesh.axis_names), spec))


def is_tied(value: Any) -> bool:
    """Return whether a value is a concrete array that JAX would not move to other devices."""
    return isinstance(value, jax.Array) and not is_traced(value) and value.committed


def untied(value: Any) -> Any:
    """Return a copy of a tied array that JAX may move, and any other value as it is."""
    if not is_tied(value):
        return value
    if not jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
        return np.asarray(value)
    with jax.ensure_compile_time_eval():
        words = jax.numpy.asarray(np.asarray(jax.random.key_data(value)))
        return jax.random.wrap_key_data(words, impl=jax.random.key_impl(value))


def brought_to(array: AnyArray, source: AnyArray) -> AnyArray:
    """Put ``array`` on the device of ``source``, or whole on each of its devices."""
    home = source.sharding
    if is_traced(array) or array.devices() == home.device_set == {*list(home.device_set)[:1]}:
        return array
    if isinstance(home, NamedSharding):
        home = NamedSharding(home.mesh, PartitionSpec())
    return jax.device_put(array, home)


def _in_a_trace(function: Callable[..., Any], arguments: list[Any], mesh: Any) -> Any:
    outputs = []

    def run(*given: AnyArray) -> list[AnyArray]:
        rest = iter(given)
        outputs.append(
            function(*(_mapped(lambda _: next(rest), argument) for argument in arguments))
        )
        return _arrays(outputs)

    with jax.sharding.use_abstract_mesh(mesh):
        whole = NamedSharding(mesh, PartitionSpec())
        output_arrays = iter(jax.sharding.auto_axes(run, out_sharding=whole)(*_arrays(arguments)))
    return _mapped(lambda _: next(output_arrays), outputs[0])


def placed_call(function: Callable[..., Any], arguments: list[Any]) -> Any:
    """Call a function on arrays that may be placed or sharded, and place its results alike."""
    arrays, context = _arrays(arguments), jax.sharding.get_abstract_mesh()
    if not arrays and context.empty:
        return function(*arguments)
    require_backend()
    if is_traced(arrays) or devices.mesh_in_force() is None:
        meshes = [context, *(jax.typeof(array).sharding.mesh for array in arrays)]
        explicit = [mesh for mesh in meshes if _is_explicit(mesh)]
        if explicit and AxisType.Manual not in context.axis_types:
            return _in_a_trace(function, arguments, explicit[0])
        return function(*arguments)
    source = max(arrays, key=lambda array: array.committed, default=None)

    def beside_the_source(array: AnyArray) -> AnyArray:
        apart = source is not None and array.committed and array.devices() != source.devices()
        return _automatic(brought_to(array, source) if apart else array)

    with contextlib.ExitStack() as stack:
        if not context.empty:
            stack.enter_context(devices.mesh_set_aside())
        if source is not None and source.committed and context.empty:
            device = next(iter(source.devices()))
            if device.platform != devices.platform():
                stack.enter_context(jax.default_device(device))
        outputs = function(*(_mapped(beside_the_source, argument) for argument in arguments))
        return outputs if source is None else _mapped(lambda a: brought_to(a, source), outputs)
