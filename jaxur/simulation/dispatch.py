"""The paths of a simulation, as items for the executor.

A job is a pytree that maps a block of keys, one for each path, to an array whose last axis is the
block. Path i always gets the key ``fold_in(key, i)``, so that no draw depends on the size of a
block or on where it runs. A job that is ``numbered`` gets the paths' numbers i after their keys.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.runtime import executor
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.blocks import fitted_block
from jaxur.runtime.memory import compiled
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node
from jaxur.runtime.settings import at_full_precision
from jaxur.simulation.checkpoint import Checkpoint
from jaxur.simulation.draws import as_key

Job = Callable[..., Array]

# A call from Python costs as much as a small block, in memory to map and threads to wake.
_BLOCKS_IN_A_CALL = 16


class Run(NamedTuple):
    """Which paths to draw, and how."""

    key: AnyArray  # two words, from draws.key_words
    reps: int
    block: int
    stream: Numeric = 0  # different streams of one key are independent
    threads: int | None = None
    progress: bool | None = False  # None shows a bar once a run proves long
    devices: tuple[Any, ...] = ()  # by default one of this process's
    x64: bool = True
    checkpoint: Checkpoint | None = None
    first: int = 0  # the paths before this one were drawn earlier
    blocks_in_a_call: int | None = None  # if given, runs of every size share their compiled code
    outlook: tuple[int, str] | None = None  # the bar's total and note, on the way to a target
    reduction: executor.Reduction | None = None  # what the device makes of each call's values
    view: Callable[[AnyArray], AnyArray] = lambda values: values  # the part of them that is wanted
    padded_to: int = 0  # if given, tests and lengths share their code through paths of so many rows
    probed: int = 32  # the paths by which a checkpoint knows a stage
    traces: Any = None  # the ``Traces`` of the user's code, which a study's runs share


def evaluate(job: Job, keys: Array, numbers: Array) -> Array:
    return job(keys, numbers) if getattr(job, "numbered", False) else job(keys)


class Keyed(Node):
    """A job as a function of its paths' numbers."""

    job: Job
    key: AnyArray
    stream: Numeric

    @at_full_precision
    def __call__(self, numbers: Array) -> Array:
        root = jax.random.fold_in(as_key(self.key), self.stream)
        return evaluate(self.job, jax.vmap(jax.random.fold_in, (None, 0))(root, numbers), numbers)


class InTwoSteps(Node):
    """A job whose steps the host compiles apart, so that each can serve with several others."""

    first: Job
    job: Callable[[Array], Array]  # of the first's values

    def __call__(self, keys: Array) -> Array:
        return self.job(self.first(keys))


def in_a_trace(job: Job, key: AnyArray, stream: Numeric, block: int, count: int) -> Array:
    """Compute a job's values for ``count`` blocks of paths, as one differentiable loop.

    Reverse mode redraws a block instead of storing its paths.
    """
    keyed = Keyed(job, key, jnp.uint32(stream))

    @jax.checkpoint
    def of_block(first: Array) -> Array:
        return keyed(first + jnp.arange(block, dtype=jnp.uint32))

    values = jnp.moveaxis(lax.map(of_block, block * jnp.arange(count, dtype=jnp.uint32)), 0, -2)
    return values.reshape(*values.shape[:-2], -1)


def block_of(run: Run) -> int:
    """Return the number of paths in a block. A GPU's are large, and are cut down to a small run.

    They do not depend on the number of devices if the run's totals are rounded.
    """
    rounds = getattr(run.reduction, "rounds", False)
    share = -(-run.reps // (1 if rounds else max(len(run.devices), 1)))
    return fitted_block(run.block, share) if accelerated() else run.block


def plan_of(run: Run) -> executor.Plan:
    block = block_of(run)
    is_long = run.reps >= 2 * _BLOCKS_IN_A_CALL * block * max(len(run.devices), 1)
    blocks = run.blocks_in_a_call or (_BLOCKS_IN_A_CALL if is_long else 1)
    return executor.Plan(
        block, blocks, axis=-1, devices=run.devices, in_step=True, threads=run.threads, x64=run.x64
    )


_of_numbers = compiled(Keyed.__call__)


def values_of_a_path(job: Job, run: Run) -> int:
    def count() -> int:
        with jax.enable_x64(run.x64):
            keyed, numbers = Keyed(job, run.key, np.uint32(0)), np.zeros(block_of(run), np.uint32)
            return int(_of_numbers.eval_shape(keyed, numbers).size) // len(numbers)

    return in_float64(count)


def _lean(part: Any) -> Any:
    """Return a job with its test's repairs left out, or None if it has no such form.

    A node with a field ``job`` or ``statistic`` must pass on any NaN that comes from it.
    """
    if hasattr(part, "without_repairs"):
        return part.without_repairs()
    for name in ("job", "statistic") if isinstance(part, Node) else ():
        if (inner := _lean(vars(part).get(name))) is not None:
            return part._replace(**{name: inner})
    return None


def in_order(
    job: Job,
    run: Run,
    start: int,
    stop: int,
    consume: Callable[[int, int, np.ndarray], None],
    totals: bool = False,
) -> None:
    """Hand ``consume`` each call's bounds, with its paths' values or their ``totals``."""
    whole: Job = Keyed(job, run.key, np.uint32(run.stream))
    plan, feed = plan_of(run), None
    if isinstance(job, InTwoSteps) and len(run.devices) < 2:
        whole, feed = job.job, Keyed(job.first, run.key, np.uint32(run.stream))
        plan = plan._replace(blocks=1)
    lean = _lean(whole) if run.x64 else None  # float32 needs the repairs too often

    def viewed(first: int, last: int, values: np.ndarray) -> None:
        consume(first, last, run.view(values))

    executor.execute(whole, plan, start, stop, viewed, None, run.reduction, totals, lean, feed)
