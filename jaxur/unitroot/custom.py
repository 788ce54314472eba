"""A user's statistic as a test."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.empirical import EmpiricalSides
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.masks import where_needed
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.runtime import options, portable
from jaxur.runtime.aliases import AnyArray, SeriesLike
from jaxur.runtime.lapack import batched
from jaxur.simulation import engine
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.simulation.user_code import fingerprint
from jaxur.simulation.user_processes import as_process
from jaxur.unitroot import custom_law

_EXTREME = {"left": "smaller", "right": "larger", "both": "further from zero"}
_SHORTEST = 3


class Definition:
    """A user's statistic, with its name, its tail and its null.

    It equals itself alone, so its parts need not be hashable.
    """

    def __init__(self, statistic: Any, name: str, tail: str, null: Process | None) -> None:
        self.statistic, self.name, self.tail, self.null = statistic, name, tail, null

    def _value(self, y: Array) -> Array:
        returned = self.statistic(y)
        value = returned.stat if isinstance(returned, TestResult) else returned
        if not jax.tree_util.all_leaves([value]) or np.shape(value) or jnp.iscomplexobj(value):
            raise ValueError(
                f"the statistic of {self.name} must be one real number; got {returned!r}"
            )
        return jnp.asarray(value)

    def __call__(self, y: Array) -> Array:
        try:
            return jnp.asarray(portable.call(self._value, y), y.dtype)
        except TypeError as error:  # as from a scan with a float32 carry
            if y.dtype == jnp.float32 or "float32" not in str(error):
                raise
        return jnp.asarray(portable.call(self._value, y.astype(jnp.float32)), y.dtype)

    def trace(self, length: int) -> bytes:
        """Return a fingerprint of the user's functions, traced at this length.

        It changes if a global that they read does, so nothing goes stale.
        """

        def run(key: Array) -> Array:
            if self.null is None:
                return self(jax.random.normal(key, (length,)).cumsum())
            path = engine.draw_paths(self.null, key[None], length)[..., 0]
            options.require("null", path.shape, path.shape == (length,), "of one series, (nobs,)")
            return self(path)

        try:
            digest = fingerprint(run)
        except Exception as error:
            error.add_note(f"jaxur was compiling {self.name} for {length} observations.")
            if isinstance(error, jax.errors.JAXTypeError):
                error.add_note("Use jax.numpy for numpy, and jnp.where for if.")
            raise
        if digest is None:
            raise ValueError(
                f"{self.name} must not depend on a traced value, as its null distribution is then "
                "unknown; the studies take such a function as it is"
            )
        return bytes(digest)


def whole_lengths(values: AnyArray) -> list[int]:
    """Return the distinct lengths of the series, without their padding.

    Under a trace only the array's length is known.
    """
    size = values.shape[-1]
    if options.is_traced(values) or size == 0:
        return [size]
    seen = ~np.isnan(np.asarray(values)).reshape(-1, size)
    spans = size - seen.argmax(1) - seen[:, ::-1].argmax(1)
    return np.unique(spans[spans == seen.sum(1)]).tolist()


def _at_length(definition: Definition, y: Array, wanted: Array) -> Array:
    """Apply the function to the series that are wanted, and to a harmless walk for the others."""
    walk = np.random.default_rng(0).normal(size=(len(y), 1)).cumsum(0)
    y = jnp.where(wanted[None], y, jnp.asarray(walk, y.dtype))
    return jnp.asarray(batched(definition, y, last=True))


def _for_data(definition: Definition, test: Test, values: AnyArray) -> Test:
    """Trace the function at each length in the data, as it sees no padding."""
    traces: dict[int, bytes] = {}
    too_short, lengths = 0, [n for n in whole_lengths(values) if n >= _SHORTEST]
    for length in lengths:
        try:
            traces[length] = definition.trace(length)
        except Exception:
            if traces or length == lengths[-1]:  # so it is not for want of observations
                raise
            too_short = length
    return test.with_options(traces=tuple(traces.items()), too_short=too_short)


@builder()
def users_test(
    definition: Definition, traces: tuple[tuple[int, bytes], ...] = (), too_short: int = 0
) -> Test:
    """Build the test of a user's statistic.

    ``traces`` has each length of the data, with the function's trace there.

    ``too_short`` is the longest of those lengths at which the function fails.
    """
    name, tail, process = definition.name, definition.tail, definition.null

    def of_each_length(series: Series, order: Array, bound: int) -> Estimate:
        y = series.values / series.scale[None]
        stat = jnp.full(y.shape[1], jnp.nan, y.dtype)
        for length, _ in traces:
            wanted = (series.length == length) & (series.status == 0)
            stat = where_needed(wanted, partial(_at_length, definition, y[:length], wanted), stat)
        status = flag(series.status, ~jnp.isfinite(stat), Status.UNDEFINED)
        return Estimate(stat, lags=0 * order, nobs=series.length, status=status)

    def of_paths(paths: Array) -> Array:
        stat = batched(definition, paths, last=True)
        return jnp.where(jnp.isfinite(stat), stat, jnp.nan)

    def shown() -> Null:
        test = users_test(definition, traces, too_short)
        return custom_law.null_to_impose(test, traces[-1][0] if traces else None)

    sides = EmpiricalSides(tail, positive=False)
    return Test(
        Key(name, tail=tail),
        About(
            name,
            "the series is a random walk" if process is None else f"the series follows {process}",
            f"the statistic is {_EXTREME[tail]} than it would then be",
        ),
        of_each_length,
        SERIES,
        Null.of(process or LocalToUnity(), 0, sides, invariant_terms=None, shown=shown),
        Needs(lambda order: max(_SHORTEST, too_short + 1), on_numpy=False),
        custom_law.OfEachLength(states_its_null=process is not None),
        Extras(for_data=partial(_for_data, definition), of_paths=of_paths),
    )


def custom_test(
    statistic: Callable[[Array], Any],
    *,
    name: str,
    tail: str = "left",
    null: Process | Callable[..., Array] | None = None,
) -> Callable[..., TestResult]:
    """Make a test like jaxur's own from a JAX function of one series.

    The test is called as ``test(y, pvalue="finite", axis=-1)``, on anything that ``adf`` takes. It
    goes into ``bootstrap``, ``fisher``, ``battery`` and the studies. Its p-values come from 100,000
    paths of ``null``, which are simulated once for each length, and go no lower than 0.00009.

    Args:
        statistic: From a series ``(T,)``, in its own units and with no padding, to one number.
        name: What results and plots call it.
        tail: Whether it rejects for small values (``"left"``), for large ones (``"right"``), or for
            large absolute values (``"both"``).
        null: A process, or a function ``(key, nobs) -> path``. By default a random walk from zero
            with standard normal steps. A test of stationarity wants ``LocalLevel()``.

    >>> import jax.numpy as jnp, numpy as np, jaxur as ju
    >>> def von_neumann(y):
    ...     return jnp.sum(jnp.diff(y) ** 2) / jnp.var(y)
    >>> test = ju.custom_test(von_neumann, name="von Neumann ratio", tail="right")
    >>> test(np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate"]])).reject()
    array([False,  True])
    """
    options.require("statistic", statistic, callable(statistic), "a function of one series")
    options.require("name", name, isinstance(name, str) and name.strip() != "", "some text")
    process = None if null is None else as_process(null, "null")
    definition = Definition(statistic, name, options.choice("tail", tail, _EXTREME), process)
    value = users_test(definition)

    @applies(lambda: value)
    def test(
        y: SeriesLike, *, pvalue: str | None = "finite", gaps: str | None = None, axis: int = -1
    ) -> TestResult:
        """Apply the statistic to each series. ``pvalue`` is ``"finite"`` or ``None``."""
        return apply_test(value, as_batch(y, axis), pvalue, gaps=gaps)

    test.__name__ = test.__qualname__ = name
    return test
