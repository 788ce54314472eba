"""A user's statistic as a test."""

import functools
from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.empirical import EmpiricalSides
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import where_needed
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.runtime import options, portable
from jaxur.runtime.lapack import batched
from jaxur.runtime.pytree import Static
from jaxur.simulation import engine
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.simulation.user_code import fingerprint
from jaxur.simulation.user_processes import as_process

_EXTREME = {"left": "smaller", "right": "larger", "both": "further from zero"}


class Definition:
    """What the user gave. It equals itself alone, so its parts need not be hashable."""

    def __init__(self, statistic: Any, name: str, tail: str, null: Process | None) -> None:
        self.statistic, self.name, self.tail, self.null = statistic, name, tail, null

    def _value(self, y: Array) -> Array:
        found = self.statistic(y)
        value = found.stat if isinstance(found, TestResult) else found
        if not jax.tree_util.all_leaves([value]) or np.shape(value) or jnp.iscomplexobj(value):
            raise ValueError(f"the statistic of {self.name} must be one real number; got {found!r}")
        return jnp.asarray(value)

    def __call__(self, y: Array) -> Array:
        try:
            return jnp.asarray(portable.call(self._value, y), y.dtype)
        except TypeError as error:  # as from a scan with a float32 carry
            if y.dtype == jnp.float32 or "float32" not in str(error):
                raise
        return jnp.asarray(portable.call(self._value, y.astype(jnp.float32)), y.dtype)

    def trace(self, length: int) -> bytes:
        """It changes if a global that the user's functions read does, so nothing goes stale."""

        def run(key: Array) -> Array:
            if self.null is None:
                return self(jax.random.normal(key, (length,)).cumsum())
            path = engine.draw_paths(self.null, key[None], length)[..., 0]
            options.require("null", path.shape, path.shape == (length,), "of one series, (nobs,)")
            return self(path)

        try:
            found = fingerprint(run)
        except Exception as error:
            error.add_note(f"jaxur was compiling {self.name} for {length} observations.")
            if isinstance(error, jax.errors.JAXTypeError):
                error.add_note("Use jax.numpy for numpy, and jnp.where for if.")
            raise
        if found is None:
            raise ValueError(
                f"{self.name} must not depend on a traced value, as its null distribution is then "
                "unknown; the studies take such a function as it is"
            )
        return bytes(found)


def _lengths(values: Any) -> list[int]:
    """Those of the series without their padding. Under a trace only the array's is known."""
    size = values.shape[-1]
    if options.is_traced(values) or size == 0:
        return [size]
    seen = ~np.isnan(np.asarray(values)).reshape(-1, size)
    spans = size - seen.argmax(1) - seen[:, ::-1].argmax(1)
    return np.unique(spans[spans == seen.sum(1)]).tolist()


class CustomTest(Procedure):
    """The user's function sees no padding, so it is compiled for each length in the data."""

    runs_on_numpy = False

    ignored_terms = None

    definition: Definition
    traces: Static = Static(())  # each length, with the function's trace there
    too_short: int = 0  # the longest of the data's lengths at which the function fails

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.definition.name

    title = name

    @property
    def sides(self) -> EmpiricalSides:
        return EmpiricalSides(self.definition.tail, positive=False)

    @property
    def null_process(self) -> Process:
        return self.definition.null or LocalToUnity()

    def hypotheses(self) -> tuple[str, str]:
        null = self.definition.null
        held = "the series is a random walk" if null is None else f"the series follows {null}"
        return held, f"the statistic is {_EXTREME[self.definition.tail]} than it would then be"

    def options(self) -> dict[str, Any]:
        return {"tail": self.definition.tail}

    def min_length(self, order: int) -> int:
        return max(super().min_length(order), self.too_short + 1)

    def for_data(self, values: Any) -> Self:
        traces: dict[int, bytes] = {}
        too_short, fewest = 0, super().min_length(0)
        lengths = [n for n in _lengths(values) if n >= fewest]
        for length in lengths:
            try:
                traces[length] = self.definition.trace(length)
            except Exception:
                if traces or length == lengths[-1]:  # so it is not for want of observations
                    raise
                too_short = length
        return self._replace(traces=Static(tuple(traces.items())), too_short=too_short)

    def _at_length(self, y: Array, wanted: Array) -> Array:
        """The other series are swapped for a random walk, on which the function can do no harm."""
        walk = np.random.default_rng(0).normal(size=(len(y), 1)).cumsum(0)
        y = jnp.where(wanted[None], y, jnp.asarray(walk, y.dtype))
        return jnp.asarray(batched(self.definition, y, last=True))

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        y = series.values / series.scale[None]
        stat = jnp.full(y.shape[1], jnp.nan, y.dtype)
        for length, _ in self.traces.value:
            wanted = (series.length == length) & (series.status == 0)
            stat = where_needed(
                wanted, functools.partial(self._at_length, y[:length], wanted), stat
            )
        status = flag(series.status, ~jnp.isfinite(stat), Status.UNDEFINED)
        return Estimate(stat, lags=0 * order, nobs=series.length, status=status)

    def __call__(self, paths: Array) -> Array:
        stat = batched(self.definition, paths, last=True)
        return jnp.where(jnp.isfinite(stat), stat, jnp.nan)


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
    procedure = CustomTest("n", Lags("fixed", 0), definition)

    @applies(lambda: procedure)
    def test(y: Any, *, pvalue: str | None = "finite", axis: int = -1) -> TestResult:
        """Apply the statistic to each series. ``pvalue`` is ``"finite"`` or ``None``."""
        return apply_test(procedure, as_batch(y, axis), pvalue)

    test.__name__ = test.__qualname__ = name
    return test
