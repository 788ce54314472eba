"""The share of false discoveries and the power of screens of pairs. --reps is the data sets."""

import time
from typing import Any

import numpy as np
from scipy.signal import lfilter

import jaxur as ju
from experiments import common

SERIES, LENGTH, TRUE_PAIRS = 100, 750, 10


def prices(seed: int, volatility: float, planted: int) -> tuple[np.ndarray, np.ndarray]:
    """Return log prices that share a market factor and a volatility, and which pairs are true.

    The log of the volatility is an AR(1) at 0.97, whose shocks have this standard deviation. In a
    true pair, the spread is an AR(1) at 0.9.
    """
    rng = np.random.default_rng([seed, planted])
    market, own = rng.normal(size=LENGTH), rng.normal(size=(SERIES, LENGTH))
    size = np.exp(volatility * lfilter([1], [1, -0.97], rng.normal(size=LENGTH)))
    y, true = np.cumsum(size * (0.7 * market + own), 1), np.zeros((SERIES, SERIES), bool)
    for i in range(planted):
        j = SERIES - 1 - i
        y[j] = y[i] + lfilter([1], [1, -0.9], size * own[j])
        true[i, j] = true[j, i] = True
    return y, true


def outcomes(volatility: float, planted: int, reps: int, **options: Any) -> np.ndarray:
    """Return each data set's share of false discoveries at 5%, and of true pairs found."""
    rows = []
    for seed in range(reps):
        y, true = prices(seed, volatility, planted)
        found = ju.screen_pairs(y, **options).reject()
        rows.append(
            [found[~true].sum() / max(found.sum(), 1), found[true].sum() / max(true.sum(), 1)]
        )
    return np.array(rows)


def _seconds(pvalue: str) -> float:
    y, times = prices(0, 0.15, TRUE_PAIRS)[0], []
    for _ in range(7):
        start = time.perf_counter()
        ju.screen_pairs(y, pvalue=pvalue)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def main() -> None:
    args, kinds = common.arguments(__doc__, 100), ("finite", "robust")
    common.print_header("volatility", "true pairs", "false share", "power")
    for name, volatility in (("constant", 0), ("changing", 0.15)):
        for planted in (0, TRUE_PAIRS):
            means = [outcomes(volatility, planted, args.reps, pvalue=p).mean(0) for p in kinds]
            false, power = (f"{a:.2f}, {b:.2f}" for a, b in zip(*means, strict=True))
            common.print_row(name, planted, false, power if planted else "")
    print(f"\nThe robust screen takes {_seconds('robust') / _seconds('finite'):.0f} times as long.")


if __name__ == "__main__":
    main()
