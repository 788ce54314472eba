"""Run a job over many paths, and keep their values or a sum over them."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.derivatives import held, is_staged
from jaxur.runtime.memory import compiled, require_memory
from jaxur.runtime.options import is_traced
from jaxur.runtime.placement import untied
from jaxur.runtime.progress import progress_bar, style_for
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import holding
from jaxur.simulation import dispatch, tangents
from jaxur.simulation.checkpoint import Stage
from jaxur.simulation.dispatch import Job, Run
from jaxur.simulation.processes import Process
from jaxur.simulation.user_code import as_program, for_host, has_user_code, has_user_parts, own_step

MAX_REPS = 2**32 - 2**20  # a path's number is one 32-bit word

Arrays = tuple[Any, ...]

# Whether a stage's paths could have left it with the state that a checkpoint gives it.
Possible = Callable[[Stage], bool]


def _shocks(process: Process, keys: Array, nobs: int) -> PyTree:
    return jax.vmap(lambda key: process._steps()._shocks(process, key, nobs))(keys)


def _paths(process: Process, shocks: PyTree, nobs: int) -> Array:
    path = process._steps()._path
    return jax.vmap(lambda shock: jnp.asarray(path(process, shock, nobs), float), 0, -1)(shocks)


def draw_shocks(process: Process, keys: Array, nobs: int) -> PyTree:
    return own_step(_shocks, process, keys, nobs)


def build_paths(process: Process, shocks: PyTree, nobs: int) -> Array:
    """Build a block of paths from their shocks.

    The block is on the last axis, so that single series are ``(nobs, B)``.
    """
    paths: Array = own_step(_paths, process, shocks, nobs)
    return paths


def draw_paths(process: Process, keys: Array, nobs: int) -> Array:
    return build_paths(process, draw_shocks(process, keys, nobs), nobs)


@contextlib.contextmanager
def _progress(run: Run, done: int) -> Iterator[Callable[[int], Any]]:
    """Yield a function that advances a progress bar.

    The bar starts with the first values, so that compiling does not count as a long run.
    """
    with contextlib.ExitStack() as stack:
        bars: list[Any] = []

        def advance(paths: int) -> None:
            total, note = run.outlook or (run.reps, None)
            if not bars and run.progress is not False and (run.progress or done + paths < run.reps):
                style = style_for(run.progress) | {"unit": " paths", "unit_scale": True}
                bar = progress_bar(total=total, initial=done, desc=note, **style)
                bars.append(stack.enter_context(bar))
            for bar in bars:
                bar.update(paths)

        yield advance


def _stage(job: Job, run: Run, possible: Possible) -> Stage:
    if run.checkpoint is None:
        return Stage(np.zeros(0))
    parts: list[np.ndarray] = []
    dispatch.in_order(
        job, run, 0, min(run.probed, run.reps), lambda _, __, part: parts.append(part)
    )
    stage = run.checkpoint.next_stage(np.concatenate(parts, -1), has_user_code(job))
    if not (run.reps if stage.finished else 0) <= stage.done <= run.reps:
        state = "has finished after" if stage.finished else "has done"
        run.checkpoint.refuse_as_damaged(f"a run of {run.reps:,} paths {state} {stage.done:,}")
    begun = stage.done > run.first
    if begun != bool(stage.state) or (begun and not possible(stage)):
        run.checkpoint.refuse_as_damaged(f"it holds figures that {stage.done:,} paths cannot give")
    return stage


def _has_shape(stage: Stage, shape: tuple[int, ...]) -> bool:
    return [part.shape for part in stage.state] == [shape]


def _holds_values(stage: Stage) -> bool:
    return _has_shape(stage, (*stage.probe.shape[:-1], stage.done))


def _fold(
    job: Job,
    run: Run,
    add: Callable[[Stage, np.ndarray], Arrays],
    finish: Callable[[AnyArray], Arrays],
    possible: Possible,
    totals: bool = False,
) -> Arrays:
    """Fold the calls' values or ``totals``, in order, into one array, and ``finish`` it."""
    stage, checkpoint, lock = _stage(job, run, possible), run.checkpoint, threading.Lock()
    if stage.finished:
        return stage.state
    stage.done = max(stage.done, run.first)
    with _progress(run, stage.done) as advance:

        def consume(first: int, stop: int, values: np.ndarray) -> None:
            with lock:
                stage.state, stage.done = add(stage, values), stop
                advance(stop - first)
                if checkpoint:
                    checkpoint.write(if_due=True)

        try:
            dispatch.in_order(job, run, stage.done, run.reps, consume, totals)
        except KeyboardInterrupt:
            with holding(lock):  # after a second Ctrl-C, a thread may still be at work
                if checkpoint:
                    checkpoint.write()
            raise
    stage.state, stage.finished = tuple(map(np.asarray, finish(*stage.state))), True
    if checkpoint:
        checkpoint.write(if_due=checkpoint.has_many_stages)
    return stage.state


_compiled_loop = compiled(dispatch.in_a_trace, static_argnums=(3, 4))


