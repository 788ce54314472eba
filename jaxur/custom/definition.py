"""A user's statistic: how it is called, what it may return, and what stands for its null."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions.empirical import EmpiricalSides
from jaxur.inference.result import TestResult
from jaxur.runtime import options, portable
from jaxur.runtime.precision import in_float64
from jaxur.simulation import draws, engine
from jaxur.simulation.panels import Panel
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.simulation.user_code import by_value, fingerprint
from jaxur.simulation.walks import RandomWalks

LAYOUTS = {"series": "(T,)", "system": "(T, m)", "panel": "(N, T)"}
_MOST_VARIANTS = 256


class Trace(NamedTuple):
    digest: bytes  # which changes if a global that the functions read does, so nothing goes stale
    labels: tuple[str, ...]


def _summary(returned: Any) -> str:
    if isinstance(returned, jax.Array | np.ndarray):
        return f"{returned.dtype} values of shape {returned.shape}"
    if isinstance(returned, Mapping):
        return "{" + ", ".join(f"{k!r}: {_summary(v)}" for k, v in returned.items()) + "}"
    return f"a {type(returned).__name__}"


class Definition:
    """A user's statistic, with its name, its tail, its null and any options given to it.

    It equals itself alone, so its parts need not be hashable.
    """

    kind = "series"
    given: Mapping[str, Any] = {}

    def __init__(
        self, statistic: Any, name: str, tail: Any, null: Process | None, kind: str = "series"
    ) -> None:
        self.statistic, self.name, self.tail, self.null = statistic, name, tail, null
        self.kind = kind

    @functools.cached_property
    def _variants(self) -> dict[Any, "Definition"]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_variants"}

    def with_options(self, given: Mapping[str, Any]) -> "Definition":
        """Return the definition with these options. Equal ones give the same object."""
        if not given:
            return self
        if options.is_traced(list(given.values())):
            raise self._traced()
        if (identity := by_value(sorted(given.items()))) not in self._variants:
            if len(self._variants) >= _MOST_VARIANTS:
                self._variants.clear()
            variant = Definition(self.statistic, self.name, self.tail, self.null, self.kind)
            # Copies, since the user may later change an array in place.
            variant.given = {
                k: v.copy() if isinstance(v, np.ndarray | list) else v for k, v in given.items()
            }
            self._variants[identity] = variant
        return self._variants[identity]

    def shape(self, length: int, dim: int) -> tuple[int, ...]:
        """Return the shape of what the statistic gets, with ``dim`` series or units."""
        return {"series": (length,), "system": (length, dim), "panel": (dim, length)}[self.kind]

    def process(self, dim: int) -> Process:
        """Return the null, with ``dim`` series or units if its class lets it have any number."""
        null = self.null
        if self.kind == "series":
            return null or LocalToUnity()
        if self.kind == "system":
            return (null or RandomWalks())._replace(dim=dim) if self._resizes("dim") else null  # type: ignore[return-value]
        return (null or Panel())._replace(units=dim) if self._resizes("units") else null  # type: ignore[return-value]

    def _resizes(self, field: str) -> bool:
        return self.null is None or type(vars(self.null).get(field)) is int

    def null_shape(self, length: int) -> tuple[int, ...]:
        def path() -> Array:
            return engine.draw_paths(self.null or LocalToUnity(), draws.as_key(0)[None], length)

        return tuple(in_float64(lambda: jax.eval_shape(path).shape[:-1]))

    def sides(self, labels: tuple[str, ...]) -> EmpiricalSides:
        if isinstance(tail := self.tail, str):
            return EmpiricalSides(tail, positive=False)
        if labels and set(labels) != set(tail):
            raise ValueError(
                f"tail must have one entry for each statistic of {self.name}, which are "
                f"{options.listing(labels)}; got {options.listing(tail)}"
            )
        tails = tuple(tail[label] for label in labels or tail)
        return EmpiricalSides(tails[0] if len(set(tails)) == 1 else tails, positive=False)

    def _value(self, y: Array, labels: list[str]) -> Array:
        value = returned = self.statistic(y, **self.given)
        if isinstance(returned, TestResult):
            several = returned.labels and np.ndim(returned.stat) == 1
            value = (
                dict(zip(returned.labels, returned.stat, strict=True)) if several else returned.stat
            )
        parts = list(value.values()) if isinstance(value, Mapping) else [value]
        names = list(value) if isinstance(value, Mapping) else []
        are_numbers = jax.tree_util.all_leaves(parts) and not any(
            isinstance(part, str) or np.shape(part) or jnp.iscomplexobj(part) for part in parts
        )
        if not (parts and are_numbers and all(isinstance(name, str) for name in names)):
            raise ValueError(
                f"the statistic of {self.name} must be one real number, or a dict from names to "
                f"such numbers; got {_summary(value)}"
            )
        if not names and not isinstance(self.tail, str):
            raise ValueError(f"tail names several statistics, so {self.name} must return a dict")
        labels[:] = names
        return jnp.stack([jnp.asarray(part) for part in parts]) if names else jnp.asarray(value)

    def __call__(self, y: Array, labels: list[str] | None = None) -> Array:
        """Compute the statistics, and put their names in ``labels``."""
        value = functools.partial(self._value, labels=[] if labels is None else labels)
        try:
            return jnp.asarray(portable.call(value, y), y.dtype)
        except TypeError as error:  # as from a scan with a float32 carry
            if y.dtype == jnp.float32 or "float32" not in str(error):
                raise
        return jnp.asarray(portable.call(value, y.astype(jnp.float32)), y.dtype)

    def _traced(self) -> ValueError:
        return ValueError(
            f"{self.name} must not depend on a traced value, as its null distribution is then "
            "unknown; the studies take such a function as it is"
        )

    def trace(self, length: int, dim: int) -> Trace:
        """Trace the user's functions on data of this size."""
        shape, labels = self.shape(length, dim), list[str]()
        layout = "one series, (nobs,)" if len(shape) == 1 else f"the data's shape, {shape}"

        def run(key: Array) -> Array:
            if self.null is None:
                return self(jax.random.normal(key, shape).cumsum(-(self.kind == "panel")), labels)
            path = engine.draw_paths(self.process(dim), key[None], length)[..., 0]
            options.require("null", path.shape, path.shape == shape, f"of {layout}")
            return self(path, labels)

        try:
            digest = fingerprint(run)
        except Exception as error:
            error.add_note(f"jaxur was compiling {self.name} for {length} observations.")
            error.add_note(
                f"Its statistic gets one {self.kind} as a JAX array {LAYOUTS[self.kind]}, here of "
                f"shape {shape}, and returns one number or a dict of them."
            )
            if isinstance(error, jax.errors.JAXTypeError):
                error.add_note("Use jax.numpy for numpy, and jnp.where for if.")
            raise
        if digest is None:
            raise self._traced()
        return Trace(bytes(digest), tuple(labels))
