"""Ctrl-C stops work on threads, also where it cannot break into a wait, as on Windows.

``interrupt_main`` imitates Windows: it marks the signal as pending, and wakes no waiting thread.
"""

import _thread
import signal
import sys
import threading
import time

import pytest

from jaxur.runtime.threads import for_each, holding, numpy_map, thread_map

PATIENCE = 30  # seconds, which only a failing test spends

MAPS = {
    "for_each": lambda work, count: for_each(work, count, 2),
    "numpy_map": numpy_map,
    "thread_map": lambda work, count: thread_map(work, range(count), 2),
}


@pytest.fixture
def press_ctrl_c():
    """A function for another thread, which returns whether the main thread took the signal."""
    taken = threading.Semaphore(0)

    def handle(*_):
        taken.release()
        raise KeyboardInterrupt

    def press():
        main = threading.main_thread().ident
        while sys._current_frames()[main].f_code.co_name not in ("wait", "<lambda>", "holding"):
            time.sleep(0.01)
        time.sleep(0.05)  # for it to fall asleep there
        _thread.interrupt_main()
        return taken.acquire(timeout=PATIENCE)

    before = signal.signal(signal.SIGINT, handle)
    yield press
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("name", MAPS)
def test_ctrl_c_is_taken_while_a_thread_works_and_that_thread_finishes(name, press_ctrl_c):
    taken = []
    with pytest.raises(KeyboardInterrupt):
        MAPS[name](lambda i: i == 1 and taken.append(press_ctrl_c()), 2)
    assert taken == [True]


@pytest.mark.parametrize("name", MAPS)
def test_a_second_ctrl_c_does_not_wait_for_the_thread(name, press_ctrl_c):
    returned, finished, seen = threading.Event(), threading.Event(), []

    def work(i):
        if i == 1:
            seen.extend([press_ctrl_c(), press_ctrl_c(), returned.wait(PATIENCE)])
            finished.set()

    with pytest.raises(KeyboardInterrupt):
        MAPS[name](work, 2)
    returned.set()
    finished.wait(PATIENCE)
    assert seen == [True, True, True]


def test_ctrl_c_is_taken_while_another_thread_holds_a_lock(press_ctrl_c):
    lock, taken = threading.Lock(), []

    def hold():
        taken.append(press_ctrl_c())
        lock.release()

    lock.acquire()
    (thread := threading.Thread(target=hold)).start()
    with pytest.raises(KeyboardInterrupt), holding(lock):
        pass
    thread.join()
    with holding(lock):
        assert lock.locked()
    assert (taken, lock.locked()) == ([True], False)


def test_thread_map_keeps_the_order_of_its_items():
    assert thread_map(str.upper, iter("abcde"), 3) == list("ABCDE")
    assert thread_map(str.upper, [], 0) == []


def test_thread_map_raises_the_error_of_the_earliest_item():
    second_failed = threading.Event()

    def fail(i):
        if i == 0:
            second_failed.wait(PATIENCE)
        second_failed.set()
        raise TimeoutError(f"item {i}")  # which must not pass for the end of a wait

    with pytest.raises(TimeoutError, match="item 0"):
        thread_map(fail, range(50), 2)
