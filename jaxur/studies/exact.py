"""Exact distributions under Gaussian errors, for statistics that are ratios of quadratic forms."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.distributions.inversion import RatioLaw
from jaxur.distributions.law import untuned
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import Test
from jaxur.numerics.quadratic_forms import Basis, Form, precision_of_a_level
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.arrays import on_numpy
from jaxur.runtime.boundary import public
from jaxur.runtime.derivatives import as_given
from jaxur.runtime.memory import compiled, free_memory, require_memory
from jaxur.runtime.precision import in_float64, namespace
from jaxur.runtime.progress import counter
from jaxur.runtime.pytree import Node
from jaxur.runtime.small_calls import is_sooner_on_numpy
from jaxur.runtime.threads import cores, for_each, numpy_map
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies.studied_statistic import BYTES_A_PERIOD, Subject, jaxur_test, parse_test

# The limit, as weights on three lengths that cancel the terms in 1/T and 1/T^2.
_LIMIT = {1000: 1 / 3, 2000: -2.0, 4000: 8 / 3}

# An explosive path's precision is a difference that cancels to exp(-2c) of its terms.
MAX_C = 8

_SHORT = 4000  # the longest series whose exact law is computed without a look at its memory
_SECONDS, _SECONDS_A_PERIOD = 8e-3, 2e-5  # of a point on NumPy
_SECONDS_TO_COMPILE = 6
_SHORTER = "lower nobs, or give nobs=math.inf for the limit"


def parse_nobs(nobs: Any) -> float:
    if isinstance(nobs, float) and nobs == math.inf:
        return math.inf
    if not options.is_integer(nobs) or nobs < 1:
        raise ValueError(f"nobs must be a positive integer or math.inf; got {nobs!r}")
    return int(nobs)


def check_length(nobs: float) -> None:
    """Refuse a length whose arrays cannot fit, before any of them is made."""
    if nobs < math.inf:
        require_memory(BYTES_A_PERIOD * nobs, f"an exact law at nobs={nobs:,}", _SHORTER)


def parse_initial(initial: Any) -> AnyArray:
    """Return the start's variance as a multiple of the stationary one, with 0 and 1 as bools.

    So it is False for a start at zero, and True for a stationary one.
    """
    multiple = options.start(initial)
    return multiple if options.is_traced(multiple) or multiple not in (0, 1) else bool(multiple)


def check_c(c: Numeric, nobs: float) -> None:
    options.require("c", c, c <= MAX_C, f"at most {MAX_C} for an exact result")
    LocalToUnity()._check_root(nobs, c)


def starts_stationary(process: Process, subject: Subject) -> AnyArray:
    """Return how the process starts, in the form that ``parse_initial`` gives.

    It must be the test's null process, at any c and with a drawn start or none.

    Any other process is refused.
    """
    stationary, plain = False, process
    if isinstance(process, LocalToUnity) and str(process.initial) == "stationary":
        stationary = parse_initial(process.initial_variance)
        plain = process._replace(initial="zero", initial_variance=1.0)
    if "c" not in vars(plain) or str(plain._replace(c=0.0)) != str(subject.null_process):
        raise ValueError(
            f"process must be {subject.null_process} for this method, with no options but c and "
            f"initial='stationary'; got {process}. A finite nobs with no method takes any process"
        )
    return stationary


def at_length(
    nobs: float, compute: Callable[[int], AnyArray], limit: Mapping[int, float] = _LIMIT
) -> AnyArray:
    """Return ``compute(nobs)``, or extrapolate its limit if ``nobs`` is infinite."""
    if nobs != math.inf:
        check_length(nobs)
        return compute(int(nobs))
    return sum(weight * compute(length) for length, weight in limit.items())


@compiled
def _one(job: Callable[..., Array], *scalars: Array) -> Array:
    return job(*scalars)


def _threads_that_fit(job: Callable[..., Array], row: np.ndarray, length: int) -> int | None:
    """Return how many points fit in memory at once, or None for a short series.

    The compiler knows what one of them takes.
    """
    if length <= _SHORT:
        return None
    needs = in_float64(lambda: _one.lower(job, *row).compile().memory_analysis())
    size = 1 + (needs.temp_size_in_bytes + needs.argument_size_in_bytes if needs else 0)
    require_memory(size, f"this exact law at nobs={length:,}", _SHORTER)
    return int(np.clip(free_memory()[0] // size, 1, cores()))


def map_points(job: Callable[..., Array], length: int, *arrays: Numeric) -> AnyArray:
    """Run ``job`` at each element of the broadcast arrays, on all cores unless any is traced.

    ``length`` is that of the job's series. The job must run on NumPy too, as it does at first.
    """
    count = math.prod(np.broadcast_shapes(*map(np.shape, arrays)))
    require_memory(256 * count, f"an exact law at {count:,} points", "ask for fewer at a time")
    if options.is_traced(job, arrays):
        cast = jnp.broadcast_arrays(*(jnp.asarray(a, float) for a in arrays))
        stacked = lax.map(
            lambda row: jax.checkpoint(_one)(job, *row), [a.reshape(-1) for a in cast]
        )
        return stacked.reshape(cast[0].shape + stacked.shape[1:])
    table = np.stack(np.broadcast_arrays(*arrays), -1).astype(float)
    rows, results = table.reshape(-1, len(arrays)), {}

    seconds = count * (_SECONDS + getattr(job, "seconds_a_period", _SECONDS_A_PERIOD) * length)
    program = jax.tree.structure(job), length
    few = count and length <= _SHORT and is_sooner_on_numpy(program, seconds, _SECONDS_TO_COMPILE)
    at = functools.partial(on_numpy, as_given(job)) if few else functools.partial(_one, job)
    with counter(count, " points", None if seconds > _SECONDS_TO_COMPILE else False) as advance:

        def work(i: int) -> None:
            results[i] = np.asarray(at(*rows[i]))
            advance()

        if few:
            numpy_map(work, count)
        else:
            for_each(work, count, _threads_that_fit(job, rows[0], length) if count else None)
    values = np.array([results[i] for i in range(count)])
    return values.reshape(table.shape[:-1] + values.shape[1:])


def _precision(null: Null, basis: Basis, c: Array, stationary: Numeric) -> Form:
    """Return the precision of a ratio's coordinates under the null's process at ``c``."""
    if isinstance(null.process, LocalLevel):
        return precision_of_a_level(basis, basis.rotate(basis.polynomials(null.terms)), c)
    return basis.innovations(c, stationary).net_of(basis.trend(null.terms))


class _Job(Node):
    test: Test
    stationary: Numeric
    nobs: int
    upper: bool
    inverse: bool

    def __call__(self, x: Array, c: Array) -> Array:
        basis = Basis(self.nobs)
        assert self.test.extras.exact_form is not None
        precision = _precision(self.test.null, basis, c, self.stationary)
        law = RatioLaw.of(self.test.extras.exact_form(basis), precision)
        return law.quantile(x, self.upper) if self.inverse else law.tails(x)[self.upper]


def _no_exact_law(test: str) -> ValueError:
    return ValueError(
        "test must be a ratio of quadratic forms to have an exact law: a partial of ers with "
        "lags=0, of adf or dfgls with lags=0 and statistic='rho', of kpss with a fixed bandwidth, "
        f"or of stationarity_point_optimal with bandwidth=0; got {test}. simulate, "
        "critical_values and power_curve take any test, with a finite nobs and no method"
    )


class Model(Node):
    """A test with an exact law, and the start of its process. It gives tails and quantiles."""

    test: Test
    stationary: Numeric

    @classmethod
    def of(cls, subject: Subject, stationary: Numeric) -> "Model":
        test = subject.parsed.test if subject.parsed else None
        if test is None or test.extras.exact_form is None:
            raise _no_exact_law(subject.label)
        return cls(test, stationary)

    def _run(self, nobs: float, x: Numeric, c: Numeric, upper: bool, inverse: bool) -> AnyArray:
        if isinstance(self.test.null.process, LocalToUnity):
            check_c(c, min(_LIMIT) if nobs == math.inf else nobs)
        test = untuned(self.test) if nobs == math.inf else self.test
        job = functools.partial(_Job, test, self.stationary, upper=upper, inverse=inverse)
        return at_length(nobs, lambda length: map_points(job(length), length, x, c))

    def tail(self, nobs: float, x: Numeric, c: Numeric, upper: bool) -> AnyArray:
        probability = self._run(nobs, x, c, upper, inverse=False)
        xp = namespace(probability)
        return xp.asarray(xp.clip(probability, 0, 1))

    def quantile(self, nobs: float, probability: Numeric, c: Numeric, upper: bool) -> AnyArray:
        value = self._run(nobs, probability, c, upper, inverse=True)
        return namespace(value).asarray(value)


def _model_of(test: Callable[..., Any], nobs: float, initial: str | float) -> Model:
    if jaxur_test(test) is None:
        raise _no_exact_law(options.name_of(test))
    check_length(nobs)
    return Model.of(parse_test(test, nobs), parse_initial(initial))


@public
def exact_cdf(
    test: Callable[..., Any],
    nobs: float,
    x: Numeric,
    *,
    c: Numeric = 0.0,
    initial: str | float = "zero",
) -> AnyArray:
    """P(statistic <= x) under Gaussian errors, with no simulation. ``x`` and ``c`` broadcast.

    It is differentiable in ``x``, ``c`` and ``cbar``, and its cost is linear in ``nobs``.

    Args:
        test: A ``functools.partial`` of ``ers`` with ``lags=0``, of ``adf`` or ``dfgls`` with
            ``lags=0`` and ``statistic="rho"``, or of ``kpss`` with a fixed bandwidth.
        nobs: The length of the series, or ``math.inf`` for the limit.
        x: The value of the statistic, or several.
        c: The parameter of the test's null process, with the null at 0.
        initial: The start, as in ``power_envelope``.

    >>> import functools, jaxur as ju
    >>> bias = functools.partial(ju.adf, lags=0, statistic="rho")
    >>> ju.exact_cdf(bias, 100, -13.7, c=[0, -10]).round(2)
    array([0.05, 0.46])
    """
    model = _model_of(test, nobs := parse_nobs(nobs), initial)
    return model.tail(nobs, options.numbers("x", x), options.numbers("c", c), upper=False)


@public
def exact_quantile(
    test: Callable[..., Any],
    nobs: float,
    probability: Numeric,
    *,
    c: Numeric = 0.0,
    initial: str | float = "zero",
) -> AnyArray:
    """The inverse of ``exact_cdf``.

    Args:
        probability: The probability below the quantile, or several.

    The other arguments are those of ``exact_cdf``.

    >>> import functools, jaxur as ju
    >>> print(ju.exact_quantile(functools.partial(ju.ers, lags=0), 100, 0.05).round(4))
    3.0903
    """
    model = _model_of(test, nobs := parse_nobs(nobs), initial)
    probability = options.probabilities("probability", probability)
    return model.quantile(nobs, probability, options.numbers("c", c), upper=False)
