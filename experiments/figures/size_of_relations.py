"""The size at 5%, in percent, of the panel cointegration tests and PANIC, and the coverage of the
estimators' 95% intervals. The draws are NumPy's, so no table has seen them."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.signal import lfilter

import jaxur as ju
from experiments import common
from jaxur.panel.cointegration import pedroni, westerlund

Draw = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]

_BURN_IN = 50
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


def relation(
    rng: Any, shape: tuple[int, ...], ar: float = 0, correlation: float = 0, shared: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return y = x + AR(1) errors, and x. The units have so much of each shock ``shared``."""
    longer = (*shape[:-1], _BURN_IN + shape[-1])
    steps, others = (
        (1 - shared) ** 0.5 * rng.normal(size=longer)
        + shared**0.5 * rng.normal(size=(*shape[:-2], 1, longer[-1]))
        for _ in range(2)
    )
    x = steps.cumsum(-1)
    y = x + lfilter([1], [1, -ar], correlation * steps + (1 - correlation**2) ** 0.5 * others)
    return y[..., _BURN_IN:], x[..., _BURN_IN:]


ESTIMATORS = (ju.panel_fully_modified_ols, ju.panel_dynamic_ols, ju.common_correlated_effects)
_CORRECTED, _ROBUST = {"bias_correction": True}, {"covariance": "robust"}
# Each design, with the options that it calls for
DESIGNS: dict[str, tuple[dict[str, float], dict[str, Any]]] = {
    "AR 0.5, correlated": ({"ar": 0.5, "correlation": 0.5}, _CORRECTED),
    "AR 0.8, correlated": ({"ar": 0.8, "correlation": 0.5}, _CORRECTED),
    "common shocks": ({"shared": 0.3}, _ROBUST),
    "AR 0.5, correlated, common shocks": (
        {"ar": 0.5, "correlation": 0.5, "shared": 0.3},
        _CORRECTED | _ROBUST,
    ),
}


def covered(estimator: Any, design: str, reps: int, **options: Any) -> float:
    """Return the share of panels of N = T = 40 whose 95% interval holds the slope."""
    fit = estimator(
        *relation(np.random.default_rng(0), (reps, 40, 40), **DESIGNS[design][0]), **options
    )
    return float(np.mean(abs(fit.coefficients - 1) < stats.t.ppf(0.975, 39) * fit.se))


def coverage(reps: int) -> None:
    """Each cell has the coverage by default, and then with the options for its design."""
    common.print_header("estimator", *DESIGNS)
    for estimator, method in itertools.product(ESTIMATORS, ("mean-group", "pooled")):
        share = partial(covered, estimator, reps=max(reps // 5, 2), method=method)
        cells = (
            f"{100 * share(name):.0f}, {100 * share(name, **DESIGNS[name][1]):.0f}"
            for name in DESIGNS
        )
        common.print_row(f"{estimator.__name__}, {method}", *cells)


PARTS = {"gaussian": gaussian, "robust": robust, "coverage": coverage}


def main() -> None:
    args = common.arguments(__doc__, 5_000, PARTS)
    for name in args.only:
        PARTS[name](args.reps)


if __name__ == "__main__":
    main()
