"""Bootstrap bands for the impulse responses of a fitted VECM."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.error_correction import dynamics
from jaxur.cointegration.error_correction.vecm import Fit, Refit, fit_again
from jaxur.cointegration.error_correction.vecm_result import VECMResult
from jaxur.cointegration.resampling import AtRank, redrawn_system
from jaxur.cointegration.system_jobs import over_systems
from jaxur.inference import display, time_plots
from jaxur.inference.resampling.draws import Each, draws_of, flatten_batch
from jaxur.inference.resampling.schemes import Scheme
from jaxur.numerics.status import report_failures, silenced
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Label
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

if TYPE_CHECKING:
    import pandas as pd


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ResponseBands(display.Printable):
    """Impulse responses with an interval for each. It is a pytree.

    Attributes:
        response, lower, upper: ``(..., steps + 1, m, m)``. The entry (h, i, j) is that of series i,
            h periods after a shock to series j.
        variables: The names of the m series.
    """

    response: AnyArray
    lower: AnyArray
    upper: AnyArray
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    _options: str = dataclasses.field(metadata={"static": True})

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with one row for each step, series and shock."""
        columns = {name: getattr(self, name) for name in ("response", "lower", "upper")}
        steps = range(self.response.shape[-3])
        return display.tidy(columns, step=steps, series=self.variables, shock=self.variables)

    def plot(
        self,
        ax: Any = None,
        *,
        series: Label | Sequence[Label] = None,
        shock: Label | Sequence[Label] = None,
    ) -> np.ndarray:
        """Plot the responses in their bands, with a row of axes for each series that responds.

        The arguments are those of ``VECM.plot_impulse_response``.
        """
        band = self.lower, self.upper
        return time_plots.responses(self.response, self.variables, ax, series, shock, band)

    def _report(self) -> display.Report:
        title, facts = "Impulse responses, with bootstrap bands", {"Options": self._options}
        if not display.readable(self):
            return display.Report(title, facts, {})
        frame = self.to_frame().reset_index()
        rows, notes = display.shown_rows(len(frame))
        columns = {
            name: display.figures(column, ".4g" if column.dtype.kind == "f" else "")
            for name, column in frame.iloc[rows].items()
        }
        return display.Report(title, facts, columns, notes)


class _Model(NamedTuple):
    system: System
    fitted: AtRank
    lags: Array
    status: Array


class _Fitted(Refit):
    def one(self, system: System) -> _Model:
        lags, bound, regressors, _, vectors = self.fit.relations(system)
        return _Model(system, AtRank.of(system, regressors, vectors, bound)[0], lags, system.status)


class _Responses(Node):
    """A job that draws one system from its model, fits it again, and gives its responses."""

    fit: Fit
    steps: int
    orthogonal: bool

    def __call__(self, keys: Array, model: _Model) -> Array:
        def one(key: Array) -> Array:
            path = redrawn_system(key, Scheme("sieve"), model.system, model.fitted, model.lags)
            series = model.system.series._replace(values=path.T).over(model.system.since(0))
            found = self.fit.one(model.system._replace(series=series))
            impact = found.raw_loadings @ found.raw_weights[: self.fit.dim].T
            eye = jnp.eye(self.fit.dim, dtype=impact.dtype)
            impulses = dynamics.cholesky(found.covariance) if self.orthogonal else eye
            return dynamics.responses(impact, found.short_run, impulses, self.steps)

        return jnp.moveaxis(jax.vmap(one)(keys), 0, -1)


def response_bands(
    result: VECMResult, steps: int, orthogonal: bool, coverage: float, reps: int, key: KeyLike
) -> ResponseBands:
    """Return Hall's percentile intervals, from a bootstrap of the residuals."""
    response = result.model.impulse_response(steps, orthogonal=orthogonal)
    coverage = float(options.probabilities("coverage", coverage, 0))
    reps = options.integer("reps", reps, int(np.ceil(2 / (1 - coverage) - 1 - 1e-9)))
    require_memory(24 * response.size * reps, f"{reps:,} draws' responses", "lower reps or steps")
    fit, *data = fit_again(result)
    with silenced():
        model = over_systems(_Fitted(fit), *data)
    job = _Responses(fit, response.shape[-3] - 1, bool(orthogonal))
    size = model.system.series.values.shape[-1] * fit.dim * (result.short_run.shape[-3] + 2)
    run = engine.Run(key_words(key), reps, 1, progress=None)
    drawn = draws_of(Each(job, flatten_batch(model, model.status.shape)), size, run)
    xp = namespace(response, drawn)
    drawn = xp.asarray(drawn, response.dtype).reshape(*response.shape, reps)
    failed = xp.isnan(drawn[..., -1, 0, 0, :]) & (result.status == 0)[..., None]
    report_failures(failed.sum(-1), reps, "the bands are from the rest", "lower")
    drawn = xp.where(xp.isnan(response)[..., None], 0, drawn)
    low, high = xp.nanquantile(drawn, xp.asarray([1 - coverage, 1 + coverage], drawn.dtype) / 2, -1)
    given = {"steps": steps, "orthogonal": orthogonal, "coverage": coverage, "reps": reps}
    ends = 2 * response - high, 2 * response - low
    return ResponseBands(response, *ends, result.variables, display.as_text(given))
