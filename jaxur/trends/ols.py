"""Least squares with classical, White and Newey-West standard errors."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import betainc, ndtr

from jaxur.data.batch import as_batch
from jaxur.data.containers import is_frame
from jaxur.data.system_input import labels_of, pooled, regressors_of, with_regressors
from jaxur.distributions.formulas import f_tail
from jaxur.inference import display
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.reports import report_failed_series
from jaxur.numerics.design_matrix import TREND_LABELS
from jaxur.numerics.least_squares.orthogonal import is_collinear, orthogonalise
from jaxur.numerics.masks import positive, step_function
from jaxur.numerics.series import Span, noise_of
from jaxur.numerics.status import REPORTING, Status, flag, warn
from jaxur.numerics.trend import TERMS
from jaxur.runtime import arrays, options
from jaxur.runtime.aliases import AnyArray, DataLike, Label, SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.vectorise import PerSeries, vectorised
from jaxur.trends.ljung_box import LjungBox, portmanteau

if TYPE_CHECKING:
    import pandas as pd


class Figures(NamedTuple):
    coefficients: AnyArray
    se: AnyArray
    t: AnyArray
    pvalue: AnyArray
    covariance: AnyArray
    residuals: AnyArray
    fitted: AnyArray
    nobs: AnyArray
    status: AnyArray


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class OLSResult(display.Printable):
    """A regression for each series of a batch. It is a pytree.

    Attributes:
        labels: The names of the k regressors.
        coefficients, se, t: ``(..., k)``. NaN for a regressor that a series does not have.
        pvalue: Two-sided, from Student's t for classical errors and else from the normal. It does
            not hold for the level or the trend terms of a series with a unit root.
        covariance: ``(..., k, k)``.
        residuals, fitted: ``(..., T)``, with NaN outside the sample.
        nobs, status, names: As in a test's result. An exact fit is ``DEGENERATE``, and keeps its
            coefficients and residuals.
    """

    coefficients: AnyArray
    se: AnyArray
    t: AnyArray
    pvalue: AnyArray
    covariance: AnyArray
    residuals: AnyArray
    fitted: AnyArray
    nobs: AnyArray
    status: AnyArray
    _lags: AnyArray
    labels: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    names: tuple[Label, ...] | None = dataclasses.field(metadata={"static": True})
    _title: str = dataclasses.field(metadata={"static": True})
    _options: str = dataclasses.field(default="", kw_only=True, metadata={"static": True})

    def ljung_box(self, df: int = 10) -> LjungBox:
        """Test the residuals at ``df`` more autocorrelations than the regression has lags.

        Args:
            df: The degrees of freedom of the test.
        """
        most = sum(label.startswith("lag ") for label in self.labels)
        return portmanteau(self.residuals, self._lags, options.integer("df", df, 1), most)

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with one row for each regressor of each series."""
        import pandas as pd

        index = display.series_index(np.shape(self.status), self.names)
        columns = {name: np.ravel(getattr(self, name)) for name in Figures._fields[:4]}
        frame = pd.DataFrame(columns, index=index.repeat(len(self.labels)))
        return frame.set_index(pd.Index(self.labels * len(index), name="regressor"), append=True)

    def _report(self) -> display.Report:
        if not display.readable(self):
            return display.Report(self._title, {"Regressors": ", ".join(self.labels)}, {})
        frame = self.to_frame().dropna(how="all")
        rows, notes = display.shown_rows(len(frame))
        frame, columns = frame.iloc[rows], {}
        if self.names or np.ndim(self.status):
            columns["series"] = [",".join(map(str, key[:-1])) for key in frame.index]
        columns["regressor"] = [key[-1] for key in frame.index]
        for name, spec in (("coefficients", ".6g"), ("se", ".4g"), ("t", ".2f")):
            columns[name.removesuffix("s")] = display.figures(frame[name], spec)
        columns["p-value"] = display.pvalues(frame["pvalue"])
        facts = {"Options": self._options} if self._options else {}
        return display.Report(self._title, facts, columns, notes)


