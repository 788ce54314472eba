"""A test as a plain value: its statistic, its null, its law, and what the statistic needs."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, ParamSpec, Protocol, final

import jax
import numpy as np
from jax import Array

from jaxur.distributions.needs import Needs, Tuning
from jaxur.distributions.nulls import Null
from jaxur.runtime.aliases import AnyArray, DataLike
from jaxur.runtime.options import is_traced
from jaxur.runtime.pytree import Tree

if TYPE_CHECKING:
    from jaxur.data.batch import Batch
    from jaxur.distributions.estimate import Estimate
    from jaxur.distributions.law import Law, Sample
    from jaxur.numerics.design_matrix import Design
    from jaxur.numerics.quadratic_forms import Basis, Ratio
    from jaxur.numerics.series import Series

Options = ParamSpec("Options")


class Key:
    """A test's name and the options that decide its numbers.

    Tables and checkpoints are stored under this text, so a released key must never change. To
    print other words, give ``About.options``.

    >>> str(Key("kpss", trend="c", bandwidth=4))
    "kpss(trend='c', bandwidth=4)"
    """

    def __init__(self, name: str, /, **options: object) -> None:
        self.name = name
        self.options = {k: "traced" if is_traced(v) else v for k, v in options.items()}

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self.options.items())})"


class About(NamedTuple):
    """The words of a test's printout."""

    title: str
    null: str
    alternative: str
    labels: tuple[str, ...] = ()  # the names of its statistics, if it has several
    label_kind: str = "frequency"  # what those are
    options: Mapping[str, object] | None = None  # if they are not printed as the key has them


class Extras(NamedTuple):
    """The optional parts of a test, which only some tests have."""

    # For its result: the statistic with further ``details``, and a step from the findings of its
    # kind to its own, (findings, batch, pvalue, *inputs) -> findings.
    detailed: Callable[..., "Estimate"] | None = None
    report: Callable[..., Any] | None = None
    # The test for these data, if it must know their lengths or their shape to compile.
    for_data: Callable[["Test", Any], "Test"] | None = None
    # The test with any rows of its own put in the order of the batch's periods.
    paired: Callable[["Test", "Batch"], "Test"] | None = None
    # The regression behind an estimate, row by row, for ``test_regression``.
    design: Callable[["Series", "Estimate", int], "Design"] | None = None
    # Its own bootstrap, with the arguments of ``draws.resampled``.
    resample: Callable[..., Any] | None = None
    # Notes on what it assumes of the data, (batch, result, *inputs) -> notes.
    assumptions: Callable[..., list[str]] | None = None

    # The statistic as a ratio of quadratic forms, which gives it an exact law.
    exact_form: Callable[["Basis"], "Ratio"] | None = None
    # A test with an exact form that often rejects with this one, if the plain one is not closest.
    exact_sibling: Callable[[], "Test"] | None = None
    # Whether the statistic is extreme only where the root is small. A lag search has other ways.
    follows_root: bool = False
    # A simpler test with the same local power in the limit, if that is not the one at order 0.
    untuned: Callable[[], "Test"] | None = None
    # From the test and a kind of p-value to one whose statistic rejects exactly when that does.
    for_simulation: Callable[["Test", str | None], "Test"] | None = None
    # Its statistics on whole simulated paths, if they need no screening.
    of_paths: Callable[[Array], Array] | None = None
    # For each label, the test whose first statistic has that label's null.
    nulls_by_label: Callable[[], Sequence["Test"]] | None = None


class Kind(Protocol):
    """A kind of data: single series, systems or panels. It runs a statistic on them."""

    @property
    def time_axis(self) -> int: ...

    def read(self, y: DataLike, arguments: Mapping[str, Any]) -> tuple["Batch", tuple[Any, ...]]:
        """Return the data of a call with these arguments, and its further inputs."""

    def without_gaps(
        self, test: "Test", batch: "Batch", rule: str, *inputs: Any
    ) -> tuple["Batch", tuple[Any, ...]]:
        """Return the data and the further inputs, made whole by this rule."""

    def findings(self, test: "Test", batch: "Batch", pvalue: str | None, *inputs: Any) -> Any:
        """Compute the statistics of the user's data, and report the series that have none."""

    def warn(self, findings: Any, batch: "Batch") -> bool:
        """Warn of results that should not be trusted. Return whether a stray value decides one."""

    def sample(self, length: int) -> "Sample":
        """Describe data of this length, with no padding, for a law."""

    def for_paths(self, test: "Test", shape: tuple[int, ...], length: int) -> "Test":
        """Return the test for simulated paths of this shape, or raise if it cannot take them."""

    def of_paths(self, test: "Test", paths: Array) -> Array:
        """Compute the statistics ``(..., B)`` of a block of simulated paths."""

    def quick_form(self, test: "Test", length: AnyArray) -> Callable[[Array], Array] | None:
        """Return a form of ``of_paths`` that saves on compiling, if the test has one.

        With a ``length`` it takes padded paths. Its ``without_repairs()`` gives NaN for rare paths.
        """

    def bootstrap_job(
        self, test: "Test", scheme: Any, batch: "Batch", result: Any, *inputs: Any
    ) -> tuple[Any, int]:
        """Return the job that draws statistics under the null, and the values in one draw."""

    def describe_residuals(self, test: "Test") -> str:
        """Say in words whose residuals a robust p-value draws from."""

    def evidence(self, values: np.ndarray, most: int) -> np.ndarray | None:
        """Return the part of the data, of at most so many series, that ``oversized`` needs."""

    def oversized(self, test: "Test", values: np.ndarray, result: Any) -> np.ndarray:
        """Return the places in a result whose errors would more than double the test's size."""


