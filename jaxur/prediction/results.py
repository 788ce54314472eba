"""The results of the tests of predictability."""

import dataclasses
import re
from typing import Any

import jax
import numpy as np

from jaxur.distributions.formulas import chi_squared_tail
from jaxur.distributions.normal import special
from jaxur.inference import display, evidence
from jaxur.inference.result import TestResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace

_LEAST_C, _LEAST_ROOT = -50, 0.6  # below which the Bonferroni interval is not to be trusted


def _with_names(report: display.Report, variables: tuple[str, ...]) -> display.Report:
    names = {} if "series" in report.columns else {"Series": variables[0]}
    names["Predictors"] = ", ".join(variables[1:])
    return report._replace(facts={**report.facts, **names})


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class IVXResult(TestResult):
    """A ``TestResult`` whose ``stat`` is the Wald statistic of all the predictors together.

    Each attribute has a last axis for the predictors. With a list of horizons, ``coefficients``,
    ``se``, ``wald`` and ``wald_pvalue`` have an axis for those before it, and ``result[horizon]``
    is the result for one. ``nobs`` is then that of the shortest.

    Attributes:
        coefficients: The IVX estimates of the slopes.
        se: Their standard errors.
        ols: The OLS estimates, at the horizon of one period.
        roots: Each predictor's first-order autoregressive coefficient, with no constant.
        correlations: Those of each predictor's shocks with the errors of y.
        variables: The names of y and of the predictors.
    """

    coefficients: AnyArray
    se: AnyArray
    ols: AnyArray
    roots: AnyArray
    correlations: AnyArray
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def wald(self) -> AnyArray:
        """The Wald statistic of each coefficient by itself."""
        return (self.coefficients / self.se) ** 2

    @property
    def wald_pvalue(self) -> AnyArray:
        """The p-value of each ``wald``. With several predictors it is never a bootstrap's."""
        if self.draws is not None and len(self.variables) == 2:
            return self.pvalue[..., None]
        return chi_squared_tail(1, self.wald)

    def __getitem__(self, label: str | int) -> "IVXResult":
        picked, own = super().__getitem__(str(label)), vars(self)
        fields = {f.name: vars(picked).get(f.name, own[f.name]) for f in dataclasses.fields(self)}
        place, first = self.labels.index(str(label)), min(map(int, self.labels))
        fields |= {name: own[name][..., place, :] for name in ("coefficients", "se")}
        fields["nobs"] = (self.nobs + first - int(label)) * (self.status == 0).astype(np.int32)
        shown = re.sub(r"horizon=\(.*?\)", f"horizon={label}", self._about.options)
        fields["_about"] = picked._about._replace(options=shown)
        return evidence.carry_over(self, IVXResult(**fields))

    def critical_value(self, level: Numeric = 0.05) -> AnyArray:
        """The critical value of the joint statistic. The axes of an array of levels come last."""
        value = super().critical_value(level)
        if self.draws is not None or options.is_traced(level):
            return value
        exact = special(np).chdtri(len(self.variables) - 1, np.asarray(level, float))
        return (
            0 * value + namespace(value).asarray(exact, value.dtype)[(None,) * np.ndim(self.stat)]
        )

    def _notes(self, rows: int | None, level: float) -> list[str]:
        is_mixed = self.draws is not None and len(self.variables) > 2
        note = "Only the joint p-value is from the bootstrap. Each predictor's own is chi-squared."
        return super()._notes(rows, level) + [note] * is_mixed

    def _by_predictor(self) -> dict[str, np.ndarray]:
        figures = self.coefficients, self.se, self.wald, self.wald_pvalue
        named = zip(("coefficient", "se", "wald", "pvalue"), figures, strict=True)
        return {name: np.reshape(values, (-1, len(self.variables) - 1)) for name, values in named}

    def _columns(self) -> dict[str, np.ndarray]:
        columns, each = super()._columns(), self._by_predictor()
        if self.labels:
            columns["nobs"] = np.stack([self[label].nobs for label in self.labels], -1).ravel()
        for i, predictor in enumerate(self.variables[1:]):
            columns |= {f"{name}_{predictor}": values[:, i] for name, values in each.items()}
        return {name: values for name, values in columns.items() if name != "lags"}

    def _report(self) -> display.Report:
        report = _with_names(super()._report(), self.variables)
        if not display.readable(self) or np.ndim(self.status):
            return report
        # One system: under the joint test at each horizon, a row for each predictor.
        each, count = self._by_predictor(), len(self.variables) - 1
        joint = {k: v for k, v in report.columns.items() if k != "bandwidth"}
        horizons = len(joint["stat"])
        own = {
            "predictor": list(self.variables[1:]) * horizons,
            "coefficient": display.figures(each["coefficient"], ".4g"),
            "se": display.figures(each["se"], ".4g"),
            "stat": display.figures(each["wald"]),
            "p-value": display.pvalues(each["pvalue"]),
        }
        joint["predictor"] = ["all"] * horizons
        names = ["horizon"] * bool(self.labels) + ["predictor", "coefficient", "se", *joint]
        columns: dict[str, list[str]] = {name: [] for name in names}
        for i in range(horizons):
            for name, cells in columns.items():
                cells.append(joint[name][i] if name in joint else "")
                cells += own[name][i * count : (i + 1) * count] if name in own else [""] * count
        return report._replace(columns=columns)


