"""The one way in which a function runs over blocks of series, systems, pairs or simulated paths.

A *job* is a pytree that maps blocks of *items*, which lie along a first axis, to arrays with an
entry for each item. Its items are rows of arrays, or else the numbers of simulated paths.

``execute`` feeds a job from the host. Each call covers several blocks, which a loop on the device
takes in turn, so Python hands work to XLA only a few times. A last block that is not full is filled
with copies of its last item. ``on_device`` does the same for arrays that JAX already holds.
"""

import functools
import itertools
import math
import operator
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxur.runtime import devices
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.compiler import options_for
from jaxur.runtime.in_place import Windows
from jaxur.runtime.memory import compiled
from jaxur.runtime.options import is_traced
from jaxur.runtime.placement import brought_to
from jaxur.runtime.platform import trace_for_a_cpu, trace_for_reordered_sums
from jaxur.runtime.threads import cores, for_each

Job = Callable[..., PyTree]
# From a call's outputs, its items' numbers and whether each item is wanted, to their totals.
Reduction = Callable[[PyTree, Array, Array], Array]


class Plan(NamedTuple):
    """How the items are cut into blocks and calls, and where those run."""

    block: int
    blocks: int = 1  # the most in a call
    axis: int = 0  # that of the items in the job's outputs: the first or the last
    reorder: bool = False  # whether the compiler may reorder sums, which would change random draws
    devices: tuple[Any, ...] = ()  # by default the caller's
    in_step: bool = False  # whether each call runs on all the devices, as it must across processes
    threads: int | None = None
    x64: bool = True


class Layout(NamedTuple):
    """What a program is compiled for, besides its job."""

    block: int
    blocks: int
    axis: int
    reorder: bool
    shapes: tuple[tuple[int, ...], ...]  # of one item of each array
    mesh: Mesh | None
    on_cpu: bool = False  # if not, it can be lowered for any platform


def _blocks(layout: Layout, job: Job, reduction: Reduction | None, *call: PyTree) -> PyTree:
    """Run the items from ``first`` to ``stop``, and return their outputs and their totals."""
    (first, stop, *offsets), windows = call
    block, blocks, axis, reorder, shapes, *_ = layout

    @jax.jit  # so that it is traced once for its shapes and for the loop
    def one(i: Array) -> PyTree:
        if windows and not shapes:  # the outputs of a feed
            return job(*windows)
        if not shapes:
            return job(jnp.minimum(first + block * i + jnp.arange(block, dtype=i.dtype), stop - 1))
        parts = []
        for window, offset, shape in zip(windows, offsets, shapes, strict=True):
            size = block * math.prod(shape)
            part = lax.dynamic_slice_in_dim(window, offset + size * i, size)
            parts.append((window if blocks == 1 else part).reshape(block, *shape))
        return trace_for_reordered_sums(job, *parts) if reorder else job(*parts)

    def step(i: Array, outputs: PyTree) -> PyTree:
        put = functools.partial(lax.dynamic_update_slice_in_dim, start_index=block * i, axis=axis)
        return jax.tree.map(put, outputs, one(i))

    def blank(part: Any) -> Array:
        shape = list(part.shape)
        shape[axis] *= blocks
        return jnp.zeros(shape, part.dtype)

    zero = jnp.zeros_like(first)
    if blocks == 1:
        outputs = one(zero)
    else:
        steps = (stop - first + (block - 1)) // block
        outputs = lax.fori_loop(zero, steps, step, jax.tree.map(blank, jax.eval_shape(one, zero)))
    if reduction is None:
        return outputs, None
    places = jnp.arange(block * blocks, dtype=first.dtype)
    return outputs, reduction(outputs, first + places, places < stop - first)


def program(layout: Layout, job: Job, reduction: Reduction | None, *call: PyTree) -> PyTree:
    """Run one call. On a mesh, each device has its own bounds and its own row of the results."""
    if layout.on_cpu:
        return trace_for_a_cpu(program, layout._replace(on_cpu=False), job, reduction, *call)
    if layout.mesh is None:
        return _blocks(layout, job, reduction, *call)

    def on_one_device(job: Job, reduction: Reduction | None, bounds: Array) -> PyTree:
        own_bounds = bounds[lax.axis_index(devices.AXIS)]
        return jax.tree.map(lambda a: a[None], _blocks(layout, job, reduction, own_bounds, ()))

    specs: dict[str, Any] = {"in_specs": PartitionSpec(), "out_specs": PartitionSpec(devices.AXIS)}
    run = jax.shard_map(on_one_device, mesh=layout.mesh, check_vma=False, **specs)
    return run(job, reduction, call[0])