def _in_trace(job: Job, run: Run) -> Array:
    if run.checkpoint is not None:
        raise ValueError("checkpoint cannot be used under jit, vmap or grad")
    what = f"under jit, vmap or grad, the values of {run.reps:,} paths"
    require_memory(8 * run.reps, what, "use fewer reps")
    block = dispatch.block_of(run._replace(devices=()))

    def traced(job: Job, loop: Callable[..., Array] = dispatch.in_a_trace) -> Array:
        values = loop(job, run.key, run.stream, block, -(-run.reps // block))
        return jnp.asarray(run.view(values[..., : run.reps]))

    if is_staged() or is_traced(run, held(job)):
        return traced(job)
    # The user's code keeps JAX's precision, on which its draws depend.
    own, host = not has_user_parts(job), run._replace(block=block)
    if not own:
        host = host._replace(x64=jax.config.jax_enable_x64)  # type: ignore[attr-defined]
        job = as_program(job, dispatch.block_of(host), host.x64)

    def by_host(job: Job) -> np.ndarray:
        reduction = None if isinstance(job, tangents.Tangent) else run.reduction
        return np.asarray(collect(job, host._replace(reduction=reduction)))

    kept = functools.partial(traced, loop=_compiled_loop)
    return tangents.differentiable_values(job, by_host, kept, widen=own)


def on_host(job: Job, run: Run) -> Job | None:
    """Return the job in the form that the host runs, or None if it or the key is traced."""
    return None if is_traced(run) else for_host(job, dispatch.block_of(run), run.x64, run.traces)


def prepare(job: Job, run: Run) -> None:
    """Compile the code that a run will need, by running its first path."""
    if (ready := on_host(job, run)) is not None:
        dispatch.in_order(ready, run, 0, 1, lambda *_: None)


def summarise(
    job: Job, run: Run, summary: Callable[[AnyArray], Arrays], possible: Possible = _holds_values
) -> Arrays:
    """Run a job, and return ``summary`` of the values of all paths, ``(..., reps)``.

    A checkpoint keeps only the summary.

    ``possible`` judges a summary that comes from a checkpoint.
    """
    if (ready := on_host(job, run)) is None:
        return summary(_in_trace(job, run))
    store: list[np.ndarray] = []

    def keep(stage: Stage, values: np.ndarray) -> Arrays:
        if not store:
            size = values[..., :1].nbytes * run.reps
            require_memory(size, f"the values of reps={run.reps:,} paths", "use fewer reps")
            store.append(np.empty((*values.shape[:-1], run.reps), values.dtype))
            store[0][..., : stage.done] = stage.state[0] if stage.done else 0
        end = stage.done + values.shape[-1]
        store[0][..., stage.done : end] = values
        return (store[0][..., :end],)

    def sound(stage: Stage) -> bool:
        return possible(stage) if stage.finished else _holds_values(stage)

    return _fold(ready, run, keep, summary, sound)


def collect(job: Job, run: Run) -> AnyArray:
    """Run a job, and return its values for all paths, ``(..., reps)``.

    They are a NumPy array, unless the job or the key is traced.
    """
    return summarise(job, run, lambda values: (values,))[0]


def accumulate(
    job: Job,
    run: Run,
    shape: tuple[int, ...],
    add: Callable[[np.ndarray, np.ndarray, int], None] | None = None,
    could_give: Callable[[np.ndarray, int], bool] = lambda sums, paths: True,
) -> np.ndarray:
    """Run a job, and add the totals of the run's ``reduction`` into an array that starts as zeros.

    With ``add``, the values come to the host instead, for ``add(array, values, first path)``.
    ``could_give`` says whether so many paths could give the array that a checkpoint holds.
    """

    def step(stage: Stage, values: np.ndarray) -> Arrays:
        sums = stage.state[0] if stage.state else np.zeros(shape)
        if add is None:
            sums += values
        else:
            add(sums, values, stage.done)
        return (sums,)

    def possible(stage: Stage) -> bool:
        return _has_shape(stage, shape) and could_give(stage.state[0], stage.done - run.first)

    return np.asarray(_fold(job, run, step, lambda sums: (sums,), possible, add is None)[0])


class Counted(Node):
    """The reduction that applies an additive ``count`` to the wanted paths of a call."""

    count: Callable[[Array], Array]

    def __call__(self, values: Array, numbers: Array, wanted: Array) -> Array:
        first, spare = values[..., :1], (~wanted).sum()
        counts = self.count(jnp.where(wanted[(None,) * (values.ndim - 1)], values, first))
        return counts - spare.astype(counts.dtype) * self.count(first)


def _shape_of_counts(count: Callable[[AnyArray], AnyArray], values: np.ndarray) -> tuple[int, ...]:
    if isinstance(count, Node):
        return tuple(jax.eval_shape(type(count).__call__, count, values).shape)
    return np.shape(count(values.astype(float)))


def total(
    job: Job,
    run: Run,
    count: Callable[[AnyArray], AnyArray],
    traced: bool = False,
    smooth: Callable[[Array], Array] | None = None,
    bounds: tuple[float | list[float], float | list[float]] = (0, 1),
) -> AnyArray:
    """Sum ``count(values)`` over a job's blocks, in memory that does not grow with ``reps``.

    A ``count`` that is a node runs on the device, and must give whole numbers. Within a trace,
    which ``traced`` insists on, it or its ``smooth`` form gets all paths at once. A checkpoint's
    sums must be whole numbers too, to which each path has added an amount within the ``bounds``.
    """
    if traced or (ready := on_host(job, run)) is None:
        return (smooth or count)(_in_trace(job, run))

    if on_device := isinstance(count, Node):
        run = run._replace(reduction=Counted(jax.tree.map(untied, count)))

    def add(stage: Stage, values: np.ndarray) -> Arrays:
        wide = values.astype(float if values.dtype.kind == "f" or not on_device else np.int64)
        return (sum(stage.state, wide if on_device else count(wide)),)

    def possible(stage: Stage) -> bool:
        if not _has_shape(stage, _shape_of_counts(count, stage.probe)):
            return False
        sums, (least, most) = stage.state[0], (stage.done * np.asarray(b, float) for b in bounds)
        return bool(((least <= sums) & (sums <= most) & (sums == np.round(sums))).all())

    return _fold(ready, run, add, lambda sums: (sums,), possible, on_device)[0]
