"""The benchmark's part on panel cointegration and PANIC, beside loops over statsmodels."""

from functools import partial
from typing import Any

import numpy as np
from statsmodels.api import OLS, add_constant
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.stattools import adfuller

import jaxur as ju
from experiments import common
from experiments.benchmarks.measures import Work, header, looped, race, report, walks

T, MOST = 200, 5  # the default bound on the lags, and the bandwidth


def _pedroni(unit: np.ndarray, statistic: str) -> Any:
    e = OLS(unit[:, 0], add_constant(unit[:, 1:])).fit().resid
    if statistic == "group-adf":
        return adfuller(e, MOST, "n")[0]
    change, first = np.diff(unit, axis=0), OLS(np.diff(e), e[:-1]).fit()
    rest = OLS(change[:, 0], change[:, 1:]).fit().resid
    return first.params, S_hac_simple(first.resid, MOST), S_hac_simple(rest, MOST)


def _westerlund(unit: np.ndarray) -> Any:
    change = np.diff(unit, axis=0, prepend=np.nan)

    def fit(lags: int, first: int) -> Any:
        t = np.arange(first + 1, len(unit))
        behind = (change[t - j] for j in range(1, lags + 1))
        x = np.column_stack([unit[t - 1], np.ones(len(t)), change[t, 1:], *behind])
        return OLS(change[t, 0], x).fit()

    lags = min(range(MOST + 1), key=lambda own: fit(own, MOST).aic)
    return fit(lags, lags).tvalues[0]


def _panic(y: np.ndarray) -> list[float]:
    x = np.diff(y).T
    factors = np.linalg.eigh(x @ x.T)[1][:, -3:]
    return [adfuller(OLS(own, factors).fit().resid.cumsum(), MOST, "n")[0] for own in x.T]


def relations(count: int) -> None:
    panel = np.ascontiguousarray(walks(count // 5, 2, T).mT)
    y, x, few = panel[..., 0].copy(), panel[..., 1].copy(), panel[:200]
    np.testing.assert_allclose(ju.westerlund(few).units.stat, list(map(_westerlund, few)), 1e-8)
    header("a unit")
    for statistic in ("group-adf", "panel-t"):
        ours = Work(partial(ju.pedroni, y, x, statistic=statistic), len(y))
        peer = looped(partial(_pedroni, statistic=statistic), few)
        report(f"Pedroni's {statistic}, T = {T}", ours, {"statsmodels": peer})
    ours = Work(partial(ju.westerlund, y, x), len(y))
    report(f"Westerlund's Gt, T = {T}", ours, {"statsmodels": looped(_westerlund, few)})
    y = y + np.random.default_rng(1).normal(size=(len(y), 3)) @ x[:3]
    ours, peer = Work(partial(ju.panic, y), len(y)), Work(partial(_panic, y), len(y))
    report(f"PANIC, T = {T}", ours, {"statsmodels": peer})

    common.print_header("work", "µs a unit", "with ten times the units")
    for test in (ju.pedroni, ju.westerlund, ju.kao, ju.panel_dynamic_ols):
        panels = panel[: len(panel) // 10], panel
        times = (race(Work(partial(test, own), len(own)))[1][0] for own in panels)
        common.print_row(test.__name__, *(f"{1e6 * own:.1f}" for own in times))


PARTS = {"relations": relations}