@functools.cache
def _compiled(one_of_many: bool, reorder: bool) -> Any:
    return compiled(program, static_argnums=0, compiler_options=options_for(one_of_many, reorder))


def call(layout: Layout, *arguments: PyTree) -> PyTree:
    """Start one call of the compiled ``program``."""
    return _compiled(layout.blocks > 1, layout.reorder)(layout, *arguments)


def fetched(values: Array) -> np.ndarray:
    """Bring an array to the host, in every process.

    The exchange waits for the work: on a CPU it would hold threads that the work still needs.
    """
    if not values.is_fully_addressable:
        from jax.experimental.multihost_utils import process_allgather

        values = process_allgather(values.block_until_ready(), tiled=True)
    return np.asarray(values)


def _calls(start: int, stop: int, size: int, edge: int) -> list[tuple[int, int]]:
    """Cut a range at the multiples of ``size``, and after and before an ``edge`` of items."""
    cuts = {start, stop, *range(start - start % size + size, stop, size)}
    if edge:
        cuts |= {min(start + edge, stop), stop - 1 - (stop - 1 - start) % edge}
    return list(itertools.pairwise(sorted(cuts)))


def _first(outputs: PyTree, count: int, axis: int) -> PyTree:
    return jax.tree.map(lambda a: a[..., :count] if axis else a[:count], outputs)


