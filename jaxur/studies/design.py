"""Tune a statistic's parameters for weighted average power, by stochastic gradient ascent."""

import contextlib
import dataclasses
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.inference import display
from jaxur.numerics.status import report_failures
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric, PyTree
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import in_float64
from jaxur.runtime.progress import progress_bar
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.processes import Process
from jaxur.studies.rejections import (
    Figures,
    Statistics,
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
        size, size_se: The rejection rate on further null paths, and its standard error.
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
        return {
            "Parameters": str(jax.tree.map(lambda a: np.round(a, 4).tolist(), self.params)),
            "Critical value": display.figures(self.critical_value)[0],
            "Size": f"{self.size:.4f} (se {self.size_se:.4f})",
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


class _Alternatives(Node):
    """A job that simulates the statistic under each alternative, as ``(alternatives, B)``.

    Processes of one structure compile once.
    """

    statistic: Callable[[Array], Array]
    processes: tuple[Process, ...]
    nobs: int

    def __call__(self, keys: Array) -> Array:
        def values(process: Process) -> Array:
            return Statistics(self.statistic, process, self.nobs)(keys)

        def layout(process: Process) -> Any:
            return jax.tree.structure(process), tuple(map(jnp.shape, jax.tree.leaves(process)))

        layouts = [layout(process) for process in self.processes]
        rows: dict[int, Array] = {}
        for kind in dict.fromkeys(layouts):
            members = [i for i, structure in enumerate(layouts) if structure == kind]
            alike = [self.processes[i] for i in members]
            if jax.tree.leaves(alike):
                statistics = lax.map(values, jax.tree.map(lambda *a: jnp.stack(a), *alike))
            else:
                statistics = jnp.stack([values(alike[0])] * len(alike))
            rows |= dict(zip(members, statistics, strict=True))
        return jnp.stack([rows[i] for i in range(len(layouts))])


def _check_statistic(statistic: Any) -> None:
    usable = callable(statistic) and not hasattr(options.unwrapped(statistic), "_recipe")
    with contextlib.suppress(ValueError):  # it may have no signature to read
        try:
            inspect.signature(statistic).bind("params", "path")
        except TypeError:
            usable = False
    example = "lambda cbar, y: jaxur.ers(y, cbar=cbar, lags=0, pvalue=None)"
    options.require("statistic", statistic, usable, f"a function (params, path), such as {example}")


def _parse_weights(weights: Numeric, count: int) -> np.ndarray:
    values = np.ones(count) if weights is None else options.numbers("weights", weights, 1)
    is_valid = values.shape == (count,) and (values >= 0).all() and values.any()
    options.require(
        "weights", weights, is_valid, f"{count} numbers, none negative and not all zero"
    )
    return values / values.sum()


@public
def design_test(
    statistic: Callable[[PyTree, Array], Any],
    params: PyTree,
    nobs: int,
    alternatives: Sequence[Process],
    *,
    weights: Numeric = None,
    null: Process | Callable[..., Array] | None = None,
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
        null: The process to hold the size under, as ``process`` in ``simulate``.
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
    processes = tuple(alternatives) if isinstance(alternatives, Sequence) else (alternatives,)
    are_processes = len(processes) > 0 and all(
        isinstance(process, Process) for process in processes
    )
    options.require(
        "alternatives", alternatives, are_processes, "processes, such as LocalToUnity(c=-7)"
    )
    _check_statistic(statistic)
    weights = _parse_weights(weights, len(processes))
    params = jax.tree.map(lambda a: options.numbers("params", a), params)
    subject, null = parse_study(
        _Statistic(statistic, [params]).of_path, null, nobs, tail, name="null"
    )
    for process in processes:
        process._check_root(nobs)
    report = parse_run(nobs, reps, key, threads, progress)
    step_reps = options.integer("step_reps", step_reps, 1)
    check_resolution(level, report.reps)
    if steps:
        check_resolution(level, step_reps, "step_reps")
        needed = 256 * step_reps * (1 + len(processes)) + 8 * steps
        require_memory(needed, "the steps", "lower step_reps or steps")
    if optimizer is None:
        optimizer = optax.adam(optax.cosine_decay_schedule(0.1, max(steps, 1)))

    def measure(params: PyTree, run: engine.Run, *groups: tuple[Process, ...]) -> list[Figures]:
        tuned = subject._replace(statistic=_Statistic(statistic, [params])).decisive
        threshold = simulated_threshold(Statistics(tuned, null, nobs), subject.upper, level, run)
        runs = [run._replace(stream=run.stream + 2 * i) for i in range(len(groups))]
        jobs = [_Alternatives(tuned, group, nobs) for group in groups]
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

    power, size = measure(params, report, processes, (null,))
    warn_of_few_paths(level, report.reps, for_quantile=True)
    report_failures(power.failed, report.reps, "they do not count as rejections")
    settings = settings_of(report, level=level, steps=steps, step_reps=step_reps)
    name = getattr(statistic, "__name__", "")
    study = Study("Designed test", name, nobs, report.reps, str(null), settings)
    return Design(
        power.failed,
        study,
        params,
        power.critical_value,
        level,
        size.value[0],
        size.se[0],
        power.value,
        power.se,
        weights,
        history,
        tuple(map(str, processes)),
    )