def ivx_result(**fields: Any) -> IVXResult:
    """Make the result, with a p-value from the formula of its law and not from that law's knots."""
    if fields["pvalue"] is not None:
        fields["pvalue"] = chi_squared_tail(len(fields["variables"]) - 1, fields["stat"])
    return IVXResult(**fields)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CampbellYogoResult(TestResult):
    """A ``TestResult`` with the Bonferroni interval for the slope.

    Attributes:
        lower, upper: The ends of the interval.
        coverage: Its coverage.
        coefficient, se: The OLS slope and its usual standard error. The interval corrects for the
            bias of that slope, and need not contain it.
        correlation: That of the predictor's shocks with the errors of y, which is the paper's
            delta.
        root: The OLS estimate of the predictor's root, on the scale of the normalised bias.
        dfgls: The predictor's DF-GLS statistic.
        c_lower, c_upper: The 95% interval for the predictor's c. Its root is 1 + c / ``nobs``.
        scale: The standard deviation of the predictor's shocks over that of the errors of y. The
            paper prints slopes and intervals that are multiplied by this.
        variables: The names of y and of the predictor.
    """

    lower: AnyArray
    upper: AnyArray
    coefficient: AnyArray
    se: AnyArray
    correlation: AnyArray
    root: AnyArray
    dfgls: AnyArray
    c_lower: AnyArray
    c_upper: AnyArray
    scale: AnyArray
    coverage: float = dataclasses.field(metadata={"static": True})
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def t(self) -> AnyArray:
        """The usual t-ratio of the OLS slope, which is not normal here."""
        return self.coefficient / self.se

    def _columns(self) -> dict[str, np.ndarray]:
        names = ("coefficient", "lower", "upper", "t", "correlation", "dfgls", "c_lower", "c_upper")
        return super()._columns() | {name: np.ravel(getattr(self, name)) for name in names}

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = super()._notes(rows, level)
        root = np.asarray(self.root)
        if count := np.count_nonzero((root < _LEAST_ROOT) | (self.nobs * (root - 1) < _LEAST_C)):
            where = f"In {count:,} of the systems, the" if np.ndim(self.status) else "The"
            notes.append(
                f"{where} predictor is far from a unit root. The interval then misses the slope "
                "too often, and the p-value is too small; use ivx."
            )
        return notes

    def _report(self) -> display.Report:
        report = _with_names(super()._report(), self.variables)
        if not display.readable(self):
            return report
        shown, data = display.shown_rows(np.size(self.status))[0], self._columns()
        specs = {"coefficient": ".4g", "lower": ".4g", "upper": ".4g", "correlation": ".2f"}
        own = [(name, display.figures(data[name][shown], spec)) for name, spec in specs.items()]
        columns, place = list(report.columns.items()), list(report.columns).index("stat")
        return report._replace(columns=dict(columns[:place] + own + columns[place:]))
