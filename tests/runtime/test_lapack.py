"""Work that factors a matrix for each series, on several threads at once, comes to an end."""

import subprocess
import sys

import pytest

SCRIPT = """
import jax.numpy as jnp, numpy as np, jaxur as ju

def unexplained(y):
    x = jnp.stack([y[8 - j : -j] for j in range(1, 9)], 1)
    return sum(jnp.linalg.qr(jnp.c_[z, y[8:]], "r")[-1, -1] ** 2 for z in (x, x[:, :6]))

y = np.random.default_rng(0).normal(size=(3000, 54)).cumsum(1)
found = [
    ju.zivot_andrews(y, pvalue=None).stat,
    ju.ols(y, np.random.default_rng(1).normal(size=(54, 12))).se,
    ju.simulate(unexplained, 200, reps=3000).stat,
]
print(all(np.isfinite(values).all() for values in found))
"""


@pytest.mark.heavy
def test_factorisations_on_every_core_do_not_hang():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, timeout=600)
    assert done.stdout.strip() == b"True", done.stderr
