"""What an ARMA model implies: responses, long-run effects, a trend and a cycle, and forecasts."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.data.batch import Batch, as_batch, like_data
from jaxur.data.matching import positions
from jaxur.distributions.normal import special
from jaxur.inference import display, time_plots
from jaxur.inference.reports import report_failed_series
from jaxur.numerics.series import Span
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric, PyTree, SeriesLike
from jaxur.runtime.precision import namespace
from jaxur.runtime.vectorise import PerSeries, vectorised
from jaxur.trends.forecast import Forecast, dates_after
from jaxur.trends.state_space import StateSpace, changes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Decomposition(NamedTuple):
    """A series as the sum of its ``trend`` and its ``cycle``, each in the series' shape."""

    trend: SeriesLike
    cycle: SeriesLike

    def plot(self, ax: Any = None, *, axes: Any = None) -> "Sequence[Axes]":
        """One series with its trend, and below them its cycle.

        Args:
            ax: Two matplotlib axes to draw on, or one for the series and its trend alone. By
                default it makes a new figure.
            axes: Another name for ``ax``.
        """
        return time_plots.trend_and_cycle(self.trend, self.cycle, axes if ax is None else ax)


class _Weights(PerSeries):
    count: int

    def one(self, *arrays: Array) -> Array:
        return StateSpace.of(*arrays).weights(self.count)


class _Cycle(PerSeries):
    def one(self, *arrays: Array) -> tuple[Array, Array]:
        y, ar, ma, _, slope = arrays
        span, model = Span.of(y[:, None], 2), StateSpace.of(ar, ma)
        change, seen = changes(y, span)
        states = model.filtered(change - slope, seen)[2]
        rest = jnp.eye(len(model.impact), dtype=y.dtype) - model.transition
        growth_to_come = states @ jnp.linalg.solve(rest.T, model.transition[0])
        return jnp.where(span.inside, -growth_to_come, jnp.nan), span.status


