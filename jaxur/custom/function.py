"""``custom_test``, which gives a user's statistic the signature of one of jaxur's tests."""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Any

from jax import Array

from jaxur.custom.building import EXTREME, users_test
from jaxur.custom.definition import LAYOUTS, Definition
from jaxur.distributions.test import Test
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.runtime import options
from jaxur.simulation.panels import Panel
from jaxur.simulation.processes import Process
from jaxur.simulation.user_processes import as_process

_SHARED = {"pvalue": "finite", "gaps": None, "axis": -1}
# The names that mean something else to the code that runs a test
_TAKEN = (*_SHARED, "y", "x", "data", "unit", "time", "exog", "paired", "tail", "series", "units")
_USUAL_SIZES = {"series": 1, "system": 2, "panel": 10}
_TRIED_LENGTH = 101


def _own_options(statistic: Callable[..., Any]) -> list[Parameter]:
    """Return the statistic's parameters after the data, as keywords."""
    try:
        parameters = list(inspect.signature(statistic).parameters.values())[1:]
    except (TypeError, ValueError):
        return []
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if taken := [p.name for p in named if p.name in _TAKEN and p.default is p.empty]:
        raise ValueError(
            f"statistic must take its data as one array, and then only options; {taken[0]!r} "
            "cannot name an option"
        )
    return [p.replace(kind=p.KEYWORD_ONLY) for p in named if p.name not in _TAKEN]


def _parse_tail(tail: Any) -> str | dict[str, str]:
    if not (isinstance(tail, Mapping) and tail):
        return str(options.choice("tail", tail, EXTREME))
    tails = {label: options.choice("tail", side, EXTREME) for label, side in tail.items()}
    if "both" in tails.values() and len(set(tails.values())) > 1:
        raise ValueError(
            "tail cannot mix 'both' with others; return that statistic's absolute value"
        )
    return tails


def _settle_null(definition: Definition) -> int:
    """Return the null's own number of series or units. A series becomes each unit of a panel."""
    null, kind = definition.null, definition.kind
    if null is None or kind == "series":
        return _USUAL_SIZES[kind]
    shape = definition.null_shape(_TRIED_LENGTH)
    if kind == "panel" and len(shape) == 1 and "c" in vars(null):
        definition.null = Panel(c=vars(null)["c"], unit=null._replace(c=0.0))
        return _USUAL_SIZES[kind]
    dim = shape[kind == "system"] if len(shape) == 2 else 0
    if shape != definition.shape(_TRIED_LENGTH, dim):
        example = "RandomWalks(3)" if kind == "system" else "Panel(20)"
        raise ValueError(
            f"null must give a {kind} {LAYOUTS[kind]}, as {example} does; at T = {_TRIED_LENGTH} "
            f"it gives the shape {shape}"
        )
    return dim


def custom_test(
    statistic: Callable[..., Any],
    *,
    name: str,
    tail: str | Mapping[str, str] = "left",
    null: Process | Callable[..., Array] | None = None,
    kind: str = "series",
) -> Callable[..., TestResult]:
    """Make a test like jaxur's own from a JAX function of one series, one system or one panel.

    The test is called as ``test(y, pvalue="finite")``, with any of the statistic's own options as
    keywords. It takes the data that ``adf``, ``johansen`` or ``hadri`` takes, and goes into
    ``bootstrap`` and the studies. Its p-values come from 100,000 paths of ``null``, or from as few
    as 10,000 for a large panel. They are simulated once for each size of data and each set of
    options, and go no lower than 0.00009.

    Args:
        statistic: From the data, in their own units and with no padding, to one number or to a
            dict that names several. Its further parameters become the test's options.
        name: What results and plots call it.
        tail: Whether it rejects for small values (``"left"``), for large ones (``"right"``), or for
            large absolute values (``"both"``). A dict gives each statistic its own.
        null: A process, or a function ``(key, nobs) -> path``. By default the series are
            independent random walks from zero, with standard normal steps. A test of stationarity
            wants ``LocalLevel()``. ``RandomWalks`` and the panels take their size from the data,
            and for a panel a process of one series stands for each unit.
        kind: What the statistic gets: a ``"series"`` ``(T,)``, a ``"system"`` ``(T, m)``, or a
            ``"panel"`` ``(N, T)``. The last two are cut to the periods that all their series have.

    >>> import jax.numpy as jnp, numpy as np, jaxur as ju
    >>> def von_neumann(y):
    ...     return jnp.sum(jnp.diff(y) ** 2) / jnp.var(y)
    >>> test = ju.custom_test(von_neumann, name="von Neumann ratio", tail="right")
    >>> test(np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate"]])).reject()
    array([False,  True])
    """
    options.choice("kind", kind, LAYOUTS)
    options.require("statistic", statistic, callable(statistic), f"a function of one {kind}")
    options.require("name", name, isinstance(name, str) and name.strip() != "", "some text")
    process = None if null is None else as_process(null, "null")
    definition = Definition(statistic, name, _parse_tail(tail), process, kind)
    dim, own = _settle_null(definition), _own_options(statistic)
    shared = [Parameter(k, Parameter.KEYWORD_ONLY, default=v) for k, v in _SHARED.items()]
    data = Parameter("y", Parameter.POSITIONAL_OR_KEYWORD)
    signature = inspect.Signature([data, *own, *shared[: 3 if kind == "series" else 2]])

    def build(**settings: Any) -> Test:
        given = {p.name: settings[p.name] for p in own if settings[p.name] is not p.default}
        return users_test(definition.with_options(given), dim=dim)

    def apply(*arguments: Any, **keywords: Any) -> TestResult:
        """Apply the statistic. ``pvalue`` is ``"finite"``, ``"robust"`` or ``None``."""
        call = signature.bind(*arguments, **keywords)
        call.apply_defaults()
        value, given = build(**call.arguments), call.arguments
        batch, inputs = value.kind.read(given["y"], given)
        result: TestResult = apply_test(value, batch, given["pvalue"], *inputs, gaps=given["gaps"])
        return result

    vars(build)["__signature__"], vars(apply)["__signature__"] = inspect.Signature(own), signature
    test = applies(build)(apply)
    test.__name__ = test.__qualname__ = name
    return test
