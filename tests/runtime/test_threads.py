"""The first use of the library from several threads, and calls that overlap."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import jaxur as ju
from jaxur.runtime.threads import numpy_map

NAMES = ("adf", "kpss", "cips", "hadri", "gsadf", "dfgls")
FIRST_USE = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np, jaxur as ju

y = np.random.default_rng(0).normal(size=(10, 60)).cumsum(1)
together = threading.Barrier(len(sys.argv) - 1)

def call(name):
    together.wait()
    return float(np.sum(getattr(ju, name)(y, pvalue=None).stat))

sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(together.parties) as pool:
    print(*pool.map(call, sys.argv[1:]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("names", [NAMES, pytest.param(NAMES[::-1], marks=pytest.mark.sweep)])
def test_threads_of_a_new_process_each_use_another_test(names):
    found = subprocess.check_output([sys.executable, "-c", FIRST_USE, *names], timeout=300)
    y = np.random.default_rng(0).normal(size=(10, 60)).cumsum(1)
    alone = [np.sum(getattr(ju, name)(y, pvalue=None).stat) for name in names]
    np.testing.assert_allclose(np.array(found.split(), float), alone, rtol=1e-10)


def test_overlapping_calls_give_blas_its_threads_back():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first_is_in, second_is_in, first_is_out = (threading.Event() for _ in range(3))

    def early(i):
        if i:
            first_is_in.set()
            second_is_in.wait(60)

    def first():
        numpy_map(early, 2)
        first_is_out.set()

    def late(i):
        if i:
            second_is_in.set()
            first_is_out.wait(60)
        return blas_threads()

    with threadpool_limits(2, "blas"):
        if (before := blas_threads()) != {2}:
            pytest.skip("this BLAS has no threads to limit")
        (thread := threading.Thread(target=first)).start()
        first_is_in.wait(60)
        assert numpy_map(late, 2)[1] == {1}
        thread.join()
        assert blas_threads() == before
