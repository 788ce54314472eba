"""A fitted vector error-correction model."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.error_correction import dynamics
from jaxur.cointegration.error_correction.model import VECM
from jaxur.cointegration.error_correction.restrictions import RestrictionTest, restriction
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.data.break_periods import as_printed
from jaxur.data.matching import by_name
from jaxur.data.system_input import future_exog
from jaxur.data.time_names import format_period
from jaxur.distributions import normal
from jaxur.inference import data_plots, display, time_plots
from jaxur.inference.labelled import labelled
from jaxur.inference.specification_test import SpecificationTest
from jaxur.numerics.design_matrix import TREND_LABELS
from jaxur.numerics.lags import Lags
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Label, Numeric, SystemLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.runtime.vectorise import PerSeries, vectorised
from jaxur.simulation.innovations import Gaussian
from jaxur.trends.forecast import Forecast, dates_after

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from jaxur.cointegration.error_correction.bands import ResponseBands


class Estimates(NamedTuple):
    """The raw estimates of a VECM. Weights are vectors with any restricted term in a last row."""

    loadings: AnyArray
    loadings_se: AnyArray
    weights: AnyArray
    weights_se: AnyArray
    raw_loadings: AnyArray
    raw_weights: AnyArray
    short_run: AnyArray
    short_run_se: AnyArray
    deterministic: AnyArray
    deterministic_se: AnyArray
    covariance: AnyArray
    log_likelihood: AnyArray
    residuals: AnyArray
    recent: AnyArray  # the last lags + 1 levels
    # Rows with the Gram matrix of the prepared levels and changes, net of all else.
    moments: AnyArray
    to_prepared: AnyArray  # turns the user's vectors into ones on the prepared levels
    unit: AnyArray  # of the prepared changes
    lags: AnyArray
    nobs: AnyArray
    status: AnyArray


class _Forecast(PerSeries):
    runs_on_numpy = True

    def one(self, *arrays: Array) -> tuple[Array, Array]:
        impact, short_run, covariance, recent, length, pushes, *terms = arrays
        time = length.astype(jnp.int32) + jnp.arange(len(pushes), dtype=jnp.int32)
        forcing = pushes + dynamics.Deterministic(*terms).at(time)
        weights = dynamics.responses(
            impact, short_run, dynamics.cholesky(covariance), len(pushes) - 1
        )
        se = jnp.sqrt(jnp.cumsum((weights**2).sum(2), 0))
        return dynamics.propagate(impact, short_run, recent, forcing), se


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class VECMResult(display.Printable):
    r"""The estimates for each system of a batch, with NaN where ``status`` is not OK. A pytree.

    Attributes:
        vectors: $\beta$, ``(..., m, r)``, in the triangular normalisation $[I, -\Gamma]'$.
        restricted: ``(..., 1, r)``, their weights on a restricted term; else ``(..., 0, r)``.
            Each break adds a row, for the shift in that term.
        loadings: $\alpha$, ``(..., m, r)``.
        raw_vectors, raw_restricted, raw_loadings: The same, normalised as in ``johansen``.
        short_run: ``(..., lags, m, m)``, with a row for each equation. Zero past a system's lags.
        deterministic: ``(..., m, len(labels))``: the unrestricted terms, their shifts, the seasons
            and ``exog``. Time counts from 0 at the first observation, which is in season 1.
        vectors_se, restricted_se, loadings_se, short_run_se, deterministic_se: Asymptotic.
            Each has its t-ratios under a name that ends in ``_t``.
        covariance: The residuals' sums of products over ``nobs``.
        residuals: ``(..., T, m)``, with NaN outside the sample. A function of single series,
            such as ``ljung_box``, tests each column of a NumPy result's.
        log_likelihood, lags, nobs, status: One for each system.
        variables: The names of the m series.
        dates: The periods of ``residuals``, if the data had dates. A pytree operation drops them.
    """

    vectors: AnyArray
    vectors_se: AnyArray
    restricted: AnyArray
    restricted_se: AnyArray
    loadings: AnyArray
    loadings_se: AnyArray
    raw_vectors: AnyArray
    raw_restricted: AnyArray
    raw_loadings: AnyArray
    short_run: AnyArray
    short_run_se: AnyArray
    deterministic: AnyArray
    deterministic_se: AnyArray
    covariance: AnyArray
    log_likelihood: AnyArray
    residuals: AnyArray
    lags: AnyArray
    nobs: AnyArray
    status: AnyArray
    _kept: tuple[AnyArray, ...]
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    labels: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    _terms: Terms = dataclasses.field(metadata={"static": True})
    _method: str = dataclasses.field(metadata={"static": True})
    _options: str = dataclasses.field(default="", metadata={"static": True})
    _tuning: Lags | None = dataclasses.field(default=None, metadata={"static": True})
    _kept_data: Sequence[AnyArray] | None = None  # y and exog, for the tests and the bootstrap

    @property
    def dates(self) -> Any:
        return vars(self).get("_dates")

    @classmethod
    def _of(
        cls,
        estimates: Estimates,
        terms: Terms,
        method: str,
        names: tuple[str, ...],
        exog: tuple[str, ...],
        dates: Any,
        tuning: Lags,
        breaks: tuple[Label, ...],
        data: Sequence[AnyArray],
    ) -> "VECMResult":
        fields, dim = estimates._asdict(), len(names)
        for pattern in ("{}", "{}_se", "raw_{}"):
            weights = fields.pop(pattern.format("weights"))
            fields[pattern.format("vectors")] = weights[..., :dim, :]
            fields[pattern.format("restricted")] = weights[..., dim:, :]
        kept = tuple(fields.pop(name) for name in ("recent", "moments", "to_prepared", "unit"))
        time = display.time_axis(dates, "row", range(estimates.residuals.shape[-2]))
        fields["residuals"] = labelled(estimates.residuals, **time, series=names)
        seasons = (f"season {i}" for i in range(1, terms.period))
        shifts = (f"constant after break {i + 1}" for i in range(terms.free_steps))
        labels = (*TREND_LABELS[: terms.unrestricted], *shifts, *seasons, *exog)
        given = {"rank": estimates.loadings.shape[-1], **terms.describe(), **tuning.key}
        given |= {"breaks": as_printed(breaks)} if breaks else {}
        result = cls(
            **fields,
            _kept=kept,
            variables=names,
            labels=labels,
            _terms=terms,
            _method=method,
            _options=display.as_text(given | {"method": method}),
            _tuning=tuning,
            _kept_data=tuple(data),
        )
        vars(result)["_dates"] = dates
        return result

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[-1])

    @property
    def _restricted_labels(self) -> tuple[str, ...]:
        tied = TREND_LABELS[self._terms.unrestricted : self._terms.powers]
        breaks = range(1, len(self._terms.breaks.value) + 1)
        return (*tied, *(f"{tied[0]} after break {i}" for i in breaks))

    @property
    def model(self) -> VECM:
        """The fitted model without its ``exog``, to simulate from or to work with.

        Its ``loadings`` and ``vectors`` have the fit's product, but another normalisation. After
        breaks it has the constant and the trend of the last regime.
        """
        terms, xp, free = self._terms, namespace(self.covariance), self._terms.unrestricted
        zero = 0 * self.covariance[..., :1]
        tied = self.raw_loadings @ self.raw_restricted.mT
        powers = xp.concatenate([self.deterministic[..., :free], tied[..., :1], zero, zero], -1)
        powers, first = powers[..., :2], free + terms.free_steps
        if terms.breaks.value:
            powers = powers + self._shifts(tied[..., 1:], self.deterministic[..., free:first])
        seasons = self.deterministic[..., first : first + terms.period - 1]
        seasons = xp.concatenate([seasons, zero], -1)
        return object.__new__(VECM)._replace(
            loadings=self.raw_loadings,
            vectors=self.raw_vectors,
            short_run=self.short_run,
            covariance=self.covariance,
            intercept=powers[..., 0],
            slope=powers[..., 1],
            seasonal=(seasons - seasons.mean(-1, keepdims=True)).mT,
            innovations=Gaussian(),
            c=0.0,
        )

    def _shifts(self, tied: AnyArray, free: AnyArray) -> AnyArray:
        """Return what all the breaks add to each equation's constant and trend."""
        terms, xp = self._terms, namespace(tied)
        if terms.trend == "rc":
            return xp.stack([tied.sum(-1), 0 * tied.sum(-1)], -1)
        start = xp.argmax(~xp.isnan(self.residuals[..., 0]), -1) - self.lags - 1 - terms.first
        ends = xp.asarray(terms.breaks.value)[(None,) * start.ndim] - start[..., None]
        lost = (tied * ends[..., None, :].astype(tied.dtype)).sum(-1)
        return xp.stack([free.sum(-1) - lost, tied.sum(-1)], -1)

    def _t(self, name: str) -> AnyArray:
        se = getattr(self, f"{name}_se")
        return getattr(self, name) / namespace(se).where(se > 0, se, np.nan)

    @property
    def vectors_t(self) -> AnyArray:
        """The t-ratios of ``vectors``, with NaN for the entries that the normalisation fixes."""
        return self._t("vectors")

    @property
    def restricted_t(self) -> AnyArray:
        return self._t("restricted")

    @property
    def loadings_t(self) -> AnyArray:
        return self._t("loadings")

    @property
    def short_run_t(self) -> AnyArray:
        return self._t("short_run")

    @property
    def deterministic_t(self) -> AnyArray:
        return self._t("deterministic")

    def to_var(self) -> AnyArray:
        """Return the coefficients of the VAR in levels, as ``VECM.to_var`` does."""
        return self.model.to_var()

    def long_run_impact(self) -> AnyArray:
        """Return the long-run impact matrix, as ``VECM.long_run_impact`` does.

        A NumPy result also has ``names`` and ``to_frame()``.
        """
        return labelled(self.model.long_run_impact(), series=self.variables, shock=self.variables)

    def impulse_response(self, steps: int, *, orthogonal: bool = False) -> AnyArray:
        """Return the responses to shocks. A NumPy result also has ``names`` and ``to_frame()``.

        The arguments are those of ``VECM.impulse_response``.
        """
        values, names = self.model.impulse_response(steps, orthogonal=orthogonal), self.variables
        return labelled(values, step=range(values.shape[-3]), series=names, shock=names)

    def impulse_response_bands(
        self,
        steps: int,
        *,
        orthogonal: bool = False,
        coverage: float = 0.95,
        reps: int = 999,
        key: KeyLike = 0,
    ) -> "ResponseBands":
        """Return the responses to shocks, each with a bootstrap interval.

        Each draw resamples the residuals, and is fitted again at this rank, with any lag search.
        The intervals are Hall's percentile ones, and each holds for one horizon alone. They suppose
        errors with a constant variance.

        Args:
            reps: The number of draws.

        The other arguments are those of ``VECM.impulse_response``.
        """
        from jaxur.cointegration.error_correction.bands import response_bands

        return response_bands(self, steps, orthogonal, coverage, reps, key)

    def variance_decomposition(self, steps: int) -> AnyArray:
        """Return each shock's share of the variance of each forecast, from one period ahead on.

        The arguments are those of ``VECM.variance_decomposition``. A NumPy result also has
        ``names`` and ``to_frame()``.
        """
        values, names = self.model.variance_decomposition(steps), self.variables
        return labelled(values, step=range(1, values.shape[-3] + 1), series=names, shock=names)

    def plot_impulse_response(
        self,
        steps: int,
        ax: Any = None,
        *,
        orthogonal: bool = False,
        series: Label | Sequence[Label] = None,
        shock: Label | Sequence[Label] = None,
    ) -> np.ndarray:
        """Plot the responses to shocks, as ``VECM.plot_impulse_response`` does.

        The arguments are those of ``VECM.plot_impulse_response``.
        """
        values = self.impulse_response(steps, orthogonal=orthogonal)
        return time_plots.responses(values, self.variables, ax, series, shock)

    def equilibrium_errors(self) -> AnyArray:
        """Return each relation's value in each period, as ``(..., T, r)``.

        They include any restricted constant or trend. Without one their mean need not be zero. A
        NumPy result also has ``dates`` and ``to_frame()``.
        """
        from jaxur.cointegration.error_correction.vecm import equilibrium_errors

        errors, names = equilibrium_errors(self), [f"relation {j + 1}" for j in range(self.rank)]
        time = display.time_axis(self.dates, "row", range(errors.shape[-2]))
        return labelled(errors, **time, relation=names)

    def plot_equilibrium_error(
        self, ax: "Axes | None" = None, *, series: Label = (), **style: Any
    ) -> "Axes":
        """Plot each of ``equilibrium_errors`` over time, less its mean if it has no constant.

        ``series`` picks one of a batch, by position. ``style`` goes to matplotlib.
        """
        options.require("rank", self.rank, self.rank > 0, "at least 1 for there to be a relation")
        errors = np.asarray(self.equilibrium_errors())[data_plots.one_of(self, series, None)[0]]
        errors = errors - np.nanmean(errors, 0) * (self._terms.unrestricted > 0)
        named = {f"relation {j + 1}": column for j, column in enumerate(errors.T)}
        breaks = [self._terms.first + row for row in self._terms.breaks.value]
        return time_plots.lines(self.dates, named, "equilibrium error", ax, style, breaks)

    def common_trends(self) -> AnyArray:
        """Return the random walks in the last m - r series, as ``(..., T, m - r)``.

        They are those rows of the long-run impact matrix times the sums of the residuals. A NumPy
        result also has ``names``, ``dates`` and ``to_frame()``.
        """
        xp, missing = namespace(self.residuals), namespace(self.residuals).isnan(self.residuals)
        sums = xp.cumsum(xp.where(missing, 0, self.residuals), -2)
        trends = sums @ self.long_run_impact()[..., self.rank :, :].mT
        time = display.time_axis(self.dates, "row", range(trends.shape[-2]))
        trends = xp.where(missing[..., :1], xp.nan, trends)
        return labelled(trends, **time, series=self.variables[self.rank :])

    def forecast(self, steps: int, *, coverage: float = 0.95, exog: SystemLike = None) -> Forecast:
        """Forecasts ``(..., steps, m)``, with Gaussian intervals.

        The intervals take the estimates as true.

        Args:
            steps: How many periods to forecast.
            exog: The future values of the model's ``exog``, if it has any: a frame, whose columns
                are matched by name, or an array with the nearest period first.
        """
        steps = options.integer("steps", steps, 1)
        coverage = float(options.probabilities("coverage", coverage, 0))
        model, first_exog = self.model, len(self.labels) - self._terms.exog
        given = future_exog(exog, steps, self.labels[first_exog:])
        effects = self.deterministic[..., first_exog:]
        future = given.values
        xp = namespace(effects, future)
        pushes = xp.einsum("...tq,...mq->...tm", xp.asarray(future, effects.dtype), effects)
        mean, se = vectorised(
            _Forecast(),
            *((model.impact, 2), (self.short_run, 3), (self.covariance, 2), (self._kept[0], 2)),
            *((xp.asarray(self.nobs + self.lags + 1, effects.dtype), 0), (pushes, 2)),
            *((model.intercept, 1), (model.slope, 1), (model.seasonal, 2)),
        )
        width = se * float(normal.special(np).ndtri((1 + coverage) / 2))
        dates = dates_after(self.dates, self.residuals[..., 0], steps)
        if dates is not None and type(dates) is type(given.time) and not dates.equals(given.time):
            warn(
                f"exog starts at {format_period(given.time[0])}, "
                f"and the forecast at {format_period(dates[0])}"
            )
        forecasts = Forecast(mean, se, mean - width, mean + width)
        return forecasts._labelled(
            self.variables, given.time if dates is None else dates, system=True
        )

    def test_restriction(
        self, *, vectors: Numeric = None, known: Numeric = None, loadings: Numeric = None
    ) -> RestrictionTest:
        r"""Test linear restrictions at this rank, by the likelihood ratio.

        Args:
            vectors: $H$, for $\beta = H \phi$: every vector is a combination of its columns. A
                restricted term is the last row, or is left free if H has only m rows.
            known: Vectors that are in the cointegrating space, while the rest are free.
            loadings: $A$, for $\alpha = A \psi$, alone or with one of the above. Leave a column out
                of the identity to test that a series is weakly exogenous.

        The rows of a pandas frame or series are matched to the series by name.

        >>> import jaxur as ju
        >>> fit = ju.vecm(ju.datasets.danish_money(), rank=1, trend="rc", lags=1, period=4)
        >>> unit_elasticity = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1]]
        >>> print(f"{fit.test_restriction(vectors=unit_elasticity).stat:.3f}")
        0.043
        """
        options.choice("for a likelihood ratio, the fit's method", self._method, ("ml",))
        _, moments, to_prepared, unit = self._kept
        given = {"vectors": vectors, "known": known, "loadings": loadings}
        matrices = (by_name(name, matrix, self.variables, 0) for name, matrix in given.items())
        job = restriction(unit.shape[-1], to_prepared.shape[-1], self.rank, *matrices)
        nobs = namespace(unit).asarray(self.nobs, unit.dtype)
        figures = vectorised(job, (moments, 2), (to_prepared, 2), (unit, 1), (nobs, 0))
        return RestrictionTest(*figures, df=job.df)  # type: ignore[misc]

    def test_causality(
        self, cause: Any = None, effect: Any = None, *, statistic: str = "levels"
    ) -> SpecificationTest:
        """Test that some series do not Granger-cause others, by an F test.

        The result has a last axis, with an entry for each of its ``labels``.

        Args:
            cause: The name or the position of a series, or a list to test together. By default
                each other series in turn, and then all of them.
            effect: The same for the series to be predicted. By default each in turn.
            statistic: ``"levels"`` tests the whole past of the cause, in a VAR in levels with one
                more lag (Toda and Yamamoto 1995), which holds at any rank. ``"short-run"`` tests
                its lagged changes in this model, and leaves out its effect through the relations.
        """
        from jaxur.cointegration.error_correction import checks

        return checks.granger(self, cause, effect, statistic)

    def test_autocorrelation(self, lags: int = 4, *, statistic: str = "lm") -> SpecificationTest:
        """Test that the residuals of all the equations are serially uncorrelated.

        Args:
            lags: The lags of the residuals that are tested together.
            statistic: ``"lm"`` for the Breusch-Godfrey test in Rao's F form (Edgerton and Shukur
                1999). ``"portmanteau"`` for the adjusted chi-squared test, which needs many more
                lags than the model has, and no ``exog``.
        """
        from jaxur.cointegration.error_correction import checks

        return checks.autocorrelation(self, lags, statistic)

    def test_normality(self, *, statistic: str = "doornik-hansen") -> SpecificationTest:
        """Test that the residuals are normal, by their skewness and kurtosis.

        Args:
            statistic: ``"doornik-hansen"`` (2008), which suits a small sample. Or ``"jarque-bera"``
                on the Cholesky residuals, which depends on the order of the series.
        """
        from jaxur.cointegration.error_correction import checks

        return checks.normality(self, statistic)

    def _table(self, suffix: str) -> np.ndarray:
        """Return each equation's coefficients, or their "_se" or "_t" with that suffix."""
        loadings, short_run, fixed = (
            np.asarray(getattr(self, name + suffix))
            for name in ("loadings", "short_run", "deterministic")
        )
        return np.concatenate([loadings, *np.moveaxis(short_run, -3, 0), fixed], -1)

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with one row for each regressor of each equation, and normal p-values."""
        lags = range(1, self.short_run.shape[-3] + 1)
        regressors = [f"relation {i + 1}" for i in range(self.rank)]
        regressors += [
            *(f"d {name} lag {j}" for j in lags for name in self.variables),
            *self.labels,
        ]
        columns = {"coefficient": self._table(""), "se": self._table("_se"), "t": self._table("_t")}
        columns["pvalue"] = 2 * normal.cdf(-np.abs(columns["t"]))
        return display.tidy(columns, equation=self.variables, regressor=regressors)

    def _report(self) -> display.Report:
        how = "maximum likelihood" if self._method == "ml" else "two steps"
        title, facts = f"Vector error-correction model, by {how}", {"Trend": self._terms.trend}
        facts |= {"Options": self._options} if self._options else {}
        if not display.readable(self) or np.ndim(self.status):
            batch = {"Series": ", ".join(self.variables), "Batch": str(np.shape(self.status))}
            return display.Report(title, facts | batch, {})
        facts |= {"Rank": str(self.rank), "Lags": str(self.lags), "Observations": str(self.nobs)}
        facts["Log likelihood"] = f"{self.log_likelihood:.4f}"
        tied = self._restricted_labels
        columns = {"series": [*self.variables, *tied]}

        def cells(values: AnyArray, se: AnyArray) -> list[str]:
            pairs = zip(np.ravel(values), np.ravel(se), strict=True)
            return [f"{v:.5g} ({e:.3g})" if e > 0 else f"{v:.5g}" for v, e in pairs]

        weights = np.vstack([self.vectors, self.restricted])
        se = np.vstack([self.vectors_se, self.restricted_se])
        for i in range(self.rank):
            columns[f"vector {i + 1}"] = cells(weights[:, i], se[:, i])
            loadings = cells(self.loadings[:, i], self.loadings_se[:, i])
            columns[f"loading {i + 1}"] = loadings + [""] * len(tied)
        note = "Standard errors are in brackets; to_frame() has the other coefficients."
        return display.Report(title, facts, columns, [note])
