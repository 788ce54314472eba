"""Prints a set of results as JSON, for comparing processes whose devices differ.

With a port and a rank it is one of two processes, and runs the studies alone.
"""

import json
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

if __name__ == "__main__" and len(sys.argv) == 4:
    address = f"127.0.0.1:{sys.argv[2]}"
    jax.distributed.initialize(address, 2, int(sys.argv[3]), coordinator_bind_address=address)

import jaxur as ju

DF = partial(ju.adf, lags=0)


def studies(checkpoint=None, mesh=None):
    def factored(y):
        return jnp.linalg.qr(jnp.c_[y[1:], y[:-1]], "r")[1, 1] ** 2

    curve = ju.power_curve(DF, 40, [0, -10], reps=70_001, checkpoint=checkpoint, mesh=mesh)
    aimed = ju.power_curve(
        DF, 40, [-3, -10], target_se=0.002, checkpoint=checkpoint and f"{checkpoint} b", mesh=mesh
    )
    return {
        "aimed": np.r_[aimed.power, aimed.se, aimed.reps],
        "power": curve.power,
        "critical value": curve.critical_value,
        "factored": ju.simulate(factored, 40, reps=3001, mesh=mesh).stat[::100],
    }


def batches():
    y = np.random.default_rng(0).normal(size=(3000, 70)).cumsum(1)
    with jax.enable_x64(True):
        on_device = np.asarray(ju.adf(jnp.asarray(y[:7]), max_lags=3).pvalue)
    return {
        "adf": ju.adf(y, max_lags=3).stat[::100],
        "on device": on_device,
        "pairs": ju.screen_pairs(y[:140]).stat[::20, 1::20],
    }


def algorithms():
    """Whatever has a recursion over time."""
    garch = ju.GARCH(0.1, 0.8)
    processes = [
        ju.LocalToUnity(c=-3, ar=(0.5, -0.2), initial="stationary", drift=1, innovations=garch),
        ju.SeasonalWalk(c=-2),
        ju.LocalLevel(c=4),
        ju.RandomWalks(2, c=-5),
        ju.VECM([-0.3, 0.1], [1, -1], 0.3 * np.eye(2), intercept=[0.1, 0.2]),
    ]
    found = {str(p): ju.simulate(lambda y: y, 50, process=p, reps=2).stat for p in processes}
    y = found[str(processes[0])]
    found["forecast"] = ju.vecm(found[str(processes[-1])]).forecast(3).mean
    for test in (ju.kpss, partial(ju.zivot_andrews, lags=1)):
        found[str(test(y, pvalue=None)._about.test)] = test(y, pvalue=None).stat
    return found | {"bootstrap": ju.bootstrap(DF, np.diff(y).cumsum(1).cumsum(1), reps=19).draws}


if __name__ == "__main__":
    if len(sys.argv) == 4:
        results = studies(sys.argv[1])
        assert all(np.array_equal(results[k], v) for k, v in studies(sys.argv[1]).items())
    else:
        results = {k: v for name in sys.argv[1].split(",") for k, v in globals()[name]().items()}
    plain = {name: np.asarray(values).tolist() for name, values in results.items()}
    print(json.dumps(plain | {"devices": jax.device_count()}))
