"""Find the ``Test`` that a test function, or a partial of one, applies."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from jaxur.distributions.test import Kind, Test
from jaxur.runtime import options
from jaxur.runtime.boundary import Function, public

KINDS = ("finite", "robust", "asymptotic")  # of p-value


class ParsedTest(NamedTuple):
    test: Test
    pvalue: str | None


class _Recipe(NamedTuple):
    test: Any  # since functools.wraps copies the recipe onto functions that do something else
    build: Callable[..., Test]
    unless: tuple[str, ...]


def applies(
    build: Callable[..., Test], unless: tuple[str, ...] = ()
) -> Callable[[Function], Function]:
    """Mark a public function as the test that applies ``build`` of its options of the same names.

    The options named in ``unless`` hold data. With any of them it is a function like any other.
    """

    def mark(function: Function) -> Function:
        test = public(function)
        vars(test)["_recipe"] = _Recipe(test, build, unless)
        return test

    return mark


def parse_pvalue(pvalue: Any) -> str | None:
    return options.choice("pvalue", pvalue, (*KINDS, None))


def parsed_test(test: Any, kind: Kind | None = None) -> ParsedTest | None:
    """Parse one of jaxur's tests. Return None for any other function, or another ``kind``."""
    if not callable(test):
        raise ValueError(
            "test must be a function of one path, such as jaxur.adf or "
            f"functools.partial(jaxur.adf, trend='ct'); got {type(test).__name__}"
        )
    given: dict[str, Any] = {}
    while isinstance(test, functools.partial) and not test.args:
        test, given = test.func, test.keywords | given
    recipe = getattr(test, "_recipe", None)
    if not isinstance(recipe, _Recipe) or recipe.test is not test:
        return None
    call = inspect.signature(test).bind(None, **given)
    call.apply_defaults()
    settings = {name: call.arguments[name] for name in inspect.signature(recipe.build).parameters}
    parsed = ParsedTest(recipe.build(**settings), parse_pvalue(call.arguments["pvalue"]))
    has_data = any(call.arguments[name] is not None for name in recipe.unless)
    return parsed if kind in (None, parsed.test.kind) and not has_data else None