def inference_on(
    coefficients: Array, root: Array, units: Array, dof: Array, used: AnyArray = True
) -> tuple[Array, ...]:
    """Return the first five ``Figures`` in the user's ``units``, with p-values from Student's t.

    ``root`` times its transpose is the covariance. Those that are not ``used`` are NaN.
    """
    xp, covariance = arrays.jnp, root @ root.T
    used, se = xp.broadcast_to(used, units.shape), xp.sqrt(positive(xp.diag(covariance)))
    t = coefficients / se
    figures = coefficients * units, se * units, t, f_tail(1, arrays.lax.stop_gradient(dof), t**2)
    covariance = covariance * units[None] * units[:, None]
    return (
        *(xp.where(used, figure, np.nan) for figure in figures),
        xp.where(used[None] & used[:, None], covariance, np.nan),
    )


def inference_at(table: Sequence[AnyArray], kept: np.ndarray) -> tuple[AnyArray, ...]:
    """Return the figures of ``inference_on`` for the regressors at these places alone."""
    return *(column[..., kept] for column in table[:4]), table[4][..., kept[:, None], kept]


def _newey_west_lags(nobs: np.ndarray) -> np.ndarray:
    return (4 * (nobs / 100) ** (2 / 9)).astype(int)


def _meat(scores: Array, nobs: Array, bandwidth: int | None) -> Array:
    """Return the sum of the scores' autocovariances with Bartlett weights."""
    size = len(scores)
    most = int(_newey_west_lags(np.array(size))) if bandwidth is None else min(bandwidth, size)
    lags = step_function(_newey_west_lags, nobs[None], size)[0] if bandwidth is None else bandwidth
    width, padded = jnp.asarray(lags + 1, scores.dtype), jnp.pad(scores, ((most, 0), (0, 0)))

    def term(lag: Array) -> Array:
        product = scores.T @ lax.dynamic_slice_in_dim(padded, most - lag, size)
        return jnp.maximum(1 - lag.astype(scores.dtype) / width, 0) * (product + product.T)

    return lax.map(term, jnp.arange(most + 1)).sum(0) - scores.T @ scores


def least_squares(
    y: Array, x: Array, active: Array, covariance: str = "classical", bandwidth: int | None = None
) -> Figures:
    """Regress one series on the ``active`` columns of ``x``, over the rows that have no NaN."""
    x = jnp.where(active[None], x, 0)
    count = active.sum(dtype=jnp.int32)
    span = Span.of(jnp.column_stack([y, x]), count + 1)
    y, x = jnp.where(span.inside, y, 0), jnp.where(span.inside[:, None], x, 0)
    unit, scale = (positive(lax.stop_gradient(jnp.abs(a)).max(0, initial=0)) for a in (y, x))
    y, x = y / unit, x / scale[None]

    status = flag(span.status, is_collinear(x, active), Status.COLLINEAR)
    live = active & (status == 0)
    q, inverse = orthogonalise(x, live)
    residuals = y - q @ (q.T @ y)
    dof = positive((span.length - count).astype(x.dtype))
    if covariance == "classical":
        meat = residuals @ residuals / dof * jnp.eye(len(inverse), dtype=x.dtype)
    else:
        meat = _meat(q * residuals[:, None], span.length, 0 if covariance == "white" else bandwidth)
    b, v, back = inverse @ (q.T @ y), inverse @ meat @ inverse.T, unit / scale
    rounding = noise_of(1 + jnp.abs(b).sum(), float(jnp.finfo(x.dtype).eps))
    exact = (jnp.abs(residuals).max(initial=0) <= rounding) | (live & (jnp.diag(v) <= 0)).any()
    se = jnp.sqrt(positive(jnp.diag(v)))
    t = b / se
    if covariance == "classical":
        pvalue = betainc(
            lax.stop_gradient(dof) / 2,
            jnp.asarray(0.5, x.dtype),
            dof / (dof + jnp.maximum(t**2, 1e-12)),
        )
    else:
        pvalue = 2 * ndtr(-jnp.abs(t))
    used = span.inside & (status == 0)
    return Figures(
        jnp.where(live, b * back, jnp.nan),
        jnp.where(live, jnp.where(exact, 0, se * back), jnp.nan),
        jnp.where(live & ~exact, t, jnp.nan),
        jnp.where(live & ~exact, pvalue, jnp.nan),
        jnp.where(live[:, None] & live[None], v * back[:, None] * back[None], jnp.nan),
        jnp.where(used, residuals * unit, jnp.nan),
        jnp.where(used, (y - residuals) * unit, jnp.nan),
        jnp.where(status == 0, span.length, 0),
        flag(status, exact, Status.DEGENERATE),
    )


