"""Spurious regression, whose slope never settles and whose t diverges, beside cointegration."""

from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxur as ju
from experiments import common

LENGTHS = (50, 200, 800, 3200)


def slopes(walks: Any) -> Any:
    """The slope's error and its t-ratio: on an unrelated walk, and where y - x is stationary."""
    x, other = walks.T
    spurious, related = ju.ols(other, x), ju.ols(x + jnp.diff(other, prepend=0), x)
    errors = jnp.stack([spurious.coefficients[1], related.coefficients[1] - 1])
    return jnp.stack([errors, errors / jnp.stack([spurious.se[1], related.se[1]])])


def main() -> None:
    args = common.arguments(__doc__, reps=20_000)
    draws = [
        ju.simulate(slopes, n, process=ju.RandomWalks(2), reps=args.reps).stat for n in LENGTHS
    ]
    medians = np.median(np.abs(draws), 1)
    common.print_header(
        "T", "spurious: error", "t", "rejects, %", "cointegrated: error", "t", "rejects, %"
    )
    for nobs, (error, t), sample in zip(LENGTHS, medians, draws, strict=True):
        rate = 100 * (abs(sample[:, 1]) > 1.96).mean(0)
        cells = (f"{error[i]:.2g} | {t[i]:.2f} | {rate[i]:.1f}" for i in (0, 1))
        common.print_row(f"{nobs:,}", *cells)
    figure, (axes,) = common.panels(1, 2)
    for ax, values, name in zip(
        axes, medians.swapaxes(0, 1), ("slope's error", "t-ratio"), strict=True
    ):
        ax.loglog(LENGTHS, values, "o-", label=["unrelated walks", "cointegrated"])
        ax.set(xlabel="T", ylabel=f"median absolute {name}")
    axes[0].legend(frameon=False)
    common.save(figure, args.out, "spurious.png")


if __name__ == "__main__":
    main()