def execute(
    job: Job,
    plan: Plan,
    start: int,
    stop: int,
    consume: Callable[[int, int, PyTree], None],
    items: Callable[[int, int], Sequence[np.ndarray]] | None = None,
    reduction: Reduction | None = None,
    totals: bool = False,
    lean: Job | None = None,
    feed: Job | None = None,
) -> None:
    """Run a job on the items from ``start`` to ``stop``, on all cores and outside any trace.

    Args:
        consume: It gets each call's bounds and outputs, in the order of the items.
        items: From a call's bounds to its arrays. Without it, the job gets the items' numbers.
        reduction: What the device makes of each call's outputs.
        totals: Whether ``consume`` gets that, and the outputs never leave the device. The calls'
            bounds do not depend on the threads or the devices then, so neither does any rounding.
        lean: A form of the job that compiles sooner, and gives NaN where it falls short. A CPU
            tries it first, and runs the job itself only for the calls that gave one.
        feed: A job that is compiled apart, and whose outputs take the place of the items' numbers.
            It needs one device, and one block in a call.
    """
    if stop <= start:
        return
    mesh = devices.in_a_row(plan.devices) if plan.in_step and len(plan.devices) > 1 else None
    # All devices of a mesh must get their calls in one order, so those come from one thread.
    threads, on = (plan.threads, plan.devices) if mesh is None else (1, ())
    if items and threads is None:  # the cores then have work while a thread hands its own over
        threads = max(cores() * 3 // 2, len(on))
    blocks = plan.blocks
    if items or (reduction is not None and not totals):  # share a short run out evenly
        workers = max(plan.threads or cores(), len(plan.devices))
        blocks = min(blocks, -(-(stop - start) // (plan.block * workers)))
    # The ends of an array cannot be read in place, so the calls that must copy them are short.
    calls = _calls(start, stop, plan.block * blocks, plan.block if items else 0)
    at_once = 1 if mesh is None else len(plan.devices)
    rounds = [calls[i : i + at_once] for i in range(0, len(calls), at_once)]
    lock, waiting, following = threading.Lock(), dict[int, Any](), start
    windows = Windows(plan.block, plan.blocks)
    on_cpu = (plan.devices[0].platform if plan.devices else devices.platform()) == "cpu"

    def work(i: int) -> None:
        nonlocal following
        arrays = items(*rounds[i][0]) if items else ()
        views = [windows.onto(array, place) for place, array in enumerate(arrays)]
        bounds = np.array((rounds[i] + [(stop, stop)] * at_once)[:at_once], np.uint32)
        if mesh is None:
            bounds = np.array([*bounds[0], *(offset for _, offset in views)], np.uint32)
        layout = Layout(*plan[:4], tuple(array.shape[1:] for array in arrays), mesh, on_cpu)
        fed = [] if feed is None else [call(layout, feed, None, bounds, [])[0]]
        arguments = reduction, bounds, fed or [window for window, _ in views]
        results = call(layout, lean, *arguments) if on_cpu and lean is not None else None
        if results is None or np.isnan(fetched(results[0])).any():
            results = call(layout, job, *arguments)
        results = jax.tree.map(fetched, results[totals])
        with lock:
            for device, (first, last) in enumerate(rounds[i]):
                own = (
                    results if mesh is None else jax.tree.map(operator.itemgetter(device), results)
                )
                waiting[first] = last, own if totals else _first(own, last - first, plan.axis)
            while following in waiting:
                last, outputs = waiting.pop(following)
                consume(following, last, outputs)
                following = last

    for_each(work, len(rounds), threads, on, plan.x64)


class Gatherer:
    """A consumer that joins the outputs of so many items along their first axis."""

    def __init__(self, count: int) -> None:
        self.count, self.outputs = count, None

    def __call__(self, first: int, stop: int, outputs: PyTree) -> None:
        if self.outputs is None:
            self.outputs = jax.tree.map(
                lambda a: np.empty((self.count, *a.shape[1:]), a.dtype), outputs
            )
        for whole, part in zip(*map(jax.tree.leaves, (self.outputs, outputs)), strict=True):
            whole[first:stop] = part[: self.count - first]


def gathered(
    job: Job, plan: Plan, count: int, items: Callable[[int, int], Sequence[np.ndarray]]
) -> PyTree:
    """Return the job's outputs for all the items. An empty batch is asked for one, as a model."""
    gatherer = Gatherer(count)
    execute(job, plan, 0, max(count, 1), gatherer, items)
    return gatherer.outputs


@jax.custom_jvp
def _either(part: Array, copy: Array) -> Array:
    """Return one of two equal arrays. The ``copy`` is made only if a derivative is asked for."""
    return part


_either.defjvp(lambda primals, tangents: (primals[1], tangents[1]))


def _in_a_loop(job: Job, block: int, *arrays: Array) -> PyTree:
    """Map a job over blocks, of which the last overlaps the one before it if it must."""
    count = len(arrays[0])
    if count <= block:
        return job(*arrays)
    steps = -(-count // block)
    block = -(-count // steps)
    most = (steps - 1) * block

    def one(step: tuple[Array, list[Array]]) -> PyTree:
        # Slices need no copy of the arrays, but their derivative would cost one at each step.
        slices = (lax.dynamic_slice_in_dim(lax.stop_gradient(a), step[0], block) for a in arrays)
        return job(*map(_either, slices, step[1]))

    copies = [jnp.concatenate([a[:most], a[-block:]]) for a in arrays]
    firsts = np.minimum(block * np.arange(steps, dtype=np.int32), count - block)
    outputs = lax.map(one, (firsts, [a.reshape(steps, block, *a.shape[1:]) for a in copies]))
    return jax.tree.map(
        lambda a: jnp.concatenate([a[:-1].reshape(most, *a.shape[2:]), a[-1, most - count :]]),
        outputs,
    )


@functools.partial(compiled, static_argnums=(1, 2))
def _on_device(job: Job, block: int, split: NamedSharding | None, *arrays: Array) -> PyTree:
    if split is None:
        return _in_a_loop(job, block, *arrays)
    specs: dict[str, Any] = {"in_specs": (PartitionSpec(), split.spec), "out_specs": split.spec}
    run = jax.shard_map(
        lambda job, parts: _in_a_loop(job, block, *parts), mesh=split.mesh, check_vma=False, **specs
    )
    return run(job, arrays)


def on_device(job: Job, block: int, *arrays: Array) -> PyTree:
    """Run a job on JAX's arrays, which stay on their device or are shared out over several."""
    local, count = () if is_traced(job, arrays) else devices.local(), len(arrays[0])
    if len(local) < 2 or count <= max(block // len(local), len(local)):
        return _on_device(job, block, None, *arrays)
    split = NamedSharding(devices.in_a_row(local), PartitionSpec(devices.AXIS))

    def shared_out(array: AnyArray) -> Array:
        more = [(0, -count % len(local))] + [(0, 0)] * (array.ndim - 1)
        return jax.device_put(jnp.pad(array, more, "edge"), split)

    outputs = _on_device(job, block, split, *map(shared_out, arrays))
    return jax.tree.map(lambda a: brought_to(a[:count], arrays[0]), outputs)