class _OLS(PerSeries):
    terms: int
    covariance: str
    bandwidth: int | None

    def one(self, *arrays: Array) -> Figures:
        y, x = arrays
        time = Span.of(y[:, None]).time(y.dtype)
        x = jnp.column_stack([*(time**i for i in range(self.terms)), x])
        return least_squares(y, x, jnp.ones(x.shape[1], bool), self.covariance, self.bandwidth)


@public
def ols(
    y: SeriesLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    covariance: str = "classical",
    bandwidth: int | None = None,
    paired: bool | None = None,
    axis: int = -1,
) -> OLSResult:
    r"""Regress each series on deterministic terms and on ``x``. With no ``x`` it fits a trend.

    Args:
        y: As in ``adf``. Rows at either end with a NaN in ``y`` or ``x`` are left out.
        x: ``(T,)`` for one regressor, ``(..., T, k)``, or a frame. Its batch broadcasts with y's.
        trend: The terms that come first: $1$, $t$ and $t^2$, with $t = 0$ at a series' first
            observation.
        covariance: ``"classical"``, ``"white"`` or ``"newey-west"``. The last two have no
            correction for degrees of freedom: they are statsmodels' HC0 and HAC.
        bandwidth: Newey and West's lags. By default $4 (\text{nobs}/100)^{2/9}$, rounded down.
        paired: As in ``engle_granger``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> ju.ols(gnp, trend="ct", covariance="newey-west").coefficients.round(3)
    array([4.614, 0.031])
    """
    terms = TERMS[options.choice("trend", trend, TERMS)]
    options.choice("covariance", covariance, ("classical", "white", "newey-west"))
    if bandwidth is not None:
        options.choice("with a bandwidth, covariance", covariance, ("newey-west",))
        bandwidth = options.integer("bandwidth", bandwidth)
    if terms < 2 and covariance != "newey-west":
        y, x = pooled(y, x)
    batch = as_batch(y, axis)
    if x is not None and (paired or is_frame(x)):
        batch, others = regressors_of(y, batch, x, paired)
    else:
        batch, others = with_regressors(batch, -1, "x", x)
    values, names = others.values, labels_of(others, "x")
    if not (labels := (*TREND_LABELS[:terms], *names)):
        raise ValueError("x must be given when trend='n'")
    fit = vectorised(_OLS(terms, covariance, bandwidth), (batch.values, 1), (values, 2))
    if fit.status.shape != batch.values.shape[:-1]:
        batch = batch._replace(names=None)
    if not options.is_traced(fit):
        exact = np.asarray(fit.status) == Status.DEGENERATE
        remedy = "use fewer regressors or trend terms"
        report_failed_series(batch, np.where(exact, 0, fit.status), remedy=remedy)
        warn_of_outliers(batch, fit.status)
        if exact.any() and REPORTING.get():
            whose = f"{exact.sum()} of {exact.size} series" if exact.ndim else "y"
            warn(f"the regression fits {whose} exactly, so it has coefficients and no t-ratios")
    title = f"Least squares, with {covariance} standard errors"
    given: dict[str, Any] = {"trend": trend, "covariance": covariance}
    given |= {"bandwidth": bandwidth} if covariance == "newey-west" else {}
    return OLSResult(
        **fit._asdict(),
        _lags=0 * fit.nobs,
        labels=labels,
        names=batch.names,
        _title=title,
        _options=display.as_text(given),
    )
