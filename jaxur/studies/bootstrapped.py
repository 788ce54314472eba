"""The rejection rates of a bootstrap test, in which each path gets draws of its own.

In *full*, each path has its own p-value. At *warp speed* each has one draw, and the draws of all
paths together give the critical value (Giacomini, Politis and White 2013).
"""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.distributions.test import Test
from jaxur.inference.resampling import robust
from jaxur.inference.resampling.draws import resampled
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.resampling.series_model import Imposed
from jaxur.inference.single_series import SERIES
from jaxur.numerics.status import silenced
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.lapack import batched
from jaxur.runtime.platform import accelerated
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.processes import Process
from jaxur.studies import samples
from jaxur.studies.rejections import Figures
from jaxur.studies.samplers.tally import Unsuited
from jaxur.studies.studied_statistic import Subject, jaxur_test, path_shape

_FULL_PATHS = 2_000
_FOR_THE_DRAWS = 2**32 - 5  # which no process folds into a path's key


class Plan(NamedTuple):
    """What the user asked for: the test to bootstrap, and how."""

    test: Callable[..., Any]
    scheme: Scheme
    draws: int | None  # those of a full bootstrap. None for as many as a robust p-value has.
    full: bool

    def applied_to(self, subject: Subject, process: Process, nobs: float) -> Subject:
        """Return the subject as one that rejects by its bootstrap."""
        assert subject.parsed is not None
        test, length, shape = subject.parsed.test, int(nobs), path_shape(process, nobs, subject.x64)
        options.require(
            "tail", subject.tail, subject.tail == test.null.sides.tail, "the test's own"
        )
        draws = (self.draws or robust.draws_for(math.prod(shape) // length)) if self.full else 1
        scheme = self.scheme.for_test(test)
        if scheme.block is not None and 3 * scheme.block > length:
            raise ValueError(f"block_length must be at most a third of nobs; got {scheme.block}")
        how = f"{draws} draws for each path" if self.full else "one draw for each path"
        block = "" if self.scheme.block is None else f" with blocks of {scheme.block}"
        label = f"{subject.label} by the {scheme.method} bootstrap{block}, {how}"
        in_one_block = test.kind is SERIES and test.extras.resample is None
        job = _Resampling(test, None if in_one_block else self.test, scheme, draws, self.full)
        return subject._replace(label=label, resampling=job)


def is_raw(size_adjusted: Any, critical_value: Numeric, bootstrap: Any) -> bool:
    """Return whether the user asked that a test reject as it would on data."""
    asked = bootstrap is not None if size_adjusted is None else not size_adjusted
    return asked and critical_value is None


def plan_for(test: Any, bootstrap: Any, raw: bool, strict: bool = True) -> Plan | None:
    """Parse a study's ``test`` and ``bootstrap``, or return None if no path needs draws.

    ``raw`` says whether the test is to reject as it would on data. Unless ``strict``, the
    option does not apply to a test that has no bootstrap.
    """
    full = options.choice("bootstrap", bootstrap, ("warp", "full", None)) == "full"
    if bootstrap is not None and not raw:
        raise ValueError("bootstrap cannot be given with size_adjusted=True or a critical_value")
    if not raw:
        return None
    function: Any = options.unwrapped(test)
    is_bootstrap = getattr(function, "_bootstraps", None) is function
    if is_bootstrap and isinstance(test, functools.partial):
        call = inspect.signature(function).bind_partial(*test.args, **test.keywords)
        call.apply_defaults()
        given = call.arguments
        if "y" in given or jaxur_test(given.get("test")) is None:
            raise ValueError(
                "test must be functools.partial(bootstrap, test), with one of jaxur's tests and no "
                "data; custom_test makes such a test of your own statistic"
            )
        scheme = Scheme.parse(given["method"], given["block_length"])
        return Plan(given["test"], scheme, options.integer("reps", given["reps"], 1), full)
    if (parsed := jaxur_test(test)) and parsed.pvalue == "robust":
        return Plan(test, robust.SCHEME, None, full)
    if bootstrap is not None and strict:
        raise ValueError(
            "bootstrap needs a test with draws, such as functools.partial(adf, pvalue='robust') or "
            "functools.partial(bootstrap, adf, method='wild')"
        )
    return None


def usual_reps(reps: Any, bootstrap: Any, target_se: Any) -> Any:
    """Return the user's ``reps``, or the smaller default of a study with full bootstraps."""
    return _FULL_PATHS if reps is None and target_se is None and bootstrap == "full" else reps


def require_no_draws(subject: Subject) -> None:
    if subject.resampling is not None:
        raise Unsuited("a bootstrap test's paths cannot be weighted")


class _Resampling(Node):
    """From a block of paths and their keys to their p-values, or their statistics and draws."""

    test: Test
    function: Callable[..., Any] | None  # the public one, unless all paths are drawn as one block
    scheme: Scheme
    draws: int
    full: bool

    def _of_series(self, paths: Array, keys: Array) -> Array:
        imposed = Imposed.of(self.test, self.scheme, float(jnp.finfo(paths.dtype).eps))
        model, sides = imposed(paths.T), self.test.null.sides

        def redrawn(number: Array | int) -> Array:
            own = jax.vmap(jax.random.fold_in, (0, None))(keys, number)
            return model.own_draws(own, self.scheme, imposed.period)

        if not self.full:  # in a loop, so that the test is compiled once
            return jnp.asarray(lax.map(self.test, jnp.stack([paths, redrawn(0)])))
        stat = self.test(paths)
        draws = lax.map(lambda i: self.test(redrawn(i)), jnp.arange(self.draws, dtype=jnp.uint32))
        stat, draws = stat.T, jnp.where(jnp.isfinite(draws), draws, jnp.nan).T
        beyond = sides.is_beyond(draws, stat).sum(-1)
        pvalue = (1 + beyond).astype(stat.dtype) / (1 + (~jnp.isnan(draws)).sum(-1))
        return jnp.where(jnp.isnan(stat), jnp.nan, pvalue).T

    def _of_one(self, y: Array, key: Array) -> Array:
        assert self.function is not None
        with silenced():
            observed, (batch, inputs) = self.function(y, pvalue=None), self.test.kind.read(y, {})
            run = engine.Run(jax.random.key_data(key), self.draws, 1)
            test = self.test.for_batch(batch)
            drawn = resampled(test, self.scheme, batch, observed, run, *inputs)
        return drawn.pvalue if self.full else jnp.stack([drawn.stat, drawn.draws[..., 0]])

    def __call__(self, paths: Array, keys: Array) -> Array:
        if self.function is None:
            return self._of_series(paths, keys)
        return jnp.asarray(batched(self._of_one, paths, keys, last=True))


class _AlongC(Node):
    resampling: _Resampling
    process: Process
    c: AnyArray  # None to keep the process as it is
    nobs: int

    def __call__(self, keys: Array) -> Array:
        shocks = engine.draw_shocks(self.process, keys, self.nobs)
        own = jax.vmap(jax.random.fold_in, (0, None))(keys, _FOR_THE_DRAWS)

        def at(process: Process) -> Array:
            values = self.resampling(engine.build_paths(process, shocks, self.nobs), own)
            return samples.failures_as_nan(values)

        if self.c is None:
            return at(self.process)[..., None, :]
        each = lax.map(lambda c: at(self.process._replace(c=c)), jnp.asarray(self.c, float))
        return jnp.moveaxis(each, 0, -2)


def _at_warp_speed(stat: np.ndarray, draws: np.ndarray, levels: np.ndarray) -> list[np.ndarray]:
    """Return the rates and their standard errors, for statistics that reject when they are small.

    A path moves the rate by its statistic, and the critical value by its draw.
    """
    critical = samples.quantiles(draws, levels)[0]
    rejects = stat[..., None, None, :] < critical[..., None]
    rates, around = rejects.mean(-1), samples.neighbours(levels)
    slope = (rates[..., 2] - rates[..., 0]) / (around[..., 2] - around[..., 0])
    influence = rejects[..., 1, :] - slope[..., None] * (draws[..., None, :] < critical[..., 1:2])
    return [rates[..., 1], influence.std(-1) / math.sqrt(stat.shape[-1])]


def bootstrap_rates(
    subject: Subject, process: Process, nobs: float, c: AnyArray, levels: AnyArray, run: engine.Run
) -> Figures:
    """Simulate the rates ``(..., len(c), len(levels))``. Failed paths lack the last axis."""
    resampling: _Resampling = subject.resampling
    if options.is_traced(resampling, process, c, levels, run.key):
        raise ValueError("the study of a bootstrap test does not run under jit, vmap or grad")
    if resampling.scheme.arma and not accelerated():  # whose fits hold many values for each one
        run = run._replace(block=max(run.block // 4, 1))
    if resampling.full or resampling.function is not None:  # whose calls would be long, or large
        most = run.block if accelerated() else 64 if resampling.function is None else 8
        few = 1 if resampling.full else None
        run = run._replace(block=min(run.block, most), blocks_in_a_call=few, probed=min(most, 32))
    values = np.asarray(engine.collect(_AlongC(resampling, process, c, int(nobs)), run), float)
    if resampling.full:
        rates = (values[..., None, :] <= levels[:, None] * (1 + 1e-6)).mean(-1)
        return Figures(rates, np.sqrt(rates * (1 - rates) / run.reps), np.isnan(values).sum(-1))
    sides = resampling.test.null.sides
    stat, draws = np.where(sides.upper, -1, 1)[..., None, None] * sides.folded(values)
    rates, se = _at_warp_speed(stat, draws, levels)
    return Figures(rates, se, np.isnan(stat).sum(-1))
