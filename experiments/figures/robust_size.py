"""Size and power with the tables' p-values and with robust ones. --reps is the number of series."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

import jaxur as ju
from experiments import common

_BURN_IN = 100

Shape = tuple[int, ...]


def arma(ar: Any = (), ma: Any = ()) -> Callable[[np.random.Generator, Shape], np.ndarray]:
    def draw(rng: np.random.Generator, shape: Shape) -> np.ndarray:
        e = rng.normal(size=(*shape[:-1], _BURN_IN + shape[-1]))
        return np.asarray(lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], e)[..., _BURN_IN:])

    return draw


def _garch(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    e, variance = rng.normal(size=(_BURN_IN + shape[-1], *shape[:-1])), np.ones(shape[:-1])
    for row in e:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.15 * row**2 + 0.8 * variance
    return np.moveaxis(e[_BURN_IN:], 0, -1)


def _falling(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    return rng.normal(size=shape) / np.where(np.arange(shape[-1]) < shape[-1] // 5, 1, 3)


ERRORS: dict[str, Callable[[np.random.Generator, Shape], np.ndarray]] = {
    "independent": arma(),
    "MA -0.4": arma(ma=[-0.4]),
    "MA -0.5": arma(ma=[-0.5]),
    "MA -0.8": arma(ma=[-0.8]),
    "AR 0.3": arma(ar=[0.3]),
    "AR 0.8": arma(ar=[0.8]),
    "AR 0.9": arma(ar=[0.9]),
    "volatility falls to a third": _falling,
    "AR 0.3 with MA -0.6": arma([0.3], [-0.6]),
    "AR 0.5, -0.3": arma([0.5, -0.3]),
    "MA -0.5 at lag 4": arma(ma=[0, 0, 0, -0.5]),
    "GARCH 0.15, 0.8": _garch,
    "t with 4 degrees of freedom": lambda rng, shape: rng.standard_t(4, shape),
    "AR 0.6 with MA -0.8": arma([0.6], [-0.8]),
    "MA -0.3, -0.3": arma(ma=[-0.3, -0.3]),
    "MA -0.4 at lags 1 and 12": arma(ma=np.convolve([1, -0.4], [1, *[0] * 11, -0.4])[1:]),
}


class Case(NamedTuple):
    test: Callable[..., Any]
    shape: Shape = (100,)
    share: float = 1  # of --reps
    null_root: float = 1
    root: float = 0.85  # under the alternative

    def rate(self, errors: str, reps: int, pvalue: str, null: bool = True) -> float:
        rng = np.random.default_rng([list(ERRORS).index(errors), null])
        e = ERRORS[errors](rng, (max(int(reps * self.share), 2), *self.shape))
        y = lfilter([1], [1, -(self.null_root if null else self.root)], e)
        if self.shape[0] <= 4:  # a system, in which one series reverts under the alternative
            y = np.concatenate([y[:, :1], e[:, 1:].cumsum(-1)], 1).mT
        with warnings.catch_warnings(action="ignore", category=ju.DataWarning):
            rejected = self.test(y, pvalue=pvalue).reject()
        return float(rejected.reshape(len(y), -1)[:, 0].mean())


CASES = {
    "ADF, AIC": Case(ju.adf),
    "DF-GLS, MAIC": Case(partial(ju.dfgls, lags="maic")),
    "Phillips-Perron": Case(ju.phillips_perron),
    "KPSS": Case(ju.kpss, null_root=0, root=1),
    "Engle-Granger": Case(ju.engle_granger, (2, 100), 0.5),
    "Johansen": Case(partial(ju.johansen, trend="rc"), (4, 100), 0.25, root=0.6),
    "IPS": Case(ju.im_pesaran_shin, (50, 50), 0.1, root=0.96),
    "LLC": Case(ju.levin_lin_chu, (50, 50), 0.1, root=0.96),
    "Hadri": Case(ju.hadri, (50, 50), 0.1, null_root=0, root=1),
}


def _marked(size: float) -> str:
    """Put a size in bold if it is under half or over twice the level."""
    return f"{size:.1f}" if 2.5 <= round(size, 1) <= 10 else f"**{size:.1f}**"


def main() -> None:
    args = common.arguments(__doc__, 4000, CASES)
    common.print_header("errors", *args.only)
    for errors, null in (*((name, True) for name in ERRORS), ("independent", False)):
        rates = (
            [100 * CASES[name].rate(errors, args.reps, kind, null) for kind in ("finite", "robust")]
            for name in args.only
        )
        cells = (
            f"{table:.0f}, {_marked(robust) if null else f'{robust:.1f}'}"
            for table, robust in rates
        )
        common.print_row(errors if null else "power", *cells)


if __name__ == "__main__":
    main()
