"""Confidence intervals for the largest root, by inverting a test on a grid."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.data.batch import as_batch
from jaxur.distributions import curve, simulated
from jaxur.inference import display
from jaxur.inference.apply import estimate_and_report
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import Lags, Regression
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, silenced
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.boundary import public
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies.exact import parse_initial
from jaxur.unitroot.adf import ADF
from jaxur.unitroot.lagged import dickey_fuller

if TYPE_CHECKING:
    import pandas as pd

_METHODS = {
    "stock": "the ADF t-ratio",
    "andrews": "the estimated root",
    "hansen": "the t-ratio centred at each root",
}
_EXPLOSIVE = np.array([10, 8, 6, 4.5, 3.5, 2.75, 2, 1.5, 1, 0.5])


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RootInterval(display.Printable):
    """The largest autoregressive root of each series, as arrays with the batch's shape.

    Attributes:
        estimate: The median-unbiased estimate. NaN if it lies above the grid's end, 1 + 10/T.
        lower, upper: The equal-tailed interval. ``upper`` is infinite if the grid ends first.
        half_life, half_life_lower, half_life_upper: log(1/2) / log(root) for those three, in
            periods: infinite for a root of 1 or more, and 0 for one of 0 or less.
        lags, nobs, status: As in a test's result.
    """

    estimate: Any
    lower: Any
    upper: Any
    half_life: Any
    half_life_lower: Any
    half_life_upper: Any
    lags: Any
    nobs: Any
    status: Any
    names: tuple[Any, ...] | None = dataclasses.field(metadata={"static": True})
    _facts: tuple[tuple[str, str], ...] = dataclasses.field(metadata={"static": True})

    def to_frame(self) -> "pd.DataFrame":
        """One row for each series."""
        import pandas as pd

        columns = {f.name: np.ravel(getattr(self, f.name)) for f in dataclasses.fields(self)[:9]}
        columns["status"] = np.array([code.name for code in Status])[columns["status"]]
        return pd.DataFrame(columns, index=display.series_index(np.shape(self.status), self.names))

    def _report(self) -> display.Report:
        frame = self.to_frame()
        rows, notes = display.shown_rows(len(frame))
        frame = frame.iloc[rows]
        columns = {"series": list(map(str, frame.index))} if self.names or len(frame) > 1 else {}
        headings = ("root", "lower", "upper", "half-life", "from", "to", "lags")
        for i, (heading, name) in enumerate(zip(headings, frame.columns, strict=False)):
            columns[heading] = display.figures(frame[name], (".3f", ".1f", "d")[i // 3])
        if np.any(self.status):
            columns["status"] = [code.lower().replace("_", " ") for code in frame["status"]]
        return display.Report("Largest autoregressive root", dict(self._facts), columns, notes)


class _Pivot(ADF):
    """The statistic that is inverted, when the root is 1 + decay. It is linear in ``decay``."""

    decay: Any

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        if self.statistic == "andrews":
            return dickey_fuller(fit, lags, self.terms, "rho")
        if self.statistic == "hansen":
            fit = fit._replace(gamma=fit.gamma - self.decay * (1 - fit.lag_sum))
        return dickey_fuller(fit, lags, self.terms, "t")

    def __str__(self) -> str:
        return str(ADF(self.trend, self.tuning, "t"))


def _grid(length: int) -> np.ndarray:
    """Roots less one, falling: dense near 1 and -1, where the distributions change fastest."""
    near = np.array([0.5, 1, 2, 3, 4.5, 6.5, 9, 12, 16]) / length
    near = np.r_[near, np.geomspace(21 / length, 0.5, max(int(3.5 * np.log(length / 30)), 0))]
    near = near[near < 0.55]
    far = np.r_[np.arange(0.6, 1.85, 0.2), 1.9, 1.96, 2 - min(0.01, 1 / length)]
    return np.r_[_EXPLOSIVE / length, 0, -near, -far]


class _Belts(Node):
    pivot: _Pivot
    process: LocalToUnity
    decays: Any
    length: Any
    size: int

    def __call__(self, keys: Array) -> Array:
        shocks = engine.draw_shocks(self.process, keys, self.size)

        def at(decay: Array) -> Array:
            y = engine.build_paths(self.process._replace(c=decay * self.size), shocks, self.size)
            pivot = self.pivot._replace(decay=decay)
            return pivot.apply(y, self.length[None], float(jnp.finfo(y.dtype).eps)).stat

        return lax.map(at, self.decays).astype(jnp.float32)


@functools.lru_cache(maxsize=1024)
def _belt_knots(pivot: _Pivot, initial: str, length: int, reps: int) -> np.ndarray:
    """The pivot's distribution at each point of the grid."""
    size, grid = padded_length(max(length, 64), 1 if length <= 256 else 4), _grid(length)
    decays = np.pad(grid, (0, max(len(_grid(size)) - len(grid), 0)))
    job = _Belts(pivot, LocalToUnity(initial=initial), decays, np.int32(length), size)
    block = path_block_size(size, int(pivot.order(size)))
    run = engine.Run(key_words(simulated.SEED), reps, block, stream=length, progress=None)
    return curve.increasing(curve.knots_of(engine.collect(job, run)[: len(grid)], False))


