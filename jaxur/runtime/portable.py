"""A user's function, made to run on jaxur's threads and devices.

Most functions are called as they are. One that has captured an array which is tied to a device or a
mesh, or that calls back to Python, is traced and then replayed without those ties.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.sharding import AbstractMesh, NamedSharding

from jaxur.runtime import jaxprs
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.callbacks import call_back
from jaxur.runtime.jaxprs import core
from jaxur.runtime.placement import is_tied, untied

_PLACING = ("reshard", "sharding_constraint", "device_put")


def _shape(value: Any) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(value.shape, value.dtype, weak_type=value.weak_type)


def _parameter(value: Any) -> Any:
    """Return a parameter of an equation, with no mesh in it."""
    if type(value) is tuple:
        return tuple(map(_parameter, value))
    if not jaxprs.is_jaxpr(value):
        return None if isinstance(value, NamedSharding) else value
    shapes = [_shape(variable.aval) for variable in jaxprs.opened(value)[0].invars]
    return jax.make_jaxpr(functools.partial(_replay, value))(*shapes)


def _bind(primitive: Any, parameters: dict[str, Any], *values: AnyArray) -> Any:
    outputs = primitive.bind(*values, **primitive.get_bind_params(parameters))
    return outputs if primitive.multiple_results else [outputs]


def _calls_back(program: Any) -> bool:
    return any(equation.primitive.name == "pure_callback" for equation in jaxprs.equations(program))


def _with_its_rule(equation: Any) -> Any:
    """Rebuild a function with a ``custom_jvp``, whose rule calls back as the function does."""
    function = jax.custom_jvp(lambda *values: _replay(equation.params["call_jaxpr"], *values))

    @function.defjvp
    def rule(primals: PyTree, tangents: PyTree) -> PyTree:
        original = functools.partial(_bind, equation.primitive, equation.params)
        outputs = _replay(jax.make_jaxpr(lambda: jax.jvp(original, primals, tangents))())
        return outputs[: len(outputs) // 2], outputs[len(outputs) // 2 :]

    return function


def _equation(equation: Any, *values: AnyArray) -> Any:
    primitive, parameters = equation.primitive, equation.params
    if primitive.name == "pure_callback":
        return call_back(parameters, *map(jnp.asarray, values))
    if primitive.name in _PLACING:
        return values
    if primitive.name in ("jit", "remat2"):
        wrap: Any = jax.jit if primitive.name == "jit" else jax.checkpoint
        return wrap(functools.partial(_replay, parameters["jaxpr"]))(*values)
    if primitive.name == "custom_jvp_call" and _calls_back(parameters["call_jaxpr"]):
        return _with_its_rule(equation)(*values)
    return _bind(
        primitive, {name: _parameter(parameter) for name, parameter in parameters.items()}, *values
    )


def _replay(program: Any, *arguments: AnyArray) -> list[AnyArray]:
    jaxpr, constants = jaxprs.opened(program)
    given = [*map(untied, constants), *arguments]
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], given, strict=True))

    def read(atom: Any) -> AnyArray:
        return untied(atom.val) if isinstance(atom, core().Literal) else known[atom]

    for equation in jaxpr.eqns:
        outputs = _equation(equation, *map(read, equation.invars))
        known.update(zip(equation.outvars, outputs, strict=True))
    return list(map(read, jaxpr.outvars))


def call(function: Callable[[AnyArray], PyTree], argument: AnyArray) -> PyTree:
    """Call a user's function on one path or one key, replaying it if it is tied or calls back."""
    shape, context = _shape(jax.typeof(argument)), jax.sharding.get_abstract_mesh()
    try:
        with jax.sharding.use_abstract_mesh(AbstractMesh((), ())):
            # Through a new function, since JAX would reuse a trace made before a global changed.
            program, result = jax.make_jaxpr(lambda traced: function(traced), return_shape=True)(
                shape
            )
    except ValueError:
        if context.empty:
            raise
        return function(argument)  # it holds a value that is traced under the caller's mesh
    tied = any(map(is_tied, [*program.consts, *jaxprs.inner_arrays(program)]))
    if not tied and not _calls_back(program):
        return function(argument)
    return jax.tree.unflatten(jax.tree.structure(result), _replay(program, argument))
