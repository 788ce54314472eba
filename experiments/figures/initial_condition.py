"""Design a blend of DF-GLS and ADF that keeps its power when the initial condition is unknown.

DF-GLS is best when a series starts near its mean, and ADF when it starts far away. The blend's
weight depends on the observed start, as in Harvey and Leybourne (2005), and optax tunes it.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxur as ju
from experiments import common

NOBS, C = 100, -10.0
STARTS = (0, 0.5, 1, 1.5, 2, 3, 4)  # in standard deviations of the stationary series


def blend(params: dict[str, Array], y: Array) -> Array:
    start = jnp.abs(y[0] - y.mean()) / y.std()
    weight = jax.nn.sigmoid(params["bias"] - params["slope"] * start)
    gls, ols = (test(y, lags=0, pvalue=None).stat for test in (ju.dfgls, ju.adf))
    return weight * (gls - params["shift"]) + (1 - weight) * ols


def main() -> None:
    args = common.arguments(__doc__, reps=100_000)
    sd = 1 / np.sqrt(1 - (1 + C / NOBS) ** 2)
    alternatives = [ju.LocalToUnity(c=C, initial=start * sd) for start in STARTS]
    start = {"bias": 0.0, "slope": 0.0, "shift": 1.0}
    design = ju.design_test(blend, start, NOBS, alternatives, reps=args.reps)
    print(design)

    powers = {"blend": design.power}
    tests: dict[str, Any] = {"DF-GLS": ju.dfgls, "ADF": ju.adf}
    for name, test in tests.items():
        run = partial(ju.power_curve, partial(test, lags=0), NOBS, C, reps=args.reps)
        powers[name] = np.array([run(process=p, size_adjusted=False).power for p in alternatives])
    common.print_header("start, in standard deviations", *STARTS, "mean")
    for name, power in powers.items():
        common.print_row(name, *(f"{p:.2f}" for p in (*power, power.mean())))


if __name__ == "__main__":
    main()
