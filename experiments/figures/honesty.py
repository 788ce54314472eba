"""Errors against exact results, in reported standard errors, over many keys. --reps is the keys."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common

T, C = 100, -np.arange(1.0, 31)
GLS = partial(ju.dfgls, lags=0, statistic="rho")
OLS = partial(ju.adf, trend="ct", lags=0, statistic="rho")
KPSS = partial(ju.kpss, bandwidth=4)

# A study, its target, and the field that holds its figures.
STUDIES: dict[str, tuple[Callable[..., Any], float, str]] = {
    "DF-GLS bias, power": (partial(ju.power_curve, GLS, T, C), 0.002, "power"),
    "the same": (partial(ju.power_curve, GLS, T, C), 0.004, "power"),
    "ADF bias with a trend, power": (partial(ju.power_curve, OLS, T, C), 0.004, "power"),
    "the same, raw": (partial(ju.power_curve, OLS, T, C, size_adjusted=False), 0.004, "power"),
    "KPSS, power": (partial(ju.power_curve, KPSS, T, -C), 0.004, "power"),
    "envelope with a trend": (partial(ju.power_envelope, T, C, trend="ct"), 0.004, "power"),
    "DF-GLS bias, critical values": (partial(ju.critical_values, GLS, T), 0.05, "value"),
}


def scores(study: Callable[..., Any], target: float, field: str, keys: int) -> np.ndarray:
    """``(keys, figures)``, without the rates that are below 0.02 or above 0.98."""
    truth = getattr(study(method="exact"), field)
    kept = (np.abs(truth - 0.5) < 0.48) | (field == "value")
    results = (study(method="simulate", target_se=target, key=key) for key in range(keys))
    return np.array([(getattr(r, field) - truth)[kept] / r.se[kept] for r in results])


def main() -> None:
    args = common.arguments(__doc__, 200)
    common.print_header("study", "target", "mean", "spread")
    for name, (study, target, field) in STUDIES.items():
        found = scores(study, target, field, args.reps)
        ranges = (f"{a.min():.2f} to {a.max():.2f}" for a in (found.mean(0), found.std(0, ddof=1)))
        common.print_row(name, target, *ranges)


if __name__ == "__main__":
    main()
