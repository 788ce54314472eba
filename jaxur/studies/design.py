"""Tune a statistic's parameters for weighted average power, by stochastic gradient ascent."""

import contextlib
import dataclasses
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.inference import display
from jaxur.numerics.status import report_failures
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric, ProcessLike, PyTree
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import in_float64, namespace
from jaxur.runtime.progress import progress_bar
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.family import Family, parse_processes, parse_weights, require_apart
from jaxur.simulation.processes import Process
from jaxur.simulation.user_processes import as_process
from jaxur.studies.rejections import (
    Figures,
    Statistics,
    Threshold,
    check_resolution,
    rejection_rates,
    simulated_threshold,
    warn_of_few_paths,
)
from jaxur.studies.results import Result, Study
from jaxur.studies.run_options import parse_run, settings_of
from jaxur.studies.studied_statistic import OfEachPath, parse_study

# Streams of the key: the report takes 0 to 2, and step i those from 4 + 2i.
_FIRST_STEP = 4


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """A tuned test. Its figures come from draws that the tuning never saw.

    Attributes:
        params: The tuned parameters.
        critical_value: Reject beyond this value.
        size, size_se: The rejection rate on further null paths, and its standard error. A list of
            nulls has one for each.
        power, se: The same under each alternative.
        weights: The alternatives' weights, which sum to one.
        history: The weighted power on each step's own draws.
        failed: How many paths gave no statistic under each alternative.
    """

    params: PyTree
    critical_value: AnyArray
    level: AnyArray
    size: AnyArray
    size_se: AnyArray
    power: AnyArray
    se: AnyArray
    weights: AnyArray
    history: AnyArray
    _alternatives: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def weighted_power(self) -> AnyArray:
        return (self.weights * self.power).sum()

    def _columns(self) -> dict[str, np.ndarray]:
        figures = {
            "weight": self.weights,
            "power": self.power,
            "se": self.se,
            "failed": self.failed,
        }
        return {"alternative": np.array(self._alternatives)} | figures

    def _facts(self) -> dict[str, str]:
        se, count = np.ravel(self.size_se)[np.argmax(self.size)], np.size(self.size)
        among = f", the largest under {count} nulls" * (count > 1)
        return {
            "Parameters": str(jax.tree.map(lambda a: np.round(a, 4).tolist(), self.params)),
            "Critical value": display.figures(self.critical_value)[0],
            "Size": f"{np.max(self.size):.4f} (se {se:.4f}){among}",
            "Weighted power": f"{self.weighted_power:.4f}",
        }


class _Statistic(Node):
    function: Callable[[PyTree, Array], Any]
    params: list[PyTree]  # in a list, as a node would take a callable pytree for a static function

    def of_path(self, path: Array) -> Any:
        return self.function(self.params[0], path)

    def __call__(self, paths: Array) -> Array:
        statistics = OfEachPath(self.of_path)(paths)
        if statistics.ndim > 1:
            raise ValueError(
                f"statistic must return one number; got the shape {statistics.shape[:-1]}"
            )
        return statistics


class _UnderEach(Node):
    """A job that simulates the statistic under each process, as ``(processes, B)``."""

    statistic: Callable[[Array], Array]
    processes: Family
    nobs: int

    def __call__(self, keys: Array) -> Array:
        return self.processes.map(lambda one, _: Statistics(self.statistic, one, self.nobs)(keys))


def _strictest(threshold: Threshold, upper: Numeric) -> Threshold:
    """Return the one of the nulls' critical values that holds the size under them all."""
    values = threshold.values
    strictest = namespace(values).argmax(values[:, 1] * (1 if upper else -1))
    return threshold._replace(values=values[strictest])


def _check_statistic(statistic: Any) -> None:
    usable = callable(statistic) and not hasattr(options.unwrapped(statistic), "_recipe")
    with contextlib.suppress(ValueError):  # it may have no signature to read
        try:
            inspect.signature(statistic).bind("params", "path")
        except TypeError:
            usable = False
    example = "lambda cbar, y: jaxur.ers(y, cbar=cbar, lags=0, pvalue=None)"
    options.require("statistic", statistic, usable, f"a function (params, path), such as {example}")


