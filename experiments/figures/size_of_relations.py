"""The size at 5%, in percent, of the panel cointegration tests and PANIC, and the coverage of the
estimators' 95% intervals. The draws are NumPy's, so no table has seen them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

import jaxur as ju
from experiments import common
from jaxur.panel.cointegration import pedroni, westerlund

Draw = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]

SHAPES = ((10, 40), (40, 60), (200, 100))
ERRORS: dict[str, dict[str, Any]] = {"AR 0.5": {"ar": 0.5}, "MA -0.4": {"ma": -0.4}}


def _errors(rng: Any, shape: tuple[int, ...], ar: float = 0, ma: float = 0) -> np.ndarray:
    shocks = rng.normal(size=shape)
    return np.asarray(lfilter([1, ma], [1, -ar], shocks)) if ar or ma else shocks


def systems(
    rng: Any,
    shape: tuple[int, ...],
    k: int = 1,
    loading: float = 0,
    spread: float = 0,
    **arma: float,
) -> np.ndarray:
    """y is the sum of the x and a walk. ``spread`` is that of the logs of the units' scales."""
    x = rng.normal(size=(*shape, k)).cumsum(-2)
    u = _errors(rng, shape, **arma)
    if loading:
        u = u + loading * rng.normal(size=(*shape[:2], 1)) * rng.normal(
            size=(shape[0], 1, shape[2])
        )
    panel = np.concatenate([(x.sum(-1) + u.cumsum(-1))[..., None], x], -1)
    return np.asarray(panel * np.exp(spread * rng.normal(size=(*shape[:2], 1, 1))))


def with_factors(rng: Any, shape: tuple[int, ...], root: float = 1, **arma: float) -> np.ndarray:
    factors = lfilter([1], [1, -root], rng.normal(size=(shape[0], 3, shape[2])))
    own = _errors(rng, shape, **arma).cumsum(-1)
    return np.asarray(rng.normal(size=(*shape[:2], 3)) @ factors + own)


def size(test: Any, draw: Draw, shape: tuple[int, int], reps: int) -> float:
    rng, step = np.random.default_rng(shape), min(max(2**22 // (shape[0] * shape[1]), 1), reps)
    return float(
        np.mean([test(draw(rng, (step, *shape))).reject() for _ in range(-(-reps // step))])
    )


def cases() -> dict[str, tuple[Any, Any]]:
    found: dict[str, tuple[Any, Any]] = {}
    for test, names in ((ju.pedroni, pedroni.STATISTICS), (ju.westerlund, westerlund.STATISTICS)):
        found |= {f"{test.__name__}, {s}": (partial(test, statistic=s), systems) for s in names}
    found["kao"] = ju.kao, systems
    found["kao, three regressors"] = ju.kao, partial(systems, k=3)
    for trend in ("c", "ct"):
        for name, root in (("integrated", 1), ("stationary", 0.5)):
            draw = partial(with_factors, root=root)
            found[f"panic, {trend}, three {name} factors"] = partial(ju.panic, trend=trend), draw
    return found


def gaussian(reps: int) -> None:
    common.print_header("test", *(f"N = {n}, T = {t}" for n, t in SHAPES))
    for name, (test, draw) in cases().items():
        counts = (reps, reps // 2, reps // 5)
        common.print_row(
            name,
            *(f"{100 * size(test, draw, *own):.1f}" for own in zip(SHAPES, counts, strict=True)),
        )


def robust(reps: int) -> None:
    """Each cell has the size with the default p-value, and then with the robust one."""
    kinds: dict[str, Any] = ERRORS | {"a factor": {"loading": 1}, "unequal scales": {"spread": 0.5}}
    common.print_header("test", *kinds)
    chosen = ("pedroni, group-adf", "pedroni, group-t", "westerlund, Gt", "kao")
    for name in (*chosen, "panic, c, three integrated factors"):
        (test, draw), cells = cases()[name], []
        for kind, given in kinds.items():
            if draw is not systems and kind not in ERRORS:
                cells.append("")
                continue
            own = (partial(test, pvalue=pvalue) for pvalue in ("finite", "robust"))
            rates = (size(t, partial(draw, **given), (20, 60), reps // 20) for t in own)
            cells.append(" / ".join(f"{100 * rate:.1f}" for rate in rates))
        common.print_row(name, *cells)


def coverage(reps: int) -> None:
    """The errors are AR(1) at 0.5, and their shocks have a correlation of 0.5 with those of x."""
    common.print_header("estimator", "mean", "units", "long-run")
    rng, shape = np.random.default_rng(0), (max(reps // 5, 2), 20, 100)
    steps = rng.normal(size=shape)
    x = steps.cumsum(-1)
    y = x + lfilter([1], [1, -0.5], 0.5 * steps + 0.75**0.5 * rng.normal(size=shape))
    for estimator in (ju.panel_fully_modified_ols, ju.panel_dynamic_ols):
        for method in ("mean-group", "pooled"):
            fits = [estimator(y, x, method=method, covariance=own) for own in ("units", "long-run")]
            shares = (
                np.mean(abs(f.coefficients - 1) < z * f.se)
                for f, z in zip(fits, (2.093, 1.96), strict=True)
            )
            cells = (f"{100 * share:.0f}" for share in shares)
            common.print_row(
                f"{estimator.__name__}, {method}", f"{fits[0].coefficients.mean():.3f}", *cells
            )


PARTS = {"gaussian": gaussian, "robust": robust, "coverage": coverage}


def main() -> None:
    args = common.arguments(__doc__, 5_000, PARTS)
    for name in args.only:
        PARTS[name](args.reps)


if __name__ == "__main__":
    main()
