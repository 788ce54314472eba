"""Stock's (1994) Table 2: the size and the size-adjusted power of eight tests, at T = 100.

``table`` uses the lag rules as jaxur defines them. ``his_rules`` runs the five rows that have a lag
search again, with the rules that reproduce his figures.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

import jaxur as ju
from experiments import common
from jaxur import toolkit as tk

ROWS = (
    *("DF t, AR(4)", "DF t, AR(LR)", "DF t, AR(BIC)", "DF rho, AR(BIC)"),
    *("DF-GLS, AR(BIC)", "MSB, AR(BIC)", "MSB, SC(auto)", "Z alpha, SC(auto)"),
)
C = [0.0, -5.0, -10.0, -20.0, -30.0]
DESIGNS = [(0.0, ma) for ma in (0.8, 0.5, 0.0, -0.5, -0.8)] + [(1.0, ma) for ma in (0.5, 0.0, -0.5)]
BIC: dict[str, Any] = {"lags": "bic", "min_lags": 3, "max_lags": 8}
T_STAT: dict[str, Any] = {"lags": "t-stat", "min_lags": 1, "max_lags": 8}


class Stock(ju.Process):
    """Errors e_t - theta e_{t-1}. The first observation is zero, or else a stationary draw."""

    drawn: float = 0.0
    ma: float = 0.0
    c: float = 0.0

    @partial(jax.jit, static_argnums=2)  # so that the cells share its trace
    def sample(self, key: Any, nobs: int) -> Array:
        u = ju.LocalToUnity(self.c, ma=self.ma, initial="stationary", initial_variance=self.drawn)
        return jnp.where(self.drawn > 0, y := u.sample(key, nobs), jnp.append(0, y[:-1]))


def _searched(y: Array, **rule: Any) -> list[Array]:
    """Return the Dickey-Fuller t and rho, DF-GLS and MSB, with one rule for their lags."""
    fit, x = tk.lagged_regression(y, "ct", **rule), tk.gls_detrend(y, "ct", cbar=0)
    gls = tk.lagged_regression(tk.gls_detrend(y, "ct"), "n", **rule).t
    rho = fit.nobs * fit.coefficient / (1 - fit.lag_sum)
    return [fit.t, rho, gls, x.var() / len(y) / fit.long_run_variance]


def statistics(
    y: Array, rule: dict[str, Any] = BIC, lr: Callable[[Array], Any] | None = None
) -> Array:
    x, plain = (
        tk.ols_detrend(tk.gls_detrend(y, "ct", cbar=0)),
        tk.lagged_regression(y, "ct", lags=0),
    )
    own, usual = (
        tk.long_run_variance(fit.residuals[1:], kernel="parzen")
        for fit in (tk.lagged_regression(x, "n", lags=0), plain)
    )
    n, down = len(y) - 1, lr(y) if lr else tk.lagged_regression(y, "ct", **T_STAT).t
    z = n * plain.coefficient - (n * usual / plain.rss - 1) * n * (n - 3) * plain.se**2 / 2
    fixed = tk.lagged_regression(y, "ct", lags=4).t
    return jnp.stack([fixed, down, *_searched(y, **rule), x.var() / len(y) / own, z])


def _limits(y: Array) -> Array:
    return jnp.stack(_searched(y, lags=0))[np.array([0, 0, 0, 1, 2, 3, 3, 1])]


def table(reps: int, function: Callable[[Array], Array] = statistics) -> pd.DataFrame:
    """Return the rates by row and root, with a column for the limit and for each design."""
    limit = ju.power_curve(_limits, 1000, C, reps=2 * reps)
    draw = partial(ju.simulate, function, 100, reps=reps)
    stat = np.array([[draw(process=Stock(*design, c)).stat for c in C] for design in DESIGNS])
    size = (stat[:, :1] < limit.critical_value).mean(2)
    power = (stat[:, 1:] < np.quantile(stat[:, :1], 0.05, axis=2, keepdims=True)).mean(2)
    rates = np.hstack([size, power]).swapaxes(1, 2)
    columns = ["limit", *(f"{'drawn' if drawn else 'zero'} {0 - ma:g}" for drawn, ma in DESIGNS)]
    index = pd.MultiIndex.from_product([ROWS, 1 + np.array(C) / 100], names=["test", "root"])
    return pd.DataFrame(np.vstack([limit.power[None], rates]).reshape(9, -1).T, index, columns)


def _down_at_five_percent(y: Array) -> Array:
    """Drop lags from 8 to 1 until the last is significant at 5%, and not at 10%."""
    fits = [tk.lagged_regression(y, "ct", lags=k) for k in range(1, 9)]
    rss = jnp.stack([tk.lagged_regression(y[8 - k :], "ct", lags=k).rss for k in range(1, 9)])
    last = jnp.where((len(y) - 9) * (rss[:-1] / rss[1:] - 1) > 3.84, jnp.arange(1, 8), 0).max()
    return jnp.stack([fit.t for fit in fits])[last]


def his_rules(reps: int) -> pd.DataFrame:
    """Return the table with the least of BIC's orders, and with the stricter sequence of tests."""
    return table(reps, partial(statistics, rule={"lags": 3}, lr=_down_at_five_percent))


PARTS: dict[str, Callable[[int], pd.DataFrame]] = {"table": table, "his_rules": his_rules}


def main() -> None:
    args = common.arguments(__doc__, 10_000, PARTS)
    for name in args.only:
        frame = PARTS[name](args.reps)
        common.print_header(name, "root", *frame.columns)
        for (test, root), rates in zip(frame.index, frame.to_numpy(), strict=True):
            common.print_row(test, f"{root:.2f}", *(f"{rate:.2f}" for rate in rates))


if __name__ == "__main__":
    main()
