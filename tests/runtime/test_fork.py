"""Calls in a process that was forked, as those of ``multiprocessing.Pool`` are on Linux."""

import os
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")]

SCRIPT = """
import functools, multiprocessing
import numpy as np

y = np.random.default_rng(0).normal(size=(300, 60)).cumsum(1)

def pvalue(series):
    import jaxur as ju
    return ju.adf(series).pvalue

def compiled(case):
    import jax, jaxur as ju
    calls = [
        lambda: ju.detrend(y[0]),
        lambda: ju.simulate(lambda y: y[-1], 20, reps=10).stat,
        lambda: ju.LocalToUnity().sample(0, 20),
        lambda: ju.power_envelope(5000, -5).power,  # too long for NumPy
        lambda: ju.adf(on_device).stat,
    ]
    try:
        return float(np.sum(calls[case]()))
    except RuntimeError as error:
        return str(error)

def in_pool(function, values, method="fork"):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return pool.map_async(function, values).get(200)

if __name__ == "__main__":
{}
"""


def run(tmp_path, *lines):
    (path := tmp_path / "script.py").write_text(SCRIPT.format("\n".join(f"    {a}" for a in lines)))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, path], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr


def test_a_child_runs_everything_until_jax_has_started_and_then_what_numpy_can(tmp_path):
    run(
        tmp_path,
        "import jax, jaxur as ju",
        "pvalue(y[0]), str(ju.kpss(y[0]))",
        "before = in_pool(compiled, [0])",
        "assert jax.config.jax_num_cpu_devices == -1",
        "on_device = jax.numpy.asarray(y[0])",
        "assert before == [compiled(0)] == in_pool(compiled, [0], 'spawn')",
        # These are more calls, and then more values, than NumPy would get in any other process.
        "np.testing.assert_allclose(in_pool(pvalue, y), [pvalue(own) for own in y], 1e-8)",
        "np.testing.assert_allclose(in_pool(pvalue, [np.tile(y, (4, 1))])[0][:9], pvalue(y[:9]))",
        "assert all('\"spawn\" start method' in text for text in in_pool(compiled, range(5)))",
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it counts the threads in /proc")
def test_a_child_knows_of_a_backend_that_started_before_jaxur_was_imported(tmp_path):
    run(
        tmp_path,
        "import jax",
        "jax.numpy.ones(3).sum().block_until_ready()",
        "assert 'spawn' in in_pool(compiled, [0])[0]",
        "assert isinstance(compiled(0), float)",
    )