class _Recipe(NamedTuple):
    builder: Callable[..., "Test"]
    options: dict[str, Any]
    traced: tuple[str, ...]
    identity: int | None  # the hash of the options, if none of them is an array


@final
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Test(Tree):
    """A test with all its options. A function marked with ``builder`` makes it.

    Two tests are equal if one builder made them from equal options, and a test is a pytree of the
    options that its builder declares as traced. So its fields may hold closures.
    """

    __test__: ClassVar[bool] = False  # for pytest, which would collect a class of this name

    key: Key
    about: About
    statistic: Callable[..., Any]  # what it takes depends on the kind
    kind: Kind
    null: Null
    needs: Needs
    law: "Law"
    extras: Extras = dataclasses.field(default_factory=Extras)

    _recipe: _Recipe = dataclasses.field(init=False)

    @property
    def name(self) -> str:
        return self.key.name

    def with_options(self, **options: Any) -> "Test":
        """Build the test again with some of its builder's options changed."""
        return self._recipe.builder(*(self._recipe.options | options).values())

    def retuned(self, tuning: Tuning) -> "Test":
        """Return the test with other lags or another bandwidth, if it has such an option."""
        return self.with_options(tuning=tuning) if "tuning" in self._recipe.options else self

    def for_data(self, values: AnyArray) -> "Test":
        """Return the test as it is compiled for these data."""
        return self if self.extras.for_data is None else self.extras.for_data(self, values)

    def paired_with(self, batch: "Batch") -> "Test":
        return self if self.extras.paired is None else self.extras.paired(self, batch)

    def for_batch(self, batch: "Batch") -> "Test":
        """Return the test as it is compiled for the user's data."""
        return self.paired_with(batch).for_data(batch.values)

    def __call__(self, paths: AnyArray) -> Array:
        """Compute the statistics of a block of simulated paths, which have no padding."""
        own_way = self.extras.of_paths
        return self.kind.of_paths(self, paths) if own_way is None else own_way(paths)

    def quick_form(self, length: AnyArray = None) -> Any:
        """Return the form of that call which the test's kind has to save on compiling, or None."""
        return None if self.extras.of_paths else self.kind.quick_form(self, length)

    def without_repairs(self) -> Callable[[Array], Array] | None:
        return None if (quick := self.quick_form()) is None else quick.without_repairs()

    def __repr__(self) -> str:
        return str(self.key)

    def __hash__(self) -> int:
        return id(self) if self._recipe.identity is None else self._recipe.identity

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, Test) or self._recipe.identity is None:
            return self is other
        return other._recipe.identity is not None and self._recipe[:2] == other._recipe[:2]

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe.builder, tuple(self._recipe.options.values())

    def _parts(self) -> tuple[Any, ...]:
        return tuple(self._recipe.options.values())

    def _is_concrete(self) -> bool:
        return self._recipe.identity is not None or not any(
            not value._is_concrete() if isinstance(value, Test) else is_traced(value)
            for value in self._recipe.options.values()
        )


def _flatten(test: Test) -> tuple[list[Any], Any]:
    build, options, traced, _ = test._recipe
    static = tuple((name, value) for name, value in options.items() if name not in traced)
    return [options[name] for name in traced], (build, static, traced)


def _unflatten(structure: Any, leaves: Any) -> Test:
    build, static, traced = structure
    test: Test = build(**dict(static), **dict(zip(traced, leaves, strict=True)))
    return test


jax.tree_util.register_pytree_node(Test, _flatten, _unflatten)


def builder(*traced: str) -> Callable[[Callable[Options, Test]], Callable[Options, Test]]:
    """Mark a function that makes a test from options which have been checked.

    The options named here are numbers that JAX may trace, so that a new value reuses the compiled
    code and can carry a gradient. The function must not compute with them, except within its
    closures. All other options are static and must be hashable.
    """

    def decorate(function: Callable[..., Test]) -> Callable[..., Test]:
        signature = inspect.signature(function)
        names = tuple(signature.parameters)
        places = [names.index(name) for name in traced]

        def make(values: tuple[Any, ...], identity: int | None) -> Test:
            test = object.__new__(Test)
            recipe = _Recipe(build, dict(zip(names, values, strict=True)), traced, identity)
            vars(test).update(vars(function(*values)), _recipe=recipe)
            return test

        @functools.lru_cache(maxsize=512)
        def kept(values: tuple[Any, ...]) -> Test:
            return make(values, hash((function, values)))

        @functools.wraps(function)
        def build(*values: Any, **named: Any) -> Test:
            if named or len(values) < len(names):
                call = signature.bind(*values, **named)
                call.apply_defaults()
                values = call.args
            plain = all(values[i] is None or type(values[i]) is float for i in places)
            plain = plain and all(v._recipe.identity is not None for v in values if type(v) is Test)
            return kept(values) if plain else make(values, None)

        return build

    return decorate


def varied(test: Test, **fields: Any) -> Test:
    """Return a test with some fields replaced. Only a builder may return it."""
    kept = {name: value for name, value in vars(test).items() if not name.startswith("_")}
    return Test(**kept | fields)
