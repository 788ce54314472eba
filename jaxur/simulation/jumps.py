"""Whether the user's code jumps as a parameter moves, which a derivative would silently miss.

Its trace shows whether the parameter reaches a comparison or a rounding. That may be only a kink,
as in an asymmetric GARCH. So some paths then follow the parameter over a small range, and bisection
closes in on the largest change that their derivatives do not explain.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxur.runtime import jaxprs
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.derivatives import held
from jaxur.runtime.numpy_forms import flattened
from jaxur.runtime.options import is_traced
from jaxur.simulation.draws import as_key, split

_COMPARISONS = frozenset({"lt", "le", "gt", "ge", "lt_to", "le_to"})
_STEPS = frozenset({"floor", "ceil", "round", "sign", "rem", "argmax", "argmin", "top_k", "sort"})
_PATHS, _HALVINGS = 256, 16
_LEAST_JUMP = 1e-3  # of the values' size, which is well above float32's rounding
_RANDOM = -1  # marks whatever depends on the key

Marks = frozenset[int]


def _is_float(variable: Any) -> bool:
    return bool(jnp.issubdtype(variable.aval.dtype, jnp.inexact))


def _follow(program: Any, inputs: Sequence[Marks], suspects: set[int]) -> list[Marks]:
    """Return the inputs that each output depends on, and note those that reach a step."""
    jaxpr = jaxprs.opened(program)[0]
    marks: dict[Any, Marks] = dict(zip(jaxpr.invars, inputs, strict=True))

    def read(atom: Any) -> Marks:
        if isinstance(atom, jaxprs.core().Literal) or atom not in marks:
            return frozenset()
        return marks[atom] if _is_float(atom) else marks[atom] & {_RANDOM}

    for equation in jaxpr.eqns:
        name, given = equation.primitive.name, list(map(read, equation.invars))
        every: Marks = frozenset().union(*given)
        outputs = [every] * len(equation.outvars)
        if name in ("jit", "remat2"):
            outputs = _follow(equation.params["jaxpr"], given, suspects)
        elif not name.startswith("custom_"):  # which has a derivative of its own
            for inner in jaxprs.inner(equation):
                _follow(inner, [every] * len(jaxprs.opened(inner)[0].invars), suspects)
        if name in _COMPARISONS:  # one of a parameter with a constant only guards a formula
            is_step = _RANDOM in every or equation.outvars[0].aval.shape != ()
        else:
            is_step = name in _STEPS or (
                name == "convert_element_type" and not _is_float(equation.outvars[0])
            )
        suspects |= every if is_step else set()
        marks |= dict(zip(equation.outvars, outputs, strict=True))
    return list(map(read, jaxpr.outvars))


def _suspects(function: Callable[..., Array], point: Sequence[AnyArray]) -> set[int]:
    """Return the places of those parameters of ``function(key, *point)`` that reach a step."""
    shapes = [jax.ShapeDtypeStruct(np.shape(a), jnp.result_type(a)) for a in point]
    suspects: set[int] = set()
    inputs = [frozenset({i}) for i in range(_RANDOM, len(point))]
    _follow(jax.make_jaxpr(function)(as_key(0), *shapes), inputs, suspects)
    return suspects - {_RANDOM}


def _jumps(function: Callable[[Array, Array], Array], value: Array) -> Array:
    """Return whether ``function(key, x)`` jumps on some path, for x within a tenth of ``value``."""
    reach = 0.1 * jnp.maximum(jnp.abs(value), 0.1)

    def of_path(key: Array) -> tuple[Array, Array]:
        def at(t: Array) -> tuple[Array, ...]:
            moved = functools.partial(function, key)
            return t, *jax.jvp(moved, (value + t * reach,), (reach,))

        def unexplained(a: PyTree, b: PyTree) -> Array:
            rest = jnp.abs(b[1] - a[1] - (b[0] - a[0]) * (a[2] + b[2]) / 2)
            return jnp.where(jnp.isnan(rest), 0, rest).max()

        def halve(ends: PyTree, _: None) -> tuple[PyTree, None]:
            a, b = ends
            middle = at((a[0] + b[0]) / 2)
            is_left = unexplained(a, middle) > unexplained(middle, b)
            return jax.tree.map(
                functools.partial(jnp.where, is_left), (a, middle), (middle, b)
            ), None

        both = jax.vmap(at)(jnp.array([-1, 1], value.dtype))
        ends = tuple(jax.tree.map(lambda part, i=i: part[i], both) for i in (0, 1))
        a, b = lax.scan(halve, ends, length=_HALVINGS)[0]
        return unexplained(a, b), jnp.minimum(jnp.abs(a[1]).max(), jnp.abs(b[1]).max())

    jumps, sizes = jax.vmap(of_path)(split(as_key(0), _PATHS))
    return (jumps > _LEAST_JUMP * jnp.maximum(sizes, jnp.nanmedian(sizes))).any()


class Captured:
    """A function of a key, with the traced values that it reads as its further arguments."""

    def __init__(self, function: Callable[[Array], Array], ignored: Sequence[Any] = ()) -> None:
        # Through a new function, since JAX would reuse a trace made before a global changed.
        closed = jax.make_jaxpr(lambda key: function(key))(as_key(0))
        self.places = [i for i, a in enumerate(closed.consts) if is_traced(a)]
        self.point = [closed.consts[i] for i in self.places]
        self.jaxpr = closed.jaxpr
        self.ignored = {i for i, a in enumerate(self.point) if any(a is b for b in ignored)}
        self.fixed = [None if is_traced(a) else a for a in closed.consts]

    def __call__(self, key: Array, *point: AnyArray) -> Array:
        given = dict(zip(self.places, point, strict=True))
        constants = [given.get(i, a) for i, a in enumerate(self.fixed)]
        return jnp.asarray(jax.core.eval_jaxpr(self.jaxpr, constants, key)[0])

    @functools.cached_property
    def suspects(self) -> set[int]:
        return _suspects(self, self.point) - self.ignored if self.point else set()

    def refuse_jumps(self, reason: Callable[[AnyArray], str]) -> None:
        """Make a derivative raise if the function jumps in it. ``reason`` gets that parameter."""
        reasons = {i: reason(self.point[i]) for i in self.suspects}

        def check(i: int, jumps: AnyArray) -> None:
            if np.any(jumps):
                raise ValueError(reasons[i])

        def derivative(point: PyTree, tangents: PyTree) -> tuple[float, float]:
            for i in (i for i in reasons if not isinstance(tangents[i], SymbolicZero)):

                def moved(key: Array, x: Array, i: int = i) -> Array:
                    return self(key, *held(point[:i]), x, *held(point[i + 1 :]))

                jumps = jax.jit(functools.partial(_jumps, moved))(held(point[i]))
                if is_traced(jumps):
                    jax.debug.callback(functools.partial(check, i), jumps)
                else:
                    check(i, jumps)
            return 0.0, 0.0

        if reasons:
            guard = jax.custom_jvp(lambda *point: 0.0)
            guard.defjvp(derivative, symbolic_zeros=True)
            guard(*self.point)


def may_jump(function: Callable[[Array, PyTree], Array], tree: PyTree, moved: PyTree) -> bool:
    """Return whether a leaf in which two trees differ reaches a step in ``function(key, tree)``."""
    leaves, structure = flattened(tree)
    pairs = enumerate(zip(leaves, jax.tree.leaves(moved), strict=True))
    changed = {i for i, (a, b) in pairs if not np.array_equal(a, b)}
    return bool(changed & _suspects(lambda key, *a: function(key, structure.unflatten(a)), leaves))
