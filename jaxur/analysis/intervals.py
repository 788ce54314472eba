"""Confidence intervals for the largest root, by inverting a test on a grid."""

import dataclasses
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxur.analysis import belt_tables, belts, modulus
from jaxur.analysis.own_dynamics import with_own_dynamics
from jaxur.data.batch import as_batch
from jaxur.distributions import curve
from jaxur.inference import display
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lags import Lags
from jaxur.numerics.status import Status, silenced
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.progress import progress_bar, style_for

if TYPE_CHECKING:
    import pandas as pd

_REPS = 20_000
_METHODS = {
    "stock": "the ADF t-ratio",
    "andrews": "the estimated root",
    "hansen": "the t-ratio centred at each root",
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RootInterval(display.Printable):
    r"""The largest autoregressive root of each series, as arrays with the batch's shape.

    Attributes:
        estimate: The median-unbiased estimate: of the root if it is real, or else of its modulus.
        lower, upper: The equal-tailed interval.
        half_life, half_life_lower, half_life_upper: $\log(1/2) / \log(\text{root})$ for those
            three, in periods: 0 for a root from -1 to 0, and infinite for a unit or explosive one.
        lags, nobs, status: As in a test's result.
        period: The length of the root's cycle. It is infinite for a positive root, and 2 for a
            negative one. Any other value shows that the root is one of a complex pair.
    """

    estimate: AnyArray
    lower: AnyArray
    upper: AnyArray
    half_life: AnyArray
    half_life_lower: AnyArray
    half_life_upper: AnyArray
    lags: AnyArray
    nobs: AnyArray
    status: AnyArray
    names: tuple[Label, ...] | None = dataclasses.field(metadata={"static": True})
    _facts: tuple[tuple[str, str], ...] = dataclasses.field(metadata={"static": True})
    period: AnyArray = None

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas frame with one row for each series."""
        import pandas as pd

        columns = {f.name: np.ravel(getattr(self, f.name)) for f in dataclasses.fields(self)[:9]}
        columns["status"] = np.array([code.name for code in Status])[columns["status"]]
        if self.period is not None:
            columns["period"] = np.ravel(self.period)
        return pd.DataFrame(columns, index=display.series_index(np.shape(self.status), self.names))

    def _report(self) -> display.Report:
        frame = self.to_frame()
        rows, notes = display.shown_rows(len(frame))
        frame = frame.iloc[rows]
        columns = {"series": list(map(str, frame.index))} if self.names or len(frame) > 1 else {}
        headings = ("root", "lower", "upper", "half-life", "from", "to", "lags")
        for i, (heading, name) in enumerate(zip(headings, frame.columns, strict=False)):
            columns[heading] = display.figures(frame[name], (".3f", ".1f", "d")[i // 3])
        if "period" in frame and frame["period"].between(2, np.inf, "neither").any():
            columns["period"] = display.figures(frame["period"], ".1f")
            note = "A root with a finite period above 2 is complex, and its modulus is shown."
            notes = [*notes, note]
        if np.any(self.status):
            columns["status"] = [code.lower().replace("_", " ") for code in frame["status"]]
        return display.Report("Largest autoregressive root", dict(self._facts), columns, notes)


def _half_life(root: np.ndarray) -> np.ndarray:
    inside = np.log(0.5) / np.log(np.clip(root, 1e-300, 1 - 1e-16))
    return np.where((root >= 1) | (root < -1), np.inf, np.where(root <= 0, 0, inside))


def _checked(
    ends: np.ndarray, y: np.ndarray, lags: int, terms: int, initial: str, tail: float, reps: int
) -> np.ndarray:
    """Return the belts' ends ``(3, B)`` and periods, or the modulus's where the belts do not serve.

    They do not if the root lies beyond their grid, or if the data contradict it.
    """
    lower, estimate, upper = ends
    checked = np.vstack([ends, np.where(estimate < 0, 2, np.inf)])
    wrong = ~(np.isfinite(estimate) & (lower <= estimate) & (estimate <= upper))
    # With no lags the belts are exact, down to their end at -1. With lags they are blind near it.
    wrong |= (lags > 0) & (lower <= -1) & (estimate < 0)
    if (unsure := ~wrong & ((lags > 0) | (estimate <= -1))).any():
        wrong[unsure] = modulus.contradicted(y[unsure], lags, terms, estimate[unsure])
    # A second root near 1 can leave the belts with no lower end.
    endless = (lower <= -1) & (estimate > 0) & (lags > 0)
    for i in np.flatnonzero(wrong | endless | np.isinf(upper)):
        model = modulus.Autoregression.of(y[i], lags, terms, initial == "stationary")
        modulus_ends = model.interval(tail, max(reps // 40, int(5 / tail)))
        if wrong[i]:
            checked[:, i] = (
                *(-modulus_ends[::-1] if model.period == 2 else modulus_ends),
                model.period,
            )
            continue
        if np.isinf(upper[i]):
            checked[2, i] = max(modulus_ends[2], belts.largest_root(y.shape[1]))
        if endless[i] and modulus_ends[0] > 0 and model.period > 4:
            checked[0, i] = min(modulus_ends[0], estimate[i])
    return checked


@public
def root_interval(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str | None = None,
    max_lags: int | None = None,
    min_lags: int = 0,
    coverage: float = 0.95,
    method: str = "hansen",
    initial: str = "stationary",
    reps: int | None = None,
    axis: int = -1,
) -> RootInterval:
    """A confidence interval and a median-unbiased estimate for the largest root and its half-life.

    The interval holds the roots at which a statistic from the regression of ``adf`` lies within
    its own quantiles. Those are simulated for a Gaussian AR(1), with the series' length and lag
    rule, so the coverage is exact for that model with no lags. For a series that has lags,
    ``"hansen"`` then moves them to the short-run dynamics that it would have at each root.
    Tables hold the quantiles for ``"c"`` and ``"ct"``, with AIC or up to 4 lags, from T = 25 to
    1,000. Otherwise they are simulated with a fixed seed, in seconds for each length, once.

    Those statistics suppose that the largest root is real, and at most 1 + 10/T. If a likelihood
    ratio rejects the root that they give, as it does for a series with a strong cycle, the figures
    come from a grid bootstrap of the fitted roots' largest modulus instead.

    Args:
        lags: As in ``adf``. ``"andrews"`` is a method for an AR(1), and takes none.
        coverage: The interval's confidence level.
        method: The statistic: ``"hansen"`` for the t-ratio centred at each root (Hansen 1999),
            ``"stock"`` for the ADF t-ratio (Stock 1991), or ``"andrews"`` for the estimated root
            (Andrews 1993).
        initial: The start of a stationary series, as in ``power_envelope``.
        reps: Simulate so many paths at each root of the grid, and use no table. Where there is
            none, the default is 20,000. A bootstrap of the modulus draws a fortieth.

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
    trend, tuning = options.choice("trend", trend, TERMS), Lags.parse(lags, max_lags, min_lags)
    pivot = belts.pivot_test(trend, tuning, method)
    tail = (1 - float(options.probabilities("coverage", coverage, 0))) / 2
    options.choice("initial", initial, ("zero", "stationary"))
    is_tabled = reps is None and initial == "stationary"
    reps = options.integer("reps", _REPS if reps is None else reps, int(np.ceil(10 / tail)))
    if options.is_traced(y):
        raise ValueError("y must be concrete: root_interval does not run under jit, vmap or grad")
    batch = as_batch(y, axis)
    findings = SERIES.estimates(pivot, batch)
    SERIES.warn(findings, batch)
    at_unit_root, length = findings.estimate, findings.sample.lengths
    at_one, status, length = (
        np.asarray(a) for a in (at_unit_root.stat, at_unit_root.status, length)
    )
    slope = np.zeros_like(at_one)
    if method == "hansen":
        with silenced():
            slope = (
                np.asarray(SERIES.estimates(pivot.with_options(decay=1.0), batch).estimate.stat)
                - at_one
            )

    ends, ok = np.full((4, status.size), np.nan), status.ravel() == 0
    lags_of, levels = np.ravel(at_unit_root.lags), np.array([1 - tail, 0.5, tail])[:, None]
    values = np.asarray(batch.values).reshape(status.size, batch.values.shape[-1])
    lengths = np.unique(length.ravel()[ok]).tolist()
    for n in progress_bar(lengths, unit=" lengths", **style_for(len(lengths) > 1 and None)):
        knots = belt_tables.knots_at(pivot, method, n) if is_tabled else None
        knots = belts.knots_on_the_grid(pivot, initial, n, reps) if knots is None else knots
        plain = curve.quantile(knots, levels, False)[..., None]
        rows = np.flatnonzero(ok & (length.ravel() == n))
        for part in np.array_split(rows, -(-len(rows) // 4096)):
            quantiles = np.repeat(plain, len(part), -1)
            if method == "hansen" and (has_lags := lags_of[part] > 0).any():
                dynamics = (
                    pivot,
                    initial,
                    n,
                    values[part[has_lags]],
                    lags_of[part[has_lags]],
                    np.ravel(at_one)[part[has_lags]],
                )
                quantiles[..., has_lags] = with_own_dynamics(plain, *dynamics)
            ends[:3, part] = belts.invert(
                quantiles, n, np.ravel(at_one)[part], np.ravel(slope)[part]
            )
            for k in np.unique(lags_of[part]).tolist():
                alike = part[lags_of[part] == k]
                at_once = max(2**22 // (n * (k + 2)), 1)
                for some in np.array_split(alike, -(-len(alike) // at_once)):
                    series = values[some][~np.isnan(values[some])].reshape(-1, n).astype(float)
                    ends[:, some] = _checked(
                        ends[:3, some], series, k, pivot.null.terms, initial, tail, reps
                    )
    lower, estimate, upper, period = (row.reshape(status.shape) for row in ends)
    given = {"coverage": coverage, "method": method, "initial": initial, "reps": reps}
    facts = {
        "Interval": f"{coverage * 100:g}%, from {_METHODS[method]}",
        "Options": display.as_text({"trend": trend} | tuning.key | given),
    }
    return RootInterval(
        estimate,
        lower,
        upper,
        _half_life(estimate),
        np.minimum(_half_life(lower), _half_life(upper)),
        np.maximum(_half_life(lower), _half_life(upper)),
        np.asarray(at_unit_root.lags),
        np.asarray(at_unit_root.nobs),
        status,
        batch.names,
        tuple(facts.items()),
        period,
    )


vars(root_interval)["_needs_concrete_data"] = root_interval  # for ``estimator_study``