@public
def design_test(
    statistic: Callable[[PyTree, Array], Any],
    params: PyTree,
    nobs: int,
    alternatives: Sequence[Process],
    *,
    weights: Numeric = None,
    null: ProcessLike | Sequence[ProcessLike] = None,
    level: float = 0.05,
    tail: str | None = None,
    optimizer: Any = None,
    steps: int = 200,
    step_reps: int = 2048,
    reps: int = 100_000,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Find the parameters that give a statistic the most weighted average power at a fixed size.

    Each step draws new paths, takes the critical value from the null ones, and follows the
    gradient of the smoothed power through both. The result is then measured on fresh draws.

    Args:
        statistic: A JAX function ``(params, path)`` that returns a number or a test result.
        params: The starting values: any pytree of numbers.
        alternatives: The processes to have power against, each with its own ``c``.
        weights: One for each alternative. Equal by default.
        null: The process to hold the size under, as ``process`` in ``simulate``, or a list of
            them. The critical value is then the strictest of theirs.
        optimizer: An optax optimiser. By default Adam, at a rate that falls from 0.1 to 0, which
            suits parameters of the order of one.
        steps: The number of steps of the optimiser.
        step_reps: The paths of each process in a step.
        reps: The paths of each process behind the figures that are reported.

    The other arguments are those of ``power_curve``. docs/power.md has an example.
    """
    import optax

    nobs, steps = options.integer("nobs", nobs, 1), options.integer("steps", steps)
    level = options.probabilities("level", level, 0)
    processes = parse_processes("alternatives", alternatives)
    _check_statistic(statistic)
    weights = parse_weights(weights, len(processes))
    params = jax.tree.map(lambda a: options.numbers("params", a), params)
    is_list = isinstance(null, list | tuple)
    given = list(null) if isinstance(null, list | tuple) else [null]
    options.require(
        "null", null, not is_list or (len(given) > 0 and None not in given), "processes"
    )
    of_path = _Statistic(statistic, [params]).of_path
    subject, first = parse_study(of_path, given[0], nobs, tail, name="null")
    nulls = (first, *(as_process(other, "null") for other in given[1:]))
    if is_list:
        require_apart(nulls, processes)
    for process in (*nulls, *processes):
        process._check_root(nobs)
    report = parse_run(nobs, reps, key, threads, progress)
    step_reps = options.integer("step_reps", step_reps, 1)
    check_resolution(level, report.reps)
    if steps:
        check_resolution(level, step_reps, "step_reps")
        needed = 256 * step_reps * (len(nulls) + len(processes)) + 8 * steps
        require_memory(needed, "the steps", "lower step_reps or steps")
    if optimizer is None:
        optimizer = optax.adam(optax.cosine_decay_schedule(0.1, max(steps, 1)))

    def measure(params: PyTree, run: engine.Run, *groups: tuple[Process, ...]) -> list[Figures]:
        tuned = subject._replace(statistic=_Statistic(statistic, [params])).decisive
        of_nulls = _UnderEach(tuned, Family.of(nulls), nobs)
        threshold = _strictest(
            simulated_threshold(of_nulls, subject.upper, level, run), subject.upper
        )
        runs = [run._replace(stream=run.stream + 2 * i) for i in range(len(groups))]
        jobs = [_UnderEach(tuned, Family.of(group), nobs) for group in groups]
        return [
            rejection_rates(job, subject.upper, threshold, group_run)
            for job, group_run in zip(jobs, runs, strict=True)
        ]

    @jax.jit
    def step(params: PyTree, state: PyTree, stream: Array) -> tuple[PyTree, PyTree, Array]:
        run = report._replace(reps=step_reps, stream=stream)
        loss, gradient = jax.value_and_grad(
            lambda trial_params: -weights @ measure(trial_params, run, processes)[0].value
        )(params)
        updates, state = optimizer.update(gradient, state, params)
        return optax.apply_updates(params, updates), state, -loss

    def on_host(function: Callable[..., PyTree], *arguments: PyTree) -> PyTree:
        return in_float64(lambda: jax.tree.map(np.asarray, function(*arguments)))

    state, history = on_host(optimizer.init, params), np.zeros(steps)
    for i in progress_bar(range(steps), disable=progress is False, delay=0 if progress else 5):
        params, state, history[i] = on_host(step, params, state, np.uint32(_FIRST_STEP + 2 * i))
        if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(params)):
            raise ValueError(f"statistic has no finite gradient in params at step {i + 1}")

    power, size = measure(params, report, processes, nulls)
    warn_of_few_paths(level, report.reps, for_quantile=True)
    report_failures(power.failed, report.reps, "they do not count as rejections")
    settings = settings_of(report, level=level, steps=steps, step_reps=step_reps)
    name = getattr(statistic, "__name__", "")
    study = Study("Designed test", name, nobs, report.reps, ", ".join(map(str, nulls)), settings)
    return Design(
        power.failed,
        study,
        params,
        power.critical_value,
        level,
        size.value if is_list else size.value[0],
        size.se if is_list else size.se[0],
        power.value,
        power.se,
        weights,
        history,
        tuple(map(str, processes)),
    )
