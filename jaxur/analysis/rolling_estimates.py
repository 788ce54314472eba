"""The estimates of a cointegrating relation in each window."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.analysis.by_window import ByWindow
from jaxur.analysis.moving_windows import Windows
from jaxur.cointegration.error_correction.vecm import vecm
from jaxur.cointegration.error_correction.vecm_result import VECMResult
from jaxur.cointegration.residual import efficient
from jaxur.data.batch import Batch
from jaxur.data.system_input import labels_of
from jaxur.distributions import normal
from jaxur.inference import display, time_plots
from jaxur.numerics.status import Status
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label
from jaxur.runtime.precision import namespace

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

ESTIMATORS = (
    efficient.dynamic_ols,
    efficient.fully_modified_ols,
    efficient.canonical_cointegrating_regression,
    vecm,
)
_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False)
class WindowFits:
    """The part of an estimator's result that has one shape in every window."""

    coefficients: AnyArray  # (..., windows, k)
    se: AnyArray
    nobs: AnyArray
    status: AnyArray
    labels: tuple[str, ...] = dataclasses.field(metadata=_STATIC)
    title: str = dataclasses.field(metadata=_STATIC)
    options: str = dataclasses.field(metadata=_STATIC)


def _of_a_vecm(fit: VECMResult, variables: tuple[str, ...]) -> WindowFits:
    """Keep the weights that the normalisation leaves free, and the loadings."""
    xp, rank = namespace(fit.loadings), fit.rank
    options.require("rank", rank, rank > 0, "at least 1, for there to be a relation to follow")

    def figures(suffix: str) -> AnyArray:
        parts = (getattr(fit, name + suffix) for name in ("vectors", "restricted", "loadings"))
        rows = xp.concatenate(list(parts), -2)[..., rank:, :]
        return rows.mT.reshape(*rows.shape[:-2], -1)

    each = [f"weight of {name}" for name in (*variables[rank:], *fit._restricted_labels)]
    each += [f"loading of {name}" for name in variables]
    labels = (label + f", relation {j + 1}" * (rank > 1) for j in range(rank) for label in each)
    title = "Vector error-correction model"
    return WindowFits(
        figures(""), figures("_se"), fit.nobs, fit.status, tuple(labels), title, fit._options
    )


def fits_of(
    estimator: Callable[..., Any], named: tuple[tuple[str, ...], ...], y: AnyArray, **data: AnyArray
) -> WindowFits:
    """Run the estimator on windows. ``named`` has the names of the series and of any ``exog``."""
    fit, (variables, exog) = estimator(y, **data), named
    if isinstance(fit, VECMResult):
        return _of_a_vecm(fit, variables)
    given = (*variables[1:], *exog)
    labels = (*fit.labels[: -len(given)], *given)
    return WindowFits(
        fit.coefficients, fit.se, fit.nobs, fit.status, labels, fit._title, fit._options
    )


def names_in(batch: Batch, others: Batch) -> tuple[tuple[str, ...], ...]:
    return labels_of(batch, "y"), labels_of(others, "exog")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RollingEstimates(ByWindow):
    """An estimator's coefficients in each window, such as a hedge ratio over time. It is a pytree.

    Attributes:
        names: Those of the systems, if they came in a frame.
    """

    _fits: WindowFits
    names: tuple[Any, ...] | None = dataclasses.field(metadata=_STATIC)
    _dates: tuple[Any, ...] | None = dataclasses.field(metadata=_STATIC)
    _windows: Windows = dataclasses.field(metadata=_STATIC)
    _first_slope: int = dataclasses.field(metadata=_STATIC)
    _padded: Any  # whether the data have NaN

    @property
    def coefficients(self) -> AnyArray:
        """``(..., len(labels), windows)``. A trend counts from the start of its window."""
        return self._fits.coefficients.mT

    @property
    def se(self) -> AnyArray:
        """Their standard errors, each for its own window."""
        return self._fits.se.mT

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the coefficients. A VECM has its vectors' free weights and its loadings."""
        return self._fits.labels

    @property
    def nobs(self) -> AnyArray:
        return self._fits.nobs

    @property
    def status(self) -> AnyArray:
        return self._fits.status

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with one row for each coefficient in each window."""
        import pandas as pd

        fits, count = self._fits, len(self.labels)
        statuses = [Status(code).name for code in np.ravel(self.status).tolist()]
        columns = {"coefficient": np.ravel(fits.coefficients), "se": np.ravel(fits.se)}
        columns |= {"nobs": np.repeat(self.nobs, count), "status": np.repeat(statuses, count)}
        return pd.DataFrame(columns, self._index("regressor"))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        series: Label = (),
        label: str | None = None,
        coverage: float = 0.95,
        **style: Any,
    ) -> "Axes":
        """Plot a coefficient at each window's last date, with a normal interval for each window.

        Args:
            label: Which coefficient to draw. By default the first slope, or a VECM's first weight.
        """
        label = self.labels[self._first_slope] if label is None else label
        options.choice("label", label, self.labels)
        coverage = float(options.probabilities("coverage", coverage, 0))
        series, whose = self._one_series(series)
        value, se = (
            np.asarray(figure)[series][self.labels.index(label)]
            for figure in (self.coefficients, self.se)
        )
        width = se * normal.special(np).ndtri((1 + coverage) / 2)
        style = {"label": "estimate", **style}
        band = f"{coverage * 100:g}% interval", value - width, value + width
        ax = time_plots.over_time(tuple(self.dates), value, {}, (), ax, style, band)
        ax.set_title(self._fits.title + whose, parse_math=False)
        ax.set_ylabel(label, parse_math=False)
        ax.set_xlabel("end of the window")
        return ax

    def _notes(self, rows: int | None, level: float) -> list[str]:
        padded = "A window that begins or ends with missing values is fitted to the rest; see nobs."
        return [padded] * bool(np.any(self._padded))

    def _report(self) -> display.Report:
        facts = {"Options": self._fits.options, **self._windows_fact()}
        if not display.readable(self):
            return display.Report(self._fits.title, facts, {})
        rows, notes = display.shown_rows(np.size(self._fits.se))
        frame = self.to_frame().iloc[rows]
        columns = self._first_columns(len(rows)) | {
            "regressor": list(frame.index.get_level_values("regressor")),
            "coefficient": display.figures(frame["coefficient"], ".6g"),
            "se": display.figures(frame["se"], ".4g"),
            "nobs": display.figures(frame["nobs"], "d"),
        }
        columns |= {"status": list(frame["status"])} if np.any(self.status) else {}
        return display.Report(self._fits.title, facts, columns, notes)