class _Forecast(PerSeries):
    integrated: bool
    steps: int

    def one(self, *arrays: Array) -> tuple[tuple[Array, Array], Array]:
        y, ar, ma, intercept, slope = arrays
        span, model = Span.of(y[:, None], 1 + self.integrated), StateSpace.of(ar, ma)
        if self.integrated:
            change, seen = changes(y, span)
            a, p, _ = model.filtered(change - slope, seen)
            model, a, p = model.summed(), jnp.pad(a, (1, 0)), jnp.pad(p, (1, 0))
            origin = y[span.first + span.length - 1]
        else:
            v = jnp.where(span.inside, y - intercept - slope * span.time(y.dtype), 0)
            a, p, _ = model.filtered(v, span.inside)
            origin = intercept + slope * (span.length - 1).astype(y.dtype)

        # The error of a forecast is that of the last state, and then those of the shocks to come.
        reach = model._replace(transition=model.transition.T)
        loads = reach.responses(model.transition[0], self.steps)
        mean = loads @ a
        variance = ((loads @ p) * loads).sum(1) + jnp.cumsum(model.weights(self.steps) ** 2)
        mean = origin + slope * jnp.arange(1, self.steps + 1, dtype=y.dtype) + mean
        ok = span.status == 0
        return (jnp.where(ok, mean, jnp.nan), jnp.where(ok, variance, jnp.nan)), span.status


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ARMA(display.Printable):
    r"""An ARMA model around a trend, or a batch of them. It is a pytree.

    With time counted from 0 at the first observation, the model is

    $$y_t = \text{intercept} + \text{slope} \cdot t + v_t$$

    $$v_t = \sum_j \text{ar}_j v_{t-j} + e_t + \sum_j \text{ma}_j e_{t-j}$$

    A model from ``fit_arma`` also has ``log_likelihood``, ``nobs`` and ``status``. Its coefficients
    are NaN where the status is not ``OK``.

    Args:
        ar: The autoregressive coefficients, with the lags on the last axis.
        ma: The moving-average coefficients, with the lags on the last axis.
        variance: The variance of $e_t$.
        intercept: The trend's value at the first observation.
        slope: The trend's growth in one period.
        integrated: Whether the model is for the differences. It is then $y_t = y_{t-1} +
            \text{slope} + v_t$.

    >>> import jaxur as ju
    >>> ju.ARMA(ar=0.5, integrated=True).impulse_response(3)
    array([1.   , 1.5  , 1.75 , 1.875])
    """

    ar: Numeric = ()
    ma: Numeric = ()
    variance: Numeric = 1.0
    intercept: Numeric = 0.0
    slope: Numeric = 0.0
    integrated: bool = False
    log_likelihood: AnyArray = dataclasses.field(default=None, init=False)
    nobs: AnyArray = dataclasses.field(default=None, init=False)
    status: AnyArray = dataclasses.field(default=None, init=False)

    def __post_init__(self) -> None:
        for name in _LEAVES[:5]:
            given = getattr(self, name)
            value = options.numbers(name, given)
            value = given if isinstance(given, jax.Array) and given.dtype.kind == "f" else value
            vars(self)[name] = value[None] if name in ("ar", "ma") and value.ndim == 0 else value
        vars(self)["integrated"] = options.flag("integrated", self.integrated)
        options.require("variance", self.variance, self.variance > 0, "positive")
        if not options.is_traced(self.ar):
            rows = np.asarray(self.ar).reshape(-1, self.ar.shape[-1] or 1)
            stable = all((abs(np.roots(np.r_[1, -row])) < 1 - 1e-9).all() for row in rows)
            options.require("ar", self.ar, stable, "stationary; a unit root is integrated=True")

    @classmethod
    def _of(cls, integrated: bool, leaves: PyTree) -> "ARMA":
        """Build a model without the checks, which placeholders and failed fits would not pass."""
        model = object.__new__(cls)
        vars(model).update(zip(_LEAVES, leaves, strict=True), integrated=integrated)
        return model

    def wold(self, steps: int) -> AnyArray:
        r"""The weights $\psi_0, \psi_1, \ldots$ of $e_t, e_{t-1}, \ldots$ in $v_t$.

        Args:
            steps: The last horizon, in periods.
        """
        count = options.integer("steps", steps) + 1
        return vectorised(_Weights(count), (self.ar, 1), (self.ma, 1))

    def impulse_response(self, steps: int) -> AnyArray:
        """The response of the level y to a unit shock, 0 to ``steps`` periods on.

        Args:
            steps: The last horizon, in periods.
        """
        return self.wold(steps).cumsum(-1) if self.integrated else self.wold(steps)

    def plot_impulse_response(self, steps: int, ax: "Axes | None" = None) -> "Axes":
        """``impulse_response`` against time.

        Args:
            steps: The last horizon, in periods.
        """
        return time_plots.responses(self.impulse_response(steps)[..., None, None], ["y"], ax)[0, 0]

    @property
    def long_run_effect(self) -> AnyArray:
        r"""The Wold weights' sum $\psi(1)$: a shock's lasting effect on an integrated series."""
        return (1 + self.ma.sum(-1)) / (1 - self.ar.sum(-1))

    @property
    def long_run_variance(self) -> AnyArray:
        r"""The long-run variance of $v_t$, which is ``variance`` times $\psi(1)^2$."""
        return self.variance * self.long_run_effect**2

    def _for(self, batch: Batch) -> "ARMA":
        """Reorder the models that were fitted to a frame to match this batch's columns."""
        names = vars(self).get("_names")  # kept out of the pytree, where they would recompile code
        if not names or np.shape(self.status) != batch.values.shape[:-1] or len(names) < 2:
            return self
        if positions("y", batch.names, names) is None:
            return self
        order = np.array(positions("y", names, batch.names or ()))
        return jax.tree.map(lambda a: a[order], self)

    def _on(self, job: PerSeries, batch: Batch) -> PyTree:
        if not batch.values.shape[-1]:
            raise ValueError("y must have some observations; its length is 0")
        parameters = ((self.ar, 1), (self.ma, 1), (self.intercept, 0), (self.slope, 0))
        outputs, status = vectorised(job, (batch.values, 1), *parameters)
        if not options.is_traced(status):
            same = status.shape == batch.values.shape[:-1]
            report_failed_series(batch if same else batch._replace(names=None), np.asarray(status))
        return outputs

    def beveridge_nelson(self, y: SeriesLike, *, axis: int = -1) -> Decomposition:
        """The trend of Beveridge and Nelson (1981), and the cycle around it.

        The trend is the forecast of the distant future, net of the drift, from the data so far.

        Args:
            y: The series in levels: one, a batch or a frame.
        """
        if not self.integrated:
            raise ValueError("the Beveridge-Nelson trend needs a model with integrated=True")
        batch = as_batch(y, axis)
        cycle = self._for(batch)._on(_Cycle(), batch)
        trend = namespace(cycle).broadcast_to(batch.values, cycle.shape) - cycle
        return Decomposition(*(like_data(part, batch, y, axis) for part in (trend, cycle)))

    def forecast(
        self, y: SeriesLike, steps: int, *, coverage: float = 0.95, axis: int = -1
    ) -> Forecast:
        """Forecasts of the level, with Gaussian intervals that take the parameters as known.

        Args:
            y: The series so far, in levels: one, a batch or a frame.
            steps: How many periods to forecast.
        """
        job = _Forecast(self.integrated, options.integer("steps", steps, 1))
        coverage = float(options.probabilities("coverage", coverage, 0))
        model = self._for(batch := as_batch(y, axis))
        mean, variance = model._on(job, batch)
        xp = namespace(variance, model.variance)
        scale = xp.asarray(model.variance, None if xp is np else mean.dtype)[..., None]
        se = xp.sqrt(xp.multiply(*xp.broadcast_arrays(variance, scale)))
        half = float(special(np).ndtri((1 + coverage) / 2)) * se
        forecasts = Forecast(xp.broadcast_to(mean, se.shape), se, mean - half, mean + half)
        return forecasts._labelled(batch.names, dates_after(batch.time, batch.values, job.steps))

    def _report(self) -> display.Report:
        shown = ((name, getattr(self, name)) for name in _LEAVES)
        with np.printoptions(precision=4, threshold=20):
            facts = {
                name: " ".join(
                    str(np.asarray(v)[...].round(4) if display.readable(v) else v).split()
                )
                for name, v in shown
                if v is not None
            }
        facts = ({"Options": given} if (given := vars(self).get("_options")) else {}) | facts
        return display.Report("ARMA model" + " of the differences" * self.integrated, facts, {})


_LEAVES = ("ar", "ma", "variance", "intercept", "slope", "log_likelihood", "nobs", "status")
jax.tree_util.register_pytree_node(
    ARMA, lambda model: ([getattr(model, name) for name in _LEAVES], model.integrated), ARMA._of
)
