"""The executor's cutting, padding, order and reductions, and its reading of arrays in place."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxur as ju
from jaxur.runtime import blocks, executor, platform
from jaxur.runtime.in_place import Windows
from jaxur.runtime.pytree import Node


class Doubled(Node):
    def __call__(self, rows, *others):
        return 2 * rows, *others


class Roots(Node):
    def __call__(self, numbers):
        return jnp.sqrt(numbers.astype(float))


class Total(Node):
    def __call__(self, values, numbers, wanted):
        return jnp.where(wanted, values, 0).sum()


@pytest.mark.parametrize("plan", [executor.Plan(4), executor.Plan(4, 3)])
def test_every_item_comes_back_once_and_in_order(plan):
    for count in (1, 4, 5, 24, 25, 101):
        for shift in (0, 3):
            rows = np.arange(3.0 * count + shift)[shift:].reshape(count, 3)
            labels = np.arange(count, dtype=np.int32)

            def items(first, stop, arrays=(rows, labels)):
                return [array[first:stop] for array in arrays]

            doubled, same = executor.gathered(Doubled(), plan, count, items)
            np.testing.assert_array_equal(doubled, 2 * rows)
            np.testing.assert_array_equal(same, labels)


def test_totals_leave_the_padding_out_and_do_not_depend_on_the_threads():
    def calls(threads):
        seen, plan = [], executor.Plan(8, 4, threads=threads)
        executor.execute(
            Roots(), plan, 5, 203, lambda *call: seen.append(call), None, Total(), True
        )
        return seen

    assert calls(1) == calls(5)
    assert sum(total for *_, total in calls(2)) == pytest.approx(np.sqrt(np.arange(5, 203)).sum())


@pytest.mark.parametrize("shift", range(8))
def test_the_inner_rows_of_an_array_are_read_in_place_however_it_is_aligned(shift):
    y = np.arange(1000.0)[shift:][:990].reshape(330, 3)
    for first, stop in ((4, 36), (100, 132), (320, 324)):
        window, offset = Windows(4, 8).onto(y[first:stop], 0)
        assert np.shares_memory(window, y)
        assert jax.device_put(window.view(np.int32)).unsafe_buffer_pointer() == window.ctypes.data
        np.testing.assert_array_equal(window[offset:][: 3 * (stop - first)], y[first:stop].ravel())


def test_rows_that_lie_apart_are_copied_and_the_last_one_fills_its_block():
    y = np.arange(60.0).reshape(10, 6)[:, ::2]
    window, offset = Windows(4, 8).onto(y[:5], 0)
    np.testing.assert_array_equal(window[offset:][:24], y[[0, 1, 2, 3, 4, 4, 4, 4]].ravel())


@pytest.mark.parametrize("count", [3, 8, 11])
def test_an_array_on_a_device_is_mapped_and_differentiated_in_blocks(count):
    def squares(y):
        return executor.on_device(Doubled(), 4, y)[0] ** 2

    y = jnp.arange(2.0 * count).reshape(count, 2)
    np.testing.assert_array_equal(squares(y), 4 * y**2)
    np.testing.assert_array_equal(jax.grad(lambda y: squares(y).sum())(y), 8 * y)


def test_an_array_of_several_blocks_on_a_gpu_compiles_once(monkeypatch, compiles):
    monkeypatch.setattr(platform, "FORCED", True)
    y = np.random.default_rng(0).normal(size=(9000, 70)).cumsum(1)
    assert blocks.block_size(70) < len(y)
    on_device = jnp.asarray(y)
    first = ju.adf(on_device, lags=0, pvalue=None)
    compiles.clear()
    again = ju.adf(on_device, lags=0, pvalue=None)
    assert not compiles
    monkeypatch.setattr(platform, "FORCED", False)
    np.testing.assert_array_equal(again.stat, first.stat)
    np.testing.assert_allclose(first.stat[-9:], ju.adf(y[-9:], lags=0).stat, atol=1e-3)


def test_only_the_first_large_batch_near_a_length_is_compiled_for_that_very_length():
    job = object()
    sizes = [blocks.length_to_compile(job, n, blocks.LARGE) for n in (490, 491, 500, 490)]
    assert sizes == [490, 512, 512, 490]
