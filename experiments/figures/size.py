"""How often a true null is rejected: beside the peers, and under serially correlated errors."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common

RULES = (4, "schwert", "aic", "bic", "hqic", "t-stat", "maic", "mbic")


def beside_peers(reps: int) -> None:
    """Default options, with NumPy's draws. The peers get a tenth of the paths."""
    from arch import unitroot
    from statsmodels.tsa.stattools import adfuller

    cases: dict[str, tuple[Any, Callable[[np.ndarray], float]]] = {
        "ADF, c; statsmodels": (ju.adf, lambda y: adfuller(y)[1]),
        "ADF, ct; statsmodels": (partial(ju.adf, trend="ct"), lambda y: adfuller(y, None, "ct")[1]),
        "DF-GLS, c; arch": (ju.dfgls, lambda y: unitroot.DFGLS(y).pvalue),
        "Phillips-Perron, c; arch": (
            ju.phillips_perron,
            lambda y: unitroot.PhillipsPerron(y).pvalue,
        ),
    }
    lengths = (25, 50, 100)
    common.print_header(
        "test; peer", *(f"T = {n}: {who}" for n in lengths for who in ("jaxur", "peer"))
    )
    for name, (test, peer) in cases.items():
        cells = []
        for nobs in lengths:
            walks = np.random.default_rng(nobs).normal(size=(reps, nobs)).cumsum(1)
            with warnings.catch_warnings(action="ignore"):
                theirs = np.mean([peer(y) < 0.05 for y in walks[: reps // 10]])
            cells += [f"{100 * test(walks).reject(0.05).mean():.1f}", f"{100 * theirs:.1f}"]
        common.print_row(name, *cells)


def under_dynamics(reps: int) -> None:
    """T = 100 with a trend."""
    errors = [("ma", x) for x in (-0.8, -0.5, 0.5, 0.8)] + [("ar", x) for x in (-0.5, 0.5)]
    tests = {f"adf, {rule}": partial(ju.adf, lags=rule) for rule in RULES}
    tests |= {f"dfgls, {rule}": partial(ju.dfgls, lags=rule) for rule in ("aic", "maic")}
    tests |= {name: partial(getattr(ju, name)) for name in ("ers", "ng_perron", "phillips_perron")}
    common.print_header("test, lags", "i.i.d.", *(f"{kind.upper()} {x}" for kind, x in errors))
    processes = [ju.LocalToUnity(), *(ju.LocalToUnity(**{k: x}) for k, x in errors)]  # type: ignore[arg-type]
    paths = [ju.simulate(lambda y: y, 100, process=p, reps=reps).stat for p in processes]
    for name, test in tests.items():
        common.print_row(name, *(f"{100 * test(y, trend='ct').reject().mean():.1f}" for y in paths))


PARTS = {"peers": beside_peers, "dynamics": under_dynamics}


def main() -> None:
    args = common.arguments(__doc__, 50_000, PARTS)
    for name in args.only:
        PARTS[name](args.reps)


if __name__ == "__main__":
    main()