def _invert(knots: np.ndarray, length: int, tail: float, at_one: Any, slope: Any) -> np.ndarray:
    """The lower end, the estimate and the upper end, for pivots ``at_one + slope * decay``."""
    from scipy.interpolate import PchipInterpolator

    grid = _grid(length)
    steps = np.arange(8 * len(grid) - 7) / 8
    decays = PchipInterpolator(np.arange(len(grid)), grid)(steps)
    ends = []
    for probability in (1 - tail, 0.5, tail):
        scaled = np.arcsinh(curve.quantile(knots, probability, False))
        belt = np.sinh(PchipInterpolator(np.arange(len(grid)), scaled)(steps))
        gap = at_one[:, None] + slope[:, None] * decays - belt  # which rises as the root falls
        # The lower end is the last crossing, so that the interval holds every accepted root.
        last = gap.shape[1] - np.argmax(gap[:, ::-1] < 0, 1)
        i = np.where(probability > 0.5, last, np.argmax(gap >= 0, 1))
        rows, inner = np.arange(len(gap)), np.clip(i, 1, len(decays) - 1)
        before, after = gap[rows, inner - 1], gap[rows, inner]
        share = before / np.where(before == after, 1, before - after)
        root = 1 + decays[inner - 1] + share * (decays[inner] - decays[inner - 1])
        if probability > 0.5:
            root = np.where((gap >= 0).all(1), 1 + grid[0], np.where(gap[:, -1] < 0, -1, root))
        else:
            root = np.where((gap < 0).all(1), -1, np.where(gap[:, 0] >= 0, np.inf, root))
        ends.append(root)
    return np.array(ends)


def _half_life(root: np.ndarray) -> np.ndarray:
    inside = np.log(0.5) / np.log(np.clip(root, 1e-300, 1 - 1e-16))
    return np.where(root >= 1, np.inf, np.where(root <= 0, 0, inside))


@public
def root_interval(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str | None = None,
    max_lags: int | None = None,
    coverage: float = 0.95,
    method: str = "hansen",
    initial: str = "stationary",
    reps: int = 20_000,
    axis: int = -1,
) -> RootInterval:
    """A confidence interval and a median-unbiased estimate for the largest root and its half-life.

    The interval holds the roots at which a statistic from the regression of ``adf`` lies within
    its own quantiles. Those are simulated for a Gaussian AR(1), with the series' length and lag
    rule, so the coverage is exact for that model and holds near unity under short-run dynamics.
    The simulation takes some seconds for each length, once, and uses a fixed seed.

    Args:
        lags: As in ``adf``. ``"andrews"`` is a method for an AR(1), and takes none.
        coverage: The interval's confidence level.
        method: The statistic: ``"hansen"`` for the t-ratio centred at each root (Hansen 1999),
            ``"stock"`` for the ADF t-ratio (Stock 1991), or ``"andrews"`` for the estimated root
            (Andrews 1993).
        initial: The start of a stationary series, as in ``power_envelope``.
        reps: The paths at each root of the grid.

    The other arguments are those of ``adf``. The data must be concrete, and the result is NumPy.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.root_interval(gnp, trend="ct", lags=1, method="stock", coverage=0.9)
    >>> print(f"{r.lower:.1f} {r.upper:.1f}")
    0.5 1.0
    """
    if options.choice("method", method, _METHODS) == "andrews":
        options.require("lags", lags, lags in (None, 0), "0 for method='andrews'")
        lags = 0
    lags = "aic" if lags is None else lags
    pivot = _Pivot(options.choice("trend", trend, TERMS), Lags.parse(lags, max_lags), method, 0.0)
    tail = (1 - float(options.probabilities("coverage", coverage, 0))) / 2
    parse_initial(initial)
    reps = options.integer("reps", reps, int(np.ceil(10 / tail)))
    if options.is_traced(y):
        raise ValueError("y must be concrete: root_interval does not run under jit, vmap or grad")
    batch = as_batch(y, axis)
    found, length = estimate_and_report(pivot, batch)
    at_one, status, length = (np.asarray(a) for a in (found.stat, found.status, length))
    slope = np.zeros_like(at_one)
    if method == "hansen":
        with silenced():
            slope = (
                np.asarray(estimate_and_report(pivot._replace(decay=1.0), batch)[0].stat) - at_one
            )

    ends, ok = np.full((3, status.size), np.nan), status.ravel() == 0
    for n in np.unique(length.ravel()[ok]).tolist():
        knots, rows = (
            _belt_knots(pivot, initial, n, reps),
            np.flatnonzero(ok & (length.ravel() == n)),
        )
        for part in np.array_split(rows, -(-len(rows) // 4096)):
            ends[:, part] = _invert(knots, n, tail, np.ravel(at_one)[part], np.ravel(slope)[part])
    lower, estimate, upper = (row.reshape(status.shape) for row in ends)
    facts = {
        "Interval": f"{coverage * 100:g}%, from {_METHODS[method]}",
        "Options": ", ".join(
            f"{k}={v}" for k, v in ({"trend": trend} | pivot.tuning.describe()).items()
        ),
    }
    return RootInterval(
        np.where(np.isinf(estimate), np.nan, estimate),
        lower,
        upper,
        _half_life(estimate),
        _half_life(lower),
        _half_life(upper),
        np.asarray(found.lags),
        np.asarray(found.nobs),
        status,
        batch.names,
        tuple(facts.items()),
    )
