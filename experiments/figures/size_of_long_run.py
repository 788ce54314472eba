"""The size at 5%, in percent, of the tests that follow a test for cointegration, and the coverage
of the 95% intervals that go with them. The draws are NumPy's, so no table has seen them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import jaxur as ju
from experiments import common

N, T = 20, 40


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(shape).normal(size=shape)


def _adjusting(shocks: np.ndarray, speed: Any = 0.5) -> np.ndarray:
    """Return walks ``(..., T, m)``, but for the first series, which adjusts to the second."""
    y = shocks.cumsum(-2)
    for t in range(1, y.shape[-2]):
        last = y[..., t - 1, :]
        y[..., t, 0] = last[..., 0] - speed * (last[..., 0] - last[..., 1]) + shocks[..., t, 0]
    return y


def _dynamic_panels(reps: int, length: int) -> np.ndarray:
    speeds = np.random.default_rng(0).uniform(0.2, 0.8, (reps, N))
    return _adjusting(_noise(reps, N, length, 2), speeds)


def _show(rates: dict[str, Callable[[], Any]]) -> None:
    common.print_header("test", "rejects, %")
    for name, rejects in rates.items():
        common.print_row(name, ", ".join(f"{100 * r:.1f}" for r in np.ravel(rejects().mean(0))))


def systems(reps: int) -> None:
    shocks = _noise(reps, T, 3)
    walks, fit = shocks.cumsum(1), ju.vecm(_adjusting(shocks))
    stationary_x = np.concatenate([walks[..., :1], shocks[..., 1:]], -1)
    bounds = {
        "ardl, upper bounds": lambda: ju.ardl(walks).reject(),
        "ardl, lower bounds": lambda: ju.ardl(stationary_x).bounds.lower.reject(),
        "ardl, asymptotic upper bounds": lambda: ju.ardl(walks, pvalue="asymptotic").reject(),
    }
    ranks: dict[str, Callable[[], Any]] = {
        f"johansen with a break, {trend}": partial(ju.johansen, walks, trend=trend, breaks=15)
        for trend in ("rc", "rt")
    }
    many: dict[str, Callable[[], Any]] = {
        f"bykhovskaya_gorin, {m} series of {n}": partial(
            ju.bykhovskaya_gorin, _noise(reps, n, m).cumsum(1)
        )
        for m, n in ((10, T), (18, T), (N, 200))
    }
    of_the_fit: dict[str, Callable[[], Any]] = {
        "causality, levels": partial(fit.test_causality, 0, 1),
        "causality, short-run": partial(fit.test_causality, 0, 1, statistic="short-run"),
        "autocorrelation, lm": fit.test_autocorrelation,
        "autocorrelation, portmanteau": partial(
            fit.test_autocorrelation, 10, statistic="portmanteau"
        ),
        "normality, doornik-hansen": fit.test_normality,
        "normality, jarque-bera": partial(fit.test_normality, statistic="jarque-bera"),
    }

    def first(test: Callable[[], Any]) -> np.ndarray:
        return np.reshape(test().reject(), (reps, -1))[:, 0]

    _show(bounds | {k: partial(first, test) for k, test in (ranks | many | of_the_fit).items()})


def panels(reps: int) -> None:
    noise, adjusting = _noise(reps, N, T, 2), _dynamic_panels(reps, T)
    ragged = noise[..., 0].cumsum(-1)
    ragged[:, :5, :8] = ragged[:, 5:8, -3:] = np.nan
    fits = ju.mean_group(adjusting), ju.pooled_mean_group(adjusting)
    _show(
        {
            "cips, unbalanced": lambda: ju.cips(ragged).reject(),
            "banerjee_carrion": lambda: ju.banerjee_carrion(noise.cumsum(-2)).reject(),
            "pesaran_yamagata": lambda: ju.pesaran_yamagata(noise).reject(),
            "dumitrescu_hurlin": lambda: ju.dumitrescu_hurlin(noise).reject(),
            "hausman": lambda: ju.hausman(*fits).reject(),
            "hausman, difference": lambda: ju.hausman(*fits, covariance="difference").reject(),
        }
    )


def coverage(reps: int) -> None:
    estimators: dict[str, Callable[..., Any]] = {
        "mean_group": ju.mean_group,
        "pooled_mean_group": ju.pooled_mean_group,
        'pooled_mean_group, covariance="units"': partial(ju.pooled_mean_group, covariance="units"),
        "dynamic_fixed_effects": ju.dynamic_fixed_effects,
        "cs_ardl": ju.cs_ardl,
    }
    drawn = [_dynamic_panels(reps // 5, length) for length in (T, 150)]
    common.print_header("estimator", f"T = {T}", "T = 150")
    for name, estimator in estimators.items():
        score = stats.norm.ppf(0.975) if name == "pooled_mean_group" else stats.t.ppf(0.975, N - 1)
        shares = (np.mean(abs(f.coefficients - 1) < score * f.se) for f in map(estimator, drawn))
        common.print_row(name, *(f"{100 * share:.0f}" for share in shares))


def bands(reps: int) -> None:
    """Each cell has the least and the most that any response's band covers."""
    true = ju.VECM([-0.5, 0], [1, -1]).impulse_response(8, orthogonal=True)
    common.print_header("T", "1 step", "8 steps")
    for length in (60, 250):
        fit = ju.vecm(_adjusting(_noise(max(reps // 10, 2), length, 2)))
        found = fit.impulse_response_bands(8, orthogonal=True, reps=399)
        shares = 100 * ((found.lower <= true) & (true <= found.upper)).mean(0)
        common.print_row(length, *(f"{s.min():.0f} to {s.max():.0f}" for s in shares[[1, 8]]))


PARTS = {"systems": systems, "panels": panels, "coverage": coverage, "bands": bands}


def main() -> None:
    args = common.arguments(__doc__, 10_000, PARTS)
    for name in args.only:
        PARTS[name](args.reps)


if __name__ == "__main__":
    main()
